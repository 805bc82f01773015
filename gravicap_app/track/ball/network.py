"""The ball network: from a picture and its neighbours in time to scored discs. `training/` makes its weights."""

import os
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from gravicap_app.data.frames import Image
from gravicap_app.data.record import Floats
from gravicap_app.track.heat_map import CELL_PX, find_peaks

WEIGHTS = Path(__file__).with_name("network.onnx")
WEIGHTS_VARIABLE = "GRAVICAP_BALL_NETWORK"  # names other weights, such as those of a fold that left a clip out
CHANNELS = 10
LARGEST_BALL_PX = 48  # the largest diameter that it was trained on
LEAST_LOG_ODDS = -5.5  # the least of a disc that is reported: one in 250 such is a ball
SAME_DISC = 0.6  # two detections fewer diameters apart than this are of one ball
BEYOND_LEVEL = 128  # the grey beyond a picture's edge, where nothing changes either
FAINT_LEVELS = 8  # differences beyond this are compressed, so that shape counts for more than contrast
_CHANGES = np.arange(-128, 128)
_COMPRESSED = np.rint(np.arcsinh(_CHANGES / FAINT_LEVELS) * 36).astype(np.int8)


class Views(NamedTuple):
    """One place in five pictures, with the camera's motion undone."""

    now: Image
    before: Image
    after: Image
    long_before: Image
    long_after: Image


def network_input(views: Views) -> list[NDArray[np.int8]]:
    """The network's input: `CHANNELS` planes of height × width.

    The channels are the picture (3), its change from each near neighbour (6), and how far it is from both far ones (1).
    The last channel shows a ball in slow motion, which hardly moves between neighbours.
    """
    now, before, after, *distant = views
    near = [cv2.LUT(cv2.addWeighted(now, 1, other, -1, 128), _COMPRESSED) for other in (before, after)]
    blue, green, red = cv2.split(cv2.min(*(cv2.absdiff(now, other) for other in distant)))
    far = cv2.LUT(cv2.add(cv2.max(cv2.max(blue, green), red), 128), _COMPRESSED)
    return [plane for image in ((now ^ 128).view(np.int8), *near) for plane in cv2.split(image)] + [far]


def find_discs(views: Views) -> Floats:
    """Rows of x, y, diameter and the log odds of being a ball, likeliest first, in the pixels of the views."""
    weights = Path(os.environ.get(WEIGHTS_VARIABLE) or WEIGHTS)
    return distinct_discs(find_peaks(weights, network_input(views), LEAST_LOG_ODDS))


def distinct_discs(discs: Floats) -> Floats:
    """The discs left by non-maximum suppression, likeliest first: those that lie on no likelier one."""
    discs = discs[np.argsort(-discs[:, 3], kind="stable")]
    apart_px = np.linalg.norm(discs[:, None, :2] - discs[:, :2], axis=2)
    covered = apart_px < np.maximum(SAME_DISC * discs[:, 2], CELL_PX)
    return discs[~np.tril(covered, -1).any(axis=1)]
