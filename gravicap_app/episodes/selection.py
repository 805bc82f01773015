"""Choosing, among a clip's overlapping arcs, those that are free flights, and grouping them by ball."""

from bisect import bisect
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from scipy.special import expit, log_expit, log_softmax

from gravicap_app.data.observations import Observations
from gravicap_app.data.record import Floats
from gravicap_app.episodes.arc_growing import clear_part, joined
from gravicap_app.episodes.contact_timing import junction, without_holds
from gravicap_app.episodes.proximity import RACKET_REACHES, held_log_odds, in_hand, is_played, limb_distances
from gravicap_app.episodes.segment import SURE_POINTS, BallPath, Segment

IN_HAND_WEIGHT = 0.1  # the weight of a point within reach of a hand, since a throwing arm swings in arcs too
OTHER_BALL = 0.03  # the share of flights that are of another ball, or at another speed, than the clip's usual
STRUCK_LOG_ODDS = 2.0  # added for an arc that leaves a flight with a sudden turn, and again if it leaves a player
SAME_BALL_LOG_ODDS = 4.0  # added to the detector's log odds for an arc that leaves a flight with such a turn
SUDDEN_TURN = 0.5  # a turn is sudden if the velocity changes by this share of the flight's speed
FALLING_CLUTTER_LOG_ODDS = -2.0  # that a thing which is no ball falls freely all the same: a shadow, a jumper's head
ALONE_LOG_ODDS = 1.0  # at least one flight of a clip must reach this in the first round, or none counts
PLAIN_LOG_ODDS = 3.5  # two flights are one if the whole is this sure, or nearly as sure as its better part
SEAMLESS_SLACK = 1.25  # they are also one if a single arc fits both to within this many times their noise
PART_SHARE = 0.6  # of an arc's rows, in each of the two end parts that are also tried alone
CLOSE_SIGMAS = 2.5  # a point this far off its arc has a `_closeness` of 1/e
BESIDE_ROWS = 4  # the most rows that lie between two flights that meet
FEWEST_POINTS = 4  # enough for a flight that meets another with a sudden turn


@dataclass(frozen=True, eq=False)
class Candidate:
    """An arc, and the verdict on it."""

    segment: Segment
    log_odds: float
    held: bool  # the ball is more likely held than not

    @property
    def is_free(self) -> bool:
        """Whether it is taken for a flight."""
        return self.log_odds > 0


def choose_flights(observations: Observations, arcs: dict[BallPath, list[Segment]]) -> list[Candidate]:
    """A candidate, with its log odds of being a flight, for each stretch of each path. Flights share no row.

    The flights of a first round say how large the ball is, which the second round judges by.
    """
    judges = [_PathJudge(observations, path, found) for path, found in arcs.items() if found]
    first = [candidate for judge in judges for candidate in judge.verdicts(judge.path.diameter_prior)]
    flights = [candidate.segment for candidate in first if candidate.is_free]
    if not any(candidate.log_odds > ALONE_LOG_ODDS for candidate in first):  # doubtful arcs cannot confirm each other
        return [Candidate(candidate.segment, min(candidate.log_odds, 0), candidate.held) for candidate in first]
    diameters = diameter_posterior(flights)
    return [candidate for judge in judges for candidate in judge.verdicts(diameters)]


def flight_log_odds(motion: float, looks: float, held: float) -> float:
    """The log odds that an arc is a ball's free flight, from those that it flies, is a ball, and is held.

    Three things could be true instead: a ball or clutter moves otherwise; clutter truly falls; someone holds it.
    """
    return -float(np.logaddexp.reduce([-motion - log_expit(looks), FALLING_CLUTTER_LOG_ODDS - looks, held]))


def diameter_posterior(flights: list[Segment]) -> Floats:
    """The log probability of each diameter for a further flight of the clip."""
    prior = flights[0].path.diameter_prior
    shared = log_softmax(prior + sum(support(flight) for flight in flights))
    return np.logaddexp(shared + np.log1p(-OTHER_BALL), prior + np.log(OTHER_BALL))


