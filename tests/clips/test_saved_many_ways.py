"""One clip, saved in each of the ways that people save them, gives the same frames, or else the same metres."""

import shutil
import struct

import cv2
import numpy as np
import pytest

from gravicap_app import process_clip, video
from simulator import Filming, bounces, write_video

H264 = "-c:v libx264 -preset ultrafast -crf 14"
HEVC = "-c:v libx265 -preset ultrafast -x265-params log-level=none -crf 16"
HDR = "-color_primaries bt2020 -colorspace bt2020nc -pix_fmt yuv420p10le -color_trc"
SAME_FRAMES = {
    "hevc.mov": f"{HEVC} -tag:v hvc1",
    "10-bit.mkv": f"{H264} -pix_fmt yuv420p10le",
    "vp9.webm": "-c:v libvpx-vp9 -deadline realtime -cpu-used 8 -crf 15 -b:v 0",
    "mjpeg.avi": "-c:v mjpeg -q:v 2",
    "4k.mp4": f"-vf scale=3840:2160:flags=bilinear {H264}",
    "odd.mkv": f"-vf scale=853:481 {H264} -pix_fmt yuv444p",
    "narrow-pixels.mp4": f"-vf scale=576:432,setsar=4/3 {H264}",
    "late.mts": f"-output_ts_offset 600 {H264}",
    "sound-first.mp4": f"-f lavfi -i sine=d=1 -map 1:a -map 0:v {H264}",
    "cover-first.mkv": f"-f lavfi -i color=red:64x64:d=0.04 -map 1:v -map 0:v {H264} -c:v:0 mjpeg",
}
OTHER_FRAMES = {
    "hlg.mov": f"{HEVC} {HDR} arib-std-b67",
    "pq.mp4": f"{HEVC} -vf lutyuv=y=val*0.55+20 {HDR} smpte2084",
    "variable.mp4": f"-vf select=mod(n\\,5)*mod(n\\,7) -fps_mode vfr {H264}",
    "doubled.mp4": f"-vf fps=60 {H264}",
    "cut-to-24.mp4": f"-vf fps=24 {H264}",
    "enlarged.mp4": f"-vf scale=1920:1080:flags=fast_bilinear {H264}",
    "bars.mp4": f"-vf pad=768:576:0:72 {H264}",
}


def assert_same_frames(path, original):
    clip, source = video.probe(path), video.probe(original)
    assert np.divide(*clip.image_size) == pytest.approx(np.divide(*source.image_size), abs=0.01)
    frames, wanted = (list(video.read_frames(each, source.image_size)) for each in (clip, source))
    assert [frame.time_s for frame in frames] == pytest.approx([frame.time_s for frame in wanted], abs=0.001)
    for frame, true in zip(frames, wanted, strict=True):
        difference = cv2.absdiff(frame.image, true.image)
        assert difference.mean() < 4
        assert cv2.blur(difference, (9, 9)).max() < 30  # a ball that is one frame off makes far more


def assert_true_metres(path, scene, **options):
    result = process_clip(path, **options)
    assert not {"playback-speed", "weak-scale"} & {warning.code for warning in result.warnings}
    assert len(result.flights) == 2
    assert result.flights[1].figures.apex_height_m.value == pytest.approx(
        scene.flights[1].figures.apex_height_m.value, rel=0.03
    )
    return result


@pytest.mark.parametrize("name", SAME_FRAMES)
def test_any_codec_container_and_size_gives_the_same_frames(bouncing, ffmpeg, tmp_path, name):
    ffmpeg("-i", bouncing[0], *SAME_FRAMES[name].split(), tmp_path / name)
    assert_same_frames(tmp_path / name, bouncing[0])


@pytest.mark.parametrize("name", OTHER_FRAMES)
def test_other_colours_sizes_and_clocks_give_the_same_metres(bouncing, ffmpeg, tmp_path, name):
    ffmpeg("-i", bouncing[0], *OTHER_FRAMES[name].split(), tmp_path / name)
    assert_true_metres(tmp_path / name, bouncing[1])


@pytest.mark.parametrize(("degrees", "turn"), [(90, "transpose=1"), (180, "hflip,vflip"), (270, "transpose=2")])
def test_a_rotation_tag(bouncing, ffmpeg, tmp_path, degrees, turn):
    ffmpeg("-i", bouncing[0], "-vf", turn, *H264.split(), tmp_path / "turned.mp4")
    ffmpeg("-display_rotation", degrees, "-i", tmp_path / "turned.mp4", "-c", "copy", tmp_path / "tagged.mov")
    assert_same_frames(tmp_path / "tagged.mov", bouncing[0])


@pytest.mark.parametrize(
    ("fps", "speed", "options"),
    [
        (24, 1, "-c copy"),
        (240, 1, "-c copy"),
        (60, 1, f"-vf interlace=lowpass=0 -flags +ildct {H264}"),
        (30, 0.25, "-c copy -movflags use_metadata_tags -metadata com.android.capture.fps=120"),
    ],
    ids=["24 fps", "240 fps", "interlaced", "tagged slow motion"],
)
def test_any_frame_rate(ffmpeg, tmp_path, fps, speed, options):
    scene = bounces(2, filming=Filming(image_size=(768, 432), fps=fps, speed=speed))
    write_video(scene, tmp_path / "filmed.mp4", crf=12)
    ffmpeg("-i", tmp_path / "filmed.mp4", *options.split(), tmp_path / "saved.mp4")
    assert_true_metres(tmp_path / "saved.mp4", scene)


def test_a_wrong_frame_count_in_the_header(bouncing, ffmpeg, tmp_path):
    ffmpeg("-i", bouncing[0], *SAME_FRAMES["mjpeg.avi"].split(), tmp_path / "clip.avi")
    content = bytearray((tmp_path / "clip.avi").read_bytes())
    for chunk, offset in ((b"avih", 24), (b"strh", 40)):
        struct.pack_into("<I", content, content.index(chunk) + offset, 999)
    (tmp_path / "clip.avi").write_bytes(content)
    assert len(assert_true_metres(tmp_path / "clip.avi", bouncing[1]).frames) == len(bouncing[1].time_s)


def test_a_name_with_spaces_accents_cjk_a_colon_and_a_leading_dash(bouncing, tmp_path, monkeypatch):
    name = "-y: lancé 投球.mp4"
    monkeypatch.chdir(tmp_path)
    shutil.copyfile(bouncing[0], name)
    assert assert_true_metres(name, bouncing[1], out="-résultat: 1").source == name
    assert (tmp_path / "-résultat: 1/overlay.mp4").exists()


def test_a_part_keeps_the_clips_frame_numbers(bouncing):
    result = assert_true_metres(*bouncing, start=0.2)
    assert np.array_equal(result.frames, np.arange(6, len(bouncing[1].time_s)))


def test_a_clip_cut_off_midway_is_measured_as_far_as_it_goes(bouncing, ffmpeg, tmp_path):
    ffmpeg("-i", bouncing[0], *H264.split(), "-g", 1, "-movflags", "+faststart", tmp_path / "whole.mp4")
    content = (tmp_path / "whole.mp4").read_bytes()
    (tmp_path / "cut.mp4").write_bytes(content[: len(content) * 9 // 10])
    assert "clip-cut-off" in {
        warning.code for warning in assert_true_metres(tmp_path / "cut.mp4", bouncing[1]).warnings
    }
