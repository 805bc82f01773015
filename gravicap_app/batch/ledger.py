"""What a batch has done: which folder each clip has, and from what it was made.

There is one small file for each clip, replaced in one step, so a batch that is killed loses only the clips in hand.
"""

import hashlib
import itertools
import json
import os
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from gravicap_app import pipeline
from gravicap_app.batch.job import Job, Outcome
from gravicap_app.batch.message import Message
from gravicap_app.data.atomic import write_atomically
from gravicap_app.data.errors import InputError
from gravicap_app.export.folder import cannot_write, own_names
from gravicap_app.export.season import SEASON_FILES

LEDGER_FOLDER = ".gravicap-batch"
SAMPLES, SAMPLE_BYTES = 32, 2**18  # of a large file, from its first byte to its last: any new encoding changes them
LONGEST_NAME_BYTES = 180  # leaves room under the 255 that file systems allow
FILE_OPTIONS = ("calibration", "ball_template", "detector")


class Entry(Message):
    """Paths and options appear only as digests, since the folder may be shared."""

    place: str
    content: str
    recipe: str = ""
    outputs: tuple[str, ...] = ()
    files: tuple[str, ...] = ()
    outcome: Outcome | None = None


class Ledger:
    """The entries of one `--out`, by the name of each clip's folder."""

    def __init__(self, out: Path) -> None:
        self._out, self._home = out.absolute(), out / LEDGER_FOLDER
        if not self._home.is_dir() and (taken := [name for name in SEASON_FILES if (out / name).exists()]):
            raise InputError(f"{out / taken[0]} is not from a batch, and would be replaced. Choose another --out.")
        self._entries = dict(self._read())
        self._names: dict[Path, str] = {}
        self._wanted: dict[Path, Entry] = {}

    def plan(self, options: Mapping[Path, Mapping[str, Any]], outputs: Sequence[str]) -> list[Job]:
        """Give each clip its folder, and return the work that is missing."""
        for clip, given in options.items():
            place = _digest(os.fsencode(clip.resolve()))
            self._wanted[clip] = Entry(place=place, content=_sampled(clip), recipe=_recipe(given))
        self._name_folders()
        jobs = []
        for clip, given in options.items():
            folder, old = self._out / self._names[clip], self._entries.get(self._names[clip])
            holds = old is not None and _same_work(old, self._wanted[clip])
            if old and holds and set(outputs) <= set(old.outputs) and all((folder / n).exists() for n in old.files):
                continue
            absolute = {name: str(Path(given[name]).absolute()) for name in FILE_OPTIONS if given.get(name)}
            only_export = holds and pipeline.has_result(folder)
            job = Job(
                clip=clip, folder=folder, given={**given, **absolute}, outputs=tuple(outputs), only_export=only_export
            )
            jobs.append(job)
        return jobs

    def begin(self, job: Job) -> None:
        """From now on the folder may hold either result, so neither counts."""
        if not job.only_export:
            self._write(job.folder.name, self._wanted[job.clip])

    def record(self, job: Job, outcome: Outcome) -> None:
        """A job has ended."""
        files = tuple(own_names(job.folder)) if job.folder.is_dir() else ()
        done = {"outputs": job.outputs, "files": files, "outcome": outcome}
        self._write(job.folder.name, self._wanted[job.clip].model_copy(update=done))

    def outcome(self, clip: Path) -> tuple[Path, Outcome]:
        """A clip's folder, and how its latest job ended."""
        name = self._names[clip]
        return self._out / name, self._entries[name].outcome or Outcome(status="failed", message="It was not run.")

    def _name_folders(self) -> None:
        """A clip keeps its folder when it is changed or moved, and when another of its name joins the batch."""
        free = dict(self._entries)
        for field in ("place", "content"):
            for clip, wanted in self._wanted.items():
                same = (name for name, entry in free.items() if getattr(entry, field) == getattr(wanted, field))
                if clip not in self._names and (name := next(same, None)):
                    self._names[clip] = name
                    del free[name]
        present = [path.name for path in self._out.iterdir()] if self._out.is_dir() else []
        taken = {_folded(name) for name in (*self._entries, *present, *SEASON_FILES)}
        for clip in self._wanted:
            if clip not in self._names:
                self._names[clip] = next(name for name in _names_for(clip) if _folded(name) not in taken)
                taken.add(_folded(self._names[clip]))

    def _read(self) -> Iterator[tuple[str, Entry]]:
        for path in sorted(self._home.glob("*.json")):
            try:
                yield path.stem, Entry.from_line(path.read_bytes())
            except (OSError, ValueError):
                continue

    def _write(self, name: str, entry: Entry) -> None:
        try:
            write_atomically(self._home / f"{name}.json", entry.to_line())
        except OSError as error:
            raise cannot_write(self._out, error) from None
        self._entries[name] = entry


def _same_work(old: Entry, wanted: Entry) -> bool:
    """A failure may have been the machine's, so it is tried again."""
    ended_well = old.outcome is not None and old.outcome.status != "failed"
    return ended_well and (old.content, old.recipe) == (wanted.content, wanted.recipe)


def _names_for(clip: Path) -> Iterator[str]:
    def plain(text: str) -> str:
        short = re.sub(r'[\x00-\x1f<>:"/\\|?*]', "_", text).encode(errors="ignore")[:LONGEST_NAME_BYTES]
        return short.decode(errors="ignore").strip(". ") or "clip"

    yield plain(clip.stem)
    yield plain(f"{clip.stem}-{clip.parent.name}")
    yield from (f"{plain(clip.stem)}-{number}" for number in itertools.count(2))


def _folded(name: str) -> str:
    """macOS and Windows take these for one name."""
    return unicodedata.normalize("NFC", name).casefold()


def _recipe(given: Mapping[str, Any]) -> str:
    options = {
        name: _sampled(Path(value)) if name in FILE_OPTIONS else value
        for name, value in given.items()
        if value and name != "device"
    }
    return _digest(json.dumps([version("gravicap"), options], sort_keys=True).encode())


def _sampled(path: Path) -> str:
    """A digest of a file's content that takes milliseconds at any size. Empty where it cannot be read."""
    try:
        if not path.is_file():
            return ""
        size = path.stat().st_size
        with path.open("rb") as file:
            if size <= SAMPLES * SAMPLE_BYTES:
                return _digest(file.read())
            parts = [str(size).encode()]
            for index in range(SAMPLES):
                file.seek(index * (size - SAMPLE_BYTES) // (SAMPLES - 1))
                parts.append(file.read(SAMPLE_BYTES))
    except OSError:
        return ""
    return _digest(b"".join(parts))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]
