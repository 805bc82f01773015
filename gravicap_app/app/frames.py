"""A clip's frames as JPEGs, by the numbers that the result's files give them."""

import threading
from collections import OrderedDict
from collections.abc import Generator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import cv2

from gravicap_app import export, video
from gravicap_app.app.library import FileStamp, original_clip, stamp, stored_summary, tracking_options
from gravicap_app.data.errors import InputError
from gravicap_app.data.frames import Frame
from gravicap_app.export.folder import KEPT_CLIP_FILE

CACHE_BYTES = 256 * 2**20  # half a minute or more of 1080p
LONGEST_SIDE_PX, JPEG_QUALITY = 1920, 88
FRAMES_BEHIND = 45  # kept before a frame that is jumped to, for stepping back
FRAMES_AHEAD = 150  # up to here, decoding on is quicker than seeking


@dataclass(frozen=True)
class FrameSource:
    """A video file, and the number that its frame 0 has in the result."""

    clip: video.Clip
    first_frame: int
    file_stamp: FileStamp


def frame_source(folder: Path) -> FrameSource | None:
    """The uploaded clip, else the copy that the folder keeps, else None."""
    stored, original = stored_summary(folder), original_clip(folder)
    if original:
        tracking = tracking_options(folder)
        return _probed(original, stamp(original), 0, tracking.get("fps"), tracking["aspect"])
    kept = folder / KEPT_CLIP_FILE  # which already has the result's shape
    return _probed(kept, stamp(kept), stored.first_frame if stored else 0)


@lru_cache(maxsize=32)
def _probed(
    path: Path, file_stamp: FileStamp, first_frame: int, fps: float | None = None, aspect: float | None = None
) -> FrameSource | None:
    try:
        clip = export.load_kept_clip(path.parent) if path.name == KEPT_CLIP_FILE else video.probe(path, fps, aspect)
    except InputError:
        return None
    return FrameSource(clip, first_frame, file_stamp) if clip else None


class FrameCache:
    """The JPEGs last used, in memory. One decoder stays open where it stopped, so stepping on decodes one frame."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._jpegs: OrderedDict[tuple[FrameSource, int], bytes] = OrderedDict()
        self._bytes = 0
        self._decoder: Generator[Frame, None, None] | None = None
        self._last_decoded: tuple[FrameSource, int] | None = None

    def jpeg(self, source: FrameSource, number: int) -> bytes | None:
        """The frame of this number in the result's files. None if the video has none."""
        key = source, number - source.first_frame
        with self._lock:
            if key not in self._jpegs and key[1] >= 0:
                self._decode(*key)
            if key in self._jpegs:
                self._jpegs.move_to_end(key)
            return self._jpegs.get(key)

    def close(self) -> None:
        """End the decoder."""
        with self._lock:
            self._stop_decoder()

    def _decode(self, source: FrameSource, wanted: int) -> None:
        """Decode up to frame `wanted` of the file."""
        clip, last = source.clip, self._last_decoded
        if clip.seekable and wanted >= len(clip.packet_times_s):
            return
        ahead = wanted - last[1] if last and last[0] == source else 0
        if self._decoder is None or ahead <= 0 or (clip.seekable and ahead > FRAMES_AHEAD):
            self._stop_decoder()
            start_s = float(clip.packet_times_s[max(wanted - FRAMES_BEHIND, 0)]) if clip.seekable else 0
            self._decoder = video.read_frames(clip, video.working_size(clip, LONGEST_SIDE_PX), start_s)
        self._last_decoded = None  # a decoder that fails or runs out is not used again
        for frame in self._decoder:
            if frame.number >= wanted - FRAMES_AHEAD and (source, frame.number) not in self._jpegs:
                self._keep(source, frame)
            if frame.number >= wanted:
                self._last_decoded = source, frame.number
                return

    def _keep(self, source: FrameSource, frame: Frame) -> None:
        jpeg = cv2.imencode(".jpg", frame.image, [cv2.IMWRITE_JPEG_QUALITY, JPEG_QUALITY])[1].tobytes()
        self._jpegs[source, frame.number] = jpeg
        self._bytes += len(jpeg)
        while self._bytes > CACHE_BYTES:
            self._bytes -= len(self._jpegs.popitem(last=False)[1])

    def _stop_decoder(self) -> None:
        if self._decoder:
            self._decoder.close()
        self._decoder = self._last_decoded = None
