"""The overlay's file: playable, on the clip's clock, with its sound and none of its tags."""

from pathlib import Path

import numpy as np
import pytest

from gravicap_app import video
from gravicap_app.data.errors import InputError


def write(studio, path, times_s, **options):
    with video.VideoWriter(path, studio.size, **options) as writer:
        for number, time_s in enumerate(times_s):
            writer.write(studio.picture(studio.marker_at(number)), time_s)
    return path


def described(studio, path):
    return studio.ffmpeg("-i", path, "-f", "null", "-").stderr.decode().partition("Stream mapping")[0]


def test_each_picture_keeps_its_own_time_and_colour(studio):
    times_s = np.array([2.0, 2.0333, 2.1, 2.1042, 2.1083, 2.5, 2.54])
    frames = list(video.read_frames(video.probe(write(studio, studio.folder / "out.mp4", times_s)), studio.size))
    np.testing.assert_allclose([frame.time_s for frame in frames], times_s - 2, atol=1e-5)
    found = [studio.find_marker(frame.image) for frame in frames]
    np.testing.assert_allclose(found, [studio.marker_at(number) for number in range(7)], atol=0.6)
    np.testing.assert_allclose(frames[0].image[24, 20], [40, 140, 250], atol=8)


def test_the_file_is_what_browsers_play_even_at_an_odd_size(studio):
    studio.size = (191, 127)
    path = write(studio, studio.folder / "-a: b.part", np.arange(30) / 30)
    text = described(studio, path)
    assert all(word in text for word in ("h264", "yuv420p", "192x128", "Duration: 00:00:01.00"))
    assert path.read_bytes().index(b"moov") < path.read_bytes().index(b"mdat")


@pytest.mark.parametrize("late", ["", "-output_ts_offset 5"])
def test_the_sound_is_that_of_the_part_written_and_no_tag_comes_along(studio, late):
    beep_at_2_s = r"-f lavfi -i aevalsrc=sin(3000*t)*between(t\,2\,2.1):d=3"
    tags = "-metadata location=+48.8577+002.2950/ -metadata title=secret -metadata:s:a handler_name=secret"
    clip = video.probe(studio.marker_clip("clip.mkv", f"{beep_at_2_s} {tags} {late}", count=90))
    path = write(studio, studio.folder / "out.mp4", np.arange(45, 75) / 30, sound_from=clip, end_s=2.5)
    sound = np.frombuffer(studio.ffmpeg("-i", path, "-ac", 1, "-ar", 8000, "-f", "s16le", "-").stdout, np.int16)
    assert len(sound) / 8000 == pytest.approx(1, abs=0.05)
    assert np.flatnonzero(np.abs(sound) > 5000)[0] / 8000 == pytest.approx(0.5, abs=0.015)
    assert "48.8577" in described(studio, clip.path)
    assert not any(word in described(studio, path) for word in ("48.8577", "secret"))


def test_a_part_after_the_sound_has_ended_is_still_written(studio):
    clip = video.probe(studio.marker_clip(options="-f lavfi -i sine=d=0.3", count=90))
    path = write(studio, studio.folder / "out.mp4", np.arange(60, 90) / 30, sound_from=clip)
    assert video.probe(path).expected_frames() == 30


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full, which is always out of space")
@pytest.mark.parametrize("count", [2, 100])
def test_a_full_disk_is_the_users_to_mend(studio, count):
    (studio.folder / "out.mp4").symlink_to("/dev/full")
    with pytest.raises(InputError, match="disk is full"):
        write(studio, studio.folder / "out.mp4", np.arange(count) / 30)


def test_a_missing_folder_is_the_users_to_mend(studio):
    with pytest.raises(InputError, match="cannot be written"):
        write(studio, studio.folder / "missing" / "out.mp4", [0, 0.1])


def test_an_error_midway_leaves_no_file(studio):
    def times_s():
        yield from np.arange(100) / 30
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write(studio, studio.folder / "out.mp4", times_s())
    assert not list(studio.folder.iterdir())
