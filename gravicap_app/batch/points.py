"""Which known points each clip of a batch gets: its own, those of a clip with the same view, or none."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gravicap_app import request
from gravicap_app.batch.state import BatchState
from gravicap_app.data.atomic import write_atomically
from gravicap_app.data.errors import InputError
from gravicap_app.data.options import KnownPoint, SolveOptions
from gravicap_app.data.record import Notice
from gravicap_app.export.folder import BATCH_FOLDER
from gravicap_app.rerun.digests import digest_of
from gravicap_app.runtime.progress import report_message, report_progress

if TYPE_CHECKING:
    from gravicap_app.video import Clip

STAGE = "Comparing views"
COMPARISONS_FILE = "comparisons"  # with no suffix, so that no clip's state has its name
PICTURE_OPTIONS = ("start", "end", "fps", "aspect")
Given = Mapping[str, Any]


@dataclass(frozen=True)
class Source:
    """A clip whose points others may take. They are in the pixels of a picture of `image_size`."""

    path: Path
    given: Given
    known: SolveOptions
    image_size: tuple[int, int]

    @cached_property
    def clip(self) -> "Clip":
        return _probed(self.path, self.given)

    @property
    def points(self) -> tuple[KnownPoint, ...]:
        """In the clip's pixels, which another `--aspect` changes."""
        return self.known.stretched(self.image_size, self.clip.image_size).points


class Comparisons:
    """The points that sources have for clips, kept between runs so that no clip is decoded for them twice."""

    def __init__(self, out: Path, state: BatchState) -> None:
        self._file, self._state = out / BATCH_FOLDER / COMPARISONS_FILE, state
        self._kept: dict[str, list[str]] = {}
        with suppress(OSError, ValueError, TypeError):
            self._kept = dict(json.loads(self._file.read_bytes()))

    def options(self, sources: list[Source], clip: Path, given: Given) -> Given:
        """The clip's `point` and `court`, from the first source with its view. Empty if none has."""
        for source in sources:
            if points := self._points(source, clip, given):
                return {"point": points, "court": source.known.court}
        return {}

    def _points(self, source: Source, clip: Path, given: Given) -> list[str]:
        pictures = [
            (self._state.content(path), [options.get(name) for name in PICTURE_OPTIONS])
            for path, options in ((source.path, source.given), (clip, given))
        ]
        key = digest_of([version("gravicap"), pictures, list(map(str, source.known.points)), source.image_size])
        if key not in self._kept:
            from gravicap_app.batch.carry import carried_points

            points = carried_points(source.clip, source.points, _probed(clip, given), request.track_options(given))
            self._kept[key] = list(map(str, points))
            with suppress(OSError):  # the batch's own state cannot be written then either, and that is reported
                write_atomically(self._file, json.dumps(self._kept).encode())
        return self._kept[key]


def with_points(
    options: Mapping[Path, Given], reference: Path | None, state: BatchState, out: Path
) -> tuple[dict[Path, Given], dict[Path, Notice]]:
    """Each clip's options with its own `point` and `court`, and a warning for each clip that no points fit.

    `--point` is of the `reference` clip, or else of the first. Points that a clip was given in its folder stay,
    and serve other clips too. Of several with one view, the `reference` comes first.
    """
    first = reference or next(iter(options))
    asked = request.solve_options(options[first], None)
    if not asked.points and (options[first].get("point") or asked.preset != "default"):
        return dict(options), {}  # `--point none` clears them all, and the paper's preset takes none
    chosen = {clip: _without_points(given) for clip, given in options.items()}
    own = _stored_sources(options, state)
    if asked.points or asked.court:
        typed, points = _typed_source(first, options[first]), list(map(str, asked.points))
        chosen[first] = {**chosen[first], "point": points, "court": asked.court}
        state.forget_points(own.keys() - {first})
        if not (first in own and state.gave_points(first, points)):  # else they were since corrected in its folder
            own[first] = typed
    else:
        state.forget_points(own)
    if reference and reference not in own:
        raise InputError(f"--points-from: {reference.name} has no points. Give them with --point, or click in the app.")
    sources = [own[clip] for clip in dict.fromkeys([first, *own]) if clip in own]
    others = [clip for clip in options if clip not in own] if sources else []
    comparisons, moved = Comparisons(out, state), {}
    for done, clip in enumerate(others, 1):
        with suppress(InputError):  # a clip that cannot be read fails with its cause when it is measured
            if carried := comparisons.options(sources, clip, options[clip]):
                chosen[clip] = {**chosen[clip], **carried}
            else:
                moved[clip] = _camera_moved(sources)
                report_message(f"{clip.name}: {moved[clip].message}")
        report_progress(STAGE, done, len(others))
    return chosen, moved


def _without_points(given: Given) -> Given:
    return {name: value for name, value in given.items() if name not in ("point", "court")}


def _stored_sources(options: Mapping[Path, Given], state: BatchState) -> dict[Path, Source]:
    """The clips that were given points in their folders: in the app, or with `solve`."""
    state.name_folders(options)
    stored = ((clip, state.tracks_with_own_points(clip)) for clip in options)
    return {clip: Source(clip, options[clip], tracks.options, tracks.image_size) for clip, tracks in stored if tracks}


def _typed_source(path: Path, given: Given) -> Source:
    """The clip that `--point` is of. Raises `InputError` unless the points lie in it."""
    try:
        clip, part = _probed(path, given), request.track_options(given)
        known = request.solve_options(given, clip.image_size)
        first = clip.frames_before(part.start_s)
        last = first + clip.expected_frames(part.start_s, part.end_s) - 1
        for point in known.points if clip.seekable else ():
            if not first <= point.frame <= last:
                raise InputError(f"--point names frame {point.frame}, but the frames processed are {first} to {last}.")
    except InputError as error:
        raise InputError(f"{error} The points are taken to be of {path.name}; --points-from names another.") from None
    return Source(path, given, known, clip.image_size)


def _probed(path: Path, given: Given) -> "Clip":
    from gravicap_app import video

    options = request.track_options(given)
    return video.probe(path, options.fps, options.aspect)


def _camera_moved(sources: list[Source]) -> Notice:
    name = sources[0].path.name.encode(errors="replace").decode()
    others = ", or of any other clip with points" * (len(sources) > 1)
    message = (
        f"The camera has moved or zoomed: this is not the view of {name}{others}, so the court's points are not used. "
        "Click them in this clip in gravicap app, and run the batch again: clips with the same view then take them too."
    )
    return Notice(code="camera-moved", message=message)
