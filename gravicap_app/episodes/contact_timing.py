"""When, between two frames, a flight starts or stops."""

from dataclasses import dataclass

import numpy as np

from gravicap_app.data.record import Bools, Floats, Ints
from gravicap_app.episodes.arc import depth_prior, design
from gravicap_app.episodes.segment import SURE_POINTS, Segment

PUSH_S = 0.11  # for about this long, a hand's force on the ball is steady
SEARCH_S = 0.12  # how far into an arc its true end is looked for
PUSH_GRAVITIES = 3  # a hand's usual force on a ball, in multiples of the ball's weight
SHARP_ODDS = 0.3  # the prior odds of an instant blow against a gradual push
MEETING_SIZES = 0.6  # two arcs that pass further apart than this many diameters do not share an end
ROLLING_S, LEVEL_DIAMETERS = 0.25, 0.25  # a ball that keeps this level for this long lies on something
GRID = 41  # how many moments a search in time tries
LEAST_HOLD_S = 0.09  # a shorter one is a single push, which `departure` finds
MOST_KNOTS = 8  # the most moments in one hold at which the hand's force changes
LEAST_VARIANCE_SCALE = 0.5  # the points may be steadier than their sigma says, but not by more than this in variance
HOLD_EVIDENCE = 4  # twice the log odds that a hold must reach before an arc loses rows to it


@dataclass(frozen=True)
class Transition:
    """An end of an arc in the picture. `kick_px_s` is the velocity after it less the one before, where seen."""

    time_s: float
    sigma_s: float
    px: Floats
    kick_px_s: Floats | None = None


def junction(first: Segment, second: Segment) -> Transition | None:
    """The bounce or blow at which one arc turns into the next, or None if they do not meet."""
    step_s, left_s, right_s = first.path.step_s, first.time_s[-1], second.time_s[0]
    tracked_between = second.rows[0] - first.rows[-1] - 1
    if right_s - left_s > max(first.arc.half_s + second.arc.half_s, 4.5 * step_s) or tracked_between * step_s > max(
        PUSH_S, 3.5 * step_s
    ):
        return None
    times = np.linspace(min(left_s, right_s) - step_s, max(left_s, right_s) + step_s, 5 * GRID)
    gaps = first.arc.at(times) - second.arc.at(times)
    best = int(np.argmin((gaps**2).sum(axis=1)))
    at = times[best : best + 1]
    kick = second.arc.velocity(at[0]) - first.arc.velocity(at[0])
    spread_px = np.sqrt((first.arc.predict(at)[1] + second.arc.predict(at)[1]).sum())
    if np.linalg.norm(gaps[best]) > MEETING_SIZES * first.size_px + min(3 * spread_px, first.size_px):
        return None
    sigma_s = np.clip(3 * spread_px / max(np.linalg.norm(kick), 1e-9), step_s / 4, step_s)
    return Transition(float(at[0]), float(sigma_s), (first.arc.at(at)[0] + second.arc.at(at)[0]) / 2, kick)


def is_one_contact(first: Segment, second: Segment, moment: Transition) -> bool:
    """Whether the ball keeps to the two arcs up to their junction, as at a bounce. A rim or a net holds it longer."""
    path, rows = first.path, np.arange(first.rows[-1] + 1, second.rows[0])
    rows = rows[path.log_odds[rows] > 0]
    time_s = path.time_s[rows]
    expected_px = np.where(time_s[:, None] < moment.time_s, first.arc.at(time_s), second.arc.at(time_s))
    return bool((np.linalg.norm(path.px[rows] - expected_px, axis=1) < MEETING_SIZES * first.size_px).all())


def is_braked(first: Segment, second: Segment, moment: Transition) -> bool:
    """Whether the ball comes out slower, on an arc that only nearly meets the one before, as out of a hoop's net."""
    at = np.array([moment.time_s])
    before, after = (np.linalg.norm(segment.arc.velocity(moment.time_s)) for segment in (first, second))
    return bool(after < before and np.linalg.norm(first.arc.at(at) - second.arc.at(at)) > MEETING_SIZES * first.size_px)


