"""`throws/NN.mp4`: each throw as a short clip, cut from the overlay.

They are cut once the result is in place, and removed before another takes its place, so none ever shows an old result.
"""

from __future__ import annotations

import re
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from gravicap_app.data.atomic import move
from gravicap_app.export.attempt import FAILURE_WORDS, OUTPUT_FAILED
from gravicap_app.export.folder import OVERLAY_FILE
from gravicap_app.runtime.streams import map_ahead

if TYPE_CHECKING:
    from gravicap_app.analysis.throws import Throw
    from gravicap_app.data.reconstruction import Reconstruction
    from gravicap_app.data.record import Notice

CLIPS_FOLDER, UNFINISHED = "throws", ".gravicap-unfinished-"
BEFORE_S, AFTER_S = 1.5, 1.0  # of life: the wind-up; and what the ball does at the hoop, or after it lands
SIGNATURE, SIGNED_WITHIN_BYTES = "A throw, by gravicap", 2**18


def own_clips(folder: Path) -> list[Path]:
    """The clips in a result's folder that gravicap wrote, in order. A user's own `throws/01.mp4` is not among them."""
    clips = (path for path in (folder / CLIPS_FOLDER).glob("*.mp4") if re.fullmatch(r"\d+(-gravicap)?", path.stem))
    return sorted(filter(_is_signed, clips), key=lambda path: int(path.stem.partition("-")[0]))


def remove_clips(folder: Path) -> None:
    """Remove those, any that a stopped run left unfinished, and their folder if that leaves it empty."""
    if clips := [*own_clips(folder), *(folder / CLIPS_FOLDER).glob(f"{UNFINISHED}*")]:
        for path in clips:
            path.unlink()
        with suppress(OSError):
            (folder / CLIPS_FOLDER).rmdir()


def write_clips(folder: Path, result: Reconstruction) -> list[Notice]:
    """Cut a clip for each throw from the folder's overlay. A failure gives a notice, and leaves no clip."""
    import numpy as np

    from gravicap_app import video
    from gravicap_app.analysis.throws import find_throws
    from gravicap_app.data.record import Notice

    shown_s, clips = result.clip_time_s - result.clip_time_s[0], folder / CLIPS_FOLDER

    def write_clip(throw: Throw) -> None:
        span_s = result.flights[throw.places[0]].start.time_s - BEFORE_S, throw.flight.end.time_s + AFTER_S
        start_s, end_s = np.interp(span_s, result.time_s, shown_s)
        path, unfinished = clips / f"{throw.number:02}.mp4", clips / f"{UNFINISHED}{throw.number}"
        video.cut(folder / OVERLAY_FILE, unfinished, start_s, end_s, SIGNATURE)
        is_users = path.exists() and not _is_signed(path)
        move(unfinished, path.with_stem(f"{path.stem}-gravicap") if is_users else path)

    try:
        clips.mkdir(exist_ok=True)
        list(map_ahead(write_clip, find_throws(result)))
    except OSError as error:
        with suppress(OSError):
            remove_clips(folder)
        return [Notice(code=OUTPUT_FAILED, message=FAILURE_WORDS.format("clips", error.strerror or error))]
    return []


def _is_signed(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return not path.is_symlink() and SIGNATURE.encode() in file.read(SIGNED_WITHIN_BYTES)
    except OSError:
        return False
