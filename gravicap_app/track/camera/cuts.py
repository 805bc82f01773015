"""Cut detection: hard cuts to another scene, and jump cuts before the same background."""

from collections import deque

import cv2
import numpy as np

from gravicap_app.data.frames import Image
from gravicap_app.data.record import Floats

SIDE_PX = 240  # of the thumbnails compared
CHANGE = 20  # grey levels: above noise, flicker and compression
REACH = np.ones((5, 5), np.uint8)  # what moved less than about 1% of the frame is no leap
SAME_SCENE = 0.7  # correlation: someone who crosses close to the lens leaves more of the frame than this
BLANK_CONTRAST = 2.0  # standard deviation in grey levels, under which a frame is blank
LEAST_LEAP = 0.0008  # the least share of the frame that leaps in a jump cut: half of a distant player
LEAP_RATIO = 4.0  # a jump cut has this many times more leapt pixels than the steps around it
SURGE_RATIO = 2.8  # the same for changed pixels; a dropped frame, which only doubles a step, stays below this
# If less than this share of the motion is near where it was before the step, things jumped, even without a surge.
STAYED_SHARE = 0.6
# The least share of leapt pixels on moving things. A caption may cover a little of a player, but mostly lies elsewhere.
ON_MOVERS_SHARE = 0.25
STEPS_AROUND = 2  # on either side, with which a step is compared


def thumbnail(grey: Image) -> Image:
    """The frame at the small size used for cut detection."""
    size = np.maximum(np.round(np.array(grey.shape[::-1]) * SIDE_PX / max(grey.shape)).astype(int), 1)
    return cv2.resize(cv2.blur(grey, (2, 2), anchor=(0, 0)), size.tolist())


def is_hard_cut(before: Image, now: Image) -> bool:
    """Whether two thumbnails have little in common, whatever their brightness."""
    blank = [cv2.meanStdDev(image)[1].item() < BLANK_CONTRAST for image in (before, now)]
    if any(blank):
        return bool(cv2.absdiff(before, now).mean() > CHANGE)
    changed = np.mean(cv2.absdiff(before, now) > CHANGE)
    return bool(changed > 1 - SAME_SCENE and np.corrcoef(before.ravel(), now.ravel())[0, 1] < SAME_SCENE)


class JumpCutDetector:
    """Finds single steps between frames in which the things that move leap to other places.

    A pixel has "leapt" if it changed by more than a small motion can explain. A caption that appears is no jump, since
    little moved there before or after.
    """

    def __init__(self, first: Image) -> None:
        self.latest = first
        self._masks: deque[tuple[Image, Image]] = deque(maxlen=3)  # of recent steps: what changed, and what leapt
        self._steps: list[list[float]] = []  # slot, duration, and the shares: changed, leapt, leapt on movers, stayed

    def add(self, slot: int, step_s: float, now: Image, previous_to_now: Floats) -> None:
        """Take in the next thumbnail, and how the background moved in its pixels."""
        before, self.latest = self.latest, now
        if not np.array_equal(previous_to_now, np.eye(3)):
            before = cv2.warpPerspective(
                before, previous_to_now, now.shape[::-1], now.copy(), borderMode=cv2.BORDER_TRANSPARENT
            )
        changed = cv2.threshold(cv2.absdiff(before, now), CHANGE, 1, cv2.THRESH_BINARY)[1]
        leapt = cv2.threshold(
            cv2.max(_outside_range(before, now), _outside_range(now, before)), CHANGE, 1, cv2.THRESH_BINARY
        )[1]
        self._masks.append((changed, leapt))
        self._steps.append([slot, step_s, cv2.mean(changed)[0], cv2.mean(leapt)[0], 0, 1])
        if len(self._masks) == 3:
            (earlier, _), (_, leapt_between), (later, _) = self._masks
            near_earlier, near_later = (cv2.dilate(mask, REACH, iterations=3) for mask in (earlier, later))
            self._steps[-2][4] = cv2.mean(leapt_between & (near_earlier | near_later))[0]
            self._steps[-2][5] = max(_share_within(earlier, near_later), _share_within(later, near_earlier))

    def jumps(self) -> list[int]:
        """The slot of the first frame after each jump."""
        if len(self._steps) <= 2 * STEPS_AROUND:
            return []
        slots, step_s, changed, leapt, on_movers, stayed = np.array(self._steps).T
        longer = np.maximum(step_s / np.maximum(_neighbours_max(step_s), 1e-6), 1)  # a gap that the timestamps admit
        leaps = on_movers > np.maximum(LEAST_LEAP, LEAP_RATIO * longer**2 * _neighbours_max(leapt))
        surges = changed > SURGE_RATIO * longer * _neighbours_max(changed)
        leaps &= on_movers > ON_MOVERS_SHARE * leapt
        return [int(slot) for slot in slots[leaps & (surges | (stayed < STAYED_SHARE))]]


def _share_within(mask: Image, within: Image) -> float:
    """The share of `mask`'s pixels that lie in `within`; 1 for an empty mask."""
    return float((cv2.countNonZero(mask & within) + 1) / (cv2.countNonZero(mask) + 1))


def _outside_range(image: Image, other: Image) -> Image:
    """How many grey levels each pixel lies outside the range that `other` has near it."""
    return cv2.max(cv2.subtract(image, cv2.dilate(other, REACH)), cv2.subtract(cv2.erode(other, REACH), image))


def _neighbours_max(values: Floats) -> Floats:
    """For each value, the largest of the `STEPS_AROUND` values on either side of it, itself left out."""
    around = np.lib.stride_tricks.sliding_window_view(np.pad(values, STEPS_AROUND), 2 * STEPS_AROUND + 1)
    return np.delete(around, STEPS_AROUND, axis=1).max(axis=1)
