"""`probe`: what a file holds, from its packets and a few pictures. A header's counts are never trusted."""

import os
import re
import stat
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Protocol

import ffmpeg
import numpy as np

from gravicap_app.data import limits
from gravicap_app.data.errors import InputError
from gravicap_app.data.frames import Frame
from gravicap_app.data.record import Floats
from gravicap_app.data.tracks import Tracks
from gravicap_app.runtime.progress import report_message
from gravicap_app.video import tags
from gravicap_app.video.ffmpeg_process import Ffmpeg, local_input
from gravicap_app.video.picture_folder import PictureFolder, numbered_pictures, open_pictures
from gravicap_app.video.picture_size import sampled_sizes, shown_size, with_aspect
from gravicap_app.video.track_tags import read_track_tags

MIN_IMAGE_SIDE_PX = 16
TIME_SLACK_S = 1e-4  # a start typed as 0.1 takes in the frame at 0.09999
PACKET = re.compile(r"(\d+), *(-?\d+), *(-?\d+),[^F]*(?:F=0x(\w+))?")  # stream, decoding and showing times, flags
NO_TIMESTAMP = -(2**63)
KEY_PACKET = 0x1  # the listing leaves out flags that say only this
DISCARDED_PACKET = 0x4  # decoded for the sake of later pictures and never shown, as before the start of a trimmed clip
CUT_OFF = re.compile(r"partial file|ended prematurely|Packet corrupt|corrupt input packet|Truncating packet")
GIVE_A_VIDEO = "Give a video file, such as an MP4 or MOV from a phone, or a folder of numbered pictures."
# How some files begin that ffmpeg is not allowed to open. This only words the refusal.
OTHER_FILES = {
    rb"#EXTM3U|ffconcat|<\?xml.*<MPD": "is a playlist, which names other files",
    rb"\x89PNG|\xff\xd8\xff|RIFF....WEBP|II\*\0|MM\0\*|BM....\0\0": "is a still picture",
    rb"ID3|RIFF....WAVE|fLaC|FORM....AIF|caff|#!AMR|\xff[\xe2-\xfb]": "holds only sound",
    rb"\0\0\0?\x01": "is a bare video stream, which does not say when its frames were taken",
}


class Spool(Protocol):
    """Frames of a clip that are already decoded. None before `complete_to_s` is missing."""

    complete_to_s: float

    def serves(self, clip: "Clip", size: tuple[int, int], start_s: float) -> bool:
        """Whether it holds pictures of this size and turn, and begins in time."""

    def frames(self, start_s: float, end_s: float) -> Iterator[Frame]:
        """Those that it holds from `start_s` up to `end_s`."""


@dataclass(frozen=True)
class Clip:
    """A video file, or a folder of pictures, that can be decoded. Times count from its first frame."""

    path: Path
    image_size: tuple[int, int]  # as shown: after rotation, with square pixels, and in the shape of any `aspect`
    size_in_file: tuple[int, int]  # of most of its pictures, as the file alone would have them shown
    duration_s: float
    fps: float  # a hint only: time comes from timestamps
    seekable: bool  # each packet is one frame and bears its time, so frames can be counted without decoding them
    packet_times_s: Floats = field(repr=False, compare=False)
    focal_35mm: float | None = None
    speed: float | None = None  # times faster than life, where the file's tags tell
    possible_speed: float | None = None  # one that they allow, though life speed is likelier
    cut_off: bool = False  # the file ends before its recording did
    video_stream: int = 0  # counted among the file's moving pictures
    audio_stream: int | None = None
    first_timestamp_s: float = 0  # of the first frame, on the file's own clock
    own_tags: bool = False  # a stream that changes size, whose parts each say how wide their pixels are
    interlaced: bool = False
    transfer: str = "unknown"  # ffmpeg's name for the curve from light to pixel values
    quarter_turns: int = 0  # anticlockwise, on top of any tag; `image_size` is that of the turned picture
    aspect: float | None = None  # the pictures' true width over their height, where the user gave it
    recorded_at: datetime | None = None
    pictures: PictureFolder | None = field(default=None, repr=False, compare=False)  # None for a video file
    spool: Spool | None = field(default=None, repr=False, compare=False)  # its pictures, already decoded

    @property
    def has_audio(self) -> bool:
        """Whether it has sound that can be decoded."""
        return self.audio_stream is not None

    def frames_before(self, time_s: float) -> int:
        """How many frames are shown before `time_s`, going by the file's packets."""
        return int(np.searchsorted(self.packet_times_s, time_s - TIME_SLACK_S))

    def expected_frames(self, start_s: float = 0, end_s: float | None = None) -> int:
        """How many frames lie from `start_s` up to `end_s`. Raises `InputError` for none, or too many."""
        first = self.frames_before(start_s)
        if first == len(self.packet_times_s):
            raise InputError(
                f"The start ({start_s:g} s) lies beyond the last frame of {self.path.name}, "
                f"which lasts {self.duration_s:.2f} s. Give an earlier --start."
            )
        count = self.frames_before(np.inf if end_s is None else end_s) - first
        if count <= 0:
            raise InputError(f"{self.path.name} has no frame from {start_s:g} to {end_s:g} s. Give a later --end.")
        if count > limits.MAX_FRAMES:
            raise InputError(
                f"{self.path.name} has {count:,} frames, and the limit is {limits.MAX_FRAMES:,}. "
                "Pick a part of it with --start and --end."
            )
        return count


