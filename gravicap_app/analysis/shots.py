"""What a coach asks of shots besides their flights: how many went in, and how quick each release was."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from gravicap_app.analysis.units import Units
from gravicap_app.data.reconstruction import Estimate, Flight, Reconstruction, Shot
from gravicap_app.physics.courts import RING_HEIGHT_M

OUTCOMES = {True: "made", False: "missed", None: "unknown"}
LONGEST_HOLD_S = 3.0  # a ball that was caught longer ago was not shot from the catch
LONGEST_LIFT_S = 1.5  # from the dip to the release
LIFT_HEIGHTS, FLAT_HEIGHTS = 0.15, 0.012  # the hands rise at least so far from a dip; within this of it, they are in it
SECOND_DIP_HEIGHTS = 0.04  # hands that were this much higher before the dip came down into it


def tally(shots: Iterable[Shot | None]) -> str:
    """Such as `3 of 5 made`, or `made` for one shot. Empty where none is at a hoop."""
    counts = Counter(shot.made for shot in shots if shot)
    if not (called := counts[True] + counts[False]):
        return "made or missed unknown" * bool(counts)
    if counts.total() == 1:
        return OUTCOMES[bool(counts[True])]
    return f"{counts[True]} of {called} made" + f", and {counts[None]} unknown" * bool(counts[None])


def hoop_lines(result: Reconstruction) -> list[str]:
    """A line on each hoop's height, and on whether it was measured or taken from the rules."""
    units, lines = Units.of(result), []
    for hoop in result.hoops:
        if hoop.measured_height_m:
            measured = units.text(hoop.measured_height_m, "m")
            lines.append(f"Hoop: {measured} high, so taken to be {units.plain(RING_HEIGHT_M, 'm', 2)}")
        elif hoop.height_m:
            lower = hoop.height_m.value + 1.5 * hoop.height_m.plus_minus < RING_HEIGHT_M
            lines.append(f"Hoop: {units.text(hoop.height_m, 'm')} high" + ", lower than the rules' height" * lower)
    return lines


def catch_to_release_s(result: Reconstruction, shot: Flight) -> Estimate | None:
    """From when the shooter last took the ball, from a pass or a dribble. None where that was not seen."""
    ends = (flight.end for flight in result.flights if 0 < shot.start.time_s - flight.end.time_s < LONGEST_HOLD_S)
    catch = max(ends, key=lambda end: end.time_s, default=None)
    if not catch or shot.start.person is None or (catch.kind, catch.person) != ("hand", shot.start.person):
        return None
    return Estimate(value=round(shot.start.time_s - catch.time_s, 4), plus_minus=2 * _step_s(result))


def dip_to_release_s(result: Reconstruction, shot: Flight) -> Estimate | None:
    """From when the hands last left their lowest place. None where they were not seen to come down to it."""
    if shot.start.person is None:
        return None
    person, wrists = (
        result.people[shot.start.person],
        [result.joint_names.index(f"{side}_wrist") for side in ("right", "left")],
    )
    before_s = (shot.start.time_s - result.time_s[person.span.slots])[::-1]
    rows = (before_s >= 0) & (before_s < LONGEST_LIFT_S)
    before_s, heights = before_s[rows], person.span.joints_m[::-1][rows][:, wrists, 1].mean(axis=1) / person.height_m
    lowest = np.minimum.accumulate(heights)  # NaN from where the person is out of view
    turned = np.flatnonzero((heights > lowest + SECOND_DIP_HEIGHTS) & (lowest < heights[:1] - LIFT_HEIGHTS))
    if not len(turned):
        return None
    flat_s = before_s[: turned[0]][heights[: turned[0]] < lowest[turned[0]] + FLAT_HEIGHTS]
    return Estimate(
        value=round(float(flat_s.mean()), 4), plus_minus=round(float(np.ptp(flat_s)) / 2 + _step_s(result), 4)
    )


def _step_s(result: Reconstruction) -> float:
    return round(float(np.median(np.diff(np.unique(result.time_s)))), 4)
