"""overlay.mp4: what is drawn where, and that it plays like the clip."""

import subprocess

import imageio_ffmpeg
import numpy as np
import pytest

from gravicap_app import export, video
from gravicap_app.data.errors import InputError
from gravicap_app.data.frames import Frame
from gravicap_app.data.record import Notice
from gravicap_app.export.overlay.canvas import Canvas
from gravicap_app.export.overlay.floor import FloorMarks
from gravicap_app.export.overlay.painter import OverlayPainter
from gravicap_app.export.overlay.panels import FigureCard, PanelLayout
from gravicap_app.export.overlay.render import overlay_size
from gravicap_app.export.overlay.result_marks import BodyMarks, OverlayProjection
from gravicap_app.export.overlay.side_view import SideView
from gravicap_app.graphics import palette, text_panels
from gravicap_app.graphics.flights import FlightTimeline
from gravicap_app.graphics.labels import figure_lines, live_lines, person_line, warning_lines
from simulator import Filming, juggle, observe, throw

GREY = 100
FFMPEG = imageio_ffmpeg.get_ffmpeg_exe()
PLACE = "+48.8577+002.2950/"


def painted(tracks, result, slot, refusal=""):
    """One frame drawn on grey, as RGB."""
    size = overlay_size(tracks.image_size)
    frame = Frame(slot, slot, tracks.time_s[slot], np.full((size[1], size[0], 3), GREY, np.uint8))
    return OverlayPainter(size, tracks, result, refusal).paint(frame, slot)[..., ::-1].astype(int)


def has_colour(picture, colour, pixel=None, reach=3):
    if pixel is not None:
        x, y = np.round(pixel).astype(int)
        picture = picture[y - reach : y + reach + 1, x - reach : x + reach + 1]
    return bool((np.abs(picture - colour).max(axis=2) < 25).any())


def make_clip(path, frames, size="320x180"):
    """A 15 fps clip with sound and a GPS position."""
    sources = ["-f", "lavfi", "-i", f"color=gray:size={size}:rate=15", "-f", "lavfi", "-i", "sine"]
    tags = ["-t", str(frames / 15), "-metadata", f"location={PLACE}", "-preset", "ultrafast"]
    subprocess.run([FFMPEG, "-v", "error", *sources, *tags, path], check=True)
    return video.probe(path)


@pytest.fixture(scope="module")
def scene():
    return throw(filming=Filming(image_size=(1920, 1080), heading_deg=20, pan_deg=6))


def test_marks_lie_where_the_camera_saw_the_body_and_the_ball(scene):
    tracks, result = observe(scene), scene.as_reconstruction()
    slot, zoom = int(result.flights[0].frames[20]), 1280 / 1920
    picture, at = painted(tracks, result, slot), tracks.joint_names.index
    joints_px, ball = tracks.people[0].px[slot] * zoom, tracks.balls[0]
    assert has_colour(picture, palette.person_colour(0), joints_px[[at("right_knee"), at("right_ankle")]].mean(axis=0))
    assert has_colour(picture, palette.TEXT, ball.px[slot] * zoom, reach=0)
    assert has_colour(picture, palette.BALL, (ball.px[slot] - [0, ball.diameter_px[slot] / 2]) * zoom)
    earlier_px = scene.pixels(np.broadcast_to(scene.balls_m[0, slot - 12], scene.balls_m[0].shape))[slot] * zoom
    assert has_colour(picture, palette.TEXT, earlier_px, reach=0)  # carried along as the camera panned


def test_a_joint_that_was_not_seen_is_not_drawn(scene, changed):
    tracks, result = observe(scene), changed(scene.as_reconstruction(), floor_seen=False)
    seen = np.array([["knee" not in name for name in result.joint_names]] * len(result.frames))
    hidden = changed(result, people=[changed(result.people[0], seen=seen)])
    knee_px = tracks.people[0].px[40, tracks.joint_names.index("right_knee")] * 1280 / 1920
    assert has_colour(painted(tracks, result, 40), palette.TEXT, knee_px, reach=1)
    x, y = knee_px.astype(int)
    assert (painted(tracks, hidden, 40)[y - 15 : y + 15, x - 15 : x + 15] == GREY).all()


