"""Register each frame to the background, through a chain of keyframes."""

from dataclasses import dataclass, field

import cv2
import numpy as np

from gravicap_app.data.frames import Image
from gravicap_app.data.geometry import transform
from gravicap_app.data.record import Floats
from gravicap_app.track.camera import keyframe
from gravicap_app.track.camera.keyframe import Keyframe, KeyframeMatch
from gravicap_app.track.camera.rotation import CAUCHY_SCALE_PX, RotationZoom, fit_rotation

KEYFRAMES_KEPT = 12  # a camera that pans back, or a cut back to an earlier view, finds its old keyframe
FARTHEST_SHIFT = 0.2  # of the frame's width or height: beyond it perspective has bent the corners' windows
FARTHEST_TWIST = 0.05  # radians of roll, or share of zoom, for the same reason
FADED_SHARE = 0.6  # of the corners first found: fewer means that the light or the scene has changed
# While this share of the corners seem to have moved less than this, the camera is static and flow is skipped.
RESTING_PX, RESTING_SHARE = 0.1, 0.6
RETRY_FRAMES = 8  # how long a keyframe is given to show again, as after a blurred frame or a passer-by
MOVING_PX = 0.5  # per frame: a slower camera is taken to stay put while its background is lost
NO_SHIFT = np.zeros(2)


@dataclass(frozen=True)
class Registration:
    """A frame's homography from the reference frame of its view."""

    view: int
    reference_to_frame: Floats = field(default_factory=lambda: np.eye(3))
    zoom: float = 1.0
    parallax_px: float = 0.0  # what turning left unexplained, summed along the chain of keyframes


