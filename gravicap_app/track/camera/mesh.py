"""Find a fence or a net that fills the picture, and paint its wires out.

Their crossings are the sharpest corners in view, so they would outvote the background. But a mesh is near the lens
and sways: it does not move as the scene does. Pixels here are those of the small frame.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from gravicap_app.data.frames import Image
from gravicap_app.track.camera.keyframe import CELLS, LEAST_SHARE, WINDOW_PX, Keyframe

WIRE_WIDTH_PX = WINDOW_PX // 2  # at most: a wider one leaves too little of the background in a corner's window
WIRE_LENGTH_PX = 3 * WIRE_WIDTH_PX  # the length over which a wire must be straight
WIRE_CONTRAST = 10  # grey levels, against both its sides: above noise and compression
LEAST_SCORE = 1 / 3  # of `Mesh.score`: midway between a fence, and foliage, bricks or the seats of a stand


@dataclass(frozen=True)
class Mesh:
    """Two sets of parallel wires, all darker or all lighter than what lies behind them."""

    dark: bool
    angles_deg: tuple[int, int]  # clockwise from the picture's right

    def score(self, grey: Image) -> float:
        """How well this mesh explains the picture, from 0 to 1.

        It is the share of the picture that is near a crossing, times the share of all thin detail that is wire.
        """
        thin = _thin_detail(grey, self.dark)
        first, second = (_straight_parts(thin, angle) for angle in self.angles_deg)
        near_crossing = cv2.dilate(first & second, _square(2 * WIRE_LENGTH_PX + 1))
        return cv2.mean(near_crossing)[0] * cv2.countNonZero(first | second) / max(cv2.countNonZero(thin), 1)

    def erased_from(self, grey: Image) -> Image:
        """The picture with each wire filled in from its sides. The wires are found anew, wherever they have moved."""
        thin = _thin_detail(grey, self.dark)
        first, second = (_straight_parts(thin, angle) for angle in self.angles_deg)
        wires = cv2.dilate(first | second, cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3)))  # with their soft edges
        return _inpainted(grey, wires)


def find_mesh(grey: Image) -> Mesh | None:
    """The mesh that fills this picture; None if there is none, or no background shows through, as on plain tiles."""
    scores = {}
    for dark in (True, False):
        mesh = Mesh(dark, _main_angles_deg(_thin_detail(grey, dark)))
        scores[mesh] = mesh.score(grey)
    best = max(scores, key=scores.__getitem__)
    if scores[best] < LEAST_SCORE:
        return None
    corners = Keyframe(best.erased_from(grey), np.empty((0, 4))).points
    return best if len(corners) > LEAST_SHARE * CELLS else None


def _thin_detail(grey: Image, dark: bool) -> Image:
    """A mask, 1 where the picture is darker (if `dark`, else lighter) than both sides, within a wire's width."""
    contrast = cv2.morphologyEx(grey, cv2.MORPH_BLACKHAT if dark else cv2.MORPH_TOPHAT, _square(WIRE_WIDTH_PX))
    return cv2.threshold(contrast, WIRE_CONTRAST, 1, cv2.THRESH_BINARY)[1]


def _main_angles_deg(thin: Image) -> tuple[int, int]:
    """The two directions, well apart, in which most of this detail runs: the peaks of its gradients' histogram."""
    soft = cv2.pyrDown(255 * thin)
    slope, across_deg = cv2.cartToPolar(*(cv2.Scharr(soft, cv2.CV_32F, x, 1 - x) for x in (1, 0)), angleInDegrees=True)
    votes = np.bincount((across_deg.ravel() + 90.5).astype(int) % 180, slope.ravel() ** 2, 180)
    apart_deg = np.abs((np.arange(180)[:, None] - np.arange(180) + 90) % 180 - 90)
    alike_deg = np.degrees(WIRE_WIDTH_PX / WIRE_LENGTH_PX)  # one wire may hold lines that differ by this much
    votes = (1 - apart_deg / alike_deg).clip(min=0) @ votes
    first = int(votes.argmax())
    return first, int((votes * (apart_deg[first] > 2 * alike_deg)).argmax())


def _straight_parts(thin: Image, angle_deg: int) -> Image:
    """A mask of the part of this detail that runs on at this angle for a wire's length."""
    reach, angle = WIRE_LENGTH_PX // 2, np.radians(angle_deg)
    x, y = reach + np.rint(np.outer([np.cos(angle), np.sin(angle)], np.arange(-reach, reach + 1))).astype(int)
    line = np.zeros((WIRE_LENGTH_PX, WIRE_LENGTH_PX), np.uint8)
    line[y, x] = 1
    return cv2.morphologyEx(thin, cv2.MORPH_OPEN, line)


def _inpainted(grey: Image, wires: Image) -> Image:
    """The picture with these pixels interpolated, mostly along the direction in which it changes least around them.

    An edge so runs on behind a wire. A plain blur would leave a notch there: a corner that moves with the mesh.
    """
    clear, window = (1 - wires).astype(np.float32), (WINDOW_PX, WINDOW_PX)
    known = grey * clear
    total, weight = np.zeros_like(known), np.zeros_like(known)
    reach = WIRE_LENGTH_PX // 4  # from the middle of a crossing to beyond it
    taper = cv2.getGaussianKernel(2 * reach + 1, WIRE_WIDTH_PX / 3).ravel()
    for step in ((0, 1), (1, 0), (1, 1), (1, -1)):
        pairs = clear * np.roll(clear, step, axis=(0, 1))
        change = cv2.blur(pairs * (known - np.roll(known, step, axis=(0, 1))) ** 2, window)
        trust = (cv2.blur(pairs, window) / (change + 1)) ** 2
        line = np.zeros((len(taper), len(taper)), np.float32)
        line[tuple(reach + np.outer(step, np.arange(-reach, reach + 1)))] = taper
        total += trust * cv2.filter2D(known, -1, line)
        weight += trust * cv2.filter2D(clear, -1, line)
    filled = (wires > 0) & (weight > 0)
    return np.where(filled, np.rint(total / np.where(filled, weight, 1)), grey).astype(np.uint8)


def _square(side_px: int) -> Image:
    """A square structuring element with this side."""
    return np.ones((side_px, side_px), np.uint8)