def test_no_grid_and_no_height_is_shown_without_a_floor(scene, changed):
    tracks, result = observe(scene), scene.as_reconstruction()
    floorless, flight = changed(result, floor_seen=False), result.flights[0]
    beside_the_feet_m = result.people[0].joints_m[0].mean(axis=0) + 0.45 * result.camera.world_to_camera[0, 0, :3]
    x, y = result.camera.project(0, np.round(2 * beside_the_feet_m) * [0.5, 0, 0.5]) * 1280 / 1920
    crossing = np.s_[round(y) - 2 : round(y) + 2, round(x) - 2 : round(x) + 2]
    assert painted(tracks, result, 0)[crossing].max() > GREY + 40
    assert (painted(tracks, floorless, 0)[crossing] == GREY).all()
    names = [name for name, _ in figure_lines(floorless, flight) + live_lines(floorless, flight, 3)]
    assert flight.end.kind == "unseen"
    assert names == ["Release speed", "Release angle", "Rise", "Distance seen", "Time seen", "Speed now"]


def test_a_warning_is_visible(thrown, changed):
    warned = changed(thrown[1], warnings=[Notice(code="poor-fit", message="The fit is poor. " * 40)])
    assert has_colour(painted(thrown[0], warned, 0), palette.WARNING, None)
    assert np.abs(painted(thrown[0], warned, 0) - painted(*thrown, 0)).any(axis=2).mean() > 0.05


def test_a_harmless_notice_stays_off_the_video(thrown, changed):
    noted = changed(
        thrown[1], warnings=[Notice(code=code, message="So.") for code in ("clock-repaired", "picture-turned")]
    )
    assert (painted(thrown[0], noted, 5) == painted(*thrown, 5)).all()


def test_at_a_wrong_speed_it_says_so_first_and_shows_no_figure(thrown, changed):
    command = "gravicap solve tracks.json --out . --guessed --speed 2"
    warnings = [Notice(code="weak-scale", message="Weak."), Notice(code="playback-speed", message=f"Run {command}")]
    wrong = changed(thrown[1], warnings=warnings)
    lines = [line.text for line in warning_lines(warnings, 14, 600)]
    assert (lines[0].startswith("No figures"), lines[-1]) == (True, command)
    flight = wrong.flights[0]
    assert not figure_lines(wrong, flight) + live_lines(wrong, flight, 0)
    taller = changed(wrong, people=[changed(wrong.people[0], height_m=3)])
    assert (painted(thrown[0], taller, 20) == painted(thrown[0], wrong, 20)).all()


def test_the_grid_stops_just_behind_the_feet():
    scene = juggle(3)
    result, size = scene.as_reconstruction(), overlay_size(scene.as_reconstruction().camera.image_size)
    canvas = Canvas(np.zeros((*size[::-1], 3), np.uint8), 16)
    FloorMarks(result, OverlayProjection(result, np.ones(2)), size).draw(canvas, 0, [])
    feet_m = result.people[0].joints_m[0, result.joint_names.index("pelvis")] * [1, 0, 1]
    wall_m = feet_m + 0.7 * result.camera.world_to_camera[0, 2, :3] * [1, 0, 1]
    rows = np.flatnonzero(canvas.image.any(axis=(1, 2)))
    assert result.camera.project(0, wall_m)[1] < rows[0] < result.camera.project(0, feet_m)[1] + 10


def test_the_card_counts_throws_and_stays_through_their_bounces():
    result = throw(bounces=2).as_reconstruction()
    card = FigureCard(result, FlightTimeline(result), 14)
    assert [card.throw_at(int(flight.frames[1])).name for flight in result.flights] == ["throw 1"] * 3
    assert figure_lines(result, result.flights[1])[0][0] == "Start speed"


def test_labels_follow_the_units_and_name_a_person_by_their_track(thrown, changed):
    person = changed(thrown[1].people[0], track=2, height_m=1.83, height_assumed=True)
    result = changed(thrown[1], people=[person], options=changed(thrown[1].options, units="imperial"))
    assert (person_line(result, 0).text, person_line(result, 0).value) == ("Person 2", "about 6 ft 0 in (assumed)")
    number, *_, unit = figure_lines(result, result.flights[0])[0][1].split()
    assert (float(number), unit) == (
        pytest.approx(result.flights[0].figures.release_speed_m_s.value / 0.44704, abs=0.1),
        "mph",
    )


def test_the_side_view_holds_a_player_who_walks_off_after_the_throw(thrown, changed):
    joints_m = thrown[1].people[0].joints_m.copy()
    joints_m[-1] += [-6, 0, -6]
    result = changed(thrown[1], people=[changed(thrown[1].people[0], joints_m=joints_m)])
    view = SideView(result, FlightTimeline(result), BodyMarks(result, OverlayProjection(result, np.ones(2))), 20)
    canvas = Canvas(np.zeros((400, 400, 3), np.uint8), 20)
    view.draw(canvas, len(joints_m) - 1, 0, 0)
    assert (canvas.image[..., 0].astype(int) - canvas.image[..., 2] > 100).any()  # the player's blue


