"""The files that a result offers, and the names that they are saved under."""

from pathlib import Path

from gravicap_app.analysis.figures import no_figure_is_right
from gravicap_app.app.library import OUTPUTS_DUE_FILE, Library, stored_summary
from gravicap_app.data import storage
from gravicap_app.export.folder import OVERLAY_FILE, OWN_NAME, STROBE_FILE, own_names
from gravicap_app.export.results import REPORT_FILE

RESULT_FILES = ("angles.csv", "ball.csv", "flights.csv", "joints.csv", "throws.csv", "scene.glb", "scene.ply")


def is_output(name: str) -> bool:
    """Whether a run writes a file of this name for the user."""
    return bool(OWN_NAME.fullmatch(name)) and not name.startswith(".")


def saved_name(folder: Path, name: str) -> str:
    """An output's name with its clip's before it, such as `throw-report.html`.

    A folder that is named for its clip also tells two clips of one name apart.
    """
    stored = stored_summary(folder)
    stem = Path(stored.source).stem if stored else ""
    return f"{folder.name if folder.name.startswith(stem) else stem}-{name}".encode(errors="replace").decode()


def offered_files(library: Library, folder: Path, has_video: bool) -> list[str]:
    """The outputs in the folder, and those that are still to be written."""
    due = _outputs_to_come(folder, has_video) if (folder / OUTPUTS_DUE_FILE).exists() else []
    there = [name for name in own_names(folder) if is_output(name) and library.holds(folder / name)]
    return sorted({*due, *there})


def _outputs_to_come(folder: Path, has_video: bool) -> list[str]:
    if not storage.has_result(folder):
        return [REPORT_FILE, *[OVERLAY_FILE] * has_video]
    result = storage.load_result(folder)
    people = () if no_figure_is_right(result) else range(1, len(result.people) + 1)
    markers = [f"person-{number}.{kind}" for number in people for kind in ("trc", "c3d")]
    return [REPORT_FILE, *RESULT_FILES, *markers, *[OVERLAY_FILE, STROBE_FILE] * has_video]
