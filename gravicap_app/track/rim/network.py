"""The rim network: from an upright picture of about the right size to scored rings. `training/` makes its weights."""

from pathlib import Path

import cv2
import numpy as np
from numpy.typing import NDArray

from gravicap_app.data.frames import Image
from gravicap_app.data.record import Floats
from gravicap_app.track.heat_map import find_peaks

WEIGHTS = Path(__file__).with_name("network.onnx")
CHANNELS = 3
RING_PX = 36  # the width at which it expects a ring. It was trained on two thirds to one and a half times that
LEAST_LOG_ODDS = -5.0  # the least of a ring that is reported
SURROUND_PX, FAINT_LEVELS = 8, 8  # colours count against their surroundings, and strong contrasts are compressed
_COMPRESSED = np.rint(np.arcsinh(np.arange(-128, 128) / FAINT_LEVELS) * 36).astype(np.int8)


def network_input(image: Image) -> NDArray[np.int8]:
    """The network's input, height × width × `CHANNELS`: Y, Cr and Cb, each less its local mean, and compressed."""
    colours = cv2.cvtColor(image, cv2.COLOR_BGR2YCrCb)
    return cv2.LUT(cv2.addWeighted(colours, 1, cv2.GaussianBlur(colours, (0, 0), SURROUND_PX), -1, 128), _COMPRESSED)


def find_rings(image: Image) -> Floats:
    """The rings found in the image: rows of x, y, outer width and the log odds of being a hoop's ring."""
    return find_peaks(WEIGHTS, cv2.split(network_input(image)), LEAST_LOG_ODDS)
