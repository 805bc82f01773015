"""HDR pictures as an ordinary screen shows them, which is how the models expect them.

A table and a matrix cost a fraction of ffmpeg's own tone mapping, which not every build has.
"""

import functools

import cv2
import numpy as np

from gravicap_app.data.frames import Image
from gravicap_app.data.record import Floats

PQ, HLG = "smpte2084", "arib-std-b67"
WHITE_NITS = 203  # where ITU-R BT.2408 puts a white sheet of paper
KNEE = 0.6  # of white: light up to here is kept as it is, and all that is brighter shares the rest
SCREEN_GAMMA = 2.2
# BT.2020 to BT.709 primaries, in BGR order. Applied to coded values it is approximate, and keeps greys grey.
WIDE_TO_ORDINARY_COLOURS = np.array([[1.119, -0.101, -0.018], [-0.008, 1.133, -0.125], [-0.073, -0.588, 1.661]])


def to_ordinary_range(image: Image, transfer: str) -> Image:
    """`image` itself, unless `transfer` is one of the two HDR curves."""
    if transfer not in (PQ, HLG):
        return image
    return cv2.transform(cv2.LUT(image, _tone_table(transfer)), WIDE_TO_ORDINARY_COLOURS)


@functools.cache
def _tone_table(transfer: str) -> Image:
    coded = np.linspace(0, 1, 256)
    light = (_pq_nits(coded) if transfer == PQ else _hlg_nits(coded)) / WHITE_NITS
    light = np.where(light < KNEE, light, KNEE + (1 - KNEE) * np.tanh((light - KNEE) / (1 - KNEE)))
    return np.round(255 * light ** (1 / SCREEN_GAMMA)).astype(np.uint8)


def _pq_nits(coded: Floats) -> Floats:
    root = coded ** (1 / 78.84375)
    return 10_000 * (np.maximum(root - 0.8359375, 0) / (18.8515625 - 18.6875 * root)) ** (1 / 0.1593017578125)


def _hlg_nits(coded: Floats) -> Floats:
    scene = np.where(coded <= 0.5, coded**2 / 3, (np.exp((coded - 0.55991073) / 0.17883277) + 0.28466892) / 12)
    return 1000 * scene**1.2