def support(flight: Segment) -> Floats:
    """The log of how much likelier this flight makes each of `LOG_DIAMETERS` for the clip's usual ball.

    It allows for the flight being of another ball, so that no one flight rules a diameter out.
    """
    free = flight.likelihoods[0] - np.logaddexp.reduce(flight.path.diameter_prior + flight.likelihoods[0])
    return np.logaddexp(free + np.log1p(-OTHER_BALL), np.log(OTHER_BALL))


class _PathJudge:
    """Judges one path's arcs. What does not depend on the ball's size is worked out once, for both rounds."""

    def __init__(self, observations: Observations, path: BallPath, arcs: list[Segment]) -> None:
        self.path, self._near_hand = path, in_hand(observations, path)
        row_weights = np.where(self._near_hand, IN_HAND_WEIGHT, 1)
        self._arcs, self._weighted_inliers = arcs, cache(lambda arc: float(row_weights[arc.rows] @ _closeness(arc)))
        self._held_log_odds = cache(partial(held_log_odds, observations))
        self._is_played = cache(partial(is_played, observations))
        self._without_holds = cache(partial(without_holds, near_hand=self._near_hand))
        self._turns_sharply = cache(partial(_turns_sharply, observations))

    def verdicts(self, diameters: Floats) -> list[Candidate]:
        """The path's flights, followed by the arcs that were turned down, given each diameter's log probability.

        Arcs are judged best first, each less the rows that a better one took. A second pass also credits those that
        meet a flight with a sudden turn.
        """
        log_odds = cache(partial(Segment.log_odds, diameters=diameters))
        flights: list[Candidate] = []
        taken = _Taken()
        # An arc that falls unlike the clip's ball may have grown on into a net or a hand, so its ends are tried too.
        parts = [part for arc in self._arcs if arc.log_odds() > max(log_odds(arc) + 1, 0) for part in _both_ends(arc)]
        waiting = sorted([*self._arcs, *parts], key=lambda arc: -self._weighted_inliers(arc) * expit(log_odds(arc)))
        for by_context in (False, True):
            turned_down: list[Candidate] = []
            for arc in waiting:
                if not (rest := taken.outside(arc)):
                    continue
                rest = self._without_holds(rest) if log_odds(rest) > -STRUCK_LOG_ODDS else rest
                struck = by_context and any(self._turns_sharply(rest, flight) for flight in taken.beside(rest))
                if len(rest.rows) >= (FEWEST_POINTS if struck else SURE_POINTS):
                    motion = log_odds(rest) + STRUCK_LOG_ODDS * (struck + self._is_played(rest))
                    looks, held = rest.ball_log_odds + SAME_BALL_LOG_ODDS * struck, self._held_log_odds(rest)
                    candidate = Candidate(rest, flight_log_odds(motion, looks, held), held > 0)
                    (flights if candidate.is_free else turned_down).append(candidate)
                    if candidate.is_free:
                        taken.add(rest)
        loose = [
            candidate
            for candidate in turned_down
            if not candidate.held and not self._near_hand[candidate.segment.rows].all()
        ]
        return _whole_flights(flights, loose, diameters) + turned_down


