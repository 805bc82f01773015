"""What a batch has done: which folder each clip has, and from what it was made.

There is one small file for each clip, replaced in one step, so a batch that is killed loses only the clips in hand.
"""

import itertools
import json
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal

from gravicap_app.batch.job import Job, Outcome
from gravicap_app.batch.migration import FIRST_VERSION, recover_options
from gravicap_app.data import storage
from gravicap_app.data.atomic import write_atomically
from gravicap_app.data.bodies import PooledBody
from gravicap_app.data.errors import InputError
from gravicap_app.data.record import Record
from gravicap_app.data.tracks import Tracks
from gravicap_app.export.batch_summary import SUMMARY_FILES, users_files
from gravicap_app.export.folder import BATCH_FOLDER, cannot_write, own_names
from gravicap_app.export.throw_clips import own_clips
from gravicap_app.rerun import OPTION_FIELDS, earlier_tracks
from gravicap_app.rerun.digests import digest, digest_of, file_digest

LONGEST_NAME_BYTES = 180  # leaves room under the 255 that file systems allow
FILE_OPTIONS = ("calibration", "ball_template", "detector")
UNKNOWN = "unknown"  # in the place of a digest: it equals none


class ClipState(Record):
    """What a clip's folder was made from. Paths and options appear only as digests, since it may be shared."""

    place: str
    content: str
    version: str = FIRST_VERSION
    track_options: str = UNKNOWN
    solve_options: dict[str, str] = dict.fromkeys(OPTION_FIELDS, UNKNOWN)
    recipe: str = ""
    """What 0.1.0 stored in the place of the last three."""
    outputs: tuple[str, ...] = ()
    files: tuple[str, ...] = ()
    outcome: Outcome | None = None

    @property
    def finished(self) -> bool:
        """Whether its last job ran to the end. A failure may have been the machine's, so it is tried again."""
        return self.outcome is not None and self.outcome.status != "failed"