def departure(segment: Segment, direction: int) -> Transition:
    """The moment at which the track leaves the arc, at its start (`direction` -1) or its end (1).

    A hand bends the path away gradually, so the first pushed frames still pass for free ones, and would bias gravity.
    Each possible moment is weighed by how well an arc, and a push or a blow beyond it, explain the points.
    """
    path, edge_s, beyond = segment.path, segment.time_s[-1 if direction > 0 else 0], _rows_beyond(segment, direction)
    step_s = path.step_s
    if not len(beyond):
        return Transition(float(edge_s), step_s / 2, segment.arc.at(np.array([edge_s]))[0])

    inward_s = min(max(SEARCH_S, 2 * step_s), segment.arc.half_s * 0.7)
    times = np.linspace(edge_s - direction * inward_s, path.time_s[beyond[0]] - direction * 0.05 * step_s, GRID)
    rows = np.concatenate([segment.rows, beyond])
    fall, speed = segment.acceleration_px_s2, np.linalg.norm(segment.arc.velocity(edge_s))
    past = _time_past(path.time_s[rows], times, direction, np.zeros(1))
    push_chi2, push_cost, _ = _fit_with_shapes(segment, rows, past**2, PUSH_GRAVITIES * fall / 2 + speed / PUSH_S)
    blow_chi2, blow_cost, kicks = _fit_with_shapes(segment, rows, past, 2 * speed + fall * step_s)
    # Where no moment explains the points well, they say less about which is right.
    variance_scale = max(1.0, min(push_chi2.min(), blow_chi2.min()) / max(2 * len(rows) - 8, 1))
    deviance = np.array([push_chi2, blow_chi2]) / variance_scale + np.array([push_cost, blow_cost])
    posterior = np.array([1, SHARP_ODDS]) @ np.exp(-0.5 * (deviance - deviance.min()))
    time_s = np.average(times, weights=posterior)
    sigma_s = np.hypot(np.sqrt(np.average((times - time_s) ** 2, weights=posterior)), step_s / 4)
    return Transition(float(time_s), float(sigma_s), segment.arc.at(np.array([time_s]))[0], kicks[np.argmin(blow_chi2)])


def without_holds(segment: Segment, near_hand: Bools) -> Segment:
    """The segment without the rows at its ends in which a hand steers the ball.

    `near_hand` marks the path's rows where one could. A gentle lift, or a catch that gives, bends the path so little
    that an arc in perspective grows on through it.
    """
    for direction in (-1, 1):
        segment = _without_hold(segment, direction, near_hand[segment.rows])
    return segment


def after_rolling(segment: Segment) -> Segment | None:
    """The part of the segment after the ball rolled off a ledge, or None if it did not.

    A ball that rolled off kept level until its arc's apex.
    """
    path, flight = segment.path, segment
    for _ in range(3):
        falling = segment.between(apex_s(flight), np.inf)
        if falling is None or len(falling.rows) < SURE_POINTS:
            return None
        flight = falling
    top_s = apex_s(flight)
    rows = np.flatnonzero((path.time_s < top_s) & (path.time_s > top_s - ROLLING_S))
    if len(rows) < 3 or top_s < segment.time_s[0] - ROLLING_S / 2:
        return None
    level, arc = flight.arc.at(np.array([top_s])) @ path.down, flight.arc.at(path.time_s[rows]) @ path.down
    off_level, off_arc = (np.abs(path.px[rows] @ path.down - expected).max() for expected in (level, arc))
    return flight if off_level < min(off_arc / 3, LEVEL_DIAMETERS * segment.size_px) else None


def apex_s(segment: Segment) -> float:
    """The time at which the ball is highest in the picture. It may lie outside the segment."""
    return segment.arc.middle_s - float(segment.motion.velocity[1] / max(segment.motion.acceleration[1], 1e-9))


