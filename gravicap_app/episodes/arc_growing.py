"""Cutting a path into arcs.

The paper cuts where the velocity turns by more than 10 px a frame. Here an arc grows for as long as it predicts the
next point, which is the same test in units of the track's own noise, and passes over the apex.
"""

from itertools import pairwise, takewhile

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import median_filter

from gravicap_app.data.geometry import extent
from gravicap_app.data.record import Bools
from gravicap_app.episodes.segment import SURE_POINTS, BallPath, Segment

LEAST_LOG_ODDS = -1.0  # the detector's, which a few points in a row must beat near an arc, however well it falls
SEED_POINTS = 4  # the fewest that can fail to lie on an arc
GATE_SIGMAS = 3.7  # of 2D noise, one point in a thousand lies further off
MOST_OUTLIERS = 2  # in a row, before an arc is taken to have ended
OUTLIERS_S = 0.06  # at a high frame rate, outliers may go on for this long instead
ROUGH_SLACK, ROUGH_POINTS = 2.5, 10  # a second try allows this many times the noise, but needs this many points
LONGEST_UNSEEN_S = 3.0  # a ball may leave the top of the picture for this long
LONG_GAP_STEPS = 3.5  # across a gap of this many pictures, two pieces are joined with more slack
MOST_DROPPED = 4  # the most points that such a join may drop, since each piece may end in a hand
SAME_FALL_SHARE = 0.2  # each piece's downward acceleration must match the whole's to within this share
# Too little for a touch: a change of velocity as a share of top speed, and a distance off the arc.
SLIGHT_TURN, NEAR_DIAMETERS = 0.3, 0.35
NEAR_TRAVEL = 0.02  # that distance for a long flight of a small ball, as a share of the flight's extent
LONGEST_ARC_S = 30.0  # a long flight in slow motion; it bounds the work on a ball at rest


def grow_arcs(path: BallPath) -> list[Segment]:
    """Every segment that one arc explains and that cannot be made longer. They may overlap.

    Blur, a net or a busy background make some flights far noisier than the rest of their track, so rows that no
    free arc explains are tried again with more slack.
    """
    unexplained = _near_a_ball(path)
    tight = _grow_from(path, unexplained, 1)
    for segment in tight:
        unexplained[segment.rows] &= not segment.looks_free
    rough = [segment for segment in _grow_from(path, unexplained, ROUGH_SLACK) if len(segment.rows) >= ROUGH_POINTS]
    return [clear_part(segment) for segment in tight + rough]


def clear_part(segment: Segment) -> Segment:
    """The segment, or only the part in which the ball is clearly seen, if that falls otherwise than the whole.

    A hand or a net both hides a ball and slows it, and an arc through doubtful points bends to take them in.
    """
    clear = np.flatnonzero(segment.path.log_odds[segment.rows] > 0)
    if len(clear) < SURE_POINTS or clear[-1] - clear[0] + 1 == len(segment.rows):
        return segment
    part = segment.over(segment.rows[clear[0] : clear[-1] + 1])
    fall, sigma = part.motion.acceleration[1], np.sqrt(part.motion.covariance[1, 1])
    return part if fall - segment.motion.acceleration[1] > SAME_FALL_SHARE * abs(fall) / 2 + 2 * sigma else segment


def _near_a_ball(path: BallPath) -> Bools:
    """For each row, whether the track looks enough like a ball, there or within a flight's time, to be judged."""
    clear_s = path.time_s[median_filter(path.log_odds, SURE_POINTS - 1, mode="mirror") > LEAST_LOG_ODDS]
    bounds = np.searchsorted(clear_s, path.time_s + np.array([[-LONGEST_UNSEEN_S], [LONGEST_UNSEEN_S]]) / 2)
    return np.asarray(bounds[1] > bounds[0])


