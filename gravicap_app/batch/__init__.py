"""Many clips in one run: find them, do what is missing or changed, and sum them up."""

import time
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gravicap_app import export, pipeline, request
from gravicap_app.batch.finding import find_clips
from gravicap_app.batch.job import Job, Outcome
from gravicap_app.batch.ledger import Ledger
from gravicap_app.batch.sheet import read_sheet
from gravicap_app.batch.workers import run_here
from gravicap_app.data.errors import InputError
from gravicap_app.data.frames import Progress
from gravicap_app.export.report.words import counted, duration_words
from gravicap_app.export.season import ClipRow, write_season

STAGE = "Measuring clips"


@dataclass(frozen=True)
class Crew:
    """Who does the work. A clip that shows no progress for `silence_s` has hung."""

    workers: int | None
    scheduler: str | None
    silence_s: float


def run_batch(
    paths: Sequence[str],
    out: Path,
    given: Mapping[str, Any],
    sheet: Path | None,
    outputs: Sequence[str],
    crew: Crew,
    progress: Progress,
    tell: Callable[[str], None],
) -> list[ClipRow]:
    """One row for each clip. Whatever is wrong with the request as a whole is refused before any work starts."""
    looking = request.track_options(given)
    request.solve_options(given, None)
    clips = find_clips(paths, out, tell)
    own_options = read_sheet(sheet, clips, tell) if sheet else {}
    export.check_folder(out)
    ledger = Ledger(out)
    jobs = ledger.plan({clip: request.overridden(given, own_options.get(clip, {})) for clip in clips}, outputs)
    if len(jobs) < len(clips):
        tell(f"{len(clips) - len(jobs)} of {counted(len(clips), 'clip')} are up to date.")
    if jobs:
        if not crew.scheduler:
            pipeline.get_ready(looking, tell)
        with closing(_outcomes(jobs, crew, ledger)) as outcomes:
            _follow(outcomes, jobs, ledger, progress, tell)
    return write_season(out, (_row(ledger, clip) for clip in clips))


def _outcomes(jobs: list[Job], crew: Crew, ledger: Ledger) -> Generator[tuple[Job, Outcome], None, None]:
    if not crew.scheduler:
        return run_here(jobs, crew.workers, crew.silence_s, ledger.begin)
    from gravicap_app.batch.cluster import run_on_cluster

    return run_on_cluster(jobs, crew.scheduler, crew.silence_s, ledger.begin)


def _follow(
    outcomes: Iterator[tuple[Job, Outcome]],
    jobs: list[Job],
    ledger: Ledger,
    progress: Progress,
    tell: Callable[[str], None],
) -> None:
    started_s = time.monotonic()
    progress(STAGE, 0, len(jobs))
    for done, (job, outcome) in enumerate(outcomes, 1):
        ledger.record(job, outcome)
        left_s = (time.monotonic() - started_s) / done * (len(jobs) - done)
        left = f" (about {duration_words(left_s)} left)" if done < len(jobs) else ""
        said = f"{outcome.status}. {outcome.message}".strip()
        tell(f"[{done}/{len(jobs)}] {job.folder.name}: {said}{left}")
        progress(STAGE, done, len(jobs))


def _row(ledger: Ledger, clip: Path) -> ClipRow:
    """From the folder as it is now, so that corrections made there with `solve` show in the summary."""
    folder, outcome = ledger.outcome(clip)
    status, message, result = outcome.status, outcome.message, None
    if status != "failed" and pipeline.has_result(folder):
        try:
            status, message, result = "measured", "", pipeline.load_result(folder)
        except InputError:
            status, message = "failed", "Its reconstruction.json is damaged. Delete its folder, and run again."
    elif status == "measured":
        status, message = "no-flight", "Every flight that was found has been dropped."
    return ClipRow.of(clip.name, folder, status, message, outcome.thumbnail, result)
