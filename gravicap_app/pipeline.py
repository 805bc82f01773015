"""The stages in order: clip → tracks → reconstruction → files.

Each stage is imported when it is reached, so that a bad request is refused at once. Each run holds its
folder's lock from reading what is stored there to its last write.
"""

from collections.abc import Collection, Mapping, Sequence
from contextlib import ExitStack, nullcontext, suppress
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from gravicap_app import export, request, rerun
from gravicap_app.data import storage
from gravicap_app.data.clicks import click_runs
from gravicap_app.data.coco import with_midline
from gravicap_app.data.episodes import Episodes
from gravicap_app.data.errors import CannotWriteError, InputError, NothingToMeasureError
from gravicap_app.data.labels import Labels, read_labels, write_labels
from gravicap_app.data.options import BallAt, TrackOptions
from gravicap_app.data.reconstruction import Reconstruction
from gravicap_app.data.tracks import Tracks
from gravicap_app.runtime.progress import report_notice, report_progress
from gravicap_app.runtime.shared_file import SharedFile
from gravicap_app.runtime.streams import idle_task
from gravicap_app.runtime.worker import spare_worker

if TYPE_CHECKING:
    from gravicap_app.video import Clip


def process_clip(
    path: Path,
    out: Path | None,
    given: Mapping[str, Any],
    outputs: Sequence[str],
    *,
    forget: bool = False,
    changed: Collection[str] | None = None,
    use_worker: bool = True,
) -> Reconstruction:
    """Track a clip, solve it, and write the files. If `out` holds this clip's result, its corrections stay.

    `forget` starts afresh. `changed` is for a caller that knows `out` to hold this clip: see `rerun.carried_options`.
    """
    with SharedFile() as pictures, ExitStack() as to_the_end:
        spare = spare_worker("gravicap_app.track.ball", files=[pictures.handle]) if use_worker else nullcontext()
        with spare as worker, idle_task(_import_later_stages, outputs if out else ()):
            from gravicap_app import video

            track_options = request.track_options(given)
            clip = video.probe(path, track_options.fps, track_options.aspect)
            _check_clicked_frames(clip, track_options, given)
            to_the_end.enter_context(export.locked(out))
            if out:
                export.check_replaceable(out)
            plan = rerun.Rerun(None if forget else out, path, given, clip.image_size, changed)
            clip = to_the_end.enter_context(video.spooled(clip, pictures, track_options.start_s, track_options.end_s))
            from gravicap_app.track.passes import track_clip

            tracks, notices = plan.settle(track_clip(clip, track_options, plan.options, worker))
        with plan.explaining():
            tracks, episodes, result = _measure(tracks, clip)
            if result and episodes.quarter_turns != tracks.camera.quarter_turns:  # people are found only upright
                tracks, notices = plan.settle(
                    track_clip(clip, track_options, plan.options, None, episodes.quarter_turns)
                )
                tracks, episodes, result = _measure(tracks, clip)
        for notice in notices:
            report_notice(notice)
        if out:
            try:
                _write(out, tracks, episodes, result, clip, outputs)
            except CannotWriteError as error:
                raise export.keep_tracks(error, tracks, out, path, outputs) from None
            _renew_labels(out, clip, keep=plan.is_same_clip)
        return result or _refuse(tracks, episodes)


def _renew_labels(out: Path, clip: "Clip", *, keep: bool) -> None:
    """Store the date in the clip's file. The names and dates that were given stay only if asked to."""
    date = clip.recorded_at.isoformat(timespec="seconds") if clip.recorded_at else ""
    with suppress(OSError):
        write_labels(out, (read_labels(out) if keep else Labels()).model_copy(update={"file_date": date}))


def _check_clicked_frames(clip: "Clip", options: TrackOptions, given: Mapping[str, Any]) -> None:
    """Refuse a click outside the part to be tracked before that work, where the file says how many frames it has."""
    first = clip.frames_before(options.start_s)
    last = first + clip.expected_frames(options.start_s, options.end_s) - 1
    for click in request.corrections(given) if clip.seekable else ():
        if isinstance(click, BallAt) and not first <= click.frame <= last:
            raise InputError(f"--ball-at names frame {click.frame}, but the frames processed are {first} to {last}.")


