"""The app's page, and all that it shows of one result folder."""

from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader
from markupsafe import Markup

from gravicap_app.analysis import figures, words
from gravicap_app.analysis.answer import Answer, answer
from gravicap_app.analysis.throws import Throw, find_throws
from gravicap_app.app.court_drawing import solved_paths
from gravicap_app.app.given import all_given, labels_given, names_in, typed_lengths
from gravicap_app.app.library import original_clip, tracking_options
from gravicap_app.app.remedies import Remedies
from gravicap_app.data import storage
from gravicap_app.data.coco import with_midline
from gravicap_app.data.episodes import Episodes
from gravicap_app.data.labels import read_labels
from gravicap_app.data.reconstruction import Camera, Contact, Reconstruction
from gravicap_app.data.record import Floats
from gravicap_app.data.skeleton import bone_indices
from gravicap_app.data.tracks import Tracks, TrackSpan
from gravicap_app.export.report.html_page import template_environment
from gravicap_app.export.report.media import Media
from gravicap_app.export.report.page_data import packed, page_data, person_colour, rounded_list
from gravicap_app.export.report.pages import SCRIPTS, section_context
from gravicap_app.physics.balls import BALLS
from gravicap_app.physics.courts import COURTS
from gravicap_app.preprocess.clicks import with_clicked_balls
from gravicap_app.preprocess.people import LONGEST_GAP_S, bridged

Json = dict[str, Any]


def page_html() -> str:
    """The page before it has a clip. Its scripts fill it from `clip_view`."""
    return _environment().get_template("app.html").render(report_scripts=("plotly.min.js", "charts.js", *SCRIPTS))


def clip_view(folder: Path) -> Json:
    """What the page needs of a result folder, answered or refused, as JSON.

    `html` holds the report's parts and the controls, and `report` is the data that the report's scripts read.
    The rest is drawn over the clip, in the tracks' pixels. A slot is a place in `report.frames`.
    """
    tracks = with_midline(storage.load_tracks(folder))
    result = storage.load_result(folder) if storage.has_result(folder) else None
    episodes_file = folder / storage.EPISODES_FILE
    episodes = storage.load(Episodes, episodes_file) if episodes_file.is_file() else Episodes()
    throws = find_throws(result) if result else []
    has_figures = result is not None and not figures.no_figure_is_right(result)
    options, warnings, answered = tracks.options, (result or tracks).warnings, result and answer(result, throws)
    typed, tracking = typed_lengths(folder, options), tracking_options(folder)
    names = names_in(result, labels := read_labels(folder))
    has_clip = original_clip(folder) is not None
    remedies = Remedies(tracks, episodes, result, has_clip)
    context = {
        "has_figures": has_figures,
        "answer": answered,
        "refusal": episodes.refusal,
        "warnings": warnings,
        "frame_count": len(tracks.time_s),
        "image_size": tracks.image_size,
        "media": Media(),
        "options": options,
        "typed": typed,
        "given": labels_given(labels, names) + all_given(options, result, typed, tracking),
        "names": names,
        "recorded_at": labels.recorded_at,
        "has_player": bool(result.people if result else tracks.people),
        "has_clip": has_clip,
        "balls": BALLS,
        "courts": COURTS,
    }
    sections = section_context(result, throws) | {"can_compare": True} if result and has_figures else {}
    return {
        "html": _environment().get_template("workspace.html").render(context | sections),
        "report": page_data(result, throws) if result and has_figures else _clock_data(tracks),
        "has_figures": has_figures,
        "refusal": episodes.refusal,
        "image_size": list(tracks.image_size),
        "people": _people(tracks, result),
        "balls": [packed(ball.likely().px) for ball in with_clicked_balls(tracks)[0].balls],
        "flights": _fitted_flights(result, throws) if result else _unfitted_flights(episodes),
        "court_paths": solved_paths(result) if result else [],
        "projections": _projections(result.camera) if result else None,
        "rejected": [each.model_dump(mode="json") for each in episodes.rejected if each.code != "replaced"],
        "options": options.model_dump(mode="json"),
        "remedies": {note.code: list(map(asdict, remedies.of(note))) for note in warnings},
        "tracking": tracking,
        "summary": _summary(result, answered) if result and answered else {"heading": "Nothing to measure yet"},
    }


def _summary(result: Reconstruction, answered: Answer) -> Json:
    """The answer in brief: its `heading`, and its `figures` by name. The page tells what changes in it."""
    heading = answered.alerts[0][0] if answered.alerts else ": ".join(filter(None, (answered.headline, answered.lead)))
    tiles = {
        tile.label: f"{tile.value} {tile.plus_minus}".strip() for card in answered.cards[:1] for tile in card.tiles
    }
    heights = dict(line.split(": ", 1) for line in answered.heights)
    return {"heading": heading, "figures": {"Flights": str(len(result.flights)), **tiles, **heights}}


def _shown_s(tracks: Tracks) -> Floats:
    """When a player shows each frame."""
    return tracks.time_s if tracks.clip_time_s is None else tracks.clip_time_s


