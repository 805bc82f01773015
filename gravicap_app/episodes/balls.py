"""Which flights are of one ball, and what to make of one that falls unlike the others."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from gravicap_app.data.geometry import extent
from gravicap_app.data.observations import Observations
from gravicap_app.data.record import Floats, Ints, Notice
from gravicap_app.episodes.arc_growing import GATE_SIGMAS
from gravicap_app.episodes.contact_timing import junction
from gravicap_app.episodes.likelihood import LOG_DIAMETERS
from gravicap_app.episodes.proximity import limb_distances
from gravicap_app.episodes.segment import Segment
from gravicap_app.episodes.selection import Candidate, support

SAME_BALL_LOG_RATIO = 6.0  # a flight is of another ball if its own best diameter is likelier by this log ratio
SAME_SIZE = 1.5  # within this factor of the usual diameter in pixels, a ball is probably the usual ball
SURE_LOG_ODDS = 5.5  # a flight as sure as this by itself, that falls unlike the others, is no accident
BEACH_BALL_M = 0.45  # a group that seems larger than this is not taken for a second ball
# The least cosine that counts as no turn; the least speed ratio that counts as a jump.
STRAIGHT_ON, PACE_JUMP = 0.96, 1.35
NEIGHBOURS = 8  # how many points beyond a flight's end are used to see how the ball goes on
NETTED_S = 1.2  # the longest fall from a hoop's ring through its net to the floor; slow motion is rarely so brief
ONE_PART = "Measure one part of even speed with --start and --end, and give its speed with --speed."


def split_by_ball(flights: list[Segment]) -> tuple[list[list[Segment]], list[Segment]]:
    """The flights of each ball, the main ball first; and the odd flights, which fall as no ball of the clip does."""
    balls: list[list[Segment]] = []
    odd: list[Segment] = []
    for group in group_by_ball(flights):
        size_px, usual_px = (
            np.median([flight.size_px for flight in ball]) for ball in (group, balls[0] if balls else group)
        )
        distinct = abs(np.log(size_px / usual_px)) > np.log(SAME_SIZE) and diameter_m(group) < BEACH_BALL_M
        if not balls or (distinct and sum(flight.log_odds() for flight in group) > SURE_LOG_ODDS):
            balls.append(group)
        else:
            odd += group
    return balls, odd


def group_by_ball(flights: list[Segment]) -> list[list[Segment]]:
    """The flights in groups whose falls agree on one diameter, the best supported group first."""
    groups, left = [], list(flights)
    while left:
        best = int(np.argmax(left[0].path.diameter_prior + sum(support(flight) for flight in left)))
        log_ratio = np.array([flight.likelihoods[0].max() - flight.likelihoods[0][best] for flight in left])
        agrees = (log_ratio < SAME_BALL_LOG_RATIO) | (log_ratio == log_ratio.min())
        groups.append([flight for flight, agree in zip(left, agrees, strict=True) if agree])
        left = [flight for flight, agree in zip(left, agrees, strict=True) if not agree]
    return groups


def diameter_m(flights: list[Segment]) -> float:
    """The likeliest diameter of the ball of these flights."""
    return float(
        np.exp(
            LOG_DIAMETERS[np.argmax(flights[0].path.diameter_prior + sum(flight.likelihoods[0] for flight in flights))]
        )
    )


def speed_changes(
    observations: Observations, candidates: list[Candidate], balls: list[list[Segment]], odd: list[Segment]
) -> tuple[Notice, ...]:
    """A warning if the clip's playback speed changes, or if a sure flight was left out; else empty.

    One odd flight is only left out. The speed changes if two odd ones agree with each other, or within one flight.
    """
    flights = [candidate.segment for candidate in candidates if candidate.is_free]
    pairs = [pair for flight in flights for pair in _with_neighbours(flight) if not _is_netted(pair, balls)]
    if jumps := [second for first, second in pairs if _pace_jumps(observations, first, second)]:
        frames = " and ".join(list(dict.fromkeys(str(_frames(observations, jump)[0]) for jump in jumps))[:4])
        message = f"The clip's speed changes in mid-flight, at frame {frames}, so no figure is right. {ONE_PART}"
        return (Notice(code="playback-speed", message=message),)
    sure = [flight for flight in odd if flight.log_odds() > SURE_LOG_ODDS]
    if not sure:
        return ()
    usual_px, alike = np.median([flight.size_px for flight in balls[0]]), max(group_by_ball(sure), key=len)
    first, last = _frames(observations, alike[0])[[0, -1]]
    pace = np.sqrt(diameter_m(balls[0]) / diameter_m(alike))
    if len(alike) < 2 or abs(np.log(alike[0].size_px / usual_px)) > np.log(SAME_SIZE):
        message = (
            f"Frames {first} to {last} were left out: the ball falls there as if they played {pace:.2g} times as fast "
            "as the other flights. To measure them alone, pick them with --start and --end."
        )
        return (Notice(code="flight-left-out", message=message),)
    message = (
        f"The clip's speed seems to change: frames {first} to {last} play {pace:.2g} times as fast as the flights that "
        f"were measured, and were left out. {ONE_PART}"
    )
    return (Notice(code="playback-speed", message=message),)


def _with_neighbours(flight: Segment) -> Iterator[tuple[Segment, Segment]]:
    """Pairs, in order of time, of the flight and the few points just before or after it, where those form an arc."""
    path = flight.path
    for direction, edge in ((-1, flight.rows[0]), (1, flight.rows[-1])):
        rows = edge + direction * np.arange(1, NEIGHBOURS + 1)[::direction]
        if rows[0] >= 0 and rows[-1] < len(path.time_s) and np.ptp(path.time_s[rows]) < 2 * NEIGHBOURS * path.step_s:
            beside = flight.over(rows)
            if beside.residual_sigmas.max() < GATE_SIGMAS and extent(beside.px) > beside.size_px / 2:
                yield (beside, flight) if direction < 0 else (flight, beside)


def _is_netted(pair: tuple[Segment, Segment], balls: list[list[Segment]]) -> bool:
    """Whether two flights of one ball lie just before and after this pair meets: a net slowed it, not the clip."""
    last, first = pair[0].rows[-1], pair[1].rows[0]
    return any(
        before.rows[-1] - NEIGHBOURS <= last
        and first <= after.rows[0] + NEIGHBOURS
        and after.time_s[0] - before.time_s[-1] < NETTED_S
        for ball in balls
        for before, after in pairwise(
            sorted((flight for flight in ball if flight.path is pair[0].path), key=_first_row)
        )
    )


def _first_row(flight: Segment) -> int:
    """The row of its path at which the flight starts."""
    return int(flight.rows[0])


def _pace_jumps(observations: Observations, first: Segment, second: Segment) -> bool:
    """Whether the playback speed changes where these two segments meet.

    The ball then flies straight on at another speed, with no limb near, and its acceleration changes by the square of
    that factor.
    """
    moment = junction(first, second)
    if moment is None:
        return False
    before, after = (segment.arc.velocity(moment.time_s) for segment in (first, second))
    pace = np.linalg.norm(after) / np.linalg.norm(before)
    straight = before @ after > STRAIGHT_ON * np.linalg.norm(before) * np.linalg.norm(after)
    accelerations = np.array([segment.motion.acceleration for segment in (first, second)])
    sigmas = np.array([_acceleration_sigmas(segment) for segment in (first, second)])
    to_mean_pace = np.array([[pace], [1 / pace]])  # brings both to the speed midway between theirs
    allowed = (
        3 * np.linalg.norm(sigmas * to_mean_pace, axis=0)
        + np.abs(accelerations * to_mean_pace)[int(pace > 1)].max() / 2
    )
    explained = (np.ptp(accelerations * to_mean_pace, axis=0) < allowed).all()
    faster_falls_more = np.sign(pace - 1) * np.diff(accelerations[:, 1]).item() > 2 * np.linalg.norm(sigmas[:, 1])
    if not (straight and explained and faster_falls_more and max(pace, 1 / pace) > PACE_JUMP):
        return False
    limbs = limb_distances(observations, np.array([moment.time_s]), moment.px[None], first.size_px)
    return bool(accelerations[1, 1] > 0) and all(limb.gaps[0] > 2 for limb in limbs)  # a hand can do the same


def _acceleration_sigmas(segment: Segment) -> Floats:
    """The standard deviations of the acceleration in x and y, in diameters a second squared.

    They are less where the points lie closer to their arc than the track's noise would have it.
    """
    return np.sqrt(segment.motion.covariance.diagonal() * np.clip(np.mean(segment.residual_sigmas**2), 0.1, 1))


def _frames(observations: Observations, segment: Segment) -> Ints:
    """The frame number of each of the segment's rows."""
    return observations.frames(segment.path.pictures[segment.rows])