class _Taken:
    """The flights of one path so far, which do not overlap, in order of time."""

    def __init__(self, flights: Iterable[Segment] = ()) -> None:
        self._flights: list[Segment] = []
        self._bounds: list[float] = []
        for flight in flights:
            self.add(flight)

    def add(self, flight: Segment) -> None:
        """Insert a flight at its place in time."""
        place = bisect(self._bounds, flight.rows[0]) // 2
        self._flights.insert(place, flight)
        self._bounds[2 * place : 2 * place] = int(flight.rows[0]) - 0.5, int(flight.rows[-1]) + 0.4

    def outside(self, arc: Segment) -> Segment | None:
        """The longest part of an arc that lies between the flights, or None if that has under three rows."""
        first, last = (bisect(self._bounds, arc.rows.item(end)) for end in (0, -1))
        if first == last:
            return None if first % 2 else arc
        places = np.searchsorted(self._bounds[first:last], arc.rows) + first % 2
        free = places[places % 2 == 0]
        rows = arc.rows[places == np.bincount(free).argmax()] if len(free) else arc.rows[:0]
        return arc.over(rows) if len(rows) >= 3 else None

    def beside(self, arc: Segment) -> list[Segment]:
        """The flights near enough to meet an arc that lies between them."""
        first = bisect(self._bounds, arc.rows.item(0) - BESIDE_ROWS) // 2
        return self._flights[first : (bisect(self._bounds, arc.rows.item(-1) + BESIDE_ROWS) + 1) // 2]


def _both_ends(arc: Segment) -> list[Segment]:
    """The first and the last `PART_SHARE` of the arc, or nothing if those are too short to judge."""
    count = round(PART_SHARE * len(arc.rows))
    return [arc.over(arc.rows[:count]), arc.over(arc.rows[-count:])] if count >= SURE_POINTS else []


def _closeness(arc: Segment) -> Floats:
    """A weight for each row, from 1 on the arc to 0 far off. An arc that bends to pass a slight touch loses by it."""
    return np.exp(-(arc.residual_sigmas**2) / CLOSE_SIGMAS**2)


def _whole_flights(flights: list[Candidate], loose: list[Candidate], diameters: Floats) -> list[Candidate]:
    """The flights, each joined with whatever goes on from it with no turn: a ball in mid-air stays free until touched.

    Strong drag, a poor track or an uneven clock breaks a flight into arcs, and a `loose` one shows no fall by itself.
    """
    taken, pieces = _Taken(flight.segment for flight in flights), list(flights)
    for candidate in loose:
        if rest := taken.outside(candidate.segment):
            taken.add(rest)
            pieces.append(Candidate(rest, min(candidate.log_odds, 0), held=False))
    whole: list[Candidate] = []
    for piece in sorted(pieces, key=lambda candidate: candidate.segment.rows[0]):
        while whole and (piece.is_free or whole[-1].is_free) and (both := joined(whole[-1].segment, piece.segment)):
            parts = [part.segment.log_odds(diameters) for part in (whole[-1], piece)]
            seamless = piece.is_free and whole[-1].is_free and both.slack < SEAMLESS_SLACK
            least = min(max(parts) - 1, PLAIN_LOG_ODDS if min(parts) > 0 else np.inf)
            if (not seamless and both.log_odds(diameters) < least) or clear_part(both) is not both:
                break
            piece = Candidate(both, max(whole.pop().log_odds, piece.log_odds), held=False)
        whole.append(piece)
    return [candidate for candidate in whole if candidate.is_free]


def _turns_sharply(observations: Observations, arc: Segment, flight: Segment) -> bool:
    """Whether the arc meets the flight with a sudden change of velocity. A gain in speed needs a limb nearby."""
    first, second = (flight, arc) if flight.rows[0] < arc.rows[0] else (arc, flight)
    moment = junction(first, second)
    if moment is None or moment.kick_px_s is None:
        return False
    before, after = (np.linalg.norm(segment.arc.velocity(moment.time_s)) for segment in (first, second))
    speed, other = (before, after) if first is flight else (after, before)
    if not (other > SUDDEN_TURN / 2 * min(speed, before) and np.linalg.norm(moment.kick_px_s) > SUDDEN_TURN * speed):
        return False
    if after <= before:
        return True
    limbs = limb_distances(observations, np.array([moment.time_s]), moment.px[None], flight.size_px)
    return any(limb.gaps[0] < RACKET_REACHES for limb in limbs)  # only a blow adds speed
