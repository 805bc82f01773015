"""`throws/NN.mp4`."""

import cv2
import numpy as np
import pytest

from gravicap_app import solve_tracks
from simulator import Filming, observe, toss_and_catch, write_video


def frames(path):
    reader, found = cv2.VideoCapture(str(path)), []
    while (image := reader.read()[1]) is not None:
        found.append(image)
    return found


def test_each_throw_is_cut_from_the_overlay_and_no_clip_outlasts_its_result_or_replaces_the_users(tmp_path):
    scene, out = toss_and_catch(3, filming=Filming(image_size=(320, 180), fps=20)), tmp_path / "out"
    write_video(scene, tmp_path / "clip.mp4")
    (out / "throws").mkdir(parents=True)
    (out / "throws/01.mp4").write_text("mine")
    result = solve_tracks(observe(scene), out, video=tmp_path / "clip.mp4", outputs="clips")
    assert sorted(path.name for path in (out / "throws").iterdir()) == ["01-gravicap.mp4", "01.mp4", "02.mp4", "03.mp4"]

    overlay, clip, flight = frames(out / "overlay.mp4"), frames(out / "throws/02.mp4"), result.flights[1]
    first = next(number for number, image in enumerate(overlay) if np.array_equal(image, clip[0]))
    assert first / 20 == pytest.approx(flight.start.time_s - 1.5, abs=0.06)
    assert (first + len(clip)) / 20 == pytest.approx(flight.end.time_s + 1, abs=0.11)

    solve_tracks(out, out, outputs="csv")
    assert (out / "throws/03.mp4").exists()
    solve_tracks(out, out, outputs="csv", drop_flight=[int(flight.frames[5])])
    assert [(path.name, path.read_text()) for path in (out / "throws").iterdir()] == [("01.mp4", "mine")]
