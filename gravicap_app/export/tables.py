"""`throws.csv`, `flights.csv`, `ball.csv`, `points.csv` and `joints.csv`: units in the headers, and empty gaps."""

import csv
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import TextIO

import numpy as np

from gravicap_app.analysis import figures
from gravicap_app.analysis.ball import speeds_m_s
from gravicap_app.analysis.bounces import find_bounces
from gravicap_app.analysis.jumps import jump_heights_m
from gravicap_app.analysis.parabola import seen_points
from gravicap_app.analysis.plane import in_plane
from gravicap_app.analysis.shots import catch_to_release_s, dip_to_release_s
from gravicap_app.analysis.spread import own_plus_minus
from gravicap_app.analysis.throws import Throw, find_throws, flight_roles
from gravicap_app.data.reconstruction import Contact, Estimate, Flight, PersonSpan, Reconstruction
from gravicap_app.data.record import Floats
from gravicap_app.graphics.flights import flights_in_air

Cell = str | int | float | None

FORMULA_STARTS = ("=", "+", "-", "@", "\uff1d", "\uff0b", "\uff0d", "\uff20")  # the last four are full-width forms

CLOCK_COLUMNS = ("frame", "time_s", "clip_time_s")
BALL_COLUMNS = (
    *CLOCK_COLUMNS, "flight", "x_m", "y_m", "z_m", "vx_m_s", "vy_m_s", "vz_m_s", "speed_m_s", "seen_x_px", "seen_y_px",
    "along_m", "v_along_m_s", "seen_along_m", "seen_y_m", "kinetic_j_kg", "potential_j_kg", "energy_j_kg",
)  # fmt: skip
POINT_COLUMNS = ("throw", "time_s", "x_m", "y_m", "vx_m_s", "vy_m_s")
_FIGURES = (
    ("release_speed", "m_s"), ("release_angle", "deg"), ("release_height", "m"), ("apex_height", "m"),
    ("rise", "m"), ("distance", "m"), ("duration", "s"), ("diameter", "m"),
)  # fmt: skip
_CONTACT = ("time_s", "kind", "person", "joint", "x_m", "y_m", "z_m")
FIGURE_COLUMNS = tuple(f"{name}{part}_{unit}" for name, unit in _FIGURES for part in ("", "_plus_minus"))
FLIGHT_COLUMNS = (
    "flight", "first_frame", "last_frame", *FIGURE_COLUMNS,
    *(f"{end}_{part}" for end in ("start", "end") for part in _CONTACT),
    "error_px", "warnings", "clip", "role", "throw", "restitution", "restitution_plus_minus",
)  # fmt: skip
_THROW_FIGURES = tuple(re.split(r"_(?=m_s$|m$|deg$|s$)", kind.field, maxsplit=1) for kind in figures.ALL_KINDS)
_PLACE_FIGURES = (
    ("entry_angle", "deg"), ("depth", "m"), ("left_right", "m"),
    ("net_clearance", "m"), ("landing_along", "m"), ("landing_across", "m"),
    ("catch_to_release", "s"), ("dip_to_release", "s"),
)  # fmt: skip
THROW_COLUMNS = (
    "throw", "kind", "flight", "person", "track", "first_frame", "start_time_s", "end_kind", "bounces",
    *(f"{name}{part}_{unit}" for name, unit in _THROW_FIGURES for part in ("", "_plus_minus", "_own_plus_minus")),
    "jump_height_m", "jump_height_plus_minus_m", "warnings", "clip", "made",
    *(f"{name}{part}_{unit}" for name, unit in _PLACE_FIGURES for part in ("", "_plus_minus")),
)  # fmt: skip


def safe_cell(cell: Cell) -> Cell:
    """Text that a spreadsheet cannot take for a formula, on one line. Numbers pass, and NaN becomes a gap."""
    if not isinstance(cell, str):
        return None if isinstance(cell, float) and math.isnan(cell) else cell
    text = "".join(letter if letter.isprintable() else " " for letter in cell)
    # Where the list separator is a semicolon, a spreadsheet starts a new cell after each one, quoted or not.
    pieces = (f"'{piece}" if piece.lstrip(' "').startswith(FORMULA_STARTS) else piece for piece in text.split(";"))
    return ";".join(pieces)


