"""Following a ball beyond an end of its arc, where it is held, lies still, or was too faint for the first pass."""

import numpy as np

from gravicap_app.data.record import Floats
from gravicap_app.track.ball.csrt import CsrtTracker, csrt_problem
from gravicap_app.track.ball.detector import Detector
from gravicap_app.track.ball.frame_buffer import FrameBuffer
from gravicap_app.track.ball.measuring import Sighting, discs_around, likeliest, with_outline

SIDE_PX = 96  # of the patch that is searched: three diameters and a half each way
# The sigma of the predicted place: this share of the ball's diameter, plus this share of its step.
SIGMA_DIAMETERS, SIGMA_STEPS = 0.35, 0.35
LEAST_LOG_ODDS = -6.0  # the gate on a detection's log odds, less the cost of its residuals in place and size
YOLO_BALL_PX = 10.0  # the least diameter on which YOLO, an outline at rest and CSRT work
LONGEST_UNSEEN_S = 0.15  # a ball hidden for longer is picked up by its next arc
# CSRT's longest run with neither a detection nor an outline: it soon learns whatever hides the ball.
LONGEST_CSRT_S = 0.25
LONGEST_S = 0.8  # beyond this from its flight, a ball says nothing about it
CSRT_LOG_ODDS = -3.0  # given to a sighting that no detector scored: CSRT's, or an outline at rest


class Extension:
    """Follows a ball on from the last sighting of `path`: forward in time, or backward if `path` is listed backward.

    It asks the ball network, then YOLO, the outline, and last CSRT. A `clicked` ball is followed as far as it goes.
    """

    def __init__(self, path: list[Sighting], buffer: FrameBuffer, yolo: Detector | None, *, clicked: bool) -> None:
        self._path, self._buffer, self._timeline, self._yolo = path[-3:], buffer, buffer.timeline, yolo
        self._start = self._confirmed = self._path[-1].slot
        self._size_px, self._clicked = self._path[-1].size_px, clicked
        self._csrt: CsrtTracker | None = None

    def reaches(self, slot: int) -> bool:
        """Whether the ball is still sought in this slot."""
        last = self._path[-1].slot
        return (
            self._timeline.shot[slot] == self._timeline.shot[last]
            and self._seconds_between(last, slot) <= LONGEST_UNSEEN_S
            and (self._clicked or self._seconds_between(self._start, slot) <= LONGEST_S)
        )

    def find(self, slot: int) -> Sighting | None:
        """The ball's sighting in this slot, the next one along, which is added to the path. None if it is not found."""
        times_s, path_px = self._timeline.stabilised(
            [seen.slot for seen in self._path[-2:]], np.array([seen.px for seen in self._path[-2:]]), slot
        )
        step_px = (path_px[-1] - path_px[0]) * times_s[-1] / ((times_s[0] - times_s[-1]) or 1)
        expected = Sighting(slot, path_px[-1] + step_px, self._size_px, CSRT_LOG_ODDS)
        if not self._in_picture(expected):
            return None
        detected = self._detected(
            expected, SIGMA_DIAMETERS * self._size_px + SIGMA_STEPS * float(np.linalg.norm(step_px)) + 1
        )
        if (seen := detected or self._at_rest(expected) or self._tracked_by_csrt(expected)) is None:
            return None
        seen = with_outline(self._buffer, seen._replace(size_px=self._size_px), step_px)
        if detected:
            self._csrt, self._size_px = None, self._size_px**0.8 * detected.size_px**0.2
        if detected or seen.diameter_px > 0:
            self._confirmed = slot
        self._path.append(seen)
        return seen

    def _detected(self, expected: Sighting, sigma_px: float) -> Sighting | None:
        """The best detection near the expected place, by the ball network or else YOLO. None if neither has one."""
        slot, px, size_px = expected[:3]
        seen = likeliest(discs_around(self._buffer, slot, px, size_px, SIDE_PX), expected, sigma_px, LEAST_LOG_ODDS)
        if seen or not self._yolo or size_px < YOLO_BALL_PX or (self._csrt and self._recently_confirmed(slot)):
            return seen
        discs = self._yolo.detect_near(self._buffer.images[slot], px, size_px)
        return likeliest(discs, expected, sigma_px, LEAST_LOG_ODDS)

    def _at_rest(self, expected: Sighting) -> Sighting | None:
        """The ball where it last was, if its outline is there, else None. The network knows only balls that move."""
        last = self._path[-1]
        there = expected._replace(px=self._timeline.warp(last.px, last.slot, expected.slot))
        seen = with_outline(self._buffer, there, np.zeros(2)) if self._size_px >= YOLO_BALL_PX else there
        return seen if seen.diameter_px > 0 else None

    def _tracked_by_csrt(self, expected: Sighting) -> Sighting | None:
        """The ball where CSRT finds it. None if CSRT is missing, cannot start or loses it.

        Unless the ball was clicked, also None if it is too small or was not recently confirmed.
        """
        last, images = self._path[-1], self._buffer.images
        if not self._clicked and (self._size_px < YOLO_BALL_PX or not self._recently_confirmed(expected.slot)):
            return None
        if self._csrt is None:
            if csrt_problem() or last.slot not in images:
                return None
            self._csrt = CsrtTracker(images[last.slot], last.px, self._size_px)
        px: Floats | None = self._csrt.find(images[expected.slot], expected.px)
        return None if px is None else expected._replace(px=px)

    def _recently_confirmed(self, slot: int) -> bool:
        """Whether a detection or an outline showed the ball within `LONGEST_CSRT_S` of this slot."""
        return self._seconds_between(self._confirmed, slot) < LONGEST_CSRT_S

    def _in_picture(self, seen: Sighting) -> bool:
        """Whether the sighting's centre lies inside its picture."""
        return bool((seen.px > 0).all() and (seen.px < self._buffer.images[seen.slot].shape[1::-1]).all())

    def _seconds_between(self, other: int, slot: int) -> float:
        """The time between two slots, in either order."""
        return abs(self._timeline.time_s[slot] - self._timeline.time_s[other])
