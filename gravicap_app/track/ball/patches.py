"""Square crops of a frame, zoomed so that every ball has the same size."""

from dataclasses import dataclass

import cv2
import numpy as np

from gravicap_app.data.frames import Image
from gravicap_app.data.record import Floats

SHARP_ZOOM = 0.6  # at this zoom or less, a patch is sampled finely and averaged, or texture would alias


@dataclass(frozen=True)
class Patch:
    """A zoomed square."""

    image: Image
    corner_px: Floats  # where its pixel (0, 0) lies in the frame
    zoom: float

    def to_frame(self, points: Floats) -> Floats:
        """The points, from the patch's pixels to the frame's."""
        return self.corner_px + points / self.zoom

    def discs_in_frame(self, discs: Floats) -> Floats:
        """Rows of x, y, diameter and log odds, from its own pixels to the frame's."""
        return np.column_stack([self.to_frame(discs[:, :2]), discs[:, 2] / self.zoom, discs[:, 3]])


def cut(image: Image, centre_px: Floats, zoom: float, side: int, beyond: Image | None = None) -> Patch:
    """A zoomed patch of `side` × `side` pixels around a sub-pixel centre.

    Past the frame's edge it shows `beyond`, or else repeats the edge.
    """
    corner_px = centre_px - (side - 1) / 2 / zoom
    fine = 1 if zoom > SHARP_ZOOM else 2 if zoom > SHARP_ZOOM / 2 else 4
    step = 1 / (zoom * fine)
    x, y = corner_px - step * (fine - 1) / 2
    pixels = cv2.warpAffine(
        image,
        np.array([[step, 0, x], [0, step, y]]),
        (side * fine, side * fine),
        dst=None if beyond is None else cv2.resize(beyond, (side * fine, side * fine)),
        flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
        borderMode=cv2.BORDER_REPLICATE if beyond is None else cv2.BORDER_TRANSPARENT,
    )
    if fine > 1:
        pixels = cv2.resize(pixels, (side, side), interpolation=cv2.INTER_AREA)
    return Patch(pixels, corner_px, zoom)


def square(image: Image, left: int, top: int, side: int) -> Image:
    """A crop of `side` × `side` whole pixels, which repeats the frame's edge beyond it. It may be a view: only read."""
    if 0 <= left <= image.shape[1] - side and 0 <= top <= image.shape[0] - side:
        return image[top : top + side, left : left + side]
    return cut(image, np.array([left, top]) + (side - 1) / 2, 1, side).image