class BatchState:
    """The `ClipState`s of one `--out`, by the name of each clip's folder."""

    def __init__(self, out: Path) -> None:
        self._out, self._home = out.absolute(), out / BATCH_FOLDER
        if taken := users_files(out, holds_batch=self._home.is_dir()):
            raise InputError(
                f"{out / taken[0]} is not from a batch, and would be replaced. Move it, or choose another --out."
            )
        self._entries = dict(self._read())
        self._names: dict[Path, str] = {}
        self._wanted: dict[Path, ClipState] = {}

    def plan(
        self,
        options: Mapping[Path, Mapping[str, Any]],
        outputs: Sequence[str],
        bodies: Mapping[Path, tuple[PooledBody, ...]] | None = None,
    ) -> list[Job]:
        """The work that is missing, once each clip has its folder. Clips with new pooled `bodies` are solved again."""
        self.name_folders(options)
        jobs = []
        for clip, given in options.items():
            folder, comparable = self._out / self._names[clip], _comparable(given)
            wanted = self._wanted[clip] = self._wanted[clip].model_copy(update=_option_digests(comparable))
            self._migrate(folder, comparable)
            old = self._entries.get(folder.name)
            pooled = bodies.get(clip) if bodies else None
            if step := _first_step(old, wanted, folder, outputs) if pooled is None else "solve":
                absolute = {name: str(Path(given[name]).absolute()) for name in FILE_OPTIONS if given.get(name)}
                changed = _changed_options(old, wanted) if old and old.content == wanted.content else None
                jobs.append(Job(clip, folder, {**given, **absolute}, tuple(outputs), step, changed, pooled))
        return jobs

    def begin(self, job: Job) -> None:
        """From now on the folder may hold the old result or the new one, so store only what is true of both."""
        if job.first_step != "export":
            wanted = self._wanted[job.clip]
            old = self._entries.get(job.folder.name, wanted)
            shared = {
                "content": old.content,
                "track_options": UNKNOWN if job.first_step == "track" else wanted.track_options,
                "solve_options": wanted.solve_options | dict.fromkeys(_changed_options(old, wanted), UNKNOWN),
            }
            self._write(job.folder.name, wanted.model_copy(update=shared))

    def record(self, job: Job, outcome: Outcome) -> None:
        """Store how a job ended. After a failure that left no tracks, what `begin` stored still holds."""
        clips = [path.relative_to(job.folder).as_posix() for path in own_clips(job.folder)]
        files = (*own_names(job.folder), *clips) if job.folder.is_dir() else ()
        stored = outcome.status != "failed" or outcome.tracked
        entry = self._wanted[job.clip] if stored else self._entries[job.folder.name]
        lacks_outputs = outcome.status == "measured" and outcome.message  # so the next batch writes them again
        done = {"outputs": () if lacks_outputs else job.outputs, "files": files, "outcome": outcome}
        self._write(job.folder.name, entry.model_copy(update=done))

    def folder(self, clip: Path) -> Path:
        """That of a clip's results."""
        return self._out / self._names[clip]

    def outcome(self, clip: Path) -> Outcome:
        """How a clip's latest job ended."""
        return self._entries[self._names[clip]].outcome or Outcome(status="failed", message="It was not run.")

    def content(self, clip: Path) -> str:
        """The digest of a clip that has its folder."""
        return self._wanted[clip].content

    def tracks_with_own_points(self, clip: Path) -> Tracks | None:
        """The tracks in a clip's folder, if they are of this clip and hold points that no batch gave them."""
        entry = self._entries.get(self._names[clip])
        if entry is None or entry.content != self.content(clip):
            return None
        tracks = earlier_tracks(self._out / self._names[clip])
        if tracks is None or not tracks.options.points:
            return None
        may_be_ours = "point" in tracks.run_options and entry.solve_options.get("point") == UNKNOWN
        return None if may_be_ours or self.gave_points(clip, list(map(str, tracks.options.points))) else tracks

    def gave_points(self, clip: Path, points: list[str]) -> bool:
        """Whether these are what the last batch gave a clip that it measured."""
        return self._entries[self._names[clip]].solve_options.get("point") == digest_of(points)

    def forget_points(self, clips: Iterable[Path]) -> None:
        """Forget that a batch gave these clips points, or giving none would drop those that they have since got."""
        for name in (self._names[clip] for clip in clips):
            old = self._entries[name]
            others = {option: value for option, value in old.solve_options.items() if option not in ("point", "court")}
            if others != old.solve_options:
                self._write(name, old.model_copy(update={"solve_options": others}))

    def _migrate(self, folder: Path, present: Mapping[str, Any]) -> None:
        """Give an entry of 0.1.0 its options' digests. Where they cannot be recovered, they stay unknown."""
        old = self._entries.get(folder.name)
        if (
            old
            and old.recipe
            and old.finished
            and (options := recover_options(old.recipe, present, folder)) is not None
        ):
            self._write(folder.name, old.model_copy(update={"recipe": "", **_option_digests(options)}))

    def name_folders(self, clips: Iterable[Path]) -> None:
        """Give each clip a folder. It keeps it when it is changed or moved, and when another of its name joins."""
        release = version("gravicap")
        for clip in clips:
            if clip not in self._wanted:
                place = digest(os.fsencode(clip.resolve()))
                self._wanted[clip] = ClipState(place=place, content=file_digest(clip), version=release)
        free = {name: entry for name, entry in self._entries.items() if name not in self._names.values()}
        for field in ("place", "content"):
            for clip, wanted in self._wanted.items():
                same = (name for name, entry in free.items() if getattr(entry, field) == getattr(wanted, field))
                if clip not in self._names and (name := next(same, None)):
                    self._names[clip] = name
                    del free[name]
        present = [path.name for path in self._out.iterdir()] if self._out.is_dir() else []
        taken = {_folded(name) for name in (*self._entries, *present, *SUMMARY_FILES)}
        for clip in self._wanted:
            if clip not in self._names:
                self._names[clip] = next(name for name in _names_for(clip) if _folded(name) not in taken)
                taken.add(_folded(self._names[clip]))

    def _read(self) -> Iterator[tuple[str, ClipState]]:
        for path in sorted(self._home.glob("*.json")):
            try:
                yield path.stem, ClipState.model_validate(json.loads(path.read_bytes()))
            except (OSError, ValueError):
                continue

    def _write(self, name: str, entry: ClipState) -> None:
        try:
            write_atomically(self._home / f"{name}.json", json.dumps(entry.model_dump()).encode())
        except OSError as error:
            raise cannot_write(self._out, error) from None
        self._entries[name] = entry


def _first_step(
    old: ClipState | None, wanted: ClipState, folder: Path, outputs: Sequence[str]
) -> Literal["track", "solve", "export"] | None:
    """The earliest stage whose stored result is missing or out of date."""
    if old is None or (old.content, old.track_options) != (wanted.content, wanted.track_options):
        return "track"
    if old.finished and (old.version, old.solve_options) == (wanted.version, wanted.solve_options):
        if set(outputs) <= set(old.outputs) and all((folder / name).exists() for name in old.files):
            return None
        if storage.has_result(folder):
            return "export"
    return "solve" if (folder / storage.TRACKS_FILE).is_file() else "track"


def _changed_options(old: ClipState, new: ClipState) -> frozenset[str]:
    return frozenset(name for name in OPTION_FIELDS if old.solve_options.get(name) != new.solve_options.get(name))


def _comparable(given: Mapping[str, Any]) -> dict[str, Any]:
    """The options that bear on the result, with each file's digest in the place of its path."""
    return {
        name: file_digest(Path(value)) if name in FILE_OPTIONS else value
        for name, value in given.items()
        if value and name != "device"
    }


def _option_digests(options: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "track_options": digest_of({name: value for name, value in options.items() if name not in OPTION_FIELDS}),
        "solve_options": {name: digest_of(value) for name, value in options.items() if name in OPTION_FIELDS},
    }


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
