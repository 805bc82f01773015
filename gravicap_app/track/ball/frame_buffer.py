"""A buffer of the frames around the current one, for the ball network, a median background and going backward."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from gravicap_app.data.frames import Frame, Image, halve
from gravicap_app.data.record import Floats
from gravicap_app.track.ball.neighbours import neighbour_slots
from gravicap_app.track.ball.network import BEYOND_LEVEL, Views, find_discs
from gravicap_app.track.ball.patches import SHARP_ZOOM, Patch, cut, square
from gravicap_app.track.ball.timeline import Timeline

AHEAD_S = 0.45  # how far the buffer reaches beyond the current frame
MOST_AHEAD = 24  # the most frames in that time, which bounds the memory at high frame rates
# How far it reaches back: the half second before a release, and the start of a flight that the first pass missed.
BEHIND_S = 0.9
DENSE_BEHIND = 20  # this many of the latest past frames are all kept
SPARSE_STEP_S = 0.03  # older ones are thinned out to at least this far apart
# Of the five frames whose median is the background: a ball is in one place in at most two of these.
BACKGROUND_OFFSETS_S = (-0.6, -0.35, -0.17, 0.2, 0.4)


@dataclass(frozen=True)
class PatchView:
    """A patch, and the temporal median of the same place, which leaves out whatever moves."""

    patch: Patch
    background: Image


class FrameBuffer:
    """A sliding window on a stream of frames."""

    def __init__(self, timeline: Timeline) -> None:
        self.timeline = timeline
        self.images: dict[int, Image] = {}
        self._halves: dict[int, Image] = {}
        # For each slot, its background's slots and homographies. They hold until the window moves.
        self._backgrounds: dict[int, tuple[list[int], Floats]] = {}

    def iterate(self, frames: Iterator[Frame]) -> Iterator[int]:
        """Yield each frame's slot, once the frames shortly after it are buffered too."""
        waiting: list[int] = []
        time_s = self.timeline.time_s
        for frame in frames:
            self.images[frame.slot] = frame.image
            waiting.append(frame.slot)
            while len(waiting) > MOST_AHEAD or time_s[frame.slot] - time_s[waiting[0]] > AHEAD_S:
                self._evict(waiting[0])
                yield waiting.pop(0)
        yield from waiting

    def in_shot(self, slot: int) -> list[int]:
        """The buffered slots of the same shot as `slot`, in order."""
        return [other for other in self.images if self.timeline.shot[other] == self.timeline.shot[slot]]

    def discs_near(self, slot: int, centre_px: Floats, zoom: float, side: int) -> Floats:
        """The ball network's rows of x, y, diameter and log odds in a zoomed square, in the frame's pixels."""
        patch = self._patch(slot, centre_px, zoom, side, np.full((1, 1, 3), BEYOND_LEVEL, np.uint8))
        others = [
            self._patch(other, self.timeline.warp(centre_px, slot, other), zoom, side, patch.image).image
            for other in neighbour_slots(slot, self.in_shot(slot), self.timeline.time_s)
        ]
        return patch.discs_in_frame(find_discs(Views(patch.image, *others)))

    def _patch(self, slot: int, centre_px: Floats, zoom: float, side: int, beyond: Image | None = None) -> Patch:
        """The zoomed square around this centre in a slot's frame. Past its edge it shows `beyond`, or the edge."""
        shrink = _shrink_for(zoom)
        offset = (shrink - 1) / 2
        patch = cut(self._picture(slot, shrink), (centre_px - offset) / shrink, shrink * zoom, side, beyond)
        return Patch(patch.image, shrink * patch.corner_px + offset, zoom)

    def view(self, slot: int, centre_px: Floats, zoom: float, side: int) -> PatchView:
        """The zoomed square around this centre, with its background: the median of five frames, aligned to it."""
        if slot not in self._backgrounds:
            others = self._background_slots(slot)
            turns = (self.timeline.homography(slot, other) for other in others)
            self._backgrounds[slot] = others, np.array([np.eye(3) if turn is None else turn for turn in turns])
        shrink = _shrink_for(zoom)
        centre = (centre_px - (shrink - 1) / 2) / shrink
        # The median is taken in whole pixels and zoomed once, which is half the work of zooming each layer.
        width = int(side / zoom / shrink) + 5
        left, top = (round(middle - (width - 1) / 2) for middle in centre.tolist())
        others, homographies = self._backgrounds[slot]
        moved = homographies @ (*centre_px, 1)
        shifts = np.rint((moved[:, :2] / moved[:, 2:] - centre_px) / shrink).astype(int).tolist()
        layers = [
            square(self._picture(other, shrink), left + across, top + down, width)
            for other, (across, down) in zip(others, shifts, strict=True)
        ]
        background = cut(_median_of_five(*layers), centre - (left, top), shrink * zoom, side).image
        return PatchView(self._patch(slot, centre_px, zoom, side), background)

    def _picture(self, slot: int, shrink: int) -> Image:
        """The slot's image: at full size if `shrink` is 1, else halved."""
        if shrink == 1:
            return self.images[slot]
        if slot not in self._halves:
            self._halves[slot] = halve(self.images[slot])
        return self._halves[slot]

    def _background_slots(self, slot: int) -> list[int]:
        """The five buffered slots whose median is this slot's background, at about `BACKGROUND_OFFSETS_S` from it."""
        held = self.in_shot(slot)
        offsets_s = [self.timeline.time_s[other] - self.timeline.time_s[slot] for other in held]
        # Near either end of a shot, the whole pattern slides inward.
        first_s, last_s = BACKGROUND_OFFSETS_S[0], BACKGROUND_OFFSETS_S[-1]
        squeeze = min(1.0, (offsets_s[-1] - offsets_s[0]) / (last_s - first_s))
        slide_s = max(offsets_s[0] - first_s * squeeze, 0) + min(offsets_s[-1] - last_s * squeeze, 0)
        places = [bisect_left(offsets_s, wanted_s * squeeze + slide_s) for wanted_s in BACKGROUND_OFFSETS_S]
        return [held[min(place, len(held) - 1)] for place in places]

    def _evict(self, present: int) -> None:
        """Drop the frames more than `BEHIND_S` before the `present` slot, and thin out the older of the rest."""
        time_s, kept_s = self.timeline.time_s, -np.inf
        self._backgrounds.clear()
        behind = [slot for slot in self.images if slot < present]
        for index, slot in enumerate(behind):
            crowded = index < len(behind) - DENSE_BEHIND and time_s[slot] - kept_s < SPARSE_STEP_S
            if crowded or time_s[present] - time_s[slot] > BEHIND_S:
                del self.images[slot]
                self._halves.pop(slot, None)
            else:
                kept_s = time_s[slot]


def _shrink_for(zoom: float) -> int:
    """The factor by which a frame is shrunk before a patch is cut at this zoom: 1, or 2 for the shared halved frame."""
    return 1 if zoom > SHARP_ZOOM else 2


def _median_of_five(a: Image, b: Image, c: Image, d: Image, e: Image) -> Image:
    """The median of five images, for each pixel and channel."""
    low, high = cv2.max(cv2.min(a, b), cv2.min(c, d)), cv2.min(cv2.max(a, b), cv2.max(c, d))
    return cv2.max(cv2.min(low, high), cv2.min(cv2.max(low, high), e))
