"""What passes between the stages that look at pictures. None of it is stored.

These stages see a clip at a working size, and speak in its pixels; the pipeline scales their results up.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gravicap_app.data.record import Floats

Image = NDArray[np.uint8]


@dataclass(frozen=True)
class Frame:
    """One decoded picture, upright, with square pixels."""

    slot: int  # its place in the part processed, from 0: the row of every per-frame array
    number: int  # counted from 0 over all decoded frames of the file
    time_s: float  # its timestamp, from the file's first frame
    image: Image  # height × width × BGR
    repeat: bool = False  # it shows the previous picture again


@dataclass(frozen=True)
class CameraStep:
    """How the background moved since the previous distinct picture."""

    previous_to_frame: Floats  # 3×3 homography of pixels; the identity for a still camera and at a cut
    cut: bool = False  # this picture starts a new shot


Progress = Callable[[str, int, int], None]
"""Told a stage's name, the steps done and the steps expected."""


def no_progress(stage: str, done: int, total: int) -> None:
    """The `Progress` of a caller who does not watch."""
