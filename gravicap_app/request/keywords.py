"""The options by name, and reading them into `TrackOptions` and `SolveOptions`."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import combinations
from os import PathLike
from pathlib import Path
from typing import Any, Literal, TypedDict, TypeVar

from pydantic import ValidationError

from gravicap_app.data.errors import InputError
from gravicap_app.data.options import EARTH_M_S2, LEVEL_CAMERA, BallAt, Correction, HoopAt, SolveOptions, TrackOptions
from gravicap_app.data.storage import first_problem
from gravicap_app.request import values
from gravicap_app.request.calibration import read_calibration

Checked = TypeVar("Checked", SolveOptions, TrackOptions)


class Known(TypedDict, total=False):
    """What the user knows of the scene. Each is the command's flag of the same name."""

    focal_px: float | None
    focal_35mm: float | None
    principal_px: tuple[float, float] | None
    calibration: str | PathLike[str] | None
    speed: float | Literal["auto"] | None
    ruler: str | tuple[int, float, float, float, float, float] | None
    point: Sequence[str | tuple[float, ...]] | None
    court: str | None
    hoop_height: float | str | None
    gravity: float | str | None
    gravity_direction: tuple[float, float, float] | None
    level: bool
    ball: str | tuple[float, float] | None
    height: float | str | None
    preset: Literal["default", "paper"] | None
    people: Sequence[int] | None
    units: Literal["metric", "imperial"] | None


class SolveKeywords(Known, total=False):
    """The options of `solve`."""

    ball_at: Sequence[tuple[int, float, float]]
    drop_flight: Sequence[int]
    set_flight: Sequence[tuple[int, int]]
    contact: Sequence[str]
    join_people: Sequence[tuple[int, int]]
    hoop: str | tuple[int, float, float] | None
    made: Sequence[str | tuple[int, bool]]
    view: int | None
    forget: bool
    guessed: bool | None


class ProcessKeywords(Known, total=False):
    """The options of `process`."""

    start: float | None
    end: float | None
    fps: float | None
    aspect: str | float | tuple[float, float] | None
    ball_at: Sequence[tuple[int, float, float]]
    ball_template: str | PathLike[str] | None
    detector: str | PathLike[str] | None
    device: Literal["cpu", "auto", "gpu"] | None


Readers = dict[str, tuple[str, Callable[[Any], Any]]]
"""For each option, the record's field and how its value is read."""

SOLVING: Readers = {
    "focal_px": ("focal_px", values.number),
    "focal_35mm": ("focal_35mm", values.number),
    "principal_px": ("principal_px", lambda value: values.numbers(value, "X,Y")),
    "speed": ("speed", values.speed),
    "gravity": ("gravity_m_s2", values.gravity),
    "gravity_direction": ("gravity_direction", lambda value: values.numbers(value, "X,Y,Z")),
    "level": ("gravity_direction", lambda _: LEVEL_CAMERA),
    "ruler": ("ruler", values.ruler),
    "point": ("points", values.points),
    "court": ("court", values.court),
    "hoop_height": ("hoop_height_m", values.hoop_height),
    "ball": ("ball", values.ball),
    "height": ("height_m", values.height),
    "preset": ("preset", str),
    "units": ("units", str),
    "people": ("people", values.listed),
    "view": ("view", values.number),
}
CORRECTING: dict[str, Callable[[Any], Sequence[Correction]]] = {
    "ball_at": values.clicks,
    "drop_flight": values.drop_flights,
    "set_flight": values.set_flights,
    "contact": values.contacts,
    "join_people": values.joins,
    "hoop": values.hoops,
    "made": values.makes,
}
TRACKING: Readers = {
    "start": ("start_s", values.seconds),
    "end": ("end_s", values.seconds),
    "fps": ("fps", values.rate),
    "aspect": ("aspect", values.aspect),
    "ball_template": ("ball_template", Path),
    "detector": ("detector", Path),
    "device": ("device", str),
}
UNIT_WORDS = {"m": " in metres", "kg": " in kilograms", "px": " in pixels"}
AT_ODDS = (
    ("focal_px", "focal_35mm"),
    ("focal_px", "calibration"),
    ("focal_35mm", "calibration"),
    ("principal_px", "calibration"),
    ("level", "gravity_direction"),
)


