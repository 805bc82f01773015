"""The result folders under the app's folder, and what each holds."""

import hashlib
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from gravicap_app.data import limits, storage
from gravicap_app.data.atomic import write_atomically
from gravicap_app.data.errors import InputError
from gravicap_app.data.labels import LABELS_FILE, read_labels
from gravicap_app.data.options import SolveOptions, TrackOptions
from gravicap_app.data.record import Record
from gravicap_app.data.storage import EPISODES_FILE, RECONSTRUCTION_FILE, TRACKS_FILE
from gravicap_app.export.folder import KEPT_CLIP_FILE, locked, own_names
from gravicap_app.export.throw_clips import remove_clips

APP_FOLDER = ".gravicap-app"
"""In a result folder: what only the app needs. In the app's own folder, its lock shows that it runs."""
UPLOAD_FILE, ORIGINAL_FOLDER = f"{APP_FOLDER}/upload.json", f"{APP_FOLDER}/original"
PARTIAL_FILE, OUTPUTS_DUE_FILE = f"{APP_FOLDER}/upload.part", f"{APP_FOLDER}/outputs-due"
TYPED_FILE = f"{APP_FOLDER}/typed.json"
RECORD_FILES = (TRACKS_FILE, EPISODES_FILE, RECONSTRUCTION_FILE, LABELS_FILE)
SEARCH_DEPTH = 2  # a batch's folder, and its clips' folders
NO_REASON_STORED = "No flight was measured in this clip."

FileStamp = tuple[int, int, int] | None


class UploadStatus(Record):
    """An uploaded clip's name, and what to say of it while it has neither tracks nor a job.

    It is written before each step as if that step had been interrupted, so it is true whenever the server dies.
    """

    name: str
    state: Literal["failed", "cancelled"] = "failed"
    message: str
    tracking: dict[str, float | None] = Field(default_factory=dict)
    """The `fps`, `start` and `end` that it is tracked with."""


@dataclass(frozen=True)
class StoredSummary:
    """What the list of clips needs of a folder's records. `revision` is a digest of them."""

    revision: str
    state: Literal["answered", "refused", "failed"]
    message: str = ""
    source: str = ""
    image_size: tuple[int, int] | None = None
    aspect: float | None = None
    first_frame: int = 0
    options: SolveOptions = field(default_factory=SolveOptions)
    players: tuple[str, ...] = ()


class Library:
    """Finds the folders, and gives each an id that lasts. Links that lead out of `root` are never followed."""

    def __init__(self, root: Path) -> None:
        self.root = root.resolve()
        self._known: dict[str, Path] = {}

    def folders(self) -> list[Path]:
        """Every folder that holds tracks or an upload, by name."""
        self._known = {self.id_of(each): each for each in walk(self.root, SEARCH_DEPTH) if self._is_clip(each)}
        return list(self._known.values())

    def id_of(self, folder: Path) -> str:
        """A folder's name in addresses."""
        return hashlib.sha256(os.fsencode(folder.relative_to(self.root))).hexdigest()[:16]

    def find(self, clip_id: str) -> Path | None:
        """The folder of this id."""
        if clip_id not in self._known:
            self.folders()
        folder = self._known.get(clip_id)
        return folder if folder and self._is_clip(folder) else None

    def holds(self, path: Path) -> bool:
        """Whether a path, with its links followed, lies under the root."""
        return Path(os.path.realpath(path)).is_relative_to(self.root)

    def remove(self, folder: Path) -> None:
        """Delete a clip's result and the app's copy of the clip, and its folder unless that holds anything else."""
        with locked(folder):
            if (folder / ORIGINAL_FOLDER).is_dir():
                shutil.rmtree(folder / ORIGINAL_FOLDER)
            remove_clips(folder)
            for name in (*own_names(folder), LABELS_FILE, PARTIAL_FILE, OUTPUTS_DUE_FILE, TYPED_FILE, UPLOAD_FILE):
                (folder / name).unlink(missing_ok=True)
        for emptied in (folder / APP_FOLDER, folder) if folder != self.root else ():
            with suppress(OSError):
                emptied.rmdir()

    def _is_clip(self, folder: Path) -> bool:
        if not any(stamp(folder / name) for name in (TRACKS_FILE, UPLOAD_FILE)):
            return False
        read = (*RECORD_FILES, KEPT_CLIP_FILE, UPLOAD_FILE, ORIGINAL_FOLDER, OUTPUTS_DUE_FILE, TYPED_FILE)
        return all(self.holds(folder / name) for name in read)


