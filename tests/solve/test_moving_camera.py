"""A camera that travels, zooms or lies on its side."""

import numpy as np
import pytest

from gravicap_app.data.options import SolveOptions
from gravicap_app.data.record import Notice
from gravicap_app.data.tracks import BallTrack, CameraTrack, PersonTrack
from gravicap_app.measure import measure
from gravicap_app.track.orientation import as_shown
from simulator import Filming, bounces, observe, throw


def solved(tracks, scene, **changes):
    return measure(tracks.model_copy(update={"options": SolveOptions(focal_px=scene.camera.focal_px), **changes}))[1]


def assert_true(result, scene, tracks):
    speed, true_speed = (each.flights[0].figures.release_speed_m_s.value for each in (result, scene))
    assert speed == pytest.approx(true_speed, rel=0.02)
    assert result.people[0].height_m == pytest.approx(scene.heights_m[0], rel=0.025)
    for frame, position_m in zip(result.flights[0].frames, result.flights[0].position_m, strict=True):
        assert result.camera.project(frame, position_m) == pytest.approx(tracks.balls[0].px[frame], abs=1, nan_ok=True)
    for frame in (0, -1):
        pelvis = result.joint_names.index("pelvis")
        shown_px = result.camera.project(frame, result.people[0].joints_m[frame, pelvis])
        assert shown_px == pytest.approx(tracks.people[0].px[frame, pelvis], abs=6)


@pytest.mark.parametrize("step_m", [(1, 0, 0), (0, -0.4, 0), (0, 0, 1)], ids=["aside", "up", "forward"])
def test_travel_is_solved_in_metres(step_m):
    scene = throw(filming=Filming(step_m=step_m, fill=0.6, shake_deg=0.3))
    tracks = observe(scene, upright_lines=6)
    result = solved(tracks, scene)
    assert_true(result, scene, tracks)
    first, last = (-pose[:, :3].T @ pose[:, 3] for pose in result.camera.world_to_camera[[0, -1]])
    assert np.linalg.norm(last - first) == pytest.approx(np.linalg.norm(step_m), rel=0.06)


def test_travel_that_was_not_followed_widens_the_error_bars_to_cover_it():
    scene = throw(filming=Filming(step_m=(0.6, -0.3, 0), fill=0.6))
    tracks = observe(scene).model_copy(update={"camera": CameraTrack()})
    unaware, warned = (
        solved(tracks, scene, warnings=warnings).flights[0].figures.release_speed_m_s
        for warnings in ((), (Notice(code="camera-travels", message=""),))
    )
    assert abs(warned.value - scene.flights[0].figures.release_speed_m_s.value) < warned.plus_minus < 1.5
    assert warned.plus_minus > 1.5 * unaware.plus_minus


def test_a_zoom_is_undone_and_reported():
    scene = throw(filming=Filming(fill=0.5))
    plain, middle = observe(scene), np.array(scene.camera.principal_px)
    zoom = np.linspace(1, 1.6, len(plain.time_s))
    (ball,), (person,) = plain.balls, plain.people
    homographies = [[[z, 0, (1 - z) * middle[0]], [0, z, (1 - z) * middle[1]], [0, 0, 1]] for z in zoom]
    changes = {
        "balls": (BallTrack(px=middle + zoom[:, None] * (ball.px - middle), diameter_px=zoom * ball.diameter_px),),
        "people": (PersonTrack(px=middle + zoom[:, None, None] * (person.px - middle), lifted=person.lifted),),
        "camera": CameraTrack(reference_to_frame=np.array(homographies), zoom=zoom),
    }
    tracks = plain.model_copy(update=changes)
    result = solved(tracks, scene)
    assert_true(result, scene, tracks)
    assert result.camera.focal_px * result.camera.zoom == pytest.approx(scene.camera.focal_px * zoom, rel=1e-3)


@pytest.mark.parametrize("turns", [1, 2, 3])
def test_a_turned_picture_is_measured_upright_and_projects_as_shown(turns):
    scene = throw(filming=Filming(step_m=(0.4, 0, 0), fill=0.6, shake_deg=0.3))
    upright = observe(scene, upright_lines=6)
    tracks = as_shown(upright, turns, upright.image_size[:: (-1) ** turns])
    marked = np.zeros(upright.image_size[::-1])
    marked[tuple(np.rint(upright.balls[0].px[0, ::-1]).astype(int))] = 1
    assert tracks.balls[0].px[0] == pytest.approx(np.argwhere(np.rot90(marked, -turns))[0, ::-1], abs=0.5)
    result = solved(tracks, scene)
    assert_true(result, scene, tracks)
    assert "picture-turned" in {warning.code for warning in result.warnings}


@pytest.mark.parametrize("turns", [1, 2, 3])
def test_with_nobody_in_view_the_fall_shows_which_way_is_down(turns):
    scene = bounces(3)
    upright = observe(scene)
    tracks = as_shown(upright, turns, upright.image_size[:: (-1) ** turns])
    found, true = (each.flights[1].figures for each in (solved(tracks, scene, camera=CameraTrack()), scene))
    assert found.rise_m.value == pytest.approx(true.rise_m.value, rel=0.03)