def _without_hold(segment: Segment, direction: int, near_hand: Bools) -> Segment:
    """The segment without the held rows at its start (`direction` -1) or end (1), or itself if no hold shows there.

    `near_hand` has an entry for each of the segment's rows.
    """
    held = int(np.logical_and.accumulate(near_hand[::-direction]).sum())
    brief = (held - 1) * segment.path.step_s < LEAST_HOLD_S  # then it may have begun at the last row out of reach
    near_s = segment.time_s[::-direction][: min(held + brief, max(len(segment.rows) - SURE_POINTS, 0))]
    if min(held, len(near_s)) < 3 or np.ptp(near_s) < LEAST_HOLD_S:
        return segment
    rows, times = segment.rows, np.linspace(near_s[0], near_s[-1], GRID // 2)
    knots_s = np.linspace(0, np.ptp(near_s), min(2 + int(np.ptp(near_s) / PUSH_S), MOST_KNOTS))
    past = _time_past(segment.path.time_s[rows], times, direction, knots_s)
    chi2, cost, _ = _fit_with_shapes(segment, rows, past**2, PUSH_GRAVITIES * segment.acceleration_px_s2 / 2)
    variance_scale = max(LEAST_VARIANCE_SCALE, chi2.min() / max(2 * len(rows) - 8, 1))
    deviance = chi2 / variance_scale + cost
    if deviance[0] - deviance.min() < HOLD_EVIDENCE:
        return segment
    return segment.over(segment.rows[direction * (segment.time_s - times[np.argmin(deviance)]) <= 0])


def _rows_beyond(segment: Segment, direction: int) -> Ints:
    """The path's rows beyond the segment's start (`direction` -1) or end (1), for as long as a push is steady."""
    path, edge = segment.path, segment.rows[-1 if direction > 0 else 0]
    rows = edge + direction * np.arange(1, 3 + int(PUSH_S / path.step_s))
    rows = rows[(rows >= 0) & (rows < len(path.time_s))]
    return rows[np.abs(path.time_s[rows] - path.time_s[edge]) <= max(PUSH_S, 2.5 * path.step_s)]


def _time_past(time_s: Floats, moments_s: Floats, direction: int, knots_s: Floats) -> Floats:
    """The seconds by which each time lies past each knot beyond each moment, or 0. Shape (moments, times, knots)."""
    return np.maximum(direction * (time_s - moments_s[:, None])[..., None] - knots_s, 0)


def _fit_with_shapes(segment: Segment, rows: Ints, shapes: Floats, spread: float) -> tuple[Floats, Floats, Floats]:
    """For each moment: the chi-squared of a fit, its cost in freedom (Occam's factor), and its shapes' coefficients.

    The fit is of an arc plus that moment's `shapes` (moments, rows, count), in x and in y. Each coefficient has a prior
    of about `spread`. The cost is -2 times a log probability, as chi-squared is.
    """
    path, arc, (moments, _, count) = segment.path, segment.arc, shapes.shape
    time_s, px, sigma = path.time_s[rows], path.px[rows] - arc.origin_px, segment.sigma_px(rows)
    columns: Floats = np.zeros((moments, len(rows), 2, 8 + 2 * count))
    columns[..., :8] = design(arc.powers(time_s), px)
    columns[:, :, 0, 8::2] = columns[:, :, 1, 9::2] = shapes
    columns = (columns / sigma[..., None]).reshape(moments, 2 * len(rows), -1)
    target = (px / sigma).ravel()
    prior = np.diag([*depth_prior(arc.half_s, segment.depth_freedom), *[(spread + 1) ** -2] * 2 * count])
    normal, right_side = columns.transpose(0, 2, 1) @ columns + prior, target @ columns
    terms = np.linalg.solve(normal, right_side[..., None])[..., 0]
    return (
        target @ target - (terms * right_side).sum(axis=1),
        np.linalg.slogdet(normal)[1] + 4 * count * np.log(spread + 1),
        terms[:, 8:],
    )
