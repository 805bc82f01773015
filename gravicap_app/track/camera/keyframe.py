"""Match a keyframe's corners in later frames by optical flow. Matching to the keyframe itself prevents drift."""

import itertools
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from gravicap_app.data.frames import Image
from gravicap_app.data.geometry import transform
from gravicap_app.data.record import Bools, Floats
from gravicap_app.track.camera import masks
from gravicap_app.track.camera.rotation import CAUCHY_SCALE_PX, RotationZoom, cauchy_weights, fit_rotation

CELLS = 150  # one corner a cell, so that a caption or one tree has few votes however sharp it is
LEAST_CORNER = 2.5e-4  # OpenCV's smaller eigenvalue; fainter ones are shadows and compression, and wander
WINDOW_PX = 15
FLOW_CRITERIA = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 12, 0.02)
WORST_MATCH = 0.6  # the most that a match's two windows may differ on average, over the contrast within one
INLIER_PX = 1.0  # between two frames even near and far things move alike, to within this
LEAST_POINTS = 8
LEAST_SHARE = 0.3  # of the corners that should be in sight
LEAST_SPREAD = 0.12  # standard deviation, as a share of the diagonal: corners bunched closer may be one moving thing
# A corner that moved less than the first, yet is more than the second from the fit, belongs to a caption or a logo.
PINNED_PX, CARRIED_PX = 0.4, 1.5

Points = NDArray[np.float32]


class Keyframe:
    """A frame and its corners, whose pixels count from its middle."""

    def __init__(self, grey: Image, people_boxes: Floats) -> None:
        self.grey = grey
        self.middle = (np.array(grey.shape[::-1], np.float32) - 1) / 2
        self.scene = masks.scene_box(grey)
        corners = best_corners(grey, self.scene, people_boxes, LEAST_CORNER, np.empty((0, 2)))
        self.points: Points = (corners - self.middle).astype(np.float32)
        self.contrast = windows(grey, corners).std(axis=(1, 2))

    def in_sight(self, points: np.ndarray, people_boxes: Floats) -> Bools:
        """A mask of the `points` that could be seen in a frame with these people: inside the scene, and on nobody."""
        corners = points + self.middle
        return masks.within(corners, self.scene, WINDOW_PX / 2) & ~masks.on_people(corners, people_boxes)


@dataclass(frozen=True)
class KeyframeMatch:
    """A keyframe's corners in another frame."""

    turn: RotationZoom
    points: Points  # NaN for those not found, or found on something that moves
    share: float  # the share of the corners in sight that were found
    focal_sigma: float = np.inf
    parallax_px: float = 0.0  # how far the nearer or farther part of the background is from where a turn puts it

    @property
    def found(self) -> Bools:
        """A mask of the corners that were matched."""
        return np.isfinite(self.points[:, 0])


def expect(key: Keyframe, turn: RotationZoom) -> KeyframeMatch:
    """The match that `turn` predicts, with every corner exactly where its homography puts it."""
    return KeyframeMatch(turn, transform(turn.homography, key.points).astype(np.float32), 1.0)


def find(
    key: Keyframe, grey: Image, people_boxes: Floats, last: KeyframeMatch, shift_px: Floats, focal_px: float
) -> KeyframeMatch | None:
    """The keyframe's corners as matched in this frame; None unless enough of them, well spread, move as one.

    They are looked for `shift_px` from where they were in `last`. `focal_px` is the prior on the focal length.
    """
    predicted = expect(key, last.turn).points
    before = np.where(last.found[:, None], last.points, predicted)
    sought = np.flatnonzero(key.in_sight(before + shift_px, people_boxes))
    if len(sought) < LEAST_POINTS:
        return None
    now, matched = _match(key, grey, sought, before[sought] + shift_px)
    inliers = _ransac_inliers(before[sought], now, matched)
    chosen, now = sought[inliers], now[inliers]
    if len(chosen) < max(LEAST_POINTS, LEAST_SHARE * len(sought)):
        return None
    if np.hypot(*now.std(axis=0)) < LEAST_SPREAD * 2 * np.hypot(*key.middle):
        return None
    first, weights = key.points[chosen], cauchy_weights(np.hypot(*(before - predicted)[chosen].T))
    fit = fit_rotation(first, now, last.turn, focal_px, weights)
    on_scene = (np.hypot(*(now - first).T) > PINNED_PX) | (fit.residuals_px < CARRIED_PX)
    if (fit.residuals_px < 4 * CAUCHY_SCALE_PX).sum() < LEAST_POINTS:
        return None
    points = np.full_like(key.points, np.nan)
    points[chosen[on_scene]] = now[on_scene]
    parallax_px = float(np.sort(fit.residuals_px[on_scene])[int(0.8 * on_scene.sum())])
    return KeyframeMatch(fit.turn, points, len(chosen) / len(sought), fit.focal_sigma, parallax_px)


