"""The camera, the tracks and the errors of a result."""

import numpy as np
import pytest

import simulator as sim
from gravicap_app.data.skeleton import JOINTS, MPII_JOINTS

HANDHELD = sim.Filming(heading_deg=25, roll_deg=3, shake_deg=1, pan_deg=10)


def test_exact_tracks_are_what_the_camera_record_projects():
    scene = sim.throw(filming=HANDHELD)
    tracks = sim.observe(scene, joint_names=MPII_JOINTS)
    assert tracks.balls[0].px[40] == pytest.approx(scene.camera.project(40, scene.balls_m[0, 40]), abs=0.006)
    assert tracks.people[0].px[40] == pytest.approx(scene.camera.project(40, scene.joints_m[0, 40, :16]), abs=0.06)


def test_pitch_and_roll_tilt_gravity_by_their_angles():
    x, y, z = sim.throw(filming=sim.Filming(pitch_deg=10, roll_deg=5)).gravity_direction[0]
    assert np.degrees([np.arcsin(-z), abs(np.arctan2(x, y))]) == pytest.approx([10, 5], abs=1e-3)


@pytest.mark.parametrize(("heading_deg", "direction"), [(0, [1, 0]), (90, [0, 1]), (-90, [0, -1]), (180, [-1, 0])])
def test_the_heading_sends_the_ball_across_or_along_the_line_of_sight(heading_deg, direction):
    scene = sim.throw(filming=sim.Filming(heading_deg=heading_deg, pitch_deg=0))
    travel_m = np.diff(scene.in_camera(scene.balls_m[0])[[40, -1]], axis=0)[0, ::2]
    assert travel_m / np.linalg.norm(travel_m) == pytest.approx(direction, abs=1e-6)


def test_a_camera_that_cannot_see_the_action_is_refused():
    with pytest.raises(ValueError, match="no distance"):
        sim.throw(filming=sim.Filming(pitch_deg=60))


def test_slow_motion_stretches_the_clock_of_the_tracks_alone():
    scene = sim.throw(filming=sim.Filming(fps=30, speed=0.25))
    assert (scene.time_s[120], sim.observe(scene).time_s[120]) == pytest.approx((1, 4))


@pytest.mark.parametrize("height_m", [1.1, 2.0])
def test_the_lifted_pose_hides_the_size_of_the_person(height_m):
    lifted = sim.observe(sim.throw(height_m=height_m)).people[0].lifted[0]
    assert np.linalg.norm(np.diff(lifted[:3], axis=0), axis=1).sum() == pytest.approx(0.8, abs=0.003)
    assert not lifted[JOINTS.index("pelvis")].any()


def test_the_homographies_hold_a_planted_toe_still():
    tracks = sim.observe(sim.throw(filming=HANDHELD))
    toe_px = tracks.people[0].px[:, JOINTS.index("left_toe")]
    moved = tracks.camera.reference_to_frame @ [*toe_px[0], 1]
    assert np.ptp(toe_px[:, 0]) > 100
    assert moved[:, :2] / moved[:, 2:] == pytest.approx(toe_px, abs=0.15)


def test_upright_lines_meet_where_gravity_points():
    scene = sim.throw(filming=HANDHELD)
    ends_px = sim.observe(scene, upright_lines=6).camera.upright_lines[:, 1:].reshape(6, 2, 2)
    rays = np.dstack([(ends_px - (640, 360)) / scene.camera.focal_px, np.ones((6, 2))])
    assert np.cross(rays[:, 0], rays[:, 1]) @ scene.gravity_direction[0] == pytest.approx(np.zeros(6), abs=1e-4)


def test_a_ball_outside_the_picture_is_missing():
    scene = sim.throw(angle_deg=75, filming=sim.Filming(fill=1.2))
    missing = np.isnan(sim.observe(scene).balls[0].px[:, 0])
    assert missing[scene.balls_m[0, :, 1].argmax()] and not missing[0]


def test_noise_has_the_size_and_the_memory_asked_for():
    scene = sim.passes(40)
    exact, noisy = sim.observe(scene), sim.observe(scene, sim.Noise(ball_px=2, joint_px=3, ball_gaps=0.2))
    ball_px, joints_px = noisy.balls[0].px - exact.balls[0].px, noisy.people[0].px - exact.people[0].px
    assert (np.nanstd(ball_px), joints_px.std()) == pytest.approx((2, 3), rel=0.05)
    assert np.isnan(ball_px).mean() == pytest.approx(0.2, abs=0.05)
    assert np.mean(joints_px[1:] * joints_px[:-1]) / 9 == pytest.approx(0.6 * np.exp(-1 / 9), abs=0.03)
    strayed_px = sim.observe(scene, sim.Noise(strays=0.1)).balls[0].px - exact.balls[0].px
    assert np.mean(strayed_px[:, 0] != 0) == pytest.approx(0.1, abs=0.02)


def test_the_truth_has_no_error_whatever_the_order_of_its_people():
    scene = sim.passes(2, filming=HANDHELD)
    truth = scene.as_reconstruction()
    errors = vars(sim.compare(truth.model_copy(update={"people": truth.people[::-1]}), scene))
    assert errors.pop("gravity_cosine") == pytest.approx(1)
    assert max(map(abs, errors.values())) < 0.1


def test_a_world_ten_percent_too_large_shows_in_every_length():
    scene = sim.throw()
    truth = scene.as_reconstruction()
    (person,), (flight,), camera = truth.people, truth.flights, truth.camera
    larger = {
        "people": [person.model_copy(update={"joints_m": 1.1 * person.joints_m, "height_m": 1.925})],
        "flights": [flight.model_copy(update={"position_m": 1.1 * flight.position_m})],
        "camera": camera.model_copy(update={"world_to_camera": camera.world_to_camera * [1, 1, 1, 1.1]}),
    }
    errors = sim.compare(truth.model_copy(update=larger), scene)
    pelvis_m = scene.in_camera(scene.joints_m[0])[:, JOINTS.index("pelvis")]
    assert (errors.scale_percent, errors.height_percent) == pytest.approx((10, 10), abs=0.01)
    assert errors.pelvis_mm == pytest.approx(100 * np.linalg.norm(pelvis_m, axis=1).mean(), abs=0.1)
    assert errors.ball_height_mm == pytest.approx(100 * flight.position_m[:, 1].mean(), abs=0.1)
    assert 25 < errors.bone_mm < 31  # the fifteen bones of an adult average 0.28 m


def test_a_tilted_result_shows_in_gravity_and_a_ball_alone_has_no_body_errors():
    level, rolled = (sim.bounces(filming=sim.Filming(pitch_deg=0, roll_deg=roll)) for roll in (0, 4))
    errors = sim.compare(rolled.as_reconstruction(), level)
    assert (errors.gravity_deg, errors.gravity_cosine) == pytest.approx((4, 0.99756), abs=1e-4)
    assert np.isnan(errors.pelvis_mm)
