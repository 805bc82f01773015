"""Masks for the parts of a frame that are not background: black bars and people."""

import numpy as np

from gravicap_app.data.frames import Image
from gravicap_app.data.record import Bools, Floats

BAR_LEVEL = 20  # of 255: black, with compression noise
BAR_SHARE = 0.85  # a row or a column with more than this share black is part of a bar; the rest may be a caption
PERSON_MARGINS = np.array([0.2, 0.08])  # of a box's width or height: it is some frames old, and limbs reach out


def scene_box(grey: Image) -> Floats:
    """Left, top, right and bottom of what lies inside any black bars. Bars come in pairs; a night sky does not."""
    black = grey <= BAR_LEVEL
    limits = []
    for axis in (0, 1):
        bar = black.mean(axis=axis) > BAR_SHARE
        low, high = int(bar.argmin()), int(bar[::-1].argmin())
        thickest = 2 * min(low, high)
        limits.append((min(low, thickest), len(bar) - 1 - min(high, thickest)))
    return np.array(limits, dtype=float).T.ravel()


def within(points: np.ndarray, box: Floats, margin_px: float) -> Bools:
    """A mask of the points that lie at least `margin_px` inside `box`."""
    return np.asarray(((points >= box[:2] + margin_px) & (points <= box[2:] - margin_px)).all(axis=-1))


def around_people(boxes: Floats) -> Floats:
    """The people's boxes, rows of x1, y1, x2, y2, each widened by a margin."""
    margin_px = (PERSON_MARGINS * (boxes[:, 2:] - boxes[:, :2])).min(axis=1, keepdims=True)
    return boxes + margin_px * [-1, -1, 1, 1]


def on_people(points: np.ndarray, boxes: Floats) -> Bools:
    """A mask of the points that lie on, or close beside, anyone."""
    boxes = around_people(boxes)
    inside = (points[:, None] >= boxes[:, :2]) & (points[:, None] <= boxes[:, 2:])
    return np.asarray(np.any(inside.all(axis=2), axis=1))
