"""Jobs that take turns on one worker process, and can be cancelled."""

import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from gravicap_app.data.errors import GravicapError
from gravicap_app.export import OUTPUT_FAILED
from gravicap_app.runtime.progress import Message, reporting
from gravicap_app.runtime.worker import Worker, WorkerError

SILENCE_S = 900  # a worker that reports nothing for so long has hung

Result = TypeVar("Result")


@dataclass(eq=False)
class FolderJob:
    """One piece of work on a result folder, and how far it is. `spans` has each stage's part of the whole."""

    folder: Path
    spans: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    stage: str = "Waiting"
    fraction: float = 0
    started: bool = False
    error: str = ""
    cancelled: threading.Event = field(default_factory=threading.Event)
    done: threading.Event = field(default_factory=threading.Event)

    def hear(self, message: Message) -> None:
        """Keep, as the job's error, the messages about outputs that could not be written."""
        if message.code == OUTPUT_FAILED:
            self.error = f"{self.error} {message}".strip()

    def report(self, stage: str, done: int, total: int) -> None:
        """Note a stage's progress. The job's `fraction` never falls, though a stage may be run twice."""
        start, end = self.spans.get(stage, (0, 0))
        self.stage, self.fraction = stage, max(self.fraction, start + (end - start) * min(done / max(total, 1), 1))


class JobQueue:
    """Runs jobs in order. With modules to `preload`, a worker is kept ready; else it starts when first needed."""

    def __init__(self, preload: Sequence[str] = ()) -> None:
        self._preload, self._lock, self._thread = preload, threading.RLock(), ThreadPoolExecutor(1)
        self._worker = Worker(preload) if preload else None
        self._jobs: list[FolderJob] = []
        self._in_worker: FolderJob | None = None

    def submit(self, job: FolderJob, work: Callable[[FolderJob], None]) -> FolderJob:
        """Queue `work`, which runs on this queue's thread and uses `call` for what belongs in the worker."""
        with self._lock:
            self._thread.submit(self._run, job, work)
            self._jobs = [*self._jobs, job]
        return job

    def job_of(self, folder: Path) -> FolderJob | None:
        """The folder's first job that has not ended."""
        return next((job for job in self._jobs if job.folder == folder), None)

    def call(self, job: FolderJob, task: Callable[..., Result], *arguments: object) -> Result | None:
        """What a task returns in the worker. A failure, a crash or a hang gives None, and becomes the job's `error`."""
        try:
            with self._lock:
                if job.cancelled.is_set():
                    return None
                worker = self._worker = self._worker or Worker(self._preload)
                self._in_worker = job
            with reporting(job.report, job.hear):
                return worker.call(task, *arguments, timeout_s=SILENCE_S)
        except WorkerError as error:
            job.error = "" if job.cancelled.is_set() else str(error)
        except Exception as error:
            job.error = in_words(error)
        finally:
            self._in_worker = None
        return None

    def cancel(self, folder: Path) -> None:
        """Cancel the folder's jobs, and wait until they have ended."""
        with self._lock:
            jobs = [job for job in self._jobs if job.folder == folder]
            for job in jobs:
                job.cancelled.set()
                if not job.started:
                    self._end(job)
                elif job is self._in_worker and self._worker:
                    self._worker.close()
                    self._worker = Worker(self._preload) if self._preload else None
        for job in jobs:
            job.done.wait()

    def close(self) -> None:
        """Cancel every job, and end the worker."""
        with self._lock:
            for job in self._jobs:
                job.cancelled.set()
            if self._worker:
                self._worker.close()
        self._thread.shutdown(cancel_futures=True)
        for job in self._jobs:
            self._end(job)

    def _run(self, job: FolderJob, work: Callable[[FolderJob], None]) -> None:
        with self._lock:
            job.started = not job.cancelled.is_set()
        try:
            if job.started:
                job.stage = "Starting"
                work(job)
        except Exception as error:
            job.error = in_words(error)
        finally:
            self._end(job)

    def _end(self, job: FolderJob) -> None:
        with self._lock:
            self._jobs = [each for each in self._jobs if each is not job]
        job.done.set()


def in_words(error: Exception) -> str:
    """A failure as the page tells it."""
    if isinstance(error, GravicapError):
        return str(error)
    if isinstance(error, OSError):
        return f"The disk refused: {error.strerror or error}. Free some space or allow writing, and try again."
    return f"A fault in gravicap ({type(error).__name__}: {error})."