def check_names(given: Mapping[str, Any], allowed: Any) -> None:
    """Refuse a keyword that the `allowed` TypedDict lacks, as Python does for a function."""
    if unknown := sorted(given.keys() - allowed.__optional_keys__):
        raise TypeError(f"unexpected keyword argument {unknown[0]!r}")


def track_options(given: Mapping[str, Any]) -> TrackOptions:
    """How to look at a clip."""
    return _checked(TrackOptions, TRACKING, _fields(TRACKING, given))


def solve_options(
    given: Mapping[str, Any], image_size: tuple[int, int] | None, stored: SolveOptions | None = None
) -> SolveOptions:
    """What is given replaces what was stored; corrections add to it. With no size, a calibration is not read."""
    for first, second in AT_ODDS:
        if is_given(given.get(first)) and is_given(given.get(second)):
            raise InputError(f"{flag(first)} and {flag(second)} say the same thing two ways. Give one of them.")
    fields = _fields(SOLVING, given)
    if given.get("calibration") and image_size:
        fields |= read_calibration(Path(given["calibration"]), image_size)
    if "speed" in fields:
        fields["speed_source"] = "given" if fields["speed"] is not None else "auto"
    if "gravity_m_s2" in fields:
        fields["measure_gravity"] = fields["gravity_m_s2"] is None
        fields["gravity_m_s2"] = EARTH_M_S2 if fields["measure_gravity"] else fields["gravity_m_s2"]
    new = _checked(SolveOptions, SOLVING, fields | {"corrections": corrections(given)})
    if (
        image_size
        and new.principal_px
        and not all(-side / 2 <= at <= 1.5 * side for at, side in zip(new.principal_px, image_size, strict=True))
    ):
        raise InputError(
            f"--principal-px lies far outside the {image_size[0]}×{image_size[1]} picture. "
            "Give it in pixels from the top left corner, or leave it out."
        )
    options = new if stored is None or given.get("forget") else _on_top(stored, new, fields)
    guessed = given.get("guessed")
    if guessed is None and "speed" in fields and stored and new.speed and new.speed == stored.suggested_speed:
        guessed = True
    if guessed is not None and options.speed_source != "auto":
        options = options.model_copy(update={"speed_source": "guessed" if guessed else "given"})
    if image_size:
        _check_rulers(options, image_size)
        _check_points(options, image_size)
        _check_clicks(new, image_size)
    return options


def _check_rulers(options: SolveOptions, image_size: tuple[int, int]) -> None:
    ruler = options.ruler
    if ruler and not all(0 <= at <= side for at, side in zip(ruler.ends_px, 2 * image_size, strict=True)):
        raise InputError(f"--ruler: an end lies outside the {image_size[0]}×{image_size[1]} picture.")
    unknown = ["--speed auto"] * (options.speed_source == "auto") + ["--gravity measure"] * options.measure_gravity
    if len(unknown) > 1:
        raise InputError("--speed auto and --gravity measure cannot be told apart in one clip. Give one of them.")
    if unknown and not options.has_length:
        raise InputError(f"{unknown[0]} needs a known length. Give --height, --ball or --ruler with it.")
    if unknown and options.preset != "default":
        raise InputError(f"{unknown[0]} needs the default preset. Give --preset default with it.")


def _check_points(options: SolveOptions, image_size: tuple[int, int]) -> None:
    for point in options.points:
        _check_in_picture(f"--point {point}", point.x, point.y, image_size)
    for first, second in combinations(options.points, 2):
        if first.place_m == second.place_m and first.frame == second.frame:
            raise InputError(f"--point {first} and --point {second} name the same place. Correct one of them.")
    if len({point.place_m for point in options.points}) == 1:
        raise InputError("One --point says nothing alone. Give two for a distance, or four or more to fix the lens.")
    if options.court and not options.points:
        raise InputError(
            "--court needs four or more places on that court. Give each with --point, or click in the app."
        )
    if options.points and options.preset != "default":
        raise InputError("--point needs the default preset. Give --preset default with it.")


