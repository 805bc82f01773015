"""Finding a ball that YOLO does not know, by the picture of it that the user gave."""

from pathlib import Path

import cv2
import numpy as np

from gravicap_app.data.errors import InputError
from gravicap_app.data.frames import Image
from gravicap_app.data.record import Floats

TEMPLATE_SCALES = (0.75, 1.0, 1.33)  # the ball comes nearer and goes farther
MATCHED_SIDE_PX = 12  # frame and template shrink until the template is about this wide: enough, and fast
LEAST_CORRELATION = 0.55  # of a match that is reported
EVEN_CORRELATION, LOG_ODDS_SLOPE = 0.7, 20  # a match this good is as likely the ball as not, and 0.9 is 50 to 1
MOST_MATCHES = 6  # at each scale: a juggler's balls, and a few look-alikes
LEAST_TEMPLATE_PX = 4
BALL_SHARE = 0.85  # of a template's side, as people crop one


class TemplateMatcher:
    """The paper's template matching, by normalised correlation."""

    def __init__(self, path: Path, size: tuple[int, int], to_shown: Floats) -> None:
        image = _read_picture(path)
        self._size_px = np.array(image.shape[1::-1]) / to_shown
        if self._size_px.min() < LEAST_TEMPLATE_PX or (self._size_px * max(TEMPLATE_SCALES) > size).any():
            raise InputError(
                f"The ball template {path} is {image.shape[1]}×{image.shape[0]} pixels, which is no ball's size in "
                "this clip. Crop it closely around the ball, from a frame of the clip."
            )
        if np.ptp(image, axis=(0, 1)).max() == 0:
            raise InputError(f"The ball template {path} is one flat colour. Crop it with the ball's outline in it.")
        self._zoom = min(1.0, MATCHED_SIDE_PX / self._size_px.min())
        sizes = [np.rint(self._size_px * self._zoom * scale).astype(int).tolist() for scale in TEMPLATE_SCALES]
        self._patterns = [cv2.resize(image, size, interpolation=cv2.INTER_AREA) for size in sizes]

    def matches(self, image: Image) -> Floats:
        """The template's matches in the image: rows of x, y, diameter and log odds, best first."""
        small = cv2.resize(image, None, fx=self._zoom, fy=self._zoom, interpolation=cv2.INTER_AREA)
        found = [match for pattern in self._patterns for match in self._peaks(small, pattern)]
        kept: list[Floats] = []
        for match in sorted(found, key=lambda row: -row[3]):
            if all(np.linalg.norm(match[:2] - other[:2]) > other[2] for other in kept):
                kept.append(match)
        return np.array(kept[:MOST_MATCHES]).reshape(-1, 4)

    def _peaks(self, small: Image, pattern: Image) -> list[Floats]:
        """One pattern's best matches in the shrunk image, each as x, y, diameter and log odds in working pixels."""
        scores = cv2.matchTemplate(small, pattern, cv2.TM_CCOEFF_NORMED)
        size, peaks = np.array(pattern.shape[1::-1]), []
        for _ in range(MOST_MATCHES):
            _, best, _, corner = cv2.minMaxLoc(scores)
            if best < LEAST_CORRELATION:
                break
            centre_px = (corner + size / 2) / self._zoom - 0.5
            log_odds = LOG_ODDS_SLOPE * (best - EVEN_CORRELATION)
            peaks.append(np.array([*centre_px, BALL_SHARE * size.min() / self._zoom, log_odds]))
            cv2.circle(scores, corner, int(size.min()), 0, -1)
        return peaks


def _read_picture(path: Path) -> Image:
    """The template file as a BGR image. InputError if it cannot be read or decoded."""
    try:
        content = np.frombuffer(path.read_bytes(), np.uint8)  # cv2.imread fails on some names that are not ASCII
        image = cv2.imdecode(content, cv2.IMREAD_COLOR) if len(content) else None
    except OSError as error:
        raise InputError(f"Cannot read the ball template {path}: {error.strerror}. Give a PNG or JPEG.") from None
    except cv2.error:
        image = None
    if image is None:
        raise InputError(f"The ball template {path} is no picture. Give a PNG or JPEG of the ball.")
    return image
