"""The second pass: each arc that may matter is measured in every picture, and a likely one is followed on both ways."""

from collections import defaultdict, deque
from collections.abc import Iterator

import numpy as np

from gravicap_app.data.frames import Frame
from gravicap_app.data.geometry import interpolate, weighted_median
from gravicap_app.data.options import TrackOptions
from gravicap_app.data.record import Floats
from gravicap_app.data.tracks import BallTrack
from gravicap_app.track.ball.detector import Detector, load_detector
from gravicap_app.track.ball.extension import Extension
from gravicap_app.track.ball.frame_buffer import FrameBuffer
from gravicap_app.track.ball.linking import Arc
from gravicap_app.track.ball.measuring import Sighting, discs_around, likeliest, with_outline
from gravicap_app.track.ball.network import LEAST_LOG_ODDS
from gravicap_app.track.ball.proposals import LIKELY_LOG_ODDS, Proposals
from gravicap_app.track.ball.stitching import stitch

SIDE_PX = 64  # of the patch in which a ball is measured again
# The sigma of the ball's place about its arc: this share of its diameter, plus this share of its step (twice in a gap).
SIGMA_DIAMETERS, SIGMA_STEPS = 0.25, 0.1
NEAREST_SIZES = 7  # the ball's size is the weighted median of at most this many nearest candidates
# Diameters that are tried under a click, as shares of the picture's longer side. The middle one is the fallback.
CLICKED_SIDES = (0.008, 0.025, 0.07)


def track_balls(frames: Iterator[Frame], proposals: Proposals, options: TrackOptions | None) -> list[BallTrack]:
    """The balls' tracks, in working pixels, with one row for every slot. Without `options`, YOLO is not asked."""
    if not proposals.arcs:
        return []
    follower = _Follower(FrameBuffer(proposals.timeline), load_detector(options) if options else None)
    waiting = deque(proposals.arcs)
    for slot in follower.buffer.iterate(frames):
        starting = [waiting.popleft() for _ in range(sum(arc.slots[0] <= slot for arc in waiting))]
        if not follower.advance(slot, starting) and not waiting:
            break
    return stitch(follower.pieces(), proposals.timeline, proposals.count)


class _Follower:
    """Holds the arcs that are being measured, and those that are being followed on."""

    def __init__(self, buffer: FrameBuffer, yolo: Detector | None) -> None:
        self.buffer, self._timeline, self._yolo = buffer, buffer.timeline, yolo
        self._pieces: dict[Arc, list[Sighting]] = {}
        self._measuring: list[Arc] = []
        self._extending: dict[Arc, Extension] = {}
        self._likely_in: dict[int, list[Sighting]] = defaultdict(list)

    def pieces(self) -> list[list[Sighting]]:
        """One list of sightings, in order of time, for each arc that has any."""
        return [piece for piece in self._pieces.values() if piece]

    def advance(self, slot: int, starting: list[Arc]) -> bool:
        """Whether any arc goes on after this slot, once all are measured or extended in it.

        `starting` are the arcs that begin here. An arc keeps a ball that an extension finds too.
        """
        self._pieces |= {arc: [] for arc in starting}
        self._measuring += starting
        for arc in self._measuring:
            if seen := self._measure(arc, slot):
                self._pieces[arc].append(seen)
                self._likely_in[slot] += [seen] * (arc.log_odds > LIKELY_LOG_ODDS)
        for arc, extension in list(self._extending.items()):
            if not self._extend(extension, slot, self._pieces[arc]):
                del self._extending[arc]
        for arc in (arc for arc in self._measuring if arc.log_odds > LIKELY_LOG_ODDS and self._pieces[arc]):
            if arc in starting:
                self._follow_back(arc)
            if slot >= arc.slots[-1]:
                self._extending[arc] = Extension(self._pieces[arc], self.buffer, self._yolo, clicked=arc.clicked)
        self._measuring = [arc for arc in self._measuring if slot < arc.slots[-1]]
        return bool(self._measuring or self._extending)

    def _follow_back(self, arc: Arc) -> None:
        """Extend an arc that has just started backward in time, through the buffered pictures of its shot."""
        (first,) = self._pieces[arc]
        second = [first._replace(slot=int(slot), px=disc[:2]) for slot, disc in zip(arc.slots, arc.discs, strict=True)][
            1:2
        ]
        extension, earlier = Extension([*second, first], self.buffer, self._yolo, clicked=arc.clicked), list[Sighting]()
        for slot in reversed(self.buffer.in_shot(first.slot)):
            if slot < first.slot and not self._extend(extension, slot, earlier):
                break
        self._pieces[arc] = [*earlier[::-1], first]

    def _extend(self, extension: Extension, slot: int, piece: list[Sighting]) -> bool:
        """Whether the extension goes on after this slot: not once it has lost its ball, or has met another arc.

        If it goes on, a ball that it finds here is appended to `piece`.
        """
        if not extension.reaches(slot):
            return False
        if seen := extension.find(slot):
            if any(map(seen.coincides, self._likely_in[slot])):
                return False
            piece.append(seen)
            self._likely_in[slot].append(seen)
        return True

    def _measure(self, arc: Arc, slot: int) -> Sighting | None:
        """The arc's ball in this picture, measured at full size. None in a gap where the network finds no ball now."""
        row = int(np.searchsorted(arc.slots, slot))
        around = slice(max(row - 1, 0), row + 2)
        times_s, path_px = self._timeline.stabilised(arc.slots[around].tolist(), arc.discs[around, :2], slot)
        step_px = (path_px[-1] - path_px[0]) / max(np.ptp(arc.slots[around]), 1)
        px, has_candidate = interpolate(np.zeros(1), times_s, path_px)[0], arc.slots[row] == slot
        size_px = self._size_px(arc, row, slot, px)
        expected = Sighting(slot, px, size_px, arc.discs[row, 3] if has_candidate else LEAST_LOG_ODDS)
        sigma_px = (
            SIGMA_DIAMETERS * size_px + SIGMA_STEPS * float(np.linalg.norm(step_px)) * (1 if has_candidate else 2) + 1
        )
        seen = likeliest(discs_around(self.buffer, slot, px, size_px, SIDE_PX), expected, sigma_px, LEAST_LOG_ODDS - 1)
        if seen:
            expected = expected._replace(px=seen.px, log_odds=max(seen.log_odds, expected.log_odds))
        return with_outline(self.buffer, expected, step_px) if seen or has_candidate else None

    def _size_px(self, arc: Arc, row: int, slot: int, px: Floats) -> float:
        """The ball's diameter around this row of its arc. Under a lone click, that of the likeliest disc there."""
        sized = np.flatnonzero(np.isfinite(arc.discs[:, 2]))
        if len(sized):
            reach = min(NEAREST_SIZES // 2, max(int(np.sum(sized < row)), 1), max(int(np.sum(sized > row)), 1))
            nearest = arc.discs[sized[np.abs(sized - row).argsort()[: 2 * reach + 1]]]
            return weighted_median(nearest[:, 2], 1 / (1 + np.exp(-nearest[:, 3])))
        sizes_px = max(self.buffer.images[slot].shape) * np.array(CLICKED_SIDES)
        discs = np.concatenate([discs_around(self.buffer, slot, px, size_px, SIDE_PX) for size_px in sizes_px])
        discs = discs[np.linalg.norm(discs[:, :2] - px, axis=1) < discs[:, 2]]
        return float(discs[discs[:, 3].argmax(), 2] if len(discs) else sizes_px[1])
