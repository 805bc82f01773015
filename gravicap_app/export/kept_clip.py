"""The copy of the processed frames that a result's folder keeps, so that its overlay can be drawn again."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from gravicap_app.data.errors import InputError
from gravicap_app.export.folder import KEPT_CLIP_FILE

if TYPE_CHECKING:
    from gravicap_app.data.tracks import Tracks
    from gravicap_app.video import Clip

FRAME_COUNT_SLACK = 2  # decoders differ by a frame or so at the ends of a file
LARGEST_REMUX_BYTES = 100 * 2**20  # a larger clip is kept at the overlay's size


def load_kept_clip(folder: Path, tracks: Tracks | None = None) -> Clip | None:
    """The folder's copy of its clip, with nothing drawn on it. None if it has none, or if `tracks` are of another clip.

    Its frame 0 is the first frame of the tracks. It has the clip's shape, timing and sound, but may differ in size.
    """
    if not (folder / KEPT_CLIP_FILE).is_file():
        return None
    from gravicap_app import video
    from gravicap_app.data import storage

    try:
        stored, clip = storage.load_tracks(folder), video.probe(folder / KEPT_CLIP_FILE)
    except InputError:
        return None
    if tracks is not None and _observations(tracks) != _observations(stored):
        return None
    first, last = stored.frame_numbers[[0, -1]]
    return clip if abs(len(clip.packet_times_s) - (last - first + 1)) <= FRAME_COUNT_SLACK else None


def keep_unchanged(clip: Clip, tracks: Tracks, path: Path) -> bool:
    """Copy a small clip that was processed whole, which takes no encoding. False for any other."""
    from gravicap_app import video

    first, last = tracks.frame_numbers[[0, -1]]
    whole = first == 0 and len(clip.packet_times_s) - (last + 1) <= FRAME_COUNT_SLACK
    return bool(whole) and clip.path.stat().st_size <= LARGEST_REMUX_BYTES and video.remux(clip, path)


def _observations(tracks: Tracks) -> str:
    return tracks.model_dump_json(
        exclude={"source", "options", "bodies", "followed", "rims", "clip_digest", "run_options"}
    )
