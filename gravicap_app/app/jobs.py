"""What happens to each clip: its upload, its tracking, its corrections, and the outputs that follow each."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Literal

from gravicap_app.app import library, tasks
from gravicap_app.app.corrections import is_tracking
from gravicap_app.app.given import without
from gravicap_app.app.history import History
from gravicap_app.app.job_queue import FolderJob, JobQueue
from gravicap_app.app.library import OUTPUTS_DUE_FILE, Library, original_clip, stored_summary, upload_status
from gravicap_app.app.season import Season
from gravicap_app.app.uploads import NOT_MEASURED
from gravicap_app.data.bodies import PooledBody
from gravicap_app.data.errors import InputError
from gravicap_app.data.options import SolveOptions

CORRECTING_MODULES = ("gravicap_app.app.tasks", "gravicap_app.measure", "gravicap_app.export.overlay")
NEXT_CORRECTION_S = 1.5  # outputs wait this long, as a further correction would make them useless
CANCELLED = "Cancelled before it was measured."
OVERTAKEN = "Another run has just changed this result, so your change was not made. Look at it, and try again."

UPLOADED = 0.1
MEASURING_SPANS = {
    "Uploading": (0, UPLOADED),
    "Looking for the ball": (UPLOADED, 0.5),
    "Following the ball and the people": (0.5, 0.85),
    "Solving": (0.85, 1),
    "Looking for the hoop": (0.9, 0.95),
}
"""Each stage's part of a clip's one progress bar, by its usual share of the time."""
WRITING_SPANS = {"Drawing the overlay": (0, 0.9), "Writing the report": (0.9, 1)}

Step = Mapping[str, Any] | Literal["undo", "redo"]
"""The keywords of a correction, or a move through the history."""


class Jobs:
    """Three queues, so that a correction never waits for another clip's tracking, nor for an overlay."""

    def __init__(self, clips: Library) -> None:
        """Also clears up after a server that was killed, and goes on with the clips and outputs that it left."""
        self._tracking, self._correcting, self._writing = JobQueue(), JobQueue(CORRECTING_MODULES), JobQueue()
        self._uploads: dict[Path, FolderJob] = {}
        self._histories: dict[Path, History] = {}
        self._failures: dict[Path, str] = {}
        self.season = Season(clips, self._queue_bodies)
        for folder in clips.folders():
            with suppress(OSError):
                (folder / library.PARTIAL_FILE).unlink()
            if not stored_summary(folder) and (upload := upload_status(folder)) and upload.message == NOT_MEASURED:
                self._queue_tracking(folder)
            self._queue_outputs(folder)
        self.season.refresh()

    def close(self) -> None:
        """End every worker."""
        self.season.close()
        for queue in (self._tracking, self._correcting, self._writing):
            queue.close()

    def status(self, folder: Path) -> dict[str, Any]:
        """A clip's row in the list. While only its outputs are being written, it is answered and has a stage."""
        job, writing = self._measuring(folder), self._writing.job_of(folder)
        stored, upload, history = stored_summary(folder), upload_status(folder), self._history(folder)
        at_rest, progress = stored or upload, job or writing
        state = at_rest.state if at_rest else "failed"
        message = self._failures.get(folder) or (at_rest.message if at_rest else "")
        original = original_clip(folder)
        name = upload.name if upload and (not stored or original) else stored and stored.source
        return {
            "name": (name or folder.name).encode(errors="replace").decode(),
            "state": ("working" if job.started else "queued") if job else state,
            "stage": progress.stage if progress else "",
            "fraction": progress.fraction if progress else 0,
            "message": "" if job else message.encode(errors="replace").decode(),
            "revision": stored.revision if stored else "",
            "has_result": stored is not None and stored.state != "failed",
            "players": list(stored.players) if stored else [],
            "has_clip": original is not None,
            "added_s": original.stat().st_mtime if original else None,
            "can_undo": history.can_undo,
            "can_redo": bool(history.future),
        }

    def is_measuring(self, folder: Path) -> bool:
        """Whether the folder's records are about to change."""
        return self._measuring(folder) is not None

    def is_busy(self, folder: Path) -> bool:
        """Whether its records or its outputs are."""
        return self.is_measuring(folder) or self._writing.job_of(folder) is not None

    @contextmanager
    def uploading(self, folder: Path) -> Iterator[FolderJob]:
        """Show the block's progress as the clip's, and queue the clip if the block ends well."""
        job = self._uploads[folder] = FolderJob(folder, MEASURING_SPANS, "Uploading", started=True)
        try:
            yield job
            if not job.cancelled.is_set():
                self._queue_tracking(folder)
        finally:
            del self._uploads[folder]

    def correct(self, folder: Path, step: Step) -> FolderJob:
        """Queue a correction, an undo or a redo. A new `aspect`, `start` or `end` has the clip tracked again."""
        if self._tracking.job_of(folder):
            raise InputError("This clip is still being measured. Correct it when that is done.")
        if not isinstance(step, str) and is_tracking(step):
            if not original_clip(folder):
                raise InputError("The clip itself is not here. Drop it on the page, and change it there.")
            self._writing.cancel(folder)
            return self._queue_tracking(folder, **step)
        return self._correcting.submit(FolderJob(folder), partial(self._correct, step))

    def cancel(self, folder: Path) -> None:
        """Stop a clip's upload, tracking or correction. What it has stored stays."""
        if upload := self._uploads.get(folder):
            upload.cancelled.set()
        if upload or self._tracking.job_of(folder):
            self._note(folder, "cancelled", CANCELLED)
        self._tracking.cancel(folder)
        self._correcting.cancel(folder)
        if not self._writing.job_of(folder):
            self._queue_outputs(folder)

    def retry(self, folder: Path) -> None:
        """Track a clip that has no sound tracks; else write any outputs that it lacks."""
        if self.is_busy(folder):
            return
        stored = stored_summary(folder)
        if stored and stored.state != "failed":
            self._failures.pop(folder, None)
            self._queue_outputs(folder)
        elif original_clip(folder):
            self._queue_tracking(folder)
        else:
            raise InputError("The clip itself is not here. Drop it on the page again.")

    def forget(self, folder: Path) -> None:
        """End all work on a folder that is to be removed."""
        self.cancel(folder)
        self._writing.cancel(folder)
        self._histories.pop(folder, None)
        self._failures.pop(folder, None)

    def _note(self, folder: Path, state: Literal["failed", "cancelled"], message: str) -> None:
        """Store why an uploaded clip has no result."""
        self._update_status(folder, state=state, message=message)

    def _update_status(self, folder: Path, **changes: Any) -> None:
        """On a full disk, the `message` among the changes is only remembered."""
        if status := upload_status(folder):
            try:
                library.write_upload_status(folder, status.model_copy(update=changes))
            except OSError:
                self._failures[folder] = changes.get("message", "")

    def _measuring(self, folder: Path) -> FolderJob | None:
        return self._uploads.get(folder) or self._tracking.job_of(folder) or self._correcting.job_of(folder)

    def _history(self, folder: Path) -> History:
        """It starts afresh where a command has stored other options."""
        stored, history = stored_summary(folder), self._histories.get(folder)
        options = stored.options if stored else SolveOptions()
        return history if history and history.present == options else History(options)

    def _queue_tracking(self, folder: Path, **changes: Any) -> FolderJob:
        """Queue the clip with these changes to how it is tracked. A first run is stored as waiting, for a restart."""
        given = library.tracking_options(folder) | changes
        self._failures.pop(folder, None)
        if not stored_summary(folder):
            self._update_status(folder, state="failed", message=NOT_MEASURED, tracking=_part(given))
        return self._tracking.submit(FolderJob(folder, MEASURING_SPANS, fraction=UPLOADED), partial(self._track, given))

    def _track(self, given: Mapping[str, Any], job: FolderJob) -> None:
        folder = job.folder
        try:
            _mark_outputs_due(folder)
            if self._tracking.call(job, tasks.track, folder, original_clip(folder), given):
                self._update_status(folder, tracking=_part(given))
        except InputError as error:
            job.error = str(error)
        if job.error:
            job.error = self._failures[folder] = _without_folders(job)
            self._note(folder, "failed", job.error)
        self._queue_outputs(folder)
        self.season.refresh()

    def _correct(self, step: Step, job: FolderJob) -> None:
        folder, before = job.folder, self._history(job.folder)
        moved = before.undone() if step == "undo" else before.redone() if step == "redo" else before
        if moved is None:
            job.error = f"There is nothing to {step}."
            return
        self._writing.cancel(folder)
        earlier, were_due = stored_summary(folder), (folder / OUTPUTS_DUE_FILE).exists()
        _mark_outputs_due(folder)
        given = {} if isinstance(step, str) else dict(step)
        options, clip = without(moved.present, given.pop("remove", [])), original_clip(folder)
        overtaken = self._correcting.call(job, tasks.solve, folder, clip, before.present, options, given) is False
        self._failures[folder] = job.error = OVERTAKEN if overtaken else _without_folders(job)
        stored = stored_summary(folder)
        changed = stored != earlier and not overtaken
        if stored and (changed or not (job.error or job.cancelled.is_set())):
            self._histories[folder] = (
                replace(moved, present=stored.options) if isinstance(step, str) else before.corrected(stored.options)
            )
        if not (changed or were_due):
            (folder / OUTPUTS_DUE_FILE).unlink()
        self._queue_outputs(folder, NEXT_CORRECTION_S)
        if changed:
            self.season.refresh()

    def _queue_bodies(self, folder: Path, bodies: tuple[PooledBody, ...]) -> FolderJob:
        return self._correcting.submit(FolderJob(folder), partial(self._solve_with, bodies))

    def _solve_with(self, bodies: tuple[PooledBody, ...], job: FolderJob) -> None:
        folder, job.stage = job.folder, "Giving the player one body"
        if self._tracking.job_of(folder) or not stored_summary(folder):  # another refresh follows that
            return
        self._writing.cancel(folder)
        _mark_outputs_due(folder)
        self._correcting.call(job, tasks.solve_with, folder, original_clip(folder), bodies)
        self._failures[folder] = _without_folders(job)
        self._queue_outputs(folder, NEXT_CORRECTION_S)

    def _queue_outputs(self, folder: Path, delay_s: float = 0) -> None:
        if (folder / OUTPUTS_DUE_FILE).exists() and stored_summary(folder):
            self._writing.submit(FolderJob(folder, WRITING_SPANS), partial(self._write_outputs, delay_s))

    def _write_outputs(self, delay_s: float, job: FolderJob) -> None:
        job.stage = "Writing the files"
        job.cancelled.wait(delay_s)
        self._writing.call(job, tasks.write_outputs, job.folder, original_clip(job.folder))
        if job.error:
            self._failures[job.folder] = f"Not all the files to download could be written. {_without_folders(job)}"
        elif not job.cancelled.is_set():
            (job.folder / OUTPUTS_DUE_FILE).unlink(missing_ok=True)


def _part(given: Mapping[str, Any]) -> dict[str, float | None]:
    """What an upload's status keeps of how its clip is tracked. The tracks themselves hold the rest."""
    return {name: given.get(name) for name in ("fps", "start", "end")}


def _mark_outputs_due(folder: Path) -> None:
    """On disk, so that the next start writes them if this server does not get to it."""
    try:
        (folder / library.APP_FOLDER).mkdir(exist_ok=True)
        (folder / OUTPUTS_DUE_FILE).touch()
    except OSError as error:
        raise InputError(
            f"{folder.name} cannot be written: {error.strerror}. Free some space or allow writing."
        ) from None


def _without_folders(job: FolderJob) -> str:
    """The job's error, without the paths and the flag that mean nothing on the page."""
    message = job.error.replace(f"{job.folder / library.ORIGINAL_FOLDER}{os.sep}", "")
    return message.replace(str(job.folder), job.folder.name).replace(", or choose another --out", "")