def write_rows(file: TextIO, columns: Sequence[str], rows: Iterable[Sequence[Cell]] = ()) -> None:
    """Write a table, with every cell made safe."""
    writer = csv.writer(file)
    writer.writerow(map(safe_cell, columns))
    writer.writerows(map(safe_cell, row) for row in rows)


def measured(result: Reconstruction, values: Floats) -> Floats:
    """The values; or gaps in their place, where the clip plays at another speed and no figure is right."""
    return np.full_like(values, np.nan) if figures.no_figure_is_right(result) else values


def write_throws(result: Reconstruction, file: TextIO) -> None:
    """Write a row for each throw."""
    write_rows(file, THROW_COLUMNS, [list(row.values()) for row in throw_rows(result)])


def write_flights(result: Reconstruction, file: TextIO) -> None:
    """Write a row for each flight."""
    write_rows(file, FLIGHT_COLUMNS, [list(row.values()) for row in flight_rows(result)])


def write_ball(result: Reconstruction, file: TextIO) -> None:
    """Write a row for each frame, or for each ball in it, with the fitted flight."""
    write_rows(file, BALL_COLUMNS, _ball_rows(result))


def write_points(result: Reconstruction, file: TextIO) -> None:
    """Write a row for each sighting of each throw's ball, with nothing fitted."""
    throws = [] if figures.no_figure_is_right(result) else find_throws(result)
    rows = ([throw.number, *row] for throw in throws for row in seen_points(result, throw.flight).round(5).tolist())
    write_rows(file, POINT_COLUMNS, rows)


def throw_rows(result: Reconstruction) -> list[dict[str, Cell]]:
    """One row a throw, with the keys of `THROW_COLUMNS` in that order. A figure that is not shown is None."""
    throws, rows = find_throws(result), []
    for throw, jump in zip(throws, jump_heights_m(result, [throw.flight for throw in throws]), strict=True):
        flight, who = throw.flight, throw.person
        cells: list[Cell] = [throw.number, throw.noun, throw.place + 1]
        cells += [None, None] if who is None else [who + 1, result.people[who].track]
        cells += [int(flight.frames[0]), round(flight.start.time_s, 6), flight.end.kind, len(throw.rebounds)]
        for kind in figures.ALL_KINDS:
            found = figures.figure(result, flight, kind)
            cells += [*_estimate(found), round(own_plus_minus(result, flight, kind, found), 4) if found else None]
        cells += [*_estimate(None if figures.no_figure_is_right(result) else jump), _codes(result), result.source]
        cells += _place_cells(result, throw)
        rows.append(dict(zip(THROW_COLUMNS, cells, strict=True)))
    return rows


def _place_cells(result: Reconstruction, throw: Throw) -> list[Cell]:
    """`made`, then the `_PLACE_FIGURES`."""
    flight, timed = throw.flight, throw.noun == "shot" and not figures.no_figure_is_right(result)
    found = [figures.figure(result, flight, kind) for kind in (*figures.SHOT_KINDS, *figures.LANDING_KINDS)]
    found += [measure(result, flight) if timed else None for measure in (catch_to_release_s, dip_to_release_s)]
    made = flight.shot and flight.shot.made
    return [None if made is None else str(made).lower(), *(cell for each in found for cell in _estimate(each))]


def _codes(result: Reconstruction) -> str:
    return " ".join(dict.fromkeys(warning.code for warning in result.warnings))


def _estimate(figure: Estimate | None) -> list[Cell]:
    return [round(figure.value, 4), round(figure.plus_minus, 4)] if figure else [None, None]


