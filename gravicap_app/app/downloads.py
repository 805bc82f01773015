"""The files that a result offers, and the names that they are saved under."""

import tempfile
import zipfile
from pathlib import Path

from gravicap_app.analysis.figures import no_figure_is_right
from gravicap_app.app.library import OUTPUTS_DUE_FILE, Library, stored_summary
from gravicap_app.data import storage
from gravicap_app.export.csv_files import TABLES
from gravicap_app.export.folder import OVERLAY_FILE, OWN_NAME, STROBE_FILE, own_names
from gravicap_app.export.results import REPORT_FILE
from gravicap_app.export.throw_clips import CLIPS_FOLDER, own_clips

RESULT_FILES = (*(f"{name}.csv" for name in TABLES), "scene.glb", "scene.ply")
CLIPS_ARCHIVE = "throws.zip"  # made on request, from the clip of each throw


def is_output(name: str) -> bool:
    """Whether a result may offer a file of this name."""
    return name == CLIPS_ARCHIVE or (bool(OWN_NAME.fullmatch(name)) and not name.startswith("."))


def is_there(library: Library, path: Path) -> bool:
    """Whether this output can be fetched now."""
    if path.name == CLIPS_ARCHIVE:
        return library.holds(path.with_name(CLIPS_FOLDER)) and bool(own_clips(path.parent))
    return library.holds(path) and path.is_file()


def zipped_clips(folder: Path) -> Path:
    """A temporary archive of the throws' clips, each named for its clip. The caller removes it."""
    with tempfile.NamedTemporaryFile(suffix=".zip", delete=False) as file, zipfile.ZipFile(file, "w") as archive:
        for path in own_clips(folder):
            archive.write(path, saved_name(folder, path.name))
    return Path(file.name)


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
    there = [
        name for name in (*own_names(folder), CLIPS_ARCHIVE) if is_output(name) and is_there(library, folder / name)
    ]
    return sorted({*due, *there})


def _outputs_to_come(folder: Path, has_video: bool) -> list[str]:
    if not storage.has_result(folder):
        return [REPORT_FILE, *[OVERLAY_FILE] * has_video]
    result = storage.load_result(folder)
    people = () if no_figure_is_right(result) else range(1, len(result.people) + 1)
    markers = [f"person-{number}.{kind}" for number in people for kind in ("trc", "c3d")]
    return [REPORT_FILE, *RESULT_FILES, *markers, *[OVERLAY_FILE, STROBE_FILE, CLIPS_ARCHIVE] * has_video]