def _check_clicks(options: SolveOptions, image_size: tuple[int, int]) -> None:
    for each in options.corrections:
        if isinstance(each, BallAt | HoopAt):
            _check_in_picture(f"--{each.action} {each}", each.x, each.y, image_size)


def _check_in_picture(click: str, x: float, y: float, image_size: tuple[int, int]) -> None:
    width, height = image_size
    if not (0 <= x <= width and 0 <= y <= height):
        raise InputError(
            f"{click} lies outside the picture, which is {width}×{height} pixels. "
            "Count x from its left edge and y from its top."
        )


def _latest_clicks(corrections: Sequence[Correction]) -> tuple[Correction, ...]:
    """Less each click that a later one in its frame replaces."""
    latest = {each.frame: each for each in corrections if isinstance(each, BallAt)}
    return tuple(each for each in corrections if not isinstance(each, BallAt) or latest[each.frame] is each)


def _on_top(stored: SolveOptions, new: SolveOptions, fields: Iterable[str]) -> SolveOptions:
    changes = {field: getattr(new, field) for field in fields}
    if changes.get("points") == ():
        changes["court"] = None
    if new.focal_px or new.focal_35mm:
        changes |= {"focal_px": new.focal_px, "focal_35mm": new.focal_35mm}
    earlier = tuple(each for each in stored.corrections if each not in new.corrections)
    return stored.model_copy(update=changes | {"corrections": _latest_clicks(earlier + new.corrections)})


def corrections(given: Mapping[str, Any]) -> tuple[Correction, ...]:
    """Those that are given, in order: as the pairs under "corrections" list them, else as the keywords stand."""
    found: list[Correction] = []
    for name, value in given.get("corrections") or given.items():
        try:
            found += CORRECTING[name](value) if name in CORRECTING and is_given(value) else []
        except ValidationError as error:
            raise InputError(f"{flag(name)}: {_in_words(first_problem(error))}.") from None
        except ValueError as error:
            raise InputError(f"{flag(name)}: {error}.") from None
    return _latest_clicks(found)


def overridden(given: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """`given` with `own` on top, less whatever says the same thing another way."""
    rivals = {name for pair in AT_ODDS if own.keys() & pair for name in pair}
    return {name: value for name, value in given.items() if name not in rivals} | dict(own)


def flag(name: str) -> str:
    """An option's name on the command line."""
    return "--" + name.replace("_", "-")


def is_given(value: Any) -> bool:
    """Whether this is an option's value, and not what stands for its absence."""
    return value is not None and value is not False and not (isinstance(value, tuple | list) and not value)


def _fields(readers: Readers, given: Mapping[str, Any]) -> dict[str, Any]:
    fields = {}
    for name, (field, read) in readers.items():
        try:
            if is_given(given.get(name)):
                fields[field] = read(given[name])
        except ValueError as error:
            raise InputError(f"{flag(name)}: {error}.") from None
    return fields


def _checked(kind: type[Checked], readers: Readers, fields: dict[str, Any]) -> Checked:
    try:
        return kind.model_validate(fields)
    except ValidationError as error:
        problem = first_problem(error)
    for name, (field, _) in readers.items():
        if problem.startswith((f"{field}:", f"{field}[", f"{field}.")):
            detail = problem.partition(": ")[2] if problem[len(field)] != "." else problem[len(field) + 1 :]
            raise InputError(f"{flag(name)}: {_in_words(detail)}.")
    raise InputError(f"{problem[0].upper()}{problem[1:]}.")


def _in_words(problem: str) -> str:
    """A record's problem, with its field as a user would call it: `length_m` becomes `the length in metres`."""
    problem = problem.replace("less than or equal to", "at most").replace("greater than or equal to", "at least")
    field, colon, expected = problem.partition(": ")
    if not colon or " " in field:
        return problem
    name, _, unit = field.partition("[")[0].partition("_")
    return f"the {name}{UNIT_WORDS.get(unit, '')}: {expected}"