@cache
def _environment() -> Environment:
    environment = template_environment(PackageLoader(__package__))
    # The report sets a sentence's options as code. Here `wording.js` puts the page's own words in their place.
    environment.filters["with_code"] = Markup('<span class="sentence">{}</span>').format
    return environment


def _clock_data(tracks: Tracks) -> Json:
    """As much of the report's data as its timeline reads."""
    shown_s = _shown_s(tracks)
    return {
        "frames": tracks.frame_numbers.tolist(),
        "time_s": rounded_list(shown_s, 4),
        "video_s": rounded_list(shown_s - shown_s[0], 4),
        "clip_start_s": float(shown_s[0]),
        "flights": [],
        "throws": [],
        "people": [],
    }


def _people(tracks: Tracks, result: Reconstruction | None) -> list[Json]:
    """Those who were measured, as fitted and in their colours; then the other tracks, under the numbers they go by."""
    people = []
    if result:
        for place, person in enumerate(result.people):
            span = person.span
            px = [result.camera.project(slot, pose_m) for slot, pose_m in enumerate(span.joints_m, span.first_slot)]
            people.append(
                _person(person.track, person_colour(place), span.first_slot, np.array(px), result.joint_names)
            )
    measured = {person["number"] for person in people}
    for place, track in enumerate(tracks.people):
        number = tracks.options.joined_track(place + 1)
        if number not in measured and np.isfinite(track.span.px).any():
            filled_px = _in_every_frame(tracks, track.span)
            people.append(_person(number, None, track.span.first_slot, filled_px, tracks.joint_names))
    return people


def _person(number: int, colour: str | None, first_slot: int, px: Floats, joint_names: tuple[str, ...]) -> Json:
    return {
        "number": number,
        "colour": colour,
        "first_slot": first_slot,
        "px": packed(px),
        "joint_count": len(joint_names),
        "bones": bone_indices(joint_names),
    }


def _in_every_frame(tracks: Tracks, span: TrackSpan) -> Floats:
    """A track's pixels, interpolated over the frames that the pose model skipped."""
    slots, posed = np.arange(span.first_slot, span.stop_slot), np.asarray(np.isfinite(span.px).any(axis=(1, 2)))
    shot = np.searchsorted(tracks.camera.cuts, slots, side="right")
    in_view = bridged(posed, tracks.time_s[slots], shot, LONGEST_GAP_S)
    columns = [np.interp(slots, slots[posed], column) for column in span.px[posed].reshape(posed.sum(), -1).T]
    return np.where(in_view[:, None], np.transpose(columns), np.nan).reshape(span.px.shape)


def _fitted_flights(result: Reconstruction, throws: list[Throw]) -> list[Json]:
    flights, numbers = [], {throw.place: throw.number for throw in throws}
    for place, (flight, name) in enumerate(zip(result.flights, words.flight_names(result, throws), strict=True)):
        slots = result.slots(flight.frames)
        path_px = [result.camera.project(slot, at_m) for slot, at_m in zip(slots, flight.position_m, strict=True)]
        flights.append(
            {
                "name": name.capitalize(),
                "id": flight.id or str(place),
                "throw": numbers.get(place),
                "first": int(flight.frames[0]),
                "last": int(flight.frames[-1]),
                "start": _contact_name(result, flight.start),
                "end": _contact_name(result, flight.end),
                "made": {True: "yes", False: "no", None: "unknown"}[flight.shot.made] if flight.shot else None,
                "path_px": rounded_list(np.array(path_px), 1),
                "path_m": rounded_list(flight.position_m, 4),
            }
        )
    return flights


def _unfitted_flights(episodes: Episodes) -> list[Json]:
    """The flights of a clip whose fit failed, which the user can still correct."""
    return [
        {
            "name": f"Flight {number}",
            "id": flight.id,
            "throw": number,
            "first": int(flight.frames[0]),
            "last": int(flight.frames[-1]),
            "start": flight.start.kind,
            "end": flight.end.kind,
            "made": None,
            "path_px": [],
            "path_m": [],
        }
        for number, flight in enumerate(episodes.flights, 1)
    ]


def _contact_name(result: Reconstruction, contact: Contact) -> str:
    """As `--contact` spells it, with a side only where the report names one."""
    if contact.racket:
        return "racket"
    side = (contact.joint or "").partition("_")[0]
    is_sided = side in words.contact_words(result, contact).split() and contact.kind in ("hand", "foot")
    return f"{side}-{contact.kind}" if is_sided else contact.kind


def _projections(camera: Camera) -> list[Any] | None:
    """For each slot, the 3 × 4 matrix from metres to undistorted pixels. None for a camera that is still."""
    if camera.zoom is None and (camera.world_to_camera == camera.world_to_camera[0]).all():
        return None
    matrices = np.tile(np.eye(3), (len(camera.world_to_camera), 1, 1))
    matrices[:, 0, 0] = matrices[:, 1, 1] = camera.focal_px * (1 if camera.zoom is None else camera.zoom)
    matrices[:, :2, 2] = camera.principal_px
    return rounded_list(matrices @ camera.world_to_camera, 4)
