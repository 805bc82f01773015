"""All that the user has given for one clip, as a list from which each item can be removed."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gravicap_app.analysis.units import Units
from gravicap_app.analysis.words import counted, listed
from gravicap_app.app.library import TYPED_FILE
from gravicap_app.data import options as stored
from gravicap_app.data import storage
from gravicap_app.data.atomic import write_atomically
from gravicap_app.data.errors import InputError
from gravicap_app.data.labels import Labels, read_labels, write_labels
from gravicap_app.data.options import Correction, SolveOptions
from gravicap_app.data.reconstruction import Reconstruction
from gravicap_app.export.clip_row import namer
from gravicap_app.physics.balls import BALLS
from gravicap_app.request import values

TYPED_LENGTHS = {"height": values.height, "hoop_height": values.hoop_height}
MOST_TYPED = 20  # of each length's spellings, so that Undo finds the earlier ones
TOUCH_WORDS = {"floor": "the floor", "other": "something else", "head": "the head", "racket": "a racket or bat"}


@dataclass(frozen=True)
class Given:
    """One thing that was given. `removal` is the correction that takes it off; `unused` says why it has no effect."""

    label: str
    text: str
    removal: Mapping[str, Any]
    unused: str = ""


def all_given(
    options: SolveOptions, result: Reconstruction | None, typed: Mapping[str, str], tracking: Mapping[str, Any]
) -> list[Given]:
    """How the clip was trimmed and shaped, then what is known of it, then the corrections in their order."""
    items = list(_of_tracking(tracking))
    for label, text, fields in _known(options, typed):
        items.append(Given(label, text, {"remove": fields}, _why_unused(fields[0], result)))
    for place, correction in enumerate(options.corrections):
        items.append(Given(*_correction_words(correction), {"remove": [place]}))
    return items


def labels_given(labels: Labels, names: Mapping[int, str]) -> list[Given]:
    """The name of each measured person who has one, by their track, and the date unless it is the file's own."""
    named = [Given(f"Person {track}", name, {"names": {track: ""}}) for track, name in names.items() if name]
    date = labels.sheet_date or labels.date
    return named + [Given("Filmed on", date[:10], {"date": ""})] * bool(date)


def names_in(result: Reconstruction | None, labels: Labels) -> dict[int, str]:
    """Each measured person's name by the number of their track. It is empty where none is given."""
    if result is None:
        return {}
    name_of = namer(result, labels)
    return {person.track: name_of(place) for place, person in enumerate(result.people)}


def relabel(folder: Path, given: Mapping[str, Any]) -> None:
    """Store the `names` and the `date` among these, in the place of any that a batch's sheet gave."""
    labels = read_labels(folder)
    changes = {"date": given["date"], "sheet_date": ""} if "date" in given else {}
    try:
        if "names" in given:
            result = storage.load_result(folder) if storage.has_result(folder) else None
            names = labels.names | names_in(result, labels) | Labels(names=given["names"]).names
            changes |= {"names": {track: name for track, name in names.items() if name}, "sheet_player": ""}
        write_labels(folder, Labels.model_validate(dict(labels) | changes))
    except ValueError:
        raise InputError("Expected a name for a person's number, or a date such as 2026-05-03.") from None


def without(options: SolveOptions, removed: object) -> SolveOptions:
    """The options less the fields of these names, and less the corrections at these places."""
    fields = SolveOptions.model_fields.keys() - {"corrections"}
    if not isinstance(removed, list) or any(
        each not in (*fields, *range(len(options.corrections))) for each in removed
    ):
        raise InputError("That is not among the things that you gave. Load the page again, and look at their list.")
    kept = tuple(each for place, each in enumerate(options.corrections) if place not in removed)
    return options.model_copy(update={"corrections": kept}).without(*fields.intersection(removed))


def remember_typed(folder: Path, given: Mapping[str, Any]) -> None:
    """Store how these lengths were typed. Where that fails, they are only shown in metres."""
    if new := {name: given[name] for name in TYPED_LENGTHS if isinstance(given.get(name), str)}:
        typed = _read_typed(folder)
        typed |= {name: [*typed[name], text][-MOST_TYPED:] for name, text in new.items()}
        with suppress(OSError):
            write_atomically(folder / TYPED_FILE, json.dumps(typed).encode())


def typed_lengths(folder: Path, options: SolveOptions) -> dict[str, str]:
    """The stored `height` and `hoop_height` as they were last typed, or else in metres. Empty where none is given."""
    typed, found = _read_typed(folder), {}
    for name, read in TYPED_LENGTHS.items():
        length_m = getattr(options, f"{name}_m")
        found[name] = f"{length_m:g} m" if length_m else ""
        for text in typed[name]:
            with suppress(ValueError):
                found[name] = text if read(text) == length_m else found[name]
    return found


