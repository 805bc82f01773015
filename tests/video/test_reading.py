"""One clip, saved in any way, gives the same marker at the same times."""

import os
import signal
import struct
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from gravicap_app import video

SOUND = "-f lavfi -i sine=d=0.4"
BT2020 = "-c:v libx265 -preset ultrafast -crf 12 -x265-params pools=none:frame-threads=1 -pix_fmt yuv420p10le"
FROM_SDR = "zscale=min=bt470bg:pin=bt709:tin=bt709:m=bt2020nc:p=bt2020:npl=203:t="
SAVED_AS = {
    "plain.mp4": "",
    "plain.mov": "",
    "plain.mkv": "",
    "plain.ts": "",
    "reordered.avi": "",
    "mpeg4.avi": "-c:v mpeg4 -q:v 2 -bf 2",
    "mjpeg.avi": "-c:v mjpeg -q:v 2",
    "vp9.webm": "-c:v libvpx-vp9 -deadline realtime -pix_fmt yuv420p",
    "unknown-length.webm": "-c:v libvpx -deadline realtime -pix_fmt yuv420p -live 1",
    "fragmented.mp4": "-movflags frag_keyframe+empty_moov",
    "hevc-10-bit.mp4": BT2020,
    "odd-size.mkv": "-vf scale=213:142 -c:v ffv1 -pix_fmt yuv444p",
    "narrow-pixels.mp4": "-vf scale=144:128,setsar=4/3",
    "wide-pixels.mp4": "-vf scale=192:96,setsar=3/4",
    "sound-first.mp4": f"{SOUND} -map 1 -map 0",
    "late-start.mp4": "-output_ts_offset 7.5",
    "late-start.mkv": "-output_ts_offset 3600",
    "picture-after-sound.mkv": f"{SOUND} -vf setpts=PTS+0.2/TB -fps_mode passthrough",
}


def read(path, start_s=0, end_s=None):
    clip = video.probe(path)
    return clip, list(video.read_frames(clip, video.working_size(clip), start_s, end_s))


def assert_shows(studio, frames, pictures, times_s, first_number=0):
    assert [frame.number for frame in frames] == list(range(first_number, first_number + len(pictures)))
    assert [frame.slot for frame in frames] == list(range(len(pictures)))
    np.testing.assert_allclose([frame.time_s for frame in frames], times_s, atol=1e-3)
    found = [studio.find_marker(frame.image) for frame in frames]
    np.testing.assert_allclose(found, [studio.marker_at(number) for number in pictures], atol=0.6)


@pytest.mark.parametrize("name", SAVED_AS)
def test_any_way_of_saving_gives_the_same_frames(studio, name):
    clip, frames = read(studio.marker_clip(name, SAVED_AS[name]))
    assert_shows(studio, frames, range(12), np.arange(12) / 30)
    assert clip.image_size[0] / clip.image_size[1] == pytest.approx(1.5)
    assert (clip.expected_frames(), clip.cut_off, clip.has_audio) == (12, False, SOUND in SAVED_AS[name])
    assert (clip.duration_s, clip.fps) == pytest.approx((0.4, 30), rel=0.01)
    assert not any(frame.repeat for frame in frames)


def test_colours_are_blue_green_red(studio):
    _, frames = read(studio.marker_clip())
    np.testing.assert_allclose(frames[0].image[24, 20], [40, 140, 250], atol=8)


@pytest.mark.parametrize("curve", ["arib-std-b67", "smpte2084"])
def test_hdr_comes_out_with_ordinary_contrast_and_colour(studio, curve):
    _, frames = read(studio.marker_clip("hdr.mp4", f"-vf format=yuv420p,{FROM_SDR}{curve} {BT2020}"))
    assert_shows(studio, frames, range(12), np.arange(12) / 30)
    blue, green, red = frames[0].image[24, 20].astype(int)
    assert red > 170 and red - green > 50 and green - blue > 50
    np.testing.assert_allclose(frames[0].image[100, 20], 60, atol=15)