def _grow_from(path: BallPath, seeds: Bools, slack: float) -> list[Segment]:
    """The segments grown from runs of `SEED_POINTS` rows that `seeds` marks, and the joins of those across gaps."""
    found: dict[tuple[int, int], Segment] = {}
    if len(seeds) < SEED_POINTS:
        return []
    unbroken = sliding_window_view(np.diff(path.time_s), SEED_POINTS - 1).max(axis=1) <= 4.5 * path.step_s
    possible, first = sliding_window_view(seeds, SEED_POINTS).all(axis=1) & unbroken, 0
    while first < len(possible):
        seed = Segment(path, np.arange(first, first + SEED_POINTS), slack)
        if not possible[first] or seed.residual_sigmas.max() > GATE_SIGMAS / 2:
            first += 1
            continue
        grown = _grow(seed)
        found[int(grown.rows[0]), int(grown.rows[-1])] = grown
        ahead = int(grown.rows[-1]) - first
        first += max(1, ahead - 2 if grown.looks_free else ahead // 2)
    return _bridge(sorted(found.values(), key=lambda segment: segment.rows[0]))


def _grow(segment: Segment) -> Segment:
    """The segment extended both ways for as long as its arc predicts the next rows, less its outliers."""
    while segment.arc.half_s < LONGEST_ARC_S / 2:
        before, after = _next_rows(segment)
        if not before and not after:
            break
        segment = segment.over(np.array([*before[::-1], *segment.rows.tolist(), *after]))
    good = segment.rows[segment.residual_sigmas < GATE_SIGMAS]
    return segment.over(good) if 3 <= len(good) < len(segment.rows) else segment


def _next_rows(segment: Segment) -> tuple[list[int], list[int]]:
    """The next few rows that the arc predicts: those before it and those after it, each list going outward."""
    path, time_s = segment.path, segment.path.time_s
    stride, outliers = 1 + len(segment.rows) // 8, max(MOST_OUTLIERS, int(OUTLIERS_S / path.step_s))
    reach_s = max(segment.arc.half_s, (stride + 3.5) * path.step_s)

    def beyond(edge: int, direction: int) -> list[int]:
        """The rows to try beyond the row `edge`, going back (`direction` -1) or on (1)."""
        rows, edge_s = range(edge + direction, edge + direction * (stride + outliers + 2), direction), time_s.item(edge)
        return [row for row in rows if 0 <= row < len(time_s) and abs(time_s.item(row) - edge_s) <= reach_s]

    before, after = beyond(int(segment.rows[0]), -1), beyond(int(segment.rows[-1]), 1)
    own, predicted = (sigmas.tolist() for sigmas in segment.residual_sigmas_of(np.array(before + after, int)))
    good = {row for row, residual in zip(before + after, predicted, strict=True) if residual < GATE_SIGMAS}
    close = good & {row for row, residual in zip(before + after, own, strict=True) if residual < 2 * GATE_SIGMAS}

    def taken(rows: list[int]) -> list[int]:
        """The leading rows that pass the gate. Outliers are passed over only where two good rows follow."""
        pairs = (list(pair) for pair in pairwise(rows[: outliers + 2]) if close.issuperset(pair))
        return list(takewhile(good.__contains__, rows[:stride])) or next(pairs, [])

    return taken(before), taken(after)


def _bridge(segments: list[Segment]) -> list[Segment]:
    """The segments, and also the joins of those that are one flight, hidden or out of the picture between them."""
    wholes = []
    for index, segment in enumerate(segments):
        whole = segment
        for later in segments[index + 1 : index + 6]:
            skipped = later.rows[0] - whole.rows[-1] - 1
            if later.rows[-1] > whole.rows[-1] and skipped <= 2 * MOST_OUTLIERS + 2:
                whole = _bridged(whole, later) or whole
        if whole is not segment:
            wholes.append(whole)
    return segments + wholes


def _bridged(first: Segment, second: Segment) -> Segment | None:
    """The two segments as one if they are one flight, else None. Across a long gap, more noise is allowed."""
    if second.time_s[0] - first.time_s[-1] > LONGEST_UNSEEN_S:
        return None
    both = first.over(np.union1d(first.rows, second.rows))
    if _is_one_flight(both):
        return both
    unseen_s = np.diff(first.path.time_s[first.rows[-1] : second.rows[0] + 1]).max(initial=0)
    if unseen_s < LONG_GAP_STEPS * first.path.step_s or not (first.looks_free or second.looks_free):
        return None
    # Each piece may end in a hand, or at the picture's edge, and only the whole shows which points those are.
    both = Segment(both.path, both.rows, ROUGH_SLACK)
    for _ in range(min(len(both.rows) // 5, MOST_DROPPED)):
        if _is_one_flight(both):
            break
        both = both.over(np.delete(both.rows, both.residual_sigmas.argmax()))
    kept = min(np.isin(part.rows, both.rows).sum() for part in (first, second))
    if kept < SEED_POINTS or not _is_one_flight(both):
        return None
    whole = both.motion.acceleration[1]
    differences = (
        abs(part.acceleration[1] - whole) - 2.5 * np.sqrt(part.covariance[1, 1])
        for part in (first.motion, second.motion)
    )
    return both if max(differences) < SAME_FALL_SHARE * abs(whole) else None


def joined(first: Segment, second: Segment) -> Segment | None:
    """Two flights as one, if one arc passes near all their points with no turn; else None.

    The result has whatever slack that takes.
    """
    if second.time_s[0] - first.time_s[-1] > min(LONGEST_UNSEEN_S, 2 * (first.arc.half_s + second.arc.half_s)):
        return None
    both = Segment(first.path, np.union1d(first.rows, second.rows))
    between_s = (first.time_s[-1] + second.time_s[0]) / 2
    before, after = first.arc.velocity(between_s), second.arc.velocity(between_s)
    fastest = max(np.linalg.norm(both.arc.velocity(time_s)) for time_s in both.time_s[[0, -1]])
    off_px = np.linalg.norm(both.arc.at(both.time_s) - both.px, axis=1)
    seen_between = second.time_s[0] - first.time_s[-1] < LONG_GAP_STEPS * first.path.step_s
    if (seen_between and np.linalg.norm(after - before) > SLIGHT_TURN * fastest) or np.quantile(off_px, 0.8) > max(
        NEAR_DIAMETERS * both.size_px, NEAR_TRAVEL * extent(both.px)
    ):
        return None
    return Segment(both.path, both.rows, max(1.0, float(np.sqrt(np.mean(both.residual_sigmas**2) / 2))))


def _is_one_flight(segment: Segment) -> bool:
    """Whether one arc fits every row within its noise, and moves as a free flight does."""
    residuals = segment.residual_sigmas
    return bool(
        residuals @ residuals / len(residuals) < 3 / segment.slack
        and residuals.max() < 1.5 * GATE_SIGMAS
        and segment.looks_free
    )