def walk(folder: Path, depth: int) -> Iterator[Path]:
    """The folder, and those beneath it that are neither hidden nor links."""
    yield folder
    if depth:
        with suppress(OSError), os.scandir(folder) as entries:
            names = [each.name for each in entries if each.is_dir(follow_symlinks=False) and each.name[0] != "."]
            for name in sorted(names, key=str.casefold):
                yield from walk(folder / name, depth - 1)


def stamp(path: Path) -> FileStamp:
    """What changes when a file is replaced or written. None if it is not there."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns


def stored_summary(folder: Path) -> StoredSummary | None:
    """None for a folder with no tracks. The files are read again only when they change."""
    stamps = tuple(stamp(folder / name) for name in RECORD_FILES)
    return _summarise(folder, stamps) if stamps[0] else None


@lru_cache(maxsize=4096)
def _summarise(folder: Path, stamps: tuple[FileStamp, ...]) -> StoredSummary:
    digest = hashlib.sha256()
    try:
        for name in RECORD_FILES:
            with suppress(FileNotFoundError), (folder / name).open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
        tracks, answered = _read_json(folder / TRACKS_FILE), storage.has_result(folder)
        width, height = tracks["image_size"]
        return StoredSummary(
            revision=digest.hexdigest()[:16],
            state="answered" if answered else "refused",
            message="" if answered else _refusal(folder),
            source=str(tracks.get("source", "")),
            image_size=(int(width), int(height)),
            aspect=TrackOptions(aspect=tracks.get("aspect")).aspect,
            first_frame=int((tracks.get("frames") or [0])[0]),
            options=SolveOptions.model_validate(tracks.get("options", {})),
            players=tuple(read_labels(folder).players),
        )
    except (OSError, ValueError, TypeError, LookupError, ArithmeticError, RecursionError):
        return StoredSummary(digest.hexdigest()[:16], "failed", _why_unreadable(folder))


def _read_json(path: Path) -> Any:
    """Unchecked, since building the arrays of every clip in a season would hold up the list."""
    if path.stat().st_size > limits.MAX_JSON_BYTES:
        raise ValueError("too large")
    return json.loads(path.read_bytes())


def _refusal(folder: Path) -> str:
    try:
        return str(_read_json(folder / EPISODES_FILE)["refusal"]) or NO_REASON_STORED
    except (OSError, ValueError, TypeError, LookupError):
        return NO_REASON_STORED


def _why_unreadable(folder: Path) -> str:
    try:
        storage.load_tracks(folder)
    except InputError as error:
        return str(error)
    return "The files of this result cannot be read. Check their permissions."


def upload_status(folder: Path) -> UploadStatus | None:
    """None for a folder that no upload made."""
    try:
        return UploadStatus.model_validate_json((folder / UPLOAD_FILE).read_bytes())
    except (OSError, ValueError):
        return None


def write_upload_status(folder: Path, status: UploadStatus) -> None:
    """Replace it in one step."""
    write_atomically(folder / UPLOAD_FILE, status.model_dump_json().encode())


def original_clip(folder: Path) -> Path | None:
    """The uploaded file or pictures, unless a command has since stored another clip's result in the folder."""
    summary = stored_summary(folder)
    for path in (folder / ORIGINAL_FOLDER).glob("*"):
        if not path.is_symlink() and (summary is None or summary.state == "failed" or summary.source == path.name):
            return path
    return None


def tracking_options(folder: Path) -> dict[str, Any]:
    """The keywords with which the folder's uploaded clip was last tracked, or is to be."""
    upload, stored = upload_status(folder), stored_summary(folder)
    return (upload.tracking if upload else {}) | {"aspect": stored.aspect if stored else None}
