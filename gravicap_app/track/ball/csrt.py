"""OpenCV's CSRT tracker, run on small patches, for the frames in which the detectors lose the ball."""

import sys

import cv2
import numpy as np

from gravicap_app.data.frames import Image
from gravicap_app.data.record import Floats
from gravicap_app.track.ball.patches import cut

BALL_PX = 24  # patches are zoomed until the ball is this wide
SIDE_PX = 120
TEMPLATE_PX = 48  # the side of CSRT's filter; its default of 200 takes ten times as long
# Bhattacharyya distance of histograms: a half-hidden ball is about this far from a whole one.
MOST_COLOUR_DISTANCE = 0.6


def csrt_problem() -> str | None:
    """None where CSRT is installed, else a message with the command that installs it."""
    if hasattr(cv2, "TrackerCSRT"):
        return None
    return (
        "OpenCV lacks the CSRT tracker, because opencv-python has overwritten opencv-contrib-python. "
        f'Run: "{sys.executable}" -m pip install --force-reinstall --no-deps opencv-contrib-python'
    )


class CsrtTracker:
    """CSRT, initialised on the ball in one frame."""

    def __init__(self, image: Image, centre_px: Floats, diameter_px: float) -> None:
        settings = cv2.TrackerCSRT.Params()
        settings.template_size = TEMPLATE_PX
        settings.number_of_scales = 3  # the zoom takes care of size
        settings.use_segmentation = False  # half of its time, to find an outline that a ball's box already gives
        self._tracker = cv2.TrackerCSRT.create(settings)
        self._zoom = BALL_PX / diameter_px
        corner = (SIDE_PX - BALL_PX) // 2
        self._tracker.init(cut(image, centre_px, self._zoom, SIDE_PX).image, (corner, corner, BALL_PX, BALL_PX))
        self._colours = self._histogram_at(image, centre_px)
        self._off_middle = np.zeros(2)

    def find(self, image: Image, expected_px: Floats) -> Floats | None:
        """The ball's centre, or None where what CSRT follows has lost the ball's colours.

        The patch is cut so that the expected place is where CSRT last saw the ball.
        """
        patch = cut(image, expected_px - self._off_middle / self._zoom, self._zoom, SIDE_PX)
        try:
            found, (x, y, width, height) = self._tracker.update(patch.image)
        except cv2.error:  # its box has left the patch
            return None
        centre = np.array([x + (width - 1) / 2, y + (height - 1) / 2])
        self._off_middle = centre - (SIDE_PX - 1) / 2
        centre_px = patch.to_frame(centre)
        colour_distance = cv2.compareHist(
            self._colours, self._histogram_at(image, centre_px), cv2.HISTCMP_BHATTACHARYYA
        )
        return centre_px if found and colour_distance < MOST_COLOUR_DISTANCE else None

    def _histogram_at(self, image: Image, centre_px: Floats) -> np.ndarray:
        """The colour histogram, 6 × 6 × 6, of the square inscribed in a ball at this place."""
        inside = cut(image, centre_px, self._zoom, round(BALL_PX / np.sqrt(2))).image
        return np.asarray(cv2.calcHist([inside], [0, 1, 2], None, [6] * 3, [0, 256] * 3))