def test_without_a_result_it_shows_what_was_tracked_and_why(thrown):
    tracks = thrown[0]
    picture = painted(tracks, None, 20, "The ball was never released.")
    assert has_colour(picture, palette.TEXT, tracks.balls[0].px[17] * 2.5, reach=1)
    assert has_colour(picture, palette.person_colour(0), tracks.people[0].px[20, 6] * 2.5)
    assert (picture != painted(tracks, None, 20, "No ball was seen.")).any()


@pytest.mark.parametrize(
    ("image_size", "size"),
    [((3840, 2160), (1280, 720)), ((181, 321), (452, 800)), ((1000, 1000), (1000, 1000)), ((8000, 90), (1280, 16))],
)
def test_any_shape_of_clip_is_drawn_at_a_legible_size(image_size, size):
    scene = juggle(3, filming=Filming(image_size=image_size))
    picture = painted(observe(scene), scene.as_reconstruction(), 20)
    assert picture.shape[1::-1] == size
    assert (picture != GREY).any()


def test_panels_keep_off_the_action_and_each_other():
    action_px = np.random.default_rng(0).uniform([0, 0], [640, 720], (3000, 2))
    layout = PanelLayout((1280, 720), action_px, 10)
    (x1, y1), (x2, y2) = layout.place(300, 250), layout.place(300, 250)
    assert min(x1, x2) >= 640
    assert abs(x1 - x2) >= 300 or abs(y1 - y2) >= 250


def test_the_font_has_the_signs_of_a_measurement():
    pictures = [text_panels.panel([text_panels.TextLine(sign)], 16, 40).tobytes() for sign in "±°–×·\ue123"]
    assert len(set(pictures)) == len(pictures)  # the last has no glyph, and so shows what a missing one looks like


def test_it_covers_the_part_processed_with_its_timing_and_sound(tmp_path, thrown, changed):
    count = len(thrown[0].time_s)
    clip, numbers = make_clip(tmp_path / "private.mp4", count + 30), 20 + np.arange(count)
    tracks = changed(thrown[0], source="private.mp4", frames=numbers, clip_time_s=numbers / 15)
    export.write_results(tmp_path / "out", tracks, None, clip=clip, outputs=["overlay"])
    overlay = video.probe(tmp_path / "out" / "overlay.mp4")
    assert overlay.packet_times_s == pytest.approx(np.arange(count) / 15, abs=1e-3)
    assert overlay.has_audio
    assert overlay.duration_s == pytest.approx(count / 15, abs=0.1)


def test_no_output_holds_the_clips_place_or_folder_and_a_clip_in_the_folder_survives(tmp_path, thrown):
    clip = make_clip(tmp_path / "overlay.mp4", len(thrown[0].time_s))
    original = clip.path.read_bytes()
    notices = export.write_results(tmp_path, *thrown, clip=clip, outputs=export.OUTPUTS)
    assert [notice.code for notice in notices] == ["file-renamed"]
    kept = tmp_path / "overlay.original.mp4"
    assert kept.read_bytes() == original
    outputs = {path for path in tmp_path.rglob("*") if path.is_file()} - {kept}
    assert len(outputs) == 17
    assert not [path.name for path in outputs if tmp_path.name.encode() in path.read_bytes()]
    videos = (kept, clip.path, export.load_kept_clip(tmp_path).path)
    told = [subprocess.run([FFMPEG, "-i", path], capture_output=True, text=True).stderr for path in videos]
    assert ["location" in text for text in told] == [True, False, False]
    assert "h264" in told[1]
    assert "yuv420p" in told[1]


@pytest.mark.parametrize(
    ("more_frames", "size", "cause"),
    [(0, "180x320", "180 × 320"), (-10, "320x180", "frames"), (10, "320x180", "frames")],
)
def test_another_clip_is_refused_before_anything_is_written(tmp_path, thrown, more_frames, size, cause):
    clip = make_clip(tmp_path / "other.mp4", len(thrown[0].time_s) + more_frames, size)
    with pytest.raises(InputError, match=f"not the clip.*{cause}"):
        export.write_results(tmp_path / "out", *thrown, clip=clip, outputs=["overlay"])
    assert not (tmp_path / "out").exists()