def _read_typed(folder: Path) -> dict[str, list[str]]:
    try:
        typed = json.loads((folder / TYPED_FILE).read_bytes())
        return {name: list(map(str, typed[name])) for name in TYPED_LENGTHS}
    except (OSError, ValueError, TypeError, LookupError):
        return {name: [] for name in TYPED_LENGTHS}


def _of_tracking(tracking: Mapping[str, Any]) -> Iterator[Given]:
    start_s, end_s = tracking.get("start"), tracking.get("end")
    if start_s or end_s:
        text = f"from {f'{start_s:g} s' if start_s else 'the start'} to {f'{end_s:g} s' if end_s else 'the end'}"
        yield Given("Trimmed", text, {"start": None, "end": None})
    if aspect := tracking.get("aspect"):
        yield Given("The picture's shape", f"{aspect:.3g} to 1", {"aspect": None})


def _known(options: SolveOptions, typed: Mapping[str, str]) -> list[tuple[str, str, Sequence[str]]]:
    """The label, the value in words and the fields of each option that is not at its default."""
    ruler, ball, units = options.ruler, options.ball, Units(options.units)
    speed = options.speed and f"{options.speed:g} times life{', as a guess' * (options.speed_source == 'guessed')}"
    lens = (options.focal_35mm and f"{options.focal_35mm:g} mm") or (options.focal_px and f"{options.focal_px:g} px")
    is_level = options.gravity_direction == stored.LEVEL_CAMERA
    rows = (
        ("Player's height", typed["height"], ["height_m"]),
        ("Ball", ball and _ball_words(ball), ["ball"]),
        ("Speed", "to be found" if options.speed_source == "auto" else speed, ["speed", "speed_source"]),
        ("Focal length", lens, ["focal_35mm", "focal_px"]),
        ("Lens", (options.principal_px or options.distortion) and "calibrated", ["principal_px", "distortion"]),
        ("Camera", options.gravity_direction and ("level" if is_level else "of known tilt"), ["gravity_direction"]),
        ("Ruler", ruler and units.sentence(f"{ruler.length_m:.4g} m, in frame {ruler.frame}"), ["ruler"]),
        ("Gravity", options.measure_gravity and "to be measured", ["measure_gravity"]),
        ("Gravity", options.gravity_m_s2 != stored.EARTH_M_S2 and f"{options.gravity_m_s2:g} m/s²", ["gravity_m_s2"]),
        ("Court", options.points and counted(len(options.points), "point"), ["points"]),
        ("Hoop's height", typed["hoop_height"], ["hoop_height_m"]),
        ("Measured", options.people and listed([f"person {number}" for number in options.people]), ["people"]),
        ("View", options.view is not None and f"that of frame {options.view}", ["view"]),
        ("Method", options.preset == "paper" and "the paper's", ["preset"]),
        ("Units", options.units == "imperial" and "feet and mph", ["units"]),
    )
    return [(label, text, fields) for label, text, fields in rows if text and isinstance(text, str)]


def _ball_words(ball: stored.Ball) -> str:
    name = next((name.replace("-", " ") for name, each in BALLS.items() if each == ball), "")
    return name or f"{100 * ball.diameter_m:g} cm, {1000 * ball.mass_kg:g} g"


def _why_unused(field: str, result: Reconstruction | None) -> str:
    if result is None:
        return ""
    if not getattr(result.options, field) and field in ("ruler", "ball", "points", "hoop_height_m", "measure_gravity"):
        return "left out: see the warning"
    if field == "height_m" and not result.people:
        return "not used: nobody is measured"
    return "not used: no hoop was found" * (field == "hoop_height_m" and not result.hoops)


def _correction_words(correction: Correction) -> tuple[str, str]:
    match correction:
        case stored.BallAt(frame=frame):
            return "Click on the ball", f"frame {frame}"
        case stored.DropFlight(frame=frame):
            return "Flight dropped", f"at frame {frame}"
        case stored.SetFlight(first=first, last=last):
            return "Flight marked", f"frames {first} to {last}"
        case stored.SetContact(frame=frame, kind=kind, side=side):
            limb = f"the {side} {kind}" if side else f"a {kind}"
            return "Contact", f"{TOUCH_WORDS.get(kind, limb)}, in frame {frame}"
        case stored.JoinPeople(tracks=(one, other)):
            return "Joined", f"person {one} and person {other}"
        case stored.HoopAt(frame=frame):
            return "Hoop", f"clicked in frame {frame}"
        case stored.SetMade(frame=frame, made=made):
            return "Shot", f"{'made' if made else 'missed'}, at frame {frame}"
    return "Hoop", "there is none"
