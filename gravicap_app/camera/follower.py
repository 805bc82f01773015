"""Following the camera through a clip."""

import cv2
import numpy as np

from gravicap_app.data.frames import CameraStep, Frame, Image
from gravicap_app.data.record import Floats, Notice
from gravicap_app.data.tracks import CameraTrack


class CameraFollower:
    """Chains the background's motion from each picture to the next."""

    def __init__(self, image_size: tuple[int, int], working_size: tuple[int, int], focal_35mm: float | None) -> None:
        self._to_shown = np.diag([*np.divide(image_size, working_size), 1])
        self._previous: Image | None = None
        self._turns: dict[int, Floats] = {}
        self._turn = np.eye(3)

    def add(self, frame: Frame, people_boxes: Floats) -> CameraStep:
        """Take in the next distinct picture."""
        grey, step = cv2.cvtColor(frame.image, cv2.COLOR_BGR2GRAY)[::2, ::2].copy(), np.eye(3)
        if (
            self._previous is not None
            and (before := cv2.goodFeaturesToTrack(self._previous, 120, 0.01, 15)) is not None
        ):
            after = cv2.calcOpticalFlowPyrLK(self._previous, grey, before, None, winSize=(15, 15))[0]
            if len(before) > 5 and np.median(np.abs(after - before)) > 0.05:
                fit = cv2.estimateAffinePartial2D(2 * before, 2 * after, ransacReprojThreshold=1)[0]
                step = step if fit is None else np.vstack([fit, [0, 0, 1]])
        self._previous, self._turn = grey, step @ self._turn
        self._turns[frame.slot] = self._turn
        return CameraStep(step)

    def finish(self, count: int) -> tuple[CameraTrack, list[Notice]]:
        """The camera's track over `count` slots, in the pixels of the picture as shown."""
        turns = np.array(list(self._turns.values()))[np.searchsorted(list(self._turns), range(count), "right") - 1]
        if np.abs(turns[:, :2, 2]).max() < 1:
            return CameraTrack(), []
        return CameraTrack(reference_to_frame=self._to_shown @ turns @ np.linalg.inv(self._to_shown)), []
