"""Who or what starts or stops a flight. Every limb that its arc passes is weighed, with who held the ball."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gravicap_app.data.episodes import FlightEnd
from gravicap_app.data.observations import SIDES, Observations
from gravicap_app.data.options import Touch
from gravicap_app.data.record import Floats
from gravicap_app.episodes.contact_timing import GRID, Transition
from gravicap_app.episodes.proximity import RACKET_BALL_HEIGHTS, RACKET_REACHES, LimbDistance, limb_distances
from gravicap_app.episodes.segment import Segment

# Costs are minus log odds, against a touch that is seen firmly at the very moment at which the flight ends.
FIRM_REACHES = 0.45  # a limb this near costs nothing, and one at its full reach as much as no touch at all
NO_TOUCH_COST, FAR_COST = 2.0, 5.0  # the second caps the cost of any gap: the pose model may lose a fast arm
GUESSED_COST = 0.7  # added for a limb that is hidden, whose place the pose model guessed
ARM_REACHES = 4.0  # the length of an arm
HOLD_GAIN, HELD_BESIDE_S = 6.0, 0.17  # taken off the cost of a hand that has the ball all this time beside the flight
UNTRACKED_S, UNTRACKED_COST = 0.4, 0.5  # an arc is extrapolated at most this far, which costs this much
OFF_ARC_COST_PER_S = 30.0  # added for the time in which the ball was seen a diameter off the extrapolated arc
SECOND_HAND_REACHES = 0.55  # the other hand is on the ball too if it is no more than this further off
BOUNCE_COSINE = 0.75  # the floor kicks a ball upward, within about 40°
LIVELIEST_FLOOR = 0.95  # the largest share of downward speed that a bounce gives back; more means a strike
LIVELIEST_IN_PERSPECTIVE = 2.0  # the largest that it may seem to: a ball that flies away also rises in the picture
STRUCK_DIAMETERS_S = 60  # a small ball that crosses the picture more slowly, 4 m/s for tennis, was not just struck


class _ScoredEnd(NamedTuple):
    """A possible end of a flight, and its cost: the lower, the likelier."""

    cost: float
    end: FlightEnd


def named_end(
    observations: Observations, flight: Segment, moment: Transition, direction: int, *, fixed: bool
) -> FlightEnd:
    """The likeliest start (`direction` -1) or end (1) of a flight, with the next likeliest as its `runner_up`.

    Unless the moment is `fixed`, the arc is carried on beyond it: a tracker finds a ball late, and loses it early.
    """
    rebound = _rebound(moment, flight, direction)
    reach_s = 0 if fixed or rebound else min(max(UNTRACKED_S, 3 * flight.path.step_s), 1.5 * flight.arc.half_s)
    times_s = np.clip(
        moment.time_s + direction * np.linspace(0, reach_s, GRID if reach_s else 1), *shot_s(observations, flight)
    )
    limbs = limb_distances(observations, times_s, flight.arc.at(times_s), flight.size_px)
    if rebound < LIVELIEST_FLOOR:  # else even a foot that seems planted has kicked, toward the camera or away
        limbs = [limb for limb in limbs if not _is_planted(observations, limb, moment.time_s)]
    limbs = [_allowing_for_cover(observations, limb, moment.time_s) for limb in limbs]
    extrapolation = _extrapolation_costs(flight, times_s, direction)
    holds = {} if fixed else _held_shares(observations, flight, moment, direction)
    bounced = 0 < rebound < LIVELIEST_IN_PERSPECTIVE
    kind: Touch = "floor" if bounced else "unseen" if moment.kick_px_s is None else "other"
    scored = [_ScoredEnd(NO_TOUCH_COST, FlightEnd(kind=kind, time_s=moment.time_s, sigma_s=moment.sigma_s))]
    scored += _touches(limbs, extrapolation, holds, times_s, moment)
    if moment.kick_px_s is not None or (direction < 0 and _is_fast(flight, moment)):
        scored += _racket_touches(observations, limbs, extrapolation, times_s, moment, flight, bounced)
    best, *others = sorted(scored, key=lambda option: option.cost)
    bounce = scored[0].end if bounced and best.end.person is not None else None
    rivals = (end for cost, end in others if end.person not in (None, best.end.person) and cost < NO_TOUCH_COST + 1)
    runner_up = next((rival.model_copy(update={"runner_up": bounce}) for rival in rivals), bounce)
    return best.end.model_copy(update={"runner_up": runner_up})


def shot_s(observations: Observations, flight: Segment) -> Floats:
    """The times of the first and the last picture of the shot that the flight is in."""
    return observations.time_s[observations.shot == observations.shot[flight.path.pictures[0]]][[0, -1]]


def _touches(
    limbs: list[LimbDistance],
    extrapolation: Floats,
    holds: dict[tuple[int, str], float],
    times_s: Floats,
    moment: Transition,
) -> Iterator[_ScoredEnd]:
    """A scored touch by each limb in view, at the time that suits it best.

    A limb that is in reach as the ball is seen to turn keeps that moment.
    """
    for limb in (limb for limb in limbs if np.isfinite(limb.gaps).any()):
        excess = np.maximum(limb.gaps - FIRM_REACHES, 0) / (1 - FIRM_REACHES)
        costs = np.minimum(NO_TOUCH_COST * excess**2, FAR_COST) + extrapolation
        at = 0 if limb.kind == "head" or (moment.kick_px_s is not None and limb.gaps[0] < 1) else int(costs.argmin())
        cost = costs[at] + GUESSED_COST * (not limb.seen[at]) - HOLD_GAIN * holds.get((limb.person, limb.joint), 0) ** 2
        hands = (other for other in limbs if other.kind == limb.kind == "hand" and other.person == limb.person)
        near = max(limb.gaps[at], 0) + SECOND_HAND_REACHES
        second = [other.joint for other in hands if other is not limb and other.gaps[at] < min(near, 1.2)]
        sigma_s = float(np.hypot(moment.sigma_s, (times_s[at] - times_s[0]) / 3))
        end = FlightEnd(
            kind=limb.kind, time_s=times_s[at], sigma_s=sigma_s, person=limb.person, joints=(limb.joint, *second)
        )
        yield _ScoredEnd(cost + 0.3 * min(limb.gaps[at] - 1, 0), end)  # of two firm touches, the nearer wins


def _racket_touches(
    observations: Observations,
    limbs: list[LimbDistance],
    extrapolation: Floats,
    times_s: Floats,
    moment: Transition,
    flight: Segment,
    like_a_bounce: bool,
) -> Iterator[_ScoredEnd]:
    """A scored racket touch for each hand that is within a racket's length of a small ball.

    It is just likelier than no touch at all, unless the turn is `like_a_bounce`.
    """
    for hand in (limb for limb in limbs if limb.kind == "hand"):
        at, person = int(np.argmin(hand.gaps + extrapolation)), observations.people[hand.person]
        small = flight.size_px < RACKET_BALL_HEIGHTS * person.height_px[person.row_at(times_s[at])]
        if small and hand.gaps[at] < RACKET_REACHES:
            sigma_s = float(np.hypot(moment.sigma_s, (times_s[at] - times_s[0]) / 2))
            end = FlightEnd(
                kind="racket", time_s=times_s[at], sigma_s=sigma_s, person=hand.person, joints=(hand.joint,)
            )
            yield _ScoredEnd(NO_TOUCH_COST + 0.1 * (like_a_bounce - 1 + hand.gaps[at] / RACKET_REACHES), end)


def _extrapolation_costs(flight: Segment, times_s: Floats, direction: int) -> Floats:
    """For each of the times beyond a flight, the cost of its having flown on until then."""
    path, beyond_s = flight.path, direction * (times_s - times_s[0])
    rows_s = direction * (path.time_s - times_s[0])
    rows = np.flatnonzero((rows_s > 0) & (rows_s <= beyond_s[-1]))
    off_arc = np.linalg.norm(path.px[rows] - flight.arc.at(path.time_s[rows]), axis=1) / flight.size_px
    passed = rows_s[rows] <= beyond_s[:, None]
    return (
        UNTRACKED_COST * beyond_s / UNTRACKED_S + passed @ np.minimum(off_arc**2, 2) * path.step_s * OFF_ARC_COST_PER_S
    )


def _held_shares(
    observations: Observations, flight: Segment, moment: Transition, direction: int
) -> dict[tuple[int, str], float]:
    """For each person's hand, the share of the ball's sightings just beside the flight that are within its reach."""
    path = flight.path
    rows = np.abs(path.time_s - moment.time_s - direction * HELD_BESIDE_S / 2) < HELD_BESIDE_S / 2
    if rows.sum() < 3:
        return {}
    limbs = limb_distances(observations, path.time_s[rows], path.px[rows], flight.size_px)
    return {(limb.person, limb.joint): float(np.mean(limb.gaps < 1)) for limb in limbs if limb.kind == "hand"}


def _velocities(moment: Transition, flight: Segment, direction: int) -> tuple[Floats, Floats]:
    """The ball's velocities just before and just after a turn that was seen, in pixels a second."""
    assert moment.kick_px_s is not None
    velocity = flight.arc.velocity(moment.time_s)
    return (velocity, velocity + moment.kick_px_s) if direction > 0 else (velocity - moment.kick_px_s, velocity)