def windows(grey: Image, corners: np.ndarray, reach_px: int = WINDOW_PX // 2) -> NDArray[np.float32]:
    """The square of pixels around each corner, of shape (corners, side, side), with a side of 2 × `reach_px` + 1."""
    squares = np.lib.stride_tricks.sliding_window_view(grey, (2 * reach_px + 1,) * 2)
    left, top = (np.round(corners).astype(int) - reach_px).clip(0, np.array(squares.shape[1::-1]) - 1).T
    return squares[top, left].astype(np.float32)


def best_corners(grey: Image, scene: Floats, people_boxes: Floats, least: float, taken: np.ndarray) -> Points:
    """Rows of x, y: the strongest corner of each grid cell, in the scene and off the people.

    A cell gives none if it holds one of the points `taken`, or if its corner is no stronger than `least`.
    """
    strength = cv2.cornerMinEigenVal(grey, 5)
    for left, top, right, bottom in masks.around_people(people_boxes).clip(0).astype(int):
        strength[top : bottom + 1, left : right + 1] = 0
    left, top, right, bottom = scene.astype(int) + np.array([1, 1, -1, -1]) * (WINDOW_PX // 2 + 1)
    strength = strength[top : max(bottom, 0), left : max(right, 0)]
    cell = max(WINDOW_PX // 2, int(np.sqrt(strength.size / CELLS)))
    found, taken_cells = [], set(map(tuple, ((taken - [left, top]) // cell * cell).astype(int).tolist()))
    for y, x in itertools.product(*(range(0, side, cell) for side in strength.shape)):
        _, strongest, _, (across, down) = cv2.minMaxLoc(strength[y : y + cell, x : x + cell])
        if strongest > least and (x, y) not in taken_cells:
            found.append((left + x + across, top + y + down))
    return np.array(found, np.float32).reshape(-1, 2)


def _match(key: Keyframe, grey: Image, sought: np.ndarray, guesses: np.ndarray) -> tuple[Points, Bools]:
    """Where optical flow finds the `sought` corners, in pixels from the middle, and a mask of the good matches."""
    now, found, difference = cv2.calcOpticalFlowPyrLK(
        key.grey,
        grey,
        key.points[sought] + key.middle,
        (guesses + key.middle).astype(np.float32),
        winSize=(WINDOW_PX, WINDOW_PX),
        maxLevel=2,
        criteria=FLOW_CRITERIA,
        flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
    )
    return now - key.middle, found.ravel().astype(bool) & (difference.ravel() < WORST_MATCH * key.contrast[sought])


def _ransac_inliers(before: Points, now: Points, matched: Bools) -> Bools:
    """A mask of the matched points that fit one similarity transform. The threshold grows with the speed of a pan."""
    is_inlier = np.zeros_like(matched)
    if matched.sum() >= LEAST_POINTS:
        before, now = before[matched], now[matched]
        threshold_px = INLIER_PX + 0.15 * float(np.median(np.hypot(*(now - before).T)))
        fit, inliers = cv2.estimateAffinePartial2D(before, now, ransacReprojThreshold=threshold_px, refineIters=0)
        if fit is not None:
            is_inlier[matched] = inliers.ravel().astype(bool)
    return is_inlier