def probe(path: Path, fps: float | None = None, aspect: float | None = None) -> Clip:
    """Look into a video file, or a folder of pictures taken at `fps`. Raises `InputError` unless it can be used.

    With `aspect`, its pictures are read that many times as wide as high, whatever the file says.
    """
    if os.path.isdir(path):  # noqa: PTH112 (it raises for no path)
        return _shaped(_timed(path, _open_folder(path, has_rate=fps is not None), fps or 1), aspect)
    _check_file(path)
    if fps is not None:
        raise InputError(
            f"--fps is for a folder of pictures, and {path.name} has its own timestamps. "
            "If it does not play at life speed, give --speed."
        )
    return _shaped(_probe_file(path), aspect)


def probe_tracked(path: Path, tracks: Tracks) -> Clip:
    """The same for the clip that these tracks came from, in their shape. Their times give a folder's rate."""
    if not os.path.isdir(path):  # noqa: PTH112
        return probe(path, aspect=tracks.aspect)
    pictures = _open_folder(path, has_rate=True)
    ticks = np.ptp(pictures.ticks.take(tracks.frame_numbers, mode="clip"))
    span_s = np.ptp(tracks.time_s if tracks.clip_time_s is None else tracks.clip_time_s)
    return _shaped(_timed(path, pictures, float(ticks / span_s) if ticks and span_s else 1), tracks.aspect)


def _shaped(clip: Clip, aspect: float | None) -> Clip:
    if aspect is None:
        return clip
    size = with_aspect(clip.image_size, aspect)
    if max(size) > limits.MAX_IMAGE_SIDE_PX:
        raise InputError(
            f"--aspect makes {clip.path.name} {size[0]}×{size[1]} pixels, and the limit is "
            f"{limits.MAX_IMAGE_SIDE_PX} a side. Check the shape, or save the clip at a smaller size."
        )
    return replace(clip, image_size=size, aspect=aspect)


def _open_folder(path: Path, *, has_rate: bool) -> PictureFolder:
    if not (series := numbered_pictures(path)):
        raise InputError(
            f"{path} is a folder with no numbered pictures (PNG, JPEG, TIFF or BMP). "
            "Give one video file, or use `gravicap batch` for a folder of them."
        )
    if not has_rate:
        raise InputError(
            f"{path} is a folder of pictures, which do not say when they were taken. Give the camera's frames a second "
            "with --fps, as in --fps 240. For videos in a folder, use `gravicap batch`."
        )
    pictures = open_pictures(series)
    _check_size(pictures.paths[0], *pictures.image_size)
    if missing := pictures.ticks[-1] + 1 - len(pictures.paths):
        report_message(
            f"The pictures from {pictures.paths[0].name} to {pictures.paths[-1].name} skip {missing:,} of the numbers. "
            "Each skipped number counts as a frame's time."
        )
    return pictures


