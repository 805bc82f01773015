"""The files already in an output folder: outputs that are still up to date, and the user's files with an output's name.

A file with one of our names is the user's if it is the input clip, if it is a tracks.json, strobe.jpg,
angles.csv or points.csv not of ours, or if no run has written to the folder yet.
"""

import filecmp
import itertools
import re
from pathlib import Path

from gravicap_app.data import storage
from gravicap_app.data.episodes import Episodes
from gravicap_app.data.errors import InputError
from gravicap_app.data.reconstruction import Reconstruction
from gravicap_app.data.record import Notice
from gravicap_app.data.storage import EPISODES_FILE, RECONSTRUCTION_FILE, TRACKS_FILE
from gravicap_app.data.tracks import Tracks
from gravicap_app.export.folder import KEPT_CLIP_FILE, OVERLAY_FILE, STROBE_FILE, link_or_copy, own_names

OVERLAY_REMOVED = Notice(
    code="overlay-removed",
    message="overlay.mp4 showed an earlier result, so it was removed. Pass --video CLIP to draw it again.",
)
OVERLAY_NOT_ASKED_FOR = Notice(
    code="overlay-removed",
    message="overlay.mp4 showed an earlier result, so it was removed. `gravicap export` on its folder draws it again.",
)
OVERLAY_NOT_DRAWN = Notice(
    code="overlay-not-drawn", message="The overlay needs the clip. Pass --video CLIP to draw it."
)


class ExistingOutputs:
    """The files in `folder` that bear the names of our outputs."""

    def __init__(self, folder: Path, clip_path: Path | None) -> None:
        self._folder = folder
        self._names = [name for name in own_names(folder) if (folder / name).is_file()]
        self._users = {name for name in self._names if self._is_users(name, clip_path)}
        self.up_to_date: set[str] = set()
        """The outputs that show the very result being stored."""
        self._in_other_units: set[str] = set()

    def _is_users(self, name: str, clip_path: Path | None) -> bool:
        if name == KEPT_CLIP_FILE:
            return False
        if clip_path and clip_path.exists() and (self._folder / name).samefile(clip_path):
            return True
        if name in (TRACKS_FILE, EPISODES_FILE):
            return not _as_we_write(self._folder / name)
        if name == STROBE_FILE:
            return b"gravicap" not in _head(self._folder / name)
        if name == "angles.csv" and b"clip_time_s" not in _head(self._folder / name):  # release 0.1.0 wrote none
            return True
        if name == "points.csv" and b"vy_m_s" not in _head(self._folder / name):  # nor did 0.2.0 write this
            return True
        signed = (b"gravicap" in _head(self._folder / each) for each in (RECONSTRUCTION_FILE, "report.html"))
        return not (_as_we_write(self._folder / TRACKS_FILE) or any(signed))

    def store(self, new: Path, tracks: Tracks, episodes: Episodes | None, result: Reconstruction | None) -> None:
        """Write the JSON files into `new`, and find which existing outputs are up to date with them."""
        same = self._store(tracks, new / TRACKS_FILE)
        if episodes is not None:
            (new / EPISODES_FILE).write_bytes(episodes.model_dump_json().encode() + b"\n")
        if result is not None:
            same = self._store(result, new / RECONSTRUCTION_FILE)
        elif RECONSTRUCTION_FILE in self._names:
            same = False
        if same:
            self.up_to_date = set(self._names) - self._users - self._in_other_units

    def _store(self, record: Tracks | Reconstruction, path: Path) -> bool:
        """Whether the folder held this record, in any units. In the same, its file stays, with any keys of others."""
        storage.save(record, path)
        old = self._folder / path.name
        if path.name not in self._names:
            return False
        if not filecmp.cmp(old, path, shallow=False):
            if (units := _units_held(old, record)) is None:
                return False
            if units == record.options.units:
                path.unlink()
                link_or_copy(old, path)
            else:
                self._in_other_units = {OVERLAY_FILE, STROBE_FILE, "report.html"}
        self._users.discard(path.name)
        return True

    def latest(self, new: Path, name: str) -> Path | None:
        """The file of this name that shows the result being stored: just written into `new`, or still up to date."""
        return new / name if (new / name).exists() else self._folder / name if name in self.up_to_date else None

    def carry_over(self, new: Path) -> list[Notice]:
        """Carry the up-to-date outputs into `new`, give the user's files safe names, and return the notices."""
        for name in self.up_to_date - set(own_names(new)):
            link_or_copy(self._folder / name, new / name)
        notices = [self._rename_users_file(name) for name in sorted(self._users)]
        if OVERLAY_FILE in set(self._names) - self._users - set(own_names(new)):
            notices.append(OVERLAY_NOT_ASKED_FOR if (new / KEPT_CLIP_FILE).exists() else OVERLAY_REMOVED)
        return notices

    def _rename_users_file(self, name: str) -> Notice:
        old = self._folder / name
        for number in itertools.count(1):
            safe = old.with_stem(f"{old.stem}.original" + (f"-{number}" if number > 1 else ""))
            if not safe.exists() and not safe.is_symlink():
                link_or_copy(old, safe)
            if safe.is_file() and filecmp.cmp(old, safe, shallow=False):
                break
        message = f"{name} was a file of yours with the name of one of gravicap's, so it is now {safe.name}."
        return Notice(code="file-renamed", message=message)


def _head(path: Path) -> bytes:
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        return file.read(2048).replace(b"\0", b"")  # an editor may have saved it as UTF-16


def _as_we_write(path: Path) -> bool:
    """Whether a JSON file is laid out as `storage.save` does it, and so came from no editor or other tool."""
    return bool(re.match(rb'\{"format":"gravicap-\w+","version":\d+,"source":', _head(path)))


def _units_held(path: Path, record: Tracks | Reconstruction) -> str | None:
    """The `--units` of the file, if it holds this record but for them. Else None."""
    try:
        stored = storage.load(Tracks, path) if isinstance(record, Tracks) else storage.load(Reconstruction, path)
    except InputError:
        return None
    units = {"options": {"units"}}
    same = stored.model_dump_json(exclude=units) == record.model_dump_json(exclude=units)
    return stored.options.units if same else None
