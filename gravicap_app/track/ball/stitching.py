"""Stitching the pieces that were followed into one chain for each ball, and the chains into few tracks.

A *piece* is a tracklet: the sightings of one arc and its extensions. Its *core* leaves out its doubtful ends.
A *chain* is a run of pieces that are taken for the same ball.
"""

from bisect import bisect
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gravicap_app.data.evidence import ball_log_odds
from gravicap_app.data.limits import MAX_BALL_TRACKS
from gravicap_app.data.record import Floats
from gravicap_app.data.tracks import BallTrack
from gravicap_app.track.ball.measuring import Sighting
from gravicap_app.track.ball.proposals import LIKELY_LOG_ODDS
from gravicap_app.track.ball.timeline import Timeline

LONGEST_ABSENCE_S = 3.0  # the longest gap within a chain, as when a ball is thrown out of the picture
LONGEST_TURN_S = 0.25  # the longest that a ball goes unseen at a bounce or a blow
OVERLAP = 2  # a piece must end fewer than this many slots after the next one begins
# A piece continues another if it starts within a gate around where the ball should be. The gate's radius is so many
# diameters, plus a share of the distance travelled unseen: one share on its parabola, one for a turn in any direction.
GATE_DIAMETERS = 1.5
GATE_PARABOLA_SHARE, GATE_TURN_SHARE = 0.35, 2.0
# The gate on the change of log diameter: this much at once, plus this much for each diameter between the two ends.
SIZE_CHANGE, SIZE_CHANGE_A_DIAMETER = 0.6, 0.05
CORE_MARGIN = 0.15  # in gate distance: where two cores meet better by this, the doubtful ends between them are dropped
FITTED_POINTS = 12  # sightings at a piece's end that predict where it goes on
# A long gap is also bridged if so many sightings on each side lie this near to one parabola (root mean square).
BRIDGED_POINTS, BRIDGE_DIAMETERS = 6, 0.3
CLEAR_LOG_ODDS = -2.5  # the detector's size is used only for a sighting above this
OUTLINED_SHARE = 0.3  # of a piece's sightings; with fewer outlines, the network's sizes stand in for them


@dataclass(frozen=True, eq=False)
class _Piece:
    """A tracklet: the sightings of one thing, in order of time."""

    sightings: list[Sighting]

    @cached_property
    def log_odds(self) -> float:
        """The log odds that the piece is a ball: by its core alone, if that is long enough to tell."""
        judged = self.core.sightings if len(self.core.sightings) > FITTED_POINTS / 2 else self.sightings
        return ball_log_odds(np.array([seen.log_odds for seen in judged]))

    @cached_property
    def core(self) -> "_Piece":
        """The piece less its doubtful ends, which may have drifted on to whatever hid the ball."""
        log_odds = np.array([seen.log_odds for seen in self.sightings])
        # A lone high score does not count.
        running_median = np.median(sliding_window_view(np.pad(log_odds, 2, "edge"), 5), axis=1)
        clear = np.flatnonzero(np.minimum(log_odds, running_median) > LIKELY_LOG_ODDS)
        return _Piece(self.sightings[clear[0] : clear[-1] + 1]) if len(clear) else self

    @property
    def first(self) -> Sighting:
        """The earliest sighting."""
        return self.sightings[0]

    @property
    def last(self) -> Sighting:
        """The latest sighting."""
        return self.sightings[-1]


def stitch(pieces: list[list[Sighting]], timeline: Timeline, count: int) -> list[BallTrack]:
    """The pieces joined into ball tracks over `count` slots, the likeliest first.

    Different things share a track only with a gap between them. Doubtful chains have tracks of their own, so that none
    comes between two sightings of a likely ball.
    """
    chains = _chains(sorted(map(_Piece, pieces), key=lambda piece: piece.core.first.slot), timeline)
    tracks: list[tuple[bool, np.ndarray, Floats]] = []
    for chain in sorted(chains, key=lambda chain: -sum(_expected_ball_sightings(piece) for piece in chain)):
        likely = any(piece.log_odds > LIKELY_LOG_ODDS for piece in chain)
        first, last = min(piece.first.slot for piece in chain), max(piece.last.slot for piece in chain)
        span = slice(max(first - 1, 0), last + 2)
        if not any(kind == likely and not busy[span].any() for kind, busy, _ in tracks):
            tracks.append((likely, np.zeros(count, bool), np.full((count, 4), np.nan)))
        _, busy, rows = next(track for track in tracks if track[0] == likely and not track[1][span].any())
        busy[first : last + 1] = True
        for piece in sorted(chain, key=lambda piece: piece.log_odds):
            _write_rows(piece, rows)
    tracks.sort(key=lambda track: not track[0])
    return [
        BallTrack(px=rows[:, :2], diameter_px=rows[:, 2], confidence=1 / (1 + np.exp(-rows[:, 3])))
        for _, _, rows in tracks[:MAX_BALL_TRACKS]
    ]


def _expected_ball_sightings(piece: _Piece) -> float:
    """The piece's number of sightings, times the probability that it is a ball."""
    return float(len(piece.sightings) / (1 + np.exp(-piece.log_odds)))


def _write_rows(piece: _Piece, rows: Floats) -> None:
    """Write each sighting into its slot of `rows`, as x, y, diameter (NaN if unknown) and log odds."""
    outlined = np.mean([seen.diameter_px > 0 for seen in piece.sightings]) > OUTLINED_SHARE
    for seen in piece.sightings:
        size_px = seen.size_px if seen.log_odds > CLEAR_LOG_ODDS else np.nan
        rows[seen.slot] = *seen.px, seen.diameter_px if outlined else size_px, seen.log_odds


