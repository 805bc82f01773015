"""A batch from start to end."""

import time
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from gravicap_app import export, request
from gravicap_app.analysis.words import counted
from gravicap_app.batch.cells import DATE, PLAYER
from gravicap_app.batch.clips import find_clips
from gravicap_app.batch.cluster import run_on_cluster
from gravicap_app.batch.job import Job, Outcome
from gravicap_app.batch.local import run_locally
from gravicap_app.batch.points import with_points
from gravicap_app.batch.sheet import clip_named, read_sheet
from gravicap_app.batch.state import BatchState
from gravicap_app.data import storage
from gravicap_app.data.errors import InputError
from gravicap_app.data.labels import Labels, read_labels, write_labels
from gravicap_app.data.record import Notice
from gravicap_app.export.batch_summary import write_batch_summary
from gravicap_app.export.clip_row import ClipRow
from gravicap_app.export.players import bodies_to_change
from gravicap_app.export.report.formatting import duration_words
from gravicap_app.runtime.progress import report_message, report_progress

STAGE, POOLING_STAGE = "Measuring clips", "Giving each player one body"


@dataclass(frozen=True)
class WorkerOptions:
    """How many local workers, or which Dask scheduler. A clip with no progress for `timeout_s` has hung."""

    count: int | None
    scheduler: str | None
    timeout_s: float


def run_batch(
    paths: Sequence[str],
    out: Path,
    given: Mapping[str, Any],
    sheet: Path | None,
    outputs: Sequence[str],
    workers: WorkerOptions,
    points_from: str | None = None,
) -> list[ClipRow]:
    """Measure the clips, and return a row for each. A fault in the request as a whole is refused before any work."""
    track_options = request.track_options(given)
    units = request.solve_options(given, None).units
    clips = find_clips(paths, out, picture_folders=track_options.fps is not None)
    own_options = read_sheet(sheet, clips) if sheet else {}
    said = {clip: (own.pop(PLAYER, ""), own.pop(DATE, "")) for clip, own in own_options.items()}  # these are no options
    shared = {clip: given if clip.is_dir() else {**given, "fps": None} for clip in clips}  # a video has its own clock
    options = {clip: request.overridden(shared[clip], own_options.get(clip, {})) for clip in clips}
    reference = clip_named(points_from, clips) if points_from else None
    with export.locked(out):  # for the batch's state and summary. Each clip's folder has its own lock
        state = BatchState(out)
        placed, moved = with_points(options, reference, state, out)
        jobs = state.plan(placed, outputs)
        if len(jobs) < len(clips):
            report_message(f"{len(clips) - len(jobs)} of {counted(len(clips), 'clip')} are up to date.")
        if not workers.scheduler and any(job.first_step == "track" for job in jobs):
            from gravicap_app.track.models import prepare_models

            prepare_models(track_options)

        def row_of(clip: Path) -> ClipRow:
            return _row(state, clip, _labels(state, clip, said), moved.get(clip))

        # A player's clips may all be solved again with their pooled body, so their outputs wait for that.
        waiting = _clips_of_one_player({clip: _labels(state, clip, said) for clip in clips})
        first = [replace(job, outputs=()) if job.clip in waiting else job for job in jobs]
        _run([job for job in first if job.outputs or job.first_step != "export"], workers, state, STAGE)
        rows = {clip: row_of(clip) for clip in clips}
        bodies = {clips[place]: pooled for place, pooled in bodies_to_change(list(rows.values())).items()}
        due = (clip for clip in clips if clip in {*waiting, *bodies} and rows[clip].cells["status"] != "failed")
        second = state.plan({clip: placed[clip] for clip in due}, outputs, bodies)
        _run(second, workers, state, POOLING_STAGE)
        return write_batch_summary(out, (rows | {job.clip: row_of(job.clip) for job in second}).values(), units)


def _labels(state: BatchState, clip: Path, said: Mapping[Path, tuple[str, str]]) -> Labels:
    """The labels of a clip's folder, with the player and the date that the sheet now gives."""
    player, date = said.get(clip, ("", ""))
    return read_labels(state.folder(clip)).model_copy(update={"sheet_player": player, "sheet_date": date})


def _clips_of_one_player(labels: Mapping[Path, Labels]) -> set[Path]:
    """The clips that share a player's name with another."""
    names = {clip: {name.casefold() for name in each.players} for clip, each in labels.items()}
    counts = Counter(name for each in names.values() for name in each)
    return {clip for clip, each in names.items() if any(counts[name] > 1 for name in each)}


def _run(jobs: list[Job], workers: WorkerOptions, state: BatchState, stage: str) -> None:
    if not jobs:
        return
    if workers.scheduler:
        outcomes = run_on_cluster(jobs, workers.scheduler, workers.timeout_s, state.begin)
    else:
        outcomes = run_locally(jobs, workers.count, workers.timeout_s, state.begin)
    with closing(outcomes):
        _record(outcomes, len(jobs), state, stage)


def _record(outcomes: Iterator[tuple[Job, Outcome]], total: int, state: BatchState, stage: str) -> None:
    started_s = time.monotonic()
    report_progress(stage, 0, total)
    for done, (job, outcome) in enumerate(outcomes, 1):
        state.record(job, outcome)
        left_s = (time.monotonic() - started_s) / done * (total - done)
        left = f" (about {duration_words(left_s)} left)" if done < total else ""
        summary = f"{outcome.status}. {outcome.message}".strip()
        report_message(f"[{done}/{total}] {job.folder.name}: {summary}{left}")
        report_progress(stage, done, total)


def _row(state: BatchState, clip: Path, labels: Labels, moved: Notice | None) -> ClipRow:
    """The row of the clip's folder as it is now, with any corrections made there. Its labels are stored for the app."""
    folder, outcome = state.folder(clip), state.outcome(clip)
    labels = labels.model_copy(update={"file_date": outcome.recorded_at})
    if (folder / storage.TRACKS_FILE).is_file():
        with suppress(OSError):
            write_labels(folder, labels)
    status, message, result = outcome.status, outcome.message, None
    if status != "failed" and storage.has_result(folder):
        try:
            status, message, result = "measured", "", storage.load_result(folder)
        except InputError:
            status, message = "failed", "Its reconstruction.json is damaged. Delete that file, and run again."
    elif status == "measured":
        status, message = "no-flight", "Every flight that was found has been dropped."
    if result and moved:
        result = result.model_copy(update={"warnings": (moved, *result.warnings)})
    return ClipRow.of(clip.name, folder, status, message, outcome.thumbnail, result, labels)
