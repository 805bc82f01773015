"""One clip's work in a batch."""

import base64
import re
import traceback
from contextvars import copy_context
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from gravicap_app import export, pipeline, request, rerun
from gravicap_app.data import storage
from gravicap_app.data.bodies import PooledBody
from gravicap_app.data.errors import GravicapError, NothingToMeasureError
from gravicap_app.data.reconstruction import Reconstruction
from gravicap_app.data.record import Notice, Record
from gravicap_app.export.folder import OVERLAY_FILE, WAITING
from gravicap_app.runtime.progress import Message, report_message, report_notice, reporting
from gravicap_app.runtime.worker import Worker, WorkerTimeoutError

THUMBNAIL_SIDE_PX = 360
TRACEBACK_FRAMES = 3
TRACKS_KEPT = "tracks-kept"
SHOWN_CODES = (rerun.OPTIONS_DROPPED, TRACKS_KEPT)  # of a clip's notices, those that the batch's user must see

_FOLDERS = re.compile(r"(?<=File \")[^\"]*[/\\]|(?<![\w.])(?:[A-Za-z]:)?(?:[/\\][^/\\\s'\"]+)+[/\\]")


@dataclass(frozen=True)
class Job:
    """What to do for one clip. Its paths are absolute, since another machine may do it."""

    clip: Path
    folder: Path
    given: dict[str, Any]
    outputs: tuple[str, ...]
    first_step: Literal["track", "solve", "export"]
    changed: frozenset[str] | None
    """The solve options that differ from the last batch's. None if the folder holds nothing of this clip."""
    bodies: tuple[PooledBody, ...] | None = None
    """The pooled bodies to solve it with. None leaves those that its tracks have."""


class Outcome(Record):
    """How a job ended."""

    status: Literal["measured", "no-flight", "failed"]
    message: str = ""
    """Why there are no figures; with figures, which outputs could not be written."""
    thumbnail: str = ""
    """A JPEG in base 64."""
    recorded_at: str = ""
    """In ISO 8601, where the clip's file says."""
    tracked: bool = False
    """Whether a job that failed has left its tracks in the folder."""


def run_in_worker(worker: Worker, job: Job, timeout_s: float) -> Outcome:
    """Run a job. An error, a crash or a hang becomes its outcome."""
    told: list[Message] = []
    stages, batch = set[str](), copy_context()

    def hear_progress(stage: str, *_: int) -> None:
        if stage == WAITING and stage not in stages:  # any other only shows that the clip is alive
            batch.run(report_message, f"{job.folder.name}: {stage}...")
        stages.add(stage)

    def hear_message(message: Message) -> None:
        told.append(message)
        if message.code in SHOWN_CODES:
            batch.run(report_message, f"{job.folder.name}: {message}")

    try:
        with reporting(hear_progress, hear_message):
            outcome = worker.call(_run, job, timeout_s=timeout_s)
    except WorkerTimeoutError as error:
        return failure(job, f"{error} If it is only slow, raise --timeout.")
    except GravicapError as error:
        return failure(job, str(error))
    unwritten = " ".join(message for message in told if message.code == export.OUTPUT_FAILED)
    if outcome.status == "measured" and unwritten:
        return outcome.model_copy(update={"message": failure(job, unwritten).message})
    return outcome


def failure(job: Job, message: str) -> Outcome:
    """A failed outcome. The message goes into files that are shared, so its paths lose their folders."""
    for path in (job.clip, job.folder):
        message = message.replace(str(path), path.name)
    return Outcome(
        status="failed", message=_FOLDERS.sub("", " ".join(message.encode(errors="replace").decode().split()))
    )


def _run(job: Job) -> Outcome:
    try:
        return Outcome(status="measured", thumbnail=_thumbnail(job, _measure(job)), recorded_at=_recorded_at(job))
    except NothingToMeasureError as refusal:
        return Outcome(
            status="no-flight", message=str(refusal), thumbnail=_thumbnail(job, None), recorded_at=_recorded_at(job)
        )
    except export.TracksKeptError as error:
        return _with_tracks_kept(job, error)
    except GravicapError as error:
        return failure(job, str(error))
    except Exception as error:
        stack = "".join(traceback.format_tb(error.__traceback__, -TRACEBACK_FRAMES))
        return failure(job, f"A fault in gravicap ({type(error).__name__}: {error}), at: {stack}")


def _measure(job: Job) -> Reconstruction:
    """Apply only the options that changed, so that all that `gravicap solve` stored in the folder stays."""
    with export.locked(job.folder):
        if job.first_step == "export":
            return pipeline.export_again(job.folder, job.clip, job.outputs)
        tracks = rerun.earlier_tracks(job.folder) if job.first_step == "solve" else None
        if tracks is None:
            return pipeline.process_clip(
                job.clip, job.folder, job.given, job.outputs, changed=job.changed, use_worker=False
            )
        renewed = {
            "source": job.clip.name.encode(errors="replace").decode(),  # it may have been renamed
            "options": rerun.carried_options(tracks, job.given, tracks.image_size, job.changed),
            "run_options": rerun.given_names(job.given),
            "bodies": tracks.bodies if job.bodies is None else job.bodies,
        }
        return pipeline.solve_tracks(tracks.model_copy(update=renewed), job.folder, job.clip, {}, job.outputs)


def _with_tracks_kept(job: Job, error: export.TracksKeptError) -> Outcome:
    """The next batch goes on from tracks that are in their usual place. Of any others, the user is told."""
    if error.path == job.folder / storage.TRACKS_FILE:
        outcome = failure(job, f"{error.cause} The tracks are kept, so the next batch goes on from them.")
        return outcome.model_copy(update={"tracked": True})
    report_notice(Notice(code=TRACKS_KEPT, message=str(error)))
    return failure(job, error.cause)


def _recorded_at(job: Job) -> str:
    from gravicap_app import video

    try:
        moment = video.probe(job.clip).recorded_at
    except GravicapError:
        return ""
    return moment.isoformat(timespec="seconds") if moment else ""


def _thumbnail(job: Job, result: Reconstruction | None) -> str:
    """The middle of the longest flight, from the overlay where there is one."""
    import cv2

    from gravicap_app import video

    drawn = (job.folder / OVERLAY_FILE).is_file()
    try:
        options = request.track_options(job.given)
        clip = video.probe(job.folder / OVERLAY_FILE) if drawn else video.probe(job.clip, options.fps, options.aspect)
        at_s = clip.packet_times_s[len(clip.packet_times_s) // 2]
        if result:
            frames = max((flight.frames for flight in result.flights), key=len)
            at_s = result.clip_time_s[result.slots(frames)[len(frames) // 2]] - drawn * result.clip_time_s[0]
        image = video.picture_at(clip, video.working_size(clip, THUMBNAIL_SIDE_PX), float(at_s))
    except GravicapError:
        return ""
    return base64.b64encode(cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, 75])[1].tobytes()).decode()
