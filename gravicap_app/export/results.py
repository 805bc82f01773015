"""Which files a run writes, keeps, sets aside and removes."""

from __future__ import annotations

from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from contextvars import copy_context
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from gravicap_app.data.errors import InputError
from gravicap_app.export.attempt import attempt
from gravicap_app.export.folder import (
    BATCH_FOLDER,
    KEPT_CLIP_FILE,
    OVERLAY_FILE,
    STROBE_FILE,
    cannot_write,
    link_or_copy,
    locked,
    replacing,
)
from gravicap_app.export.kept_clip import load_kept_clip
from gravicap_app.export.throw_clips import remove_clips, write_clips
from gravicap_app.runtime.progress import report_progress

if TYPE_CHECKING:
    from gravicap_app.data.episodes import Episodes
    from gravicap_app.data.reconstruction import Reconstruction
    from gravicap_app.data.record import Notice
    from gravicap_app.data.tracks import Tracks
    from gravicap_app.export.place import PlaceSampler
    from gravicap_app.video import Clip

OUTPUTS = ("overlay", "report", "ply", "glb", "csv", "trc", "c3d", "clips")
REPORT_FILE = "report.html"
WITH_PLACE = ("glb", "report")  # these hold pictures of the place, from the frames that the overlay reads


def chosen_outputs(names: str | Collection[str] | None) -> tuple[str, ...]:
    """The outputs that the user names, as a list or with commas between. All of them for None."""
    if names is None:
        return OUTPUTS
    chosen = {
        name.strip().lower() for name in (names if isinstance(names, str) else ",".join(names) or "none").split(",")
    }
    if unknown := sorted(chosen - {*OUTPUTS, "none"}):
        raise InputError(f"--outputs: there is no {unknown[0]!r}. Choose from {','.join(OUTPUTS)}, or none.")
    chosen |= {"overlay"} if "clips" in chosen else set()  # they are cut from it
    return tuple(name for name in OUTPUTS if name in chosen)


def write_results(
    folder: Path,
    tracks: Tracks,
    result: Reconstruction | None,
    *,
    episodes: Episodes | None = None,
    clip: Clip | None,
    outputs: Collection[str] = OUTPUTS,
) -> list[Notice]:
    """Replace the run in `folder` by this one, all at once, and return what the user should be told of it.

    Without a result, `episodes` say why. Outputs that are not asked for stay only if they show this same result.
    Without a `clip`, the copy that the folder keeps takes its place, if these tracks are of that clip.
    An output that fails is left out, with a notice.
    """
    from gravicap_app.export import existing

    refusal = episodes.refusal if episodes else ""
    if clip:
        from gravicap_app.export.overlay import check_clip

        check_clip(clip, tracks)
    try:
        with locked(folder), ExitStack() as switching:
            new = switching.enter_context(replacing(folder))
            before = existing.ExistingOutputs(folder, clip.path if clip else None)
            before.store(new, tracks, episodes, result)
            kept = None if clip and "overlay" in outputs else load_kept_clip(folder, tracks)
            if kept:
                link_or_copy(kept.path, new / KEPT_CLIP_FILE)
            source = clip or (None if OVERLAY_FILE in before.up_to_date else kept)
            draws = source is not None and "overlay" in outputs
            has_overlay = draws or OVERLAY_FILE in before.up_to_date
            wanted = {*outputs, "report"} if draws and REPORT_FILE in before.up_to_date else outputs
            place = _place_sampler(result, tracks, clip, kept) if set(WITH_PLACE) & set(wanted) else None
            notices = []
            with ThreadPoolExecutor(1) as pool:  # the overlay mostly waits for ffmpeg
                files = pool.submit(copy_context().run, _write_files, new, result, wanted)
                if source and draws:
                    draw = partial(_write_overlay, source, tracks, result, refusal, source is kept, place)
                    notices += attempt("overlay", new, draw)
                notices += files.result()
            if result and "glb" in wanted:
                notices += attempt("glb", new, partial(_write_glb, result, place))
            if "report" in wanted:  # last, as it holds the overlay and the strobe picture
                video, strobe = (before.latest(new, name) for name in (OVERLAY_FILE, STROBE_FILE))
                in_batch = (folder.absolute().parent / BATCH_FOLDER).is_dir()
                write = partial(_write_report, tracks, result, refusal, video, strobe, place, in_batch)
                notices += attempt("report", new, write)
            notices += before.carry_over(new)
            if draws or not has_overlay:
                remove_clips(folder)
            switching.close()
            if result and "clips" in outputs and (folder / OVERLAY_FILE).is_file():
                notices += write_clips(folder, result)
    except OSError as error:
        raise cannot_write(folder, error) from None
    named_in_vain = "overlay" in outputs and set(outputs) != set(OUTPUTS) and not has_overlay
    return (
        [*notices, existing.OVERLAY_NOT_DRAWN] if named_in_vain and existing.OVERLAY_REMOVED not in notices else notices
    )