@pytest.mark.parametrize("degrees", [90, 180, 270])
def test_a_rotation_tag_turns_the_picture_upright(studio, degrees):
    stored = (np.rot90(studio.picture(studio.marker_at(number)), -degrees // 90) for number in range(12))
    studio.ffmpeg("-display_rotation", degrees, "-i", studio.encode("stored.mp4", stored), "-c", "copy", "tagged.mov")
    clip, frames = read(studio.folder / "tagged.mov")
    assert clip.image_size == studio.size
    assert_shows(studio, frames, range(12), np.arange(12) / 30)


@pytest.mark.parametrize("fps", [24, 30000 / 1001, 60, 120, 240])
def test_time_follows_the_frame_rate(studio, fps):
    _, frames = read(studio.marker_clip(fps=fps))
    np.testing.assert_allclose([frame.time_s for frame in frames], np.arange(12) / fps, atol=2e-6)


def test_a_variable_frame_rate_keeps_each_frames_own_time(studio):
    _, frames = read(studio.marker_clip(options=r"-vf select=mod(n\,5)-2 -fps_mode passthrough"))
    kept = np.array([0, 1, 3, 4, 5, 6, 8, 9, 10, 11])
    assert_shows(studio, frames, kept, kept / 30)


def test_4k_is_read_at_the_working_size(studio):
    clip, frames = read(studio.marker_clip(options="-vf scale=3840:2560 -c:v mjpeg -pix_fmt yuvj420p", count=3))
    assert (clip.image_size, frames[0].image.shape) == ((3840, 2560), (853, 1280, 3))
    assert_shows(studio, frames, range(3), np.arange(3) / 30)


@pytest.mark.parametrize("order", ["top", "bottom"])
def test_an_interlaced_frame_shows_the_field_taken_at_its_timestamp(studio, order):
    options = f"-vf tinterlace=interleave_{order} -flags +ilme+ildct -fps_mode passthrough"
    _, frames = read(studio.marker_clip(options=options, fps=60))
    assert_shows(studio, frames, range(0, 12, 2), np.arange(6) / 30)


@pytest.mark.parametrize(("name", "marked"), [("cover.mp4", ["-disposition:0", "attached_pic"]), ("cover.mkv", [])])
def test_a_cover_picture_is_passed_over(studio, name, marked):
    cover = studio.encode("cover.png", [np.zeros((400, 400, 3), np.uint8)], "-c:v png")
    studio.ffmpeg("-i", cover, "-i", studio.marker_clip(), "-map", 0, "-map", 1, "-c", "copy", *marked, name)
    assert_shows(studio, read(studio.folder / name)[1], range(12), np.arange(12) / 30)


@pytest.mark.parametrize("claimed", [5, 900])
def test_a_wrong_frame_count_in_the_header_changes_nothing(studio, claimed):
    path = studio.marker_clip("clip.avi", "-c:v mjpeg -q:v 2")
    data = bytearray(path.read_bytes())
    for chunk, offset in ((b"avih", 24), (b"strh", 40)):
        assert struct.unpack_from("<I", data, data.index(chunk) + offset) == (12,)
        struct.pack_into("<I", data, data.index(chunk) + offset, claimed)
    path.write_bytes(data)
    clip, frames = read(path)
    assert (clip.expected_frames(), clip.cut_off) == (12, False)
    assert_shows(studio, frames, range(12), np.arange(12) / 30)


@pytest.mark.parametrize("name", ["my throw é.mp4", "投篮.mp4", "concat:a.mp4", "-i.mp4", "50%d 'x';[y].mp4"])
def test_any_name_is_just_a_name(studio, monkeypatch, name):
    studio.marker_clip().rename(studio.folder / name)
    monkeypatch.chdir(studio.folder)
    assert_shows(studio, read(Path(name))[1], range(12), np.arange(12) / 30)


@pytest.mark.parametrize("name", ["plain.mp4", "late-start.mkv", "late-start.mp4", "reordered.avi", "plain.ts"])
def test_a_part_keeps_the_whole_files_numbers_and_times(studio, name):
    clip, frames = read(studio.marker_clip(name, f"{SAVED_AS[name]} -g 20", count=150), 4.0, 4.5)
    assert_shows(studio, frames, range(120, 135), np.arange(120, 135) / 30, first_number=120)
    assert clip.expected_frames(4.0, 4.5) == 15


def test_frames_that_a_trim_hides_are_not_counted(studio):
    studio.ffmpeg("-ss", 0.5, "-i", studio.marker_clip(options="-g 40", count=150), "-c", "copy", "trimmed.mp4")
    clip, frames = read(studio.folder / "trimmed.mp4", 3.0, 3.2)
    assert clip.expected_frames() == 135
    assert_shows(studio, frames, range(105, 111), np.arange(90, 96) / 30, first_number=90)


def test_recordings_joined_end_to_end_run_on_in_time(studio):
    part = studio.marker_clip("part.ts", count=60).read_bytes()
    (studio.folder / "joined.ts").write_bytes(part + part)
    clip, frames = read(studio.folder / "joined.ts")
    np.testing.assert_allclose([frame.time_s for frame in frames], np.arange(120) / 30, atol=0.02)
    assert clip.duration_s == pytest.approx(4, abs=0.05)


def ffmpegs_reading(path):
    def arguments(process):
        try:
            return process.read_bytes()
        except OSError:
            return b""

    return [each for each in Path("/proc").glob("[0-9]*/cmdline") if b"file:" + bytes(path) in arguments(each)]


needs_proc = pytest.mark.skipif(sys.platform != "linux", reason="looks for processes in /proc")


@needs_proc
def test_closing_the_stream_ends_ffmpeg(studio):
    clip = video.probe(studio.marker_clip(count=150))
    frames = video.read_frames(clip, studio.size)
    next(frames)
    assert ffmpegs_reading(clip.path)
    frames.close()
    assert not ffmpegs_reading(clip.path)


@needs_proc
@pytest.mark.parametrize("ending", ["SIGINT", "SIGKILL"])
def test_no_ffmpeg_outlives_us(studio, ending):
    path = studio.marker_clip(count=150)
    script = (
        "import sys, pathlib; from gravicap_app import video\n"
        "clip = video.probe(pathlib.Path(sys.argv[1]))\n"
        "with video.VideoWriter(clip.path.with_suffix('.mp4.mp4'), (192, 128)) as out:\n"
        "    for frame in video.read_frames(clip, (192, 128)):\n"
        "        out.write(frame.image, 0); print(flush=True); sys.stdin.read()"
    )
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", script, path], **pipes) as child:
        child.stdout.readline()
        assert len(ffmpegs_reading(path)) == 2
        os.kill(child.pid, getattr(signal, ending))
    for _ in range(600):
        if not ffmpegs_reading(path):
            break
        time.sleep(0.05)
    assert not ffmpegs_reading(path)
