"""Growing arcs through the candidates.

Any three in a row that move smoothly are a seed, and a parabola through an arc's last points says where its next one
is. A step gains the candidate's own log odds, and the log odds that chance would not put it so near that place. So a
faint ball that moves as it should is linked, at any speed. Whether an arc is a free flight is judged later.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np

from gravicap_app.data.evidence import ball_log_odds
from gravicap_app.data.geometry import extent
from gravicap_app.data.record import Floats, Ints
from gravicap_app.track.ball.candidates import Candidates
from gravicap_app.track.ball.timeline import Timeline

# The sigma of a predicted centre: this share of the diameter, plus this share of the picture's longer side.
CENTRE_NOISE, CENTRE_NOISE_SIDES = 0.1, 0.0012
# Added to that sigma, as shares of the step. Dropped frames and perspective cause errors along the step.
ACROSS_NOISE, ALONG_NOISE = 0.06, 0.2
SIZE_NOISE = 0.3  # the sigma of a diameter's logarithm
DEGREES_OF_FREEDOM = 4  # of the Student's t on each of the three residuals: along, across and size
MOST_COST = 6.0  # the gate on their summed cost: appearance never makes up for being in the wrong place
MISS_COST = 1.5  # in log odds, for each picture in which an arc has no candidate
LONGEST_GAP = 4  # the most such pictures in a row
CLEAR_GAIN = 3.0  # a step that gains this is taken without looking further ahead
LEAST_SEED_GAIN = -6.0  # low, since the first two points of a seed's three gain only by their appearance
# So many last points predict the next; each weighs this share of the one after it.
FITTED_POINTS, FORGETTING_FACTOR = 7, 0.7
# The penalty on that parabola's square term: three points bend it only in part, as their noise would too.
CURVATURE_RIDGE = 0.4
LEAST_POINTS = 4  # of an arc: any three lie on a parabola
LEAST_TRAVEL = 1.0  # in diameters: a thing that travels less counts as still
CLICK_LOG_ODDS = 20.0  # above any that the detectors give

Point = tuple[int, int]
"""One candidate: the index of its picture in the shot, and its row among that picture's candidates."""


@dataclass(frozen=True, eq=False)
class Arc:
    """Candidates of one moving thing, in order of time: a slot, and a row of x, y, diameter and log odds, for each."""

    slots: Ints
    discs: Floats

    @cached_property
    def log_odds(self) -> float:
        """The log odds that the arc is a ball, by its appearance alone. `CLICK_LOG_ODDS` if it was clicked."""
        return CLICK_LOG_ODDS if self.clicked else ball_log_odds(self.discs[:, 3])

    @property
    def clicked(self) -> bool:
        """Whether one of its candidates is a user's click."""
        return bool(self.discs[:, 3].max() >= CLICK_LOG_ODDS)


def link_arcs(candidates: Candidates) -> list[Arc]:
    """The arcs of whatever moves, and one for each click that lies on none. They share no candidate."""
    arcs: list[Arc] = []
    for _, slots in groupby(candidates.discs, candidates.timeline.shot.get):
        arcs += _ShotLinker(candidates, list(slots)).arcs()
    return sorted(arcs, key=lambda arc: arc.slots[0])


