"""What the app's workers run. Each task leaves a whole run in the folder, or the folder as it was."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from gravicap_app import export, pipeline
from gravicap_app.data import storage
from gravicap_app.data.bodies import PooledBody
from gravicap_app.data.errors import NothingToMeasureError
from gravicap_app.data.options import SolveOptions

FIRST_OUTPUTS = ("csv",)  # the page draws from the records, and tables are quick, so only the rest follows later


def track(folder: Path, clip: Path, given: Mapping[str, Any]) -> bool:
    """True, once the clip is measured and its records are stored, whether it is answered or refused."""
    with suppress(NothingToMeasureError):
        pipeline.process_clip(clip, folder, given, FIRST_OUTPUTS)
    return True


def solve(folder: Path, clip: Path | None, seen: SolveOptions, options: SolveOptions, given: Mapping[str, Any]) -> bool:
    """Solve the folder's tracks with `given` on top of `options`. Outputs of the earlier result are removed.

    False, with nothing done, if the folder no longer holds the options `seen`: that would undo another run's work.
    """
    with export.locked(folder):
        tracks = storage.load_tracks(folder)
        if tracks.options != seen:
            return False
        with suppress(NothingToMeasureError):
            pipeline.solve_tracks(tracks.with_options(options), folder, clip, given, FIRST_OUTPUTS)
    return True


def solve_with(folder: Path, clip: Path | None, bodies: tuple[PooledBody, ...]) -> None:
    """Solve the folder's tracks again, with these pooled bodies."""
    with export.locked(folder), suppress(NothingToMeasureError):
        tracks = storage.load_tracks(folder).model_copy(update={"bodies": bodies})
        pipeline.solve_tracks(tracks, folder, clip, {}, FIRST_OUTPUTS)


def write_outputs(folder: Path, clip: Path | None) -> None:
    """Write every output of the stored records. A refusal has its overlay and its page too."""
    with export.locked(folder), suppress(NothingToMeasureError):
        if storage.has_result(folder):
            written = FIRST_OUTPUTS if (folder / "points.csv").is_file() else ()
            pipeline.export_again(folder, clip, [name for name in export.OUTPUTS if name not in written])
        else:
            pipeline.solve_tracks(folder, folder, clip, {}, export.OUTPUTS)
