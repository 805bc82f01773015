"""Corners of the background, followed from frame to frame by optical flow for as long as they last."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from gravicap_app.data.frames import Image
from gravicap_app.data.geometry import transform
from gravicap_app.data.record import Floats, Ints
from gravicap_app.track.camera import masks
from gravicap_app.track.camera.keyframe import FLOW_CRITERIA, LEAST_CORNER, WINDOW_PX, best_corners
from gravicap_app.track.camera.rotation import CAUCHY_SCALE_PX

KEYFRAME_S = 0.16  # new corners are taken this often, and only these frames are adjusted together
LIFE_KEYFRAMES = 12  # flow drifts, so a corner is given up after about this many


@dataclass(frozen=True)
class FeatureTracks:
    """Background points and their sightings in one view. Pixels count from the frame's middle.

    Each point is defined by where its anchor frame shows it.
    """

    keyframes: Ints
    anchor: Ints  # for each point, the keyframe in which it was first seen
    anchor_px: Floats
    frame: Ints  # `frame`, `point` and `px` have a row for each later sighting, in order of frame
    point: Ints
    px: Floats

    def in_keyframes(self) -> "FeatureTracks":
        """These tracks with only the sightings in keyframes."""
        rows = np.isin(self.frame, self.keyframes)
        return replace(self, frame=self.frame[rows], point=self.point[rows], px=self.px[rows])


class FeatureTracker:
    """Follows corners through the distinct frames of one view, given in order."""

    def __init__(self) -> None:
        self._keyframes: list[int] = []
        self._anchors: list[Floats] = []
        self._sightings: list[tuple[Ints, np.ndarray]] = []
        self._points, self._expiries = np.empty(0, int), np.empty(0, int)
        self._px = np.empty((0, 2), np.float32)
        self._key_s, self._scene = -np.inf, np.zeros(4)
        self._grey: Image = np.empty((0, 0), np.uint8)

    def add(self, grey: Image, time_s: float, people_boxes: Floats, previous_to_frame: Floats) -> None:
        """Follow the corners into the next frame, drop those that fail, and add new ones if a keyframe is due.

        `previous_to_frame` is the homography by which most of the background moved, in pixels from the middle.
        """
        middle = (np.array(grey.shape[::-1], np.float32) - 1) / 2
        if len(self._points):
            guess = (transform(previous_to_frame, self._px - middle) + middle).astype(np.float32)
            now, found = _flow(self._grey, grey, self._px, guess)
            back, found_back = _flow(grey, self._grey, now, self._px + now - guess)
            kept = found & found_back & (np.hypot(*(back - self._px).T) < CAUCHY_SCALE_PX)
            kept &= masks.within(now, self._scene, WINDOW_PX / 2) & ~masks.on_people(now, people_boxes)
            kept &= self._expiries >= len(self._keyframes)
            self._points, self._px, self._expiries = self._points[kept], now[kept], self._expiries[kept]
        self._sightings.append((self._points, self._px - middle))
        self._grey = grey
        if time_s - self._key_s >= KEYFRAME_S:
            self._key_s, self._scene = time_s, masks.scene_box(grey)
            self._add_corners(people_boxes, middle)

    def tracks(self) -> FeatureTracks:
        """The tracks of every corner followed so far."""
        points, px = zip(*self._sightings, strict=True)
        return FeatureTracks(
            keyframes=np.array(self._keyframes),
            anchor=np.repeat(self._keyframes, [len(corners) for corners in self._anchors]),
            anchor_px=np.concatenate(self._anchors).astype(float),
            frame=np.repeat(np.arange(len(points)), [len(in_frame) for in_frame in points]),
            point=np.concatenate(points),
            px=np.concatenate(px).astype(float),
        )

    def _add_corners(self, people_boxes: Floats, middle: np.ndarray) -> None:
        """Make the latest frame a keyframe, and start tracks at new corners in it.

        Faint corners count too: a floor has few others, and it shows the most parallax.
        """
        new = best_corners(self._grey, self._scene, people_boxes, LEAST_CORNER / 8, self._px)
        points = sum(map(len, self._anchors)) + np.arange(len(new))
        expiries = len(self._keyframes) + LIFE_KEYFRAMES // 2 + points % LIFE_KEYFRAMES  # never all at once
        self._keyframes.append(len(self._sightings) - 1)
        self._anchors.append(new - middle)
        self._points, self._expiries = np.append(self._points, points), np.append(self._expiries, expiries)
        self._px = np.concatenate([self._px, new])


def _flow(before: Image, now: Image, px: np.ndarray, guess: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where the points `px` of `before` lie in `now`, by Lucas-Kanade flow from `guess`, and a mask of those found."""
    moved, found, _ = cv2.calcOpticalFlowPyrLK(
        before,
        now,
        px,
        guess.copy(),
        winSize=(WINDOW_PX, WINDOW_PX),
        maxLevel=2,
        criteria=FLOW_CRITERIA,
        flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
        minEigThreshold=0,
    )
    return moved, found.ravel().astype(bool)
