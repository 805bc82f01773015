"""The functions that Python programs call. They neither print nor exit."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Unpack

from gravicap_app import export, pipeline, request
from gravicap_app.data import storage
from gravicap_app.data.tracks import BallTrack as BallTrack
from gravicap_app.data.tracks import PersonTrack as PersonTrack
from gravicap_app.data.tracks import Tracks
from gravicap_app.result import Reconstruction
from gravicap_app.runtime.progress import OnProgress, reporting
from gravicap_app.runtime.tuning import temporarily_tuned

AnyPath = str | PathLike[str]


def process_clip(
    clip: AnyPath,
    out: AnyPath | None = None,
    *,
    outputs: Sequence[str] | None = None,
    progress: OnProgress | None = None,
    forget: bool = False,
    **options: Unpack[request.ProcessKeywords],
) -> Reconstruction:
    """Measure a video, or a folder of pictures at `fps`, as `gravicap process` does. The first call fetches the models.

    Files are written only if `out` names a folder; `outputs` chooses among them. `progress(stage, done, total)` may
    be called from any thread. `options` are the command's flags, such as `speed=0.25` or `ball="basketball"`.
    Corrections that `out` holds of this same clip stay, unless you pass `forget=True`.

    Raises `InputError` for a file or an option that cannot be used, and `NothingToMeasureError` where no flight is.
    """
    request.check_names(options, request.ProcessKeywords)
    chosen = export.chosen_outputs(outputs)
    with temporarily_tuned(), reporting(progress):
        return Reconstruction._of(pipeline.process_clip(Path(clip), _path(out), options, chosen, forget=forget))


def solve_tracks(
    tracks: Tracks | AnyPath,
    out: AnyPath | None = None,
    *,
    video: AnyPath | None = None,
    outputs: Sequence[str] | None = None,
    progress: OnProgress | None = None,
    **options: Unpack[request.SolveKeywords],
) -> Reconstruction:
    """Measure from 2D tracks or their file, with no model, as `gravicap solve` does.

    `video` is the clip, for drawing the overlay and following `ball_at`. The rest is as for `process_clip`.
    """
    request.check_names(options, request.SolveKeywords)
    source, chosen = tracks if isinstance(tracks, Tracks) else Path(tracks), export.chosen_outputs(outputs)
    with temporarily_tuned(), reporting(progress):
        return Reconstruction._of(pipeline.solve_tracks(source, _path(out), _path(video), options, chosen))


def load_result(path: AnyPath) -> Reconstruction:
    """Read a `reconstruction.json`, or the one in a folder. Raises `InputError`, naming the field, if it is unsound."""
    return Reconstruction._of(storage.load_result(Path(path)))


def load_tracks(path: AnyPath) -> Tracks:
    """Read a `tracks.json`, or the one in a folder. Raises `InputError`, naming the field, if it is unsound."""
    return storage.load_tracks(Path(path))


def _path(path: AnyPath | None) -> Path | None:
    return None if path is None else Path(path)
