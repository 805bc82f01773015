"""Probe a clip, decode it as a stream, recover its true clock, and encode. The only place that knows ffmpeg."""

from gravicap_app.video.clip import Clip, probe, probe_tracked
from gravicap_app.video.clock import FrameClock
from gravicap_app.video.cut import cut
from gravicap_app.video.ffmpeg_process import ffmpeg_version
from gravicap_app.video.picture_folder import numbered_pictures
from gravicap_app.video.reader import picture_at, read_frames, working_size
from gravicap_app.video.remux import remux
from gravicap_app.video.repeats import mark_repeats
from gravicap_app.video.shrink import shrink
from gravicap_app.video.spool import spooled
from gravicap_app.video.writer import VideoWriter

__all__ = [
    "Clip",
    "FrameClock",
    "VideoWriter",
    "cut",
    "ffmpeg_version",
    "mark_repeats",
    "numbered_pictures",
    "picture_at",
    "probe",
    "probe_tracked",
    "read_frames",
    "remux",
    "shrink",
    "spooled",
    "working_size",
]