def preload(outputs: Collection[str]) -> None:
    """Import the slow libraries that these outputs need."""
    for name, module in (("overlay", "overlay.painter"), ("report", "report")):
        if name in outputs:
            with suppress(ImportError, OSError):  # writing that output will say so
                import_module(f"gravicap_app.export.{module}")


def _place_sampler(
    result: Reconstruction | None, tracks: Tracks, clip: Clip | None, kept: Clip | None
) -> PlaceSampler | None:
    """What makes the pictures of the place. None without a result, or without a clip that has its frames."""
    source = clip or kept
    if result is None or source is None or result.frames.tolist() != tracks.frame_numbers.tolist():
        return None
    from gravicap_app.export.place import PlaceSampler

    return PlaceSampler(result, tracks, source, is_kept=source is kept)


def _write_overlay(
    clip: Clip,
    tracks: Tracks,
    result: Reconstruction | None,
    refusal: str,
    is_kept: bool,
    place: PlaceSampler | None,
    new: Path,
) -> None:
    from gravicap_app.export.overlay import write_overlay

    write_overlay(new, clip, tracks, result, refusal, is_kept=is_kept, offer=place.offer if place else None)


def _write_glb(result: Reconstruction, place: PlaceSampler | None, new: Path) -> None:
    from gravicap_app.export import glb

    report_progress("Writing the scene", 0, 1)
    glb.write_glb(result, new / "scene.glb", place.pictures.floor if place else None)
    report_progress("Writing the scene", 1, 1)


def _write_report(
    tracks: Tracks,
    result: Reconstruction | None,
    refusal: str,
    video: Path | None,
    strobe: Path | None,
    place: PlaceSampler | None,
    in_batch: bool,
    new: Path,
) -> None:
    from gravicap_app.export.report import Media, refusal_page, report_page

    report_progress("Writing the report", 0, 1)
    media = Media.of(video, strobe, place.pictures if place else None, new)
    if result is None:
        page = refusal_page(tracks, refusal, media, in_batch=in_batch)
    else:
        page = report_page(result, media, in_batch=in_batch)
    (new / REPORT_FILE).write_bytes(page.content)
    report_progress("Writing the report", 1, 1)


def _write_files(new: Path, result: Reconstruction | None, outputs: Collection[str]) -> list[Notice]:
    chosen = [name for name in OUTPUTS if name in outputs and name not in ("overlay", "clips", *WITH_PLACE)]
    if result is None or not chosen:
        return []
    notices = []
    for done, name in enumerate(chosen):
        report_progress("Writing the files", done, len(chosen))
        notices += attempt(name, new, partial(_write_output, name, result))
    report_progress("Writing the files", len(chosen), len(chosen))
    return notices


def _write_output(name: str, result: Reconstruction, new: Path) -> None:
    from gravicap_app.analysis.figures import no_figure_is_right
    from gravicap_app.export import csv_files, markers, ply

    if name == "ply":
        ply.write_ply(result, new / "scene.ply")
    elif name == "csv":
        csv_files.write_tables(result, new)
    elif not no_figure_is_right(result):
        write = markers.write_trc if name == "trc" else markers.write_c3d
        for place in range(len(result.people)):
            write(result, place, new / f"person-{place + 1}.{name}")
