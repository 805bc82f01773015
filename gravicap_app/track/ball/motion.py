"""The parts of a picture in which something moves. A flying ball is in one of them, so only those are searched."""

from typing import NamedTuple

import cv2
import numpy as np

from gravicap_app.data.record import Ints
from gravicap_app.track.ball.network import Views

TILE_PX = 16  # the network's coarsest stride, so a part of the picture falls into the same cells as the whole
# Levels of 255, in 2 × 2 pixels, that count as motion. Most noise is less, and each of 726 labelled balls makes more.
LEAST_CHANGE = 20
MARGIN_TILES = 2  # around what moves. With one, the network rates a ball lower than in the whole picture
CALL_TILES = 12  # one more run of the network costs as much as this many more tiles


class Box(NamedTuple):
    """A rectangle of a picture, in pixels. `right` and `bottom` lie just outside it."""

    left: int
    top: int
    right: int
    bottom: int


def moving_boxes(halved: Views) -> list[Box]:
    """Boxes around whatever differs from both near pictures or from both far ones, in the pixels before halving."""
    before, after, long_before, long_after = (cv2.absdiff(halved.now, other) for other in halved[1:])
    change = cv2.max(cv2.min(before, after), cv2.min(long_before, long_after))
    height, width = change.shape[:2]
    side = TILE_PX // 2
    change = cv2.copyMakeBorder(change, 0, -height % side, 0, -width % side, cv2.BORDER_CONSTANT)
    rows = change.reshape(-1, side, change[0].size).max(axis=1)
    tiles = np.argwhere(rows.reshape(len(rows), -1, 3 * side).max(axis=2) >= LEAST_CHANGE)
    boxes = []
    for group in _groups(tiles) if len(tiles) else ():
        top, left = TILE_PX * np.maximum(group.min(axis=0) - MARGIN_TILES, 0)
        bottom, right = TILE_PX * (group.max(axis=0) + 1 + MARGIN_TILES)
        boxes.append(Box(int(left), int(top), int(right), int(bottom)))
    return boxes


def _groups(tiles: Ints) -> list[Ints]:
    """The tiles in groups, one for each box: split recursively by the straight cut that most lowers the boxes' cost."""
    best_cost, best = np.inf, (tiles, tiles)
    for axis in (0, 1):
        ordered = tiles[np.argsort(tiles[:, axis], kind="stable")]
        firsts, lasts = _box_costs(ordered), _box_costs(ordered[::-1])[::-1]
        cuts = np.flatnonzero(np.diff(ordered[:, axis])) + 1
        if len(cuts) and (costs := firsts[cuts - 1] + lasts[cuts]).min() < min(best_cost, firsts[-1]):
            cut = cuts[costs.argmin()]
            best_cost, best = costs.min(), (ordered[:cut], ordered[cut:])
    return [tiles] if np.isinf(best_cost) else [*_groups(best[0]), *_groups(best[1])]


def _box_costs(tiles: Ints) -> Ints:
    """The cost, in tiles, of one box around the first tile, around the first two, and so on."""
    sides = np.maximum.accumulate(tiles) - np.minimum.accumulate(tiles) + 1 + 2 * MARGIN_TILES
    return np.asarray(sides[:, 0] * sides[:, 1] + CALL_TILES)