def _timed(path: Path, pictures: PictureFolder, fps: float) -> Clip:
    times_s = np.round(pictures.ticks / fps, 6)
    return Clip(
        path=path.resolve(),
        image_size=pictures.image_size,
        size_in_file=pictures.image_size,
        duration_s=float(times_s[-1]) + 1 / fps,
        fps=fps,
        seekable=True,
        packet_times_s=times_s,
        pictures=pictures,
    )


def _probe_file(path: Path) -> Clip:
    stream, packets_s, key_packets, log = _read_packets(path)
    header = log.partition("\nStream mapping:")[0]
    first = _first_picture(path, stream)
    is_stream = "Input #0, mpegts," in header  # which has no tag for the whole file
    sizes = sampled_sizes(path, stream, key_packets, len(packets_s), own_tags=is_stream) or [first.size]
    size = sizes[0]
    _check_size(path, *size)
    # ffmpeg's guess of the packets' times is all there is in an AVI, and it may lag the pictures'.
    seekable = bool(re.search(r"^Input #0, (mov|matroska),", header, re.MULTILINE)) and not first.interlaced
    if seekable:
        packets_s = packets_s[packets_s > first.timestamp_s - TIME_SLACK_S]
    if len(packets_s) < 2 or packets_s[-1] == packets_s[0]:
        raise InputError(f"{path.name} holds a single still picture. {GIVE_A_VIDEO}")
    packets_s = packets_s - packets_s[0]
    fps = float((len(packets_s) - 1) / packets_s[-1])
    found = tags.read_tags(header) | (read_track_tags(path) if "Input #0, mov," in header else {})
    speed, possible_speed = tags.playback_speed(found, packets_s)
    sounds = re.findall(r"^ +Stream #0:\d+\S*: Audio: (\w+)", header, re.MULTILINE)
    return Clip(
        path=path,
        image_size=size,
        size_in_file=size,
        own_tags=is_stream and sizes != [first.size],
        duration_s=float(packets_s[-1]) + 1 / fps,
        fps=fps,
        focal_35mm=tags.focal_35mm(found),
        speed=speed,
        possible_speed=possible_speed,
        cut_off=any(CUT_OFF.search(line) for line in log.splitlines() if line.startswith("[")),
        video_stream=stream,
        audio_stream=next((index for index, codec in enumerate(sounds) if codec not in ("none", "apple_apac")), None),
        first_timestamp_s=first.timestamp_s,
        interlaced=first.interlaced,
        transfer=first.transfer,
        seekable=seekable,
        packet_times_s=packets_s,
        recorded_at=tags.recorded_at(found),
    )


def _check_file(path: Path) -> None:
    try:
        status = path.stat()
        if stat.S_ISREG(status.st_mode):
            path.open("rb").close()
    except (OSError, ValueError) as error:
        if re.match(r"[a-z][a-z0-9+]+:[/\\]", str(path), re.IGNORECASE):
            raise InputError(f"{path} is a web address. Download the clip, and give its file.") from error
        if isinstance(error, FileNotFoundError):
            raise InputError(f"{path} does not exist. Check its name and folder.") from error
        raise InputError(f"{path} cannot be read: {getattr(error, 'strerror', error)}.") from error
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"{path} is a pipe or a device, and a clip is read more than once. Save it as a file first.")
    if not status.st_size:
        raise InputError(f"{path.name} is empty. Copy it from the camera again.")