def solve_tracks(
    source: Tracks | Path, out: Path | None, video_path: Path | None, given: Mapping[str, Any], outputs: Sequence[str]
) -> Reconstruction:
    """Solve tracks, or those stored at a path, with `given` on top of their options, and write the files.

    New clicks on the ball are followed in the video, or else in the copy of it kept in `out` or beside the tracks.
    """
    with export.locked(out):
        if isinstance(source, Path):
            tracks, beside = storage.load_tracks(source), source if source.is_dir() else source.parent
        else:
            tracks, beside = source, None
        tracks = with_midline(tracks.model_copy(update={"bodies": ()}) if given.get("forget") else tracks)
        options = request.solve_options(given, tracks.image_size, tracks.options)
        clip = _probe(video_path, tracks)
        new_corrections = len(request.corrections(given))
        tracks, episodes, result = _measure(tracks.with_options(options), clip, [out, beside], new_corrections)
        if out:
            _write(out, tracks, episodes, result, clip, outputs)
    return result or _refuse(tracks, episodes)


def _measure(
    tracks: Tracks, clip: "Clip | None", folders: Sequence[Path | None] = (), new_corrections: int = 0
) -> tuple[Tracks, Episodes, Reconstruction | None]:
    """The records to store. With nothing to measure there is no result, and the episodes hold the reason.

    New clicks are followed in the pictures, and a hoop is sought where the solved shots go, if none was yet.
    """
    from gravicap_app.analysis.throws import hoop_lobs
    from gravicap_app.measure import Measurement

    if not all(run.followed(tracks) for run in click_runs(tracks)) and (shown := _pictures(tracks, clip, folders)):
        tracks = import_module("gravicap_app.track.clicks").with_followed_clicks(tracks, *shown)
    report_progress("Solving", 0, 1)
    measured = Measurement(tracks, new_corrections)
    lobs = hoop_lobs(measured.result) if measured.result and tracks.rims is None else []
    if lobs and (shown := _pictures(tracks, clip, folders)):
        tracks = import_module("gravicap_app.track.rim").with_rims(tracks, measured.result, lobs, *shown)
        measured.add_rims(tracks.rims)
    episodes, result = measured.episodes, measured.result
    report_progress("Solving", 1, 1)
    if result:  # so that a later run knows a speed that was only suggested
        remembered = tracks.options.model_copy(update={"suggested_speed": result.options.suggested_speed})
        tracks = tracks.model_copy(update={"options": remembered})
    return tracks, episodes, result


def _refuse(tracks: Tracks, episodes: Episodes) -> NoReturn:
    for warning in tracks.warnings:
        report_notice(warning)
    raise NothingToMeasureError(episodes.refusal)


def _pictures(tracks: Tracks, clip: "Clip | None", folders: Sequence[Path | None]) -> "tuple[Clip, int] | None":
    """The clip, or else the copy that the first of the folders keeps; and the tracks' number for its frame 0."""
    if clip:
        import_module("gravicap_app.export.overlay").check_clip(clip, tracks)
        return clip, 0
    kept = next(filter(None, (export.load_kept_clip(folder, tracks) for folder in folders if folder)), None)
    return (kept, int(tracks.frame_numbers[0])) if kept else None


def export_again(
    folder: Path, video_path: Path | None, outputs: Sequence[str], units: str | None = None
) -> Reconstruction:
    """Write a stored result's files again. Other `units` are stored with it."""
    with export.locked(folder if folder.is_dir() else None):
        result, tracks = storage.load_result(folder), storage.load_tracks(folder)
        if units:
            chosen = {"units": request.solve_options({"units": units}, None).units}
            result = result.model_copy(update={"options": result.options.model_copy(update=chosen)})
            tracks = tracks.model_copy(update={"options": tracks.options.model_copy(update=chosen)})
        _write(folder, tracks, None, result, _probe(video_path, tracks), outputs)
    return result


def _write(
    out: Path,
    tracks: Tracks,
    episodes: Episodes | None,
    result: Reconstruction | None,
    clip: "Clip | None",
    outputs: Sequence[str],
) -> None:
    for notice in export.write_results(out, tracks, result, episodes=episodes, clip=clip, outputs=outputs):
        report_notice(notice)


def _import_later_stages(outputs: Sequence[str]) -> None:
    import_module("gravicap_app.measure")
    export.preload(outputs)


def _probe(path: Path | None, tracks: Tracks) -> "Clip | None":
    return import_module("gravicap_app.video").probe_tracked(path, tracks) if path else None