def _rebound(moment: Transition, flight: Segment, direction: int) -> float:
    """The share of its downward speed that the ball gets back if it comes down and is turned back up here; else 0."""
    if moment.kick_px_s is None:
        return 0
    down, (before, after) = flight.path.down, _velocities(moment, flight, direction)
    upward = -moment.kick_px_s @ down > BOUNCE_COSINE * np.linalg.norm(moment.kick_px_s)
    return float(-(after @ down) / (before @ down)) if upward and before @ down > 0 > after @ down else 0


def _is_fast(flight: Segment, moment: Transition) -> bool:
    """Whether the ball crosses the picture as one that was just struck does."""
    return bool(np.linalg.norm(flight.arc.velocity(moment.time_s)) > STRUCK_DIAMETERS_S * flight.size_px)


def _allowing_for_cover(observations: Observations, limb: LimbDistance, time_s: float) -> LimbDistance:
    """The same limb, but nearer if it is a hand of someone wholly hidden, which may be an arm's length off."""
    person = observations.people[limb.person]
    covered = limb.kind == "hand" and not person.seen[person.row_at(time_s)].any()
    return replace(limb, gaps=limb.gaps / ARM_REACHES) if covered else limb


def _is_planted(observations: Observations, limb: LimbDistance, time_s: float) -> bool:
    """Whether the limb is a leg that stays put. A ball that turns beside it has bounced on the floor."""
    if limb.kind != "foot":
        return False
    person = observations.people[limb.person]
    return bool(person.stance[person.row_at(time_s), SIDES.index(limb.joint.split("_")[0])] >= 0)