class _Join(NamedTuple):
    """A possible link from a piece to a later one. With `of_cores`, the doubtful ends between them are dropped."""

    cost: float
    piece: _Piece
    later: _Piece
    of_cores: bool


def _chains(pieces: list[_Piece], timeline: Timeline) -> list[list[_Piece]]:
    """The pieces linked into chains, cheapest join first. They must come in order of their cores' starts."""
    following: dict[_Piece, _Join] = {}
    leading: dict[_Piece, _Join] = {}
    for join in sorted(_joins(pieces, timeline), key=lambda join: join.cost):
        if join.piece not in following and join.later not in leading:
            following[join.piece] = leading[join.later] = join

    def trimmed(piece: _Piece) -> _Piece:
        """The piece without its doubtful end on each side where its core was joined."""
        first = (piece.core if piece in leading and leading[piece].of_cores else piece).first.slot
        last = (piece.core if piece in following and following[piece].of_cores else piece).last.slot
        return _Piece([seen for seen in piece.sightings if first <= seen.slot <= last])

    chains = [[piece] for piece in pieces if piece not in leading]
    for chain in chains:
        while chain[-1] in following:
            chain.append(following[chain[-1]].later)
    return [list(map(trimmed, chain)) for chain in chains]


def _joins(pieces: list[_Piece], timeline: Timeline) -> Iterator[_Join]:
    """Yield every join by which one piece may continue another. Brief absences and likely pieces cost least."""
    starts = [piece.core.first.slot for piece in pieces]
    starts_s = [timeline.time_s[slot] for slot in starts]
    for piece in pieces:
        stop = bisect(starts_s, timeline.time_s[piece.last.slot] + LONGEST_ABSENCE_S)
        for later in pieces[bisect(starts, piece.core.first.slot) : stop]:
            whole, cores = _gate_distance(piece, later, timeline), _gate_distance(piece.core, later.core, timeline)
            of_cores = whole >= 1 or cores + CORE_MARGIN < whole
            one, other, distance = (piece.core, later.core, cores) if of_cores else (piece, later, whole)
            if distance < 1:
                absent_s = abs(timeline.time_s[other.first.slot] - timeline.time_s[one.last.slot])
                doubt = -min(piece.log_odds, later.log_odds, 0) / 2
                yield _Join(distance + doubt + np.log1p(absent_s / LONGEST_TURN_S), piece, later, of_cores)


def _gate_distance(piece: _Piece, later: _Piece, timeline: Timeline) -> float:
    """How badly `later` continues `piece`, in place and size, as a share of the gate. Under 1 is a match.

    The ball may turn between them, or stay on one parabola. It is infinite where they cannot be joined.
    """
    end, start = piece.last, later.first
    absent_s = abs(timeline.time_s[start.slot] - timeline.time_s[end.slot])
    likely = min(piece.log_odds, later.log_odds) > LIKELY_LOG_ODDS
    in_order = end.slot - OVERLAP < start.slot and end.slot < later.last.slot
    one_shot = timeline.shot[end.slot] == timeline.shot[start.slot]
    if not in_order or not one_shot or (absent_s > LONGEST_TURN_S and not likely):
        return np.inf
    size_px = max(end.size_px, start.size_px)
    apart_px = float(np.linalg.norm(timeline.warp(end.px, end.slot, start.slot) - start.px))
    distances = []
    for known, seen in ((piece.sightings[-FITTED_POINTS:], start), (later.sightings[:FITTED_POINTS][::-1], end)):
        times_s, path_px = timeline.stabilised(
            [sighting.slot for sighting in known], np.array([sighting.px for sighting in known]), seen.slot
        )
        travel_px = absent_s * np.linalg.norm(path_px[-1] - path_px[-2:][0]) / (np.ptp(times_s[-2:]) + 1e-9)
        if absent_s <= LONGEST_TURN_S:
            distances.append(apart_px / (GATE_DIAMETERS * size_px + GATE_TURN_SHARE * travel_px))
        if len(np.unique(times_s)) > 3:
            distances.append(
                np.linalg.norm(np.polyfit(times_s, path_px, 2)[-1] - seen.px)
                / (GATE_DIAMETERS * size_px + GATE_PARABOLA_SHARE * travel_px)
            )
    if absent_s > LONGEST_TURN_S and len(piece.sightings) >= BRIDGED_POINTS <= len(later.sightings):
        distances.append(_parabola_rms_px(piece, later, timeline) / (BRIDGE_DIAMETERS * size_px))
    size_residual = np.log(start.size_px / end.size_px) / (SIZE_CHANGE + SIZE_CHANGE_A_DIAMETER * apart_px / size_px)
    return float(np.hypot(min(distances, default=np.inf), size_residual))


def _parabola_rms_px(piece: _Piece, later: _Piece, timeline: Timeline) -> float:
    """The root mean square distance of the two pieces' near ends from one parabola fitted to both.

    It serves where either piece is too short to predict the other.
    """
    both = [*piece.sightings[-BRIDGED_POINTS:], *later.sightings[:BRIDGED_POINTS]]
    times_s, px = timeline.stabilised(
        [seen.slot for seen in both], np.array([seen.px for seen in both]), later.first.slot
    )
    return float(np.sqrt(np.polyfit(times_s, px, 2, full=True)[1].sum() / len(both)))
