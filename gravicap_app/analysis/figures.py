"""A flight's figures by name, and which of them mean enough to be shown."""

from dataclasses import dataclass

import numpy as np

from gravicap_app.analysis.throws import is_drop
from gravicap_app.data.reconstruction import Estimate, Flight, Reconstruction

WIDEST_ANGLE_DEG = 30  # with a wider ±, an angle does not even tell up from along
NEAR_ZERO = {"m/s": 1.5, "m": 0.5, "s": 0.1}  # a figure whose ± exceeds it still says "about none" up to here


@dataclass(frozen=True)
class FigureKind:
    """A field of a flight's `part`, with its metric unit. `{start}` and `{end}` in the label depend on the flight."""

    field: str
    label: str
    unit: str
    part: str = "figures"

    def label_for(self, *flights: Flight) -> str:
        """Its label for these flights. Only a ball that a player sends is released; only one seen to end arrives."""
        released = all(flight.start.person is not None and not is_drop(flight) for flight in flights)
        arrived = any(flight.end.kind != "unseen" for flight in flights)
        return self.label.format(start="Release" if released else "Start", end="Arrival" if arrived else "Last seen")

    def is_cut_short(self, flight: Flight) -> bool:
        """Whether it would be another had the whole flight been seen."""
        if self in (DISTANCE, DURATION):
            return "unseen" in (flight.start.kind, flight.end.kind)
        still_rising = self in (APEX, RISE) and flight.velocity_m_s[-1, 1] > 0
        return flight.end.kind == "unseen" and bool(still_rising or self in (ARRIVAL_SPEED, ARRIVAL_ANGLE))


SPEED = FigureKind("release_speed_m_s", "{start} speed", "m/s")
ANGLE = FigureKind("release_angle_deg", "{start} angle", "°")
HEIGHT = FigureKind("release_height_m", "{start} height", "m")
APEX = FigureKind("apex_height_m", "Highest point", "m")
RISE = FigureKind("rise_m", "Rise", "m")
ARRIVAL_ANGLE = FigureKind("arrival_angle_deg", "{end} angle", "°")
ARRIVAL_SPEED = FigureKind("arrival_speed_m_s", "{end} speed", "m/s")
DISTANCE = FigureKind("distance_m", "Distance", "m")
DURATION = FigureKind("duration_s", "Time in the air", "s")
ALL_KINDS = (SPEED, ANGLE, HEIGHT, APEX, RISE, ARRIVAL_ANGLE, ARRIVAL_SPEED, DISTANCE, DURATION)

ENTRY = FigureKind("entry_angle_deg", "Entry angle", "°", "shot")
DEPTH = FigureKind("depth_m", "Depth (+ long)", "m", "shot")
LEFT_RIGHT = FigureKind("left_right_m", "Side (+ right)", "m", "shot")
LANDS_ALONG = FigureKind("along_m", "Lands along", "m", "landing")
LANDS_ACROSS = FigureKind("across_m", "Lands across", "m", "landing")
NET_CLEARANCE = FigureKind("net_clearance_m", "Over the net", "m", "landing")
SHOT_KINDS, LANDING_KINDS = (ENTRY, DEPTH, LEFT_RIGHT), (NET_CLEARANCE, LANDS_ALONG, LANDS_ACROSS)


def kinds_for(result: Reconstruction, *flights: Flight) -> list[FigureKind]:
    """`shown_kinds`, with those at the ring first and those on the court last. Shots need no arrival beside those."""
    if all(flight.shot for flight in flights):
        return [*SHOT_KINDS, *(kind for kind in shown_kinds(result) if kind not in (ARRIVAL_ANGLE, ARRIVAL_SPEED))]
    return [*SHOT_KINDS, *shown_kinds(result), *LANDING_KINDS]


def shown_kinds(result: Reconstruction) -> list[FigureKind]:
    """In the order shown. Without a floor, the rise stands in for the heights."""
    return [kind for kind in ALL_KINDS if kind not in ((RISE,) if result.floor_seen else (HEIGHT, APEX))]


def no_figure_is_right(result: Reconstruction) -> bool:
    """Whether the clip plays at another speed than was assumed."""
    return any(warning.code == "playback-speed" for warning in result.warnings)


def figure(result: Reconstruction, flight: Flight, kind: FigureKind) -> Estimate | None:
    """The figure, or None where it is wrong, was not measured, or has a ± so wide that it says nothing."""
    if no_figure_is_right(result) or (kind in (HEIGHT, APEX) and not result.floor_seen):
        return None
    found: Estimate | None = getattr(getattr(flight, kind.part), kind.field, None)
    if kind in (ARRIVAL_SPEED, ARRIVAL_ANGLE):
        if not _means_something(flight.figures.release_speed_m_s, SPEED.unit):
            return None
        found = found or arrival(result, flight)[kind == ARRIVAL_ANGLE]
    return found if found and _means_something(found, kind.unit) else None


def arrival(result: Reconstruction, flight: Flight) -> tuple[Estimate, Estimate]:
    """The speed at the flight's end, and the angle below the horizontal.

    Where a file stores neither, they come from its last frame, with the ± of the release.
    """
    figures = flight.figures
    if figures.arrival_speed_m_s and figures.arrival_angle_deg:
        return figures.arrival_speed_m_s, figures.arrival_angle_deg
    left_s = flight.end.time_s - result.time_s[result.slots(flight.frames)[-1]]
    x, y, z = flight.velocity_m_s[-1] - [0, gravity_m_s2(result) * left_s, 0]
    speed_m_s, release = float(np.linalg.norm([x, y, z])), figures.release_speed_m_s
    widening = max(speed_m_s / max(release.value, release.plus_minus, NEAR_ZERO["m/s"]), 1)
    return (
        Estimate(value=speed_m_s, plus_minus=release.plus_minus * widening),
        Estimate(value=np.degrees(np.arctan2(-y, np.hypot(x, z))), plus_minus=figures.release_angle_deg.plus_minus),
    )


def gravity_m_s2(result: Reconstruction) -> float:
    """As measured, or else as assumed."""
    return result.gravity_m_s2.value if result.gravity_m_s2 else result.options.gravity_m_s2


def _means_something(found: Estimate, unit: str) -> bool:
    return found.plus_minus <= (WIDEST_ANGLE_DEG if unit == "°" else max(abs(found.value), NEAR_ZERO[unit]))