class _ShotLinker:
    """Links the candidates of one shot into arcs. Positions and steps are complex numbers here, x + iy."""

    def __init__(self, candidates: Candidates, slots: list[int]) -> None:
        self._slots, self._timeline = slots, candidates.timeline
        self._discs = [candidates.discs[slot] for slot in slots]
        self._time_s = np.array([self._timeline.time_s[slot] for slot in slots])
        self._free = [np.ones(len(discs), bool) for discs in self._discs]
        self._side_px, self._area_px = max(candidates.size), np.prod(candidates.size)

    def arcs(self) -> Iterator[Arc]:
        """Yield the shot's arcs, grown from the best seed first, then a one-point arc for each click left over."""
        seeds = [seed for picture in range(len(self._slots)) for seed in self._seeds(picture)]
        for _, seed in sorted(seeds, reverse=True):
            if all(self._free[picture][row] for picture, row in seed):
                points = self._grow(self._grow(seed)[::-1])[::-1]
                if len(points) >= LEAST_POINTS and (
                    (arc := self._take_arc(points)).clicked or _moves(arc, self._timeline)
                ):
                    yield arc
        for picture, discs in enumerate(self._discs):
            for row in np.flatnonzero(self._free[picture] & (discs[:, 3] >= CLICK_LOG_ODDS)):
                yield self._take_arc([(picture, int(row))])

    def _take_arc(self, points: list[Point]) -> Arc:
        """The arc through these points, which are marked as no longer free."""
        for picture, row in points:
            self._free[picture][row] = False
        slots = np.array([self._slots[picture] for picture, _ in points])
        return Arc(slots, np.array([self._discs[picture][row] for picture, row in points]))

    def _seeds(self, middle: int) -> Iterator[tuple[float, list[Point]]]:
        """Yield the seeds centred on this picture, each as its gain and its three points.

        Each candidate gets the earlier and the later one that it best lies between. One picture may be skipped.
        """
        discs = self._discs[middle]
        for first, last in ((middle - 1, middle + 1), (middle - 2, middle + 1), (middle - 1, middle + 2)):
            if first < 0 or last >= len(self._slots) or not all(len(self._discs[at]) for at in (first, middle, last)):
                continue
            before, after = self._discs[first][:, None, None], self._discs[last][None, :, None]
            start, stop = (
                self._warped_centres(first, middle)[:, None, None],
                self._warped_centres(last, middle)[None, :, None],
            )
            share = (self._time_s[middle] - self._time_s[first]) / (self._time_s[last] - self._time_s[first] + 1e-9)
            gains = self._gains(discs, start + share * (stop - start), (stop - start) / 2, after[..., 2])
            gains += before[..., 3] + after[..., 3] - _size_costs(before[..., 2], discs[:, 2])
            gains = gains.reshape(-1, len(discs)) - MISS_COST * (last - first - 2)
            for row, best in enumerate(gains.argmax(axis=0).tolist()):
                if gains[best, row] > LEAST_SEED_GAIN:
                    ends = divmod(best, after.shape[1])
                    yield float(gains[best, row]), [(first, ends[0]), (middle, row), (last, ends[1])]

    def _warped_centres(self, picture: int, other: int) -> np.ndarray:
        """The centres of a picture's candidates, as x + iy, where the other picture's camera would see them."""
        return self._timeline.warp(self._discs[picture][:, :2], self._slots[picture], self._slots[other]) @ (1, 1j)

    def _gains(self, discs: Floats, expected: np.ndarray, step: np.ndarray, diameter_px: Floats) -> Floats:
        """The log odds that each disc is the ball which a `step` takes to the `expected` place. −inf past the gate."""
        length = np.abs(step) + 1e-9
        residual = (discs[:, :2] @ (1, 1j) - expected) * np.conj(step + 1e-9) / length
        noise_px = CENTRE_NOISE * np.nan_to_num(np.fmin(diameter_px, discs[:, 2])) + CENTRE_NOISE_SIDES * self._side_px
        along, across = noise_px + ALONG_NOISE * length, noise_px + ACROSS_NOISE * length
        costs = (
            _student_t_cost(residual.real / along)
            + _student_t_cost(residual.imag / across)
            + _size_costs(diameter_px, discs[:, 2])
        )
        gains = discs[:, 3] + np.log(self._area_px / (2 * np.pi * along * across)) - costs
        return np.where(costs < MOST_COST, gains, -np.inf)

    def _grow(self, points: list[Point]) -> list[Point]:
        """The points, extended past the last for as long as one follows, in the direction of time of their order."""
        points = list(points)
        while following := self._next_point(points[-FITTED_POINTS:]):
            points.append(following)
        return points

    def _next_point(self, recent: list[Point]) -> Point | None:
        """The free candidate that best continues these points, across a gap if need be. None if no step gains."""
        last, direction = recent[-1][0], 1 if recent[-1][0] > recent[0][0] else -1
        discs = np.array([self._discs[picture][row] for picture, row in recent])
        slots = [self._slots[picture] for picture, _ in recent]
        times_s, path_px = self._timeline.stabilised(slots, discs[:, :2], slots[-1])
        unit_s = abs(times_s[0]) / (len(recent) - 1) + 1e-9
        curve, diameter_px = _parabola(times_s / unit_s, path_px), _recent_diameter(discs[:, 2])
        best_gain, best = 0.0, None
        for missed, picture in enumerate(range(last + direction, last + direction * (LONGEST_GAP + 2), direction)):
            if not 0 <= picture < len(self._slots) or best_gain > CLEAR_GAIN:
                break
            if self._free[picture].any():
                expected_px = ((self._time_s[picture] - self._time_s[last]) / unit_s) ** np.arange(3) @ curve
                ends = self._timeline.warp(np.array([path_px[-1], expected_px]), slots[-1], self._slots[picture])
                start, expected = ends @ (1, 1j)
                gains = self._gains(self._discs[picture], expected, expected - start, diameter_px) - MISS_COST * missed
                row = int(np.where(self._free[picture], gains, -np.inf).argmax())
                if gains[row] > best_gain and self._free[picture][row]:
                    best_gain, best = gains[row], (picture, row)
        return best


def _parabola(steps: Floats, path_px: Floats) -> Floats:
    """The coefficients of a parabola fitted to the path, 3 × 2: rows of the constant, linear and square term."""
    design = steps[:, None] ** np.arange(3)
    weighted = design.T * FORGETTING_FACTOR ** np.arange(len(steps))[::-1]
    return np.asarray(
        np.linalg.solve(weighted @ design + np.diag([1e-9, 1e-9, CURVATURE_RIDGE]), weighted @ path_px), float
    )


def _recent_diameter(diameters_px: Floats) -> Floats:
    """The median of the last three known diameters. NaN if none is known, as for clicks alone."""
    known = diameters_px[np.isfinite(diameters_px)][-3:]
    return np.sort(known)[len(known) // 2] if len(known) else np.array(np.nan)


def _student_t_cost(sigmas: Floats) -> Floats:
    """The negative log likelihood, less its constant, of residuals in sigmas under a Student's t."""
    return (DEGREES_OF_FREEDOM + 1) / 2 * np.log1p(sigmas**2 / DEGREES_OF_FREEDOM)


def _size_costs(first_px: Floats, second_px: Floats) -> Floats:
    """The cost, in log odds, of the change between two diameters. 0 where either is NaN."""
    return _student_t_cost(np.nan_to_num(np.log(first_px / second_px)) / SIZE_NOISE)


def _moves(arc: Arc, timeline: Timeline) -> bool:
    """Whether the arc spans more than `LEAST_TRAVEL` diameters, with the camera's motion undone."""
    _, path_px = timeline.stabilised(arc.slots.tolist(), arc.discs[:, :2], int(arc.slots[len(arc.slots) // 2]))
    return bool(extent(path_px) > LEAST_TRAVEL * np.median(arc.discs[:, 2]))
