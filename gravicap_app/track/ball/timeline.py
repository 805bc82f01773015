"""Each distinct frame's time, shot and camera homography."""

import cv2
import numpy as np

from gravicap_app.data.frames import CameraStep
from gravicap_app.data.geometry import transform
from gravicap_app.data.record import Floats


class Timeline:
    """Times, shots and homographies, keyed by slot."""

    def __init__(self) -> None:
        self.time_s: dict[int, float] = {}
        self.shot: dict[int, int] = {}
        self._start_to_frame: dict[int, Floats] = {}
        self._frame_to_start: dict[int, Floats] = {}
        self._latest = np.eye(3)
        self._shots = 0

    def add(self, slot: int, time_s: float, step: CameraStep) -> None:
        """Record the next picture's time, shot and homography. `step` is the camera's motion since the one before."""
        if step.cut:
            self._shots, self._latest = self._shots + 1, np.eye(3)
        elif not np.array_equal(step.previous_to_frame, np.eye(3)):
            chained = step.previous_to_frame @ self._latest
            self._latest = chained / np.cbrt(np.linalg.det(chained))
        self.time_s[slot], self.shot[slot] = time_s, self._shots
        self._start_to_frame[slot], self._frame_to_start[slot] = self._latest, cv2.invert(self._latest)[1]

    def homography(self, source: int, target: int) -> Floats | None:
        """The homography from the pixels of one slot to another's in its shot. None where the camera stood still."""
        first, second = self._start_to_frame[source], self._start_to_frame[target]
        return None if first is second else second @ self._frame_to_start[source]

    def warp(self, points_px: Floats, source: int, target: int) -> Floats:
        """The points of slot `source` in the pixels of slot `target`, taking them as fixed in the world."""
        homography = self.homography(source, target)
        return points_px if homography is None else transform(homography, points_px)

    def stabilised(self, slots: list[int], points_px: Floats, target: int) -> tuple[Floats, Floats]:
        """A path's times in seconds from slot `target`, and its points (one a slot) as that slot's camera sees them."""
        times_s = np.array([self.time_s[slot] for slot in slots]) - self.time_s[target]
        if all(self._start_to_frame[slot] is self._start_to_frame[target] for slot in slots):
            return times_s, points_px
        to_target = self._start_to_frame[target] @ np.array([self._frame_to_start[slot] for slot in slots])
        mapped = np.einsum("nij,nj->ni", to_target[..., :2], points_px) + to_target[..., 2]
        return times_s, mapped[:, :2] / mapped[:, 2:]