def flight_rows(result: Reconstruction) -> list[dict[str, Cell]]:
    """One row a flight, with the keys of `FLIGHT_COLUMNS` in that order."""
    warnings, roles, is_measured = _codes(result), flight_roles(result), not figures.no_figure_is_right(result)
    throw_of = {place: throw.number for throw in find_throws(result) for place in throw.places}
    restitutions = {bounce.after: bounce.restitution for bounce in find_bounces(result) if is_measured}
    rows = []
    for number, flight in enumerate(result.flights, 1):
        cells: list[Cell] = [number, int(flight.frames[0]), int(flight.frames[-1])]
        for figure in _figures(result, flight):
            cells += _estimate(figure)
        cells += [*_contact(result, flight.start), *_contact(result, flight.end)]
        cells += [round(flight.error_px, 2), warnings, result.source]
        cells += [roles[number - 1], throw_of.get(number - 1), *_estimate(restitutions.get(number - 1))]
        rows.append(dict(zip(FLIGHT_COLUMNS, cells, strict=True)))
    return rows


def _figures(result: Reconstruction, flight: Flight) -> Iterator[Estimate | None]:
    for name, unit in _FIGURES:
        if figures.no_figure_is_right(result):
            yield None
        elif name == "diameter":
            yield flight.diameter_m
        else:
            yield getattr(flight.figures, f"{name}_{unit}") if result.floor_seen or "height" not in name else None


def _contact(result: Reconstruction, contact: Contact) -> list[Cell]:
    person = None if contact.person is None else contact.person + 1
    place_m = measured(result, np.array(contact.position_m))
    return [round(contact.time_s, 6), contact.kind, person, contact.joint, *np.round(place_m, 4).tolist()]


def _ball_numbers(result: Reconstruction, flight: Flight) -> Floats:
    plane = in_plane(result, flight)
    energies = (plane.kinetic_j_kg, plane.potential_j_kg, plane.energy_j_kg)
    more = np.column_stack([plane.fitted_m[:, 0], plane.fitted_m_s[:, 0], plane.seen_m, *energies]).round(4)
    motion = np.column_stack([flight.position_m, flight.velocity_m_s, speeds_m_s(flight).round(4)])
    return np.column_stack([measured(result, motion), flight.seen_px, measured(result, more)])


def _ball_rows(result: Reconstruction) -> Iterator[list[Cell]]:
    numbers = [_ball_numbers(result, flight) for flight in result.flights]
    clocks = zip(result.frames.tolist(), result.time_s.tolist(), result.clip_time_s.tolist(), strict=True)
    for clock, in_air in zip(clocks, flights_in_air(result), strict=True):
        for place, row in in_air:
            yield [*clock, place + 1, *numbers[place][row].tolist()]
        if not in_air:
            yield [*clock, *[None] * (len(BALL_COLUMNS) - len(clock))]


def write_joints(result: Reconstruction, file: TextIO) -> None:
    """Write a row for each frame, with every person's joints."""
    joints = [f"person{place + 1}_{name}" for place in range(len(result.people)) for name in result.joint_names]
    parts = ("x_m", "y_m", "z_m", "seen")
    write_rows(file, [*CLOCK_COLUMNS, *(f"{joint}_{part}" for joint in joints for part in parts)])
    spans, out_of_view = [person.span for person in result.people], "," * len(parts) * len(result.joint_names)
    is_measured = not figures.no_figure_is_right(result)
    for slot, clock in enumerate(zip(result.frames, result.time_s, result.clip_time_s, strict=True)):
        people = [_joint_cells(span, slot) if is_measured and span.covers(slot) else out_of_view for span in spans]
        file.write("{},{:.6f},{:.6f}".format(*clock) + "".join(people) + "\r\n")


def _joint_cells(span: PersonSpan, slot: int) -> str:
    """One person's part of a row. The cells are so many that one format for them all is worth it."""
    joints_m, seen = span.pose(slot)
    numbers = np.column_stack([joints_m, np.where(np.isnan(joints_m[:, 0]), np.nan, seen)])
    return (",%.4f,%.4f,%.4f,%.0f" * len(numbers) % tuple(numbers.ravel().tolist())).replace("nan", "")
