"""A clip whose pictures are stretched, or change their size, gives the true angle or says why not."""

import numpy as np
import pytest

from gravicap_app import load_tracks, process_clip, solve_tracks, video
from simulator import Filming, bounces, write_video

H264 = ["-c:v", "libx264", "-preset", "ultrafast", "-crf", 12]


def assert_true_angle_and_distance(result, scene):
    found, true = result.flights[-1].figures, scene.flights[1].figures
    assert "stretched-picture" not in {warning.code for warning in result.warnings}
    assert found.release_angle_deg.value == pytest.approx(true.release_angle_deg.value, abs=1.5)
    assert found.distance_m.value == pytest.approx(true.distance_m.value, rel=0.06)


@pytest.mark.parametrize("first", ["crop=576:432", "crop=242:432", "scale=384:216"], ids=["4:3", "upright", "smaller"])
def test_a_change_of_size_is_a_cut_and_squeezes_nothing(bouncing, ffmpeg, tmp_path, first):
    path, scene = bouncing
    for name, how in (("a.ts", f"trim=end_frame=5,{first}"), ("b.ts", "trim=start_frame=5")):
        ffmpeg("-i", path, "-vf", how, *H264, "-fps_mode", "passthrough", tmp_path / name)
    (tmp_path / "call.ts").write_bytes((tmp_path / "a.ts").read_bytes() + (tmp_path / "b.ts").read_bytes())
    assert_true_angle_and_distance(process_clip(tmp_path / "call.ts", tmp_path / "out", outputs=[]), scene)
    tracks = load_tracks(tmp_path / "out")
    assert (tracks.image_size, tracks.camera.cuts) == ((768, 432), (5,))


def test_a_squeezed_clip_names_the_aspect_that_mends_it(ffmpeg, tmp_path):
    scene = bounces(2, filming=Filming(image_size=(640, 360)))
    path, squeezed, out = (tmp_path / name for name in ("bounce.mp4", "squeezed.mp4", "out"))
    write_video(scene, path, crf=12)
    ffmpeg("-i", path, "-vf", "scale=480:360,setsar=1", *H264, squeezed)
    wrong = process_clip(squeezed, out, outputs=[])
    (message,) = (warning.message for warning in wrong.warnings if warning.code == "stretched-picture")
    angle, true = (each.flights[-1].figures.release_angle_deg for each in (wrong, scene))
    assert 2 < abs(angle.value - true.value) < angle.plus_minus < 15
    assert message.endswith("--aspect 16:9")

    assert_true_angle_and_distance(process_clip(squeezed, out, aspect="16:9", outputs=["overlay"]), scene)
    middle = int(np.median(scene.flights[1].frames))
    true_px = scene.camera.project(middle, scene.balls_m[0][middle])
    for clip in (None, squeezed):  # the kept clip, and the original
        clicks = [(middle, *true_px)]
        result = solve_tracks(out, tmp_path / "again", video=clip, outputs=["overlay"], ball_at=clicks)
        assert_true_angle_and_distance(result, scene)
        assert not {"clicks-only", "hint-not-followed"} & {warning.code for warning in result.warnings}
    sizes = {video.probe(each).image_size for folder in (out, tmp_path / "again") for each in folder.glob("*.mp4")}
    assert sizes == {(800, 450)}
