"""One clip's work, and doing it."""

import base64
import re
from pathlib import Path
from typing import Any, Literal

from gravicap_app import pipeline
from gravicap_app.batch.message import Message
from gravicap_app.data.errors import GravicapError, NothingToMeasureError
from gravicap_app.data.frames import Progress
from gravicap_app.data.reconstruction import Reconstruction
from gravicap_app.export.results import OVERLAY_FILE

THUMBNAIL_SIDE_PX = 360
_FOLDERS = re.compile(r"(?<![\w.])(?:[A-Za-z]:)?(?:[/\\][^/\\\s'\"]+)+[/\\]")


class Job(Message):
    """Its paths are absolute, since another machine may do it."""

    clip: Path
    folder: Path
    given: dict[str, Any]
    outputs: tuple[str, ...]
    only_export: bool = False
    """The stored result holds, and only some of its files are missing."""


class Outcome(Message):
    """How a job ended."""

    status: Literal["measured", "no-flight", "failed"]
    message: str = ""
    thumbnail: str = ""
    """A JPEG in base 64."""


def do_job(job: Job, progress: Progress) -> Outcome:
    """Whatever goes wrong, it goes wrong for this clip alone."""
    try:
        if job.only_export:
            result = pipeline.export_again(job.folder, job.clip, job.outputs, progress, pipeline.unheard)
        else:
            result = pipeline.process_clip(job.clip, job.folder, job.given, job.outputs, progress, pipeline.unheard)
        return Outcome(status="measured", thumbnail=_thumbnail(job, result))
    except NothingToMeasureError as refusal:
        return Outcome(status="no-flight", message=str(refusal), thumbnail=_thumbnail(job, None))
    except GravicapError as error:
        return failure(job, str(error))
    except Exception as error:
        return failure(job, f"A fault in gravicap ({type(error).__name__}: {error}). Run `gravicap process` on it.")


def failure(job: Job, message: str) -> Outcome:
    """The message goes into files that are shared, so its paths lose their folders."""
    for path in (job.clip, job.folder):
        message = message.replace(str(path), path.name)
    return Outcome(
        status="failed", message=_FOLDERS.sub("", " ".join(message.encode(errors="replace").decode().split()))
    )


def _thumbnail(job: Job, result: Reconstruction | None) -> str:
    """The middle of the longest flight, from the overlay where there is one."""
    import cv2

    from gravicap_app import video

    drawn = (job.folder / OVERLAY_FILE).is_file()
    try:
        clip = video.probe(job.folder / OVERLAY_FILE if drawn else job.clip)
        at_s = clip.packet_times_s[len(clip.packet_times_s) // 2]
        if result:
            frames = max((flight.frames for flight in result.flights), key=len)
            at_s = result.clip_time_s[result.slots(frames)[len(frames) // 2]] - drawn * result.clip_time_s[0]
        image = video.picture_at(clip, video.working_size(clip, THUMBNAIL_SIDE_PX), float(at_s))
    except GravicapError:
        return ""
    return base64.b64encode(cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, 75])[1].tobytes()).decode()