class KeyframeTracker:
    """Registers each frame to a keyframe, and adds keyframes as needed. Pixels count from the frame's middle."""

    def __init__(self, grey: Image, people_boxes: Floats, focal_px: float) -> None:
        self._focal_px = focal_px
        self._kept: dict[Keyframe, Registration] = {}  # the least recently used first
        self._views = 0
        self._shift_px: Floats = NO_SHIFT
        self._best_share = 0.0
        self.start_view(grey, people_boxes)

    @property
    def registration(self) -> Registration:
        """The latest frame's registration."""
        origin, turn = self._kept[self._key], self.match.turn
        parallax_px = origin.parallax_px + max(self.match.parallax_px - CAUCHY_SCALE_PX, 0)  # noise must not add up
        return Registration(
            origin.view, turn.homography @ origin.reference_to_frame, origin.zoom * turn.zoom, parallax_px
        )

    def track(self, grey: Image, people_boxes: Floats) -> Floats | None:
        """Register the next frame. Returns the homography from the frame before, or None if it is not matched."""
        if self._is_static(grey):
            return np.eye(3)
        last = self.match
        match = self._find(self._key, grey, people_boxes, last, self._shift_px * (self._lost + 1))
        if match is None and last.found.sum() >= keyframe.LEAST_POINTS:
            match = self._find(self._key, grey, people_boxes, last, _phase_correlation(self._grey, grey))
        if match is None and self._grey is not self._key.grey and not self._lost:
            # As the camera travels, a keyframe can go stale at once. The frame before has not.
            key = Keyframe(self._grey, people_boxes)
            last = keyframe.expect(key, RotationZoom(self._focal_px * self.registration.zoom))
            if match := keyframe.find(key, grey, people_boxes, last, self._shift_px, last.turn.focal_px):
                self._add_keyframe(key, self.registration)
        if match is None:
            return None
        step = match.turn.homography @ np.linalg.inv(last.turn.homography)
        self._shift_px = transform(step, NO_SHIFT) / (self._lost + 1)
        self._best_share = max(self._best_share, match.share)
        self._set_current(self._key, match, grey)
        if self._is_far(match.turn.homography) or match.share < FADED_SHARE * self._best_share:
            self._switch_keyframe(grey, people_boxes)
        return step / step[2, 2]

    def hold(self, grey: Image, people_boxes: Floats) -> bool:
        """Keep the last registration for a frame whose background was not found. Returns whether the view goes on.

        After `RETRY_FRAMES` such frames it ends if the camera was moving when the background was lost. If the camera
        was not, this frame becomes a keyframe.
        """
        self._lost += 1
        if self._lost < RETRY_FRAMES:
            return True
        if np.abs(self._shift_px).max() > MOVING_PX:
            return False
        self._add_keyframe(Keyframe(grey, people_boxes), self.registration)
        return True

    def relocalise(self, grey: Image, people_boxes: Floats) -> bool:
        """After a cut, register the frame to any stored keyframe that matches. Returns whether one did."""
        self._shift_px = NO_SHIFT
        for key in reversed(self._kept):
            expected = keyframe.expect(key, self._no_rotation(key))
            if self._return_to(key, grey, people_boxes, expected, _phase_correlation(key.grey, grey)):
                return True
        return False

    def start_view(self, grey: Image, people_boxes: Floats) -> None:
        """Make this frame the reference of a new view."""
        self._shift_px = NO_SHIFT
        self._add_keyframe(Keyframe(grey, people_boxes), Registration(self._views))
        self._views += 1

    def _set_current(self, key: Keyframe, match: KeyframeMatch, grey: Image) -> None:
        """Make this keyframe, match and frame the current ones, from which the next frame is tracked."""
        self._key, self.match, self._grey, self._lost = key, match, grey, 0
        self._watched = match.points[match.found] + key.middle
        self._windows: np.ndarray | None = None

    def _is_static(self, grey: Image) -> bool:
        """Whether most corners look just as they did when last found. Far cheaper than finding them."""
        if len(self._watched) < keyframe.LEAST_POINTS or np.abs(self._shift_px).max() > 2 * RESTING_PX:
            return False
        if self._windows is None:
            self._windows = keyframe.windows(self._grey, self._watched, 3)
            self._gradients = np.hypot(*np.gradient(self._windows, axis=(1, 2))).mean(axis=(1, 2))
        change = np.abs(keyframe.windows(grey, self._watched, 3) - self._windows).mean(axis=(1, 2))
        return bool(np.mean(change <= RESTING_PX * self._gradients) > RESTING_SHARE)

    def _no_rotation(self, key: Keyframe) -> RotationZoom:
        """The identity rotation, at this keyframe's focal length with its zoom included."""
        return RotationZoom(self._focal_px * self._kept[key].zoom)

    def _find(
        self, key: Keyframe, grey: Image, boxes: Floats, last: KeyframeMatch, shift_px: Floats
    ) -> KeyframeMatch | None:
        """The match of a stored keyframe in this frame, or None: `keyframe.find` at that keyframe's focal length."""
        return keyframe.find(key, grey, boxes, last, shift_px, self._no_rotation(key).focal_px)

    def _is_far(self, homography: Floats, leeway: float = 1) -> bool:
        """Whether this homography exceeds `leeway` times `FARTHEST_SHIFT` or `FARTHEST_TWIST`."""
        middle, beside = transform(homography, np.array([[0, 0], [1, 0]]))
        shift, twist = np.abs(middle / self._grey.shape[::-1]).max(), np.hypot(*(beside - middle - [1, 0]))
        return not (shift < leeway * FARTHEST_SHIFT and twist < leeway * FARTHEST_TWIST)

    def _switch_keyframe(self, grey: Image, people_boxes: Floats) -> None:
        """Switch to an earlier keyframe that is close by, or else make this frame a keyframe."""
        here = self.registration
        for key, there in self._kept.items():
            between = here.reference_to_frame @ np.linalg.inv(there.reference_to_frame)
            if key is self._key or there.view != here.view or self._is_far(between, leeway=0.8):
                continue
            start, weights = self._no_rotation(key), np.ones(len(key.points))
            turn = fit_rotation(key.points, transform(between, key.points), start, start.focal_px, weights).turn
            if self._return_to(key, grey, people_boxes, keyframe.expect(key, turn), NO_SHIFT):
                return
        self._add_keyframe(Keyframe(grey, people_boxes), here)

    def _return_to(self, key: Keyframe, grey: Image, boxes: Floats, expected: KeyframeMatch, shift_px: Floats) -> bool:
        """Whether this stored keyframe matches the frame well, in which case it becomes the current one."""
        match = self._find(key, grey, boxes, expected, shift_px)
        if match is None or match.share < FADED_SHARE:
            return False
        self._kept[key], self._best_share = self._kept.pop(key), match.share
        self._set_current(key, match, grey)
        return True

    def _add_keyframe(self, key: Keyframe, registration: Registration) -> None:
        """Store a keyframe and make it the current one. Beyond `KEYFRAMES_KEPT`, the least recently used is dropped."""
        self._kept[key], self._best_share = registration, 0.0
        if len(self._kept) > KEYFRAMES_KEPT:
            del self._kept[next(iter(self._kept))]
        self._set_current(key, keyframe.expect(key, self._no_rotation(key)), key.grey)


def _phase_correlation(before: Image, now: Image) -> Floats:
    """The shift x, y of the whole frame, however large, to within a pixel or two."""
    small = [cv2.pyrDown(image).astype(np.float32) for image in (before, now)]
    taper = cv2.createHanningWindow(small[0].shape[::-1], cv2.CV_32F)
    return 2 * np.nan_to_num(cv2.phaseCorrelate(*small, taper)[0])