def _read_packets(path: Path, *, own_clock: bool = True) -> tuple[int, Floats, list[int], str]:
    """The video stream with the most packets, their sorted times, which are key frames, and ffmpeg's log.

    Nothing is decoded.
    """
    clock = {"copyts": None} if own_clock else {}
    listing = local_input(path)["V"].output("pipe:", format="framecrc", c="copy", copyinkf=None, **clock)
    ticks: dict[int, array[int]] = defaultdict(lambda: array("q"))
    tick_s: dict[int, float] = {}
    listed: Counter[int] = Counter()
    key_packets: dict[int, list[int]] = defaultdict(list)
    with Ffmpeg(ffmpeg.get_args(listing)) as process, open(process.stdout.fileno(), closefd=False) as lines:
        for line in lines:
            if base := re.match(r"#tb (\d+): (\d+)/(\d+)", line):
                tick_s[int(base[1])] = int(base[2]) / int(base[3])
            elif size := re.match(r"#dimensions \d+: (\d+)x(\d+)", line):
                _check_not_too_large(path, int(size[1]), int(size[2]))
            elif packet := PACKET.match(line):
                stream, flags = int(packet[1]), int(packet[4], 16) if packet[4] else KEY_PACKET
                if not flags & DISCARDED_PACKET:
                    ticks[stream].append(int(packet[2] if int(packet[3]) == NO_TIMESTAMP else packet[3]))
                    if flags & KEY_PACKET:
                        key_packets[stream].append(listed[stream])
                listed[stream] += 1
        process.wait()
    if not ticks:
        raise _refusal(path, process.log)
    if own_clock and re.search(r"^Input #0, mpeg", process.log, re.MULTILINE):
        return _read_packets(path, own_clock=False)  # a camcorder's files join end to end, and their clock starts again
    stream = max(ticks, key=lambda each: len(ticks[each]))
    return stream, np.sort(ticks[stream]) * tick_s[stream], key_packets[stream], process.log


@dataclass(frozen=True)
class _FirstFrame:
    size: tuple[int, int]
    timestamp_s: float
    interlaced: bool
    transfer: str


def _first_picture(path: Path, stream: int) -> _FirstFrame:
    pictures = local_input(path, threads=1)[f"V:{stream}"].filter("settb", "AVTB").filter("showinfo", checksum=0)
    with Ffmpeg(ffmpeg.get_args(pictures.output("-", format="null", vframes=1, copyts=None))) as process:
        process.wait()
    found = re.search(r"^\[Parsed_showinfo.*? pts: *(-?\d+) .*? i:(\w)", process.log, re.MULTILINE)
    if not found or not (size := shown_size(found[0])):
        raise _refusal(path, process.log)
    transfer = re.search(r"color_trc:(\S+)", process.log[found.end() :])
    return _FirstFrame(size, int(found[1]) / 1e6, found[2] != "P", transfer[1] if transfer else "unknown")


def _check_size(path: Path, width: int, height: int) -> None:
    _check_not_too_large(path, width, height)
    if min(width, height) < MIN_IMAGE_SIDE_PX:
        raise InputError(f"{path.name} is only {width}×{height} pixels, too small to show a throw. {GIVE_A_VIDEO}")


def _check_not_too_large(path: Path, width: int, height: int) -> None:
    if max(width, height) > limits.MAX_IMAGE_SIDE_PX:
        raise InputError(
            f"{path.name} is {width}×{height} pixels, and the limit is {limits.MAX_IMAGE_SIDE_PX} a side. "
            "Save it at a smaller size."
        )


def _refusal(path: Path, log: str) -> InputError:
    """Why ffmpeg found no picture, in a user's words."""
    if size := re.search(r"Picture size (\d+)x(\d+) exceeds", log):
        _check_not_too_large(path, int(size[1]), int(size[2]))
    with path.open("rb") as file:
        start = file.read(256)
    for beginning, what in OTHER_FILES.items():
        if "Input #0" not in log and start[4:8] != b"ftyp" and re.match(beginning, start, re.DOTALL):
            return InputError(f"{path.name} {what}. {GIVE_A_VIDEO}")
    if "moov atom not found" in log and start[4:8] == b"ftyp":
        return InputError(f"{path.name} is cut off before its index, so no frame can be found. Copy it again, whole.")
    if re.search(r"Stream #0:.*: Video: (?!.*attached pic)", log):
        return InputError(f"{path.name} holds no picture that can be decoded. Copy it again, or save it as H.264.")
    if re.search(r"Stream #0:.*: Audio:", log):
        return InputError(f"{path.name} holds only sound. {GIVE_A_VIDEO}")
    return InputError(f"{path.name} is not a video. {GIVE_A_VIDEO}")
