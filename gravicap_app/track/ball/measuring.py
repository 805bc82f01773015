"""A ball's centre and diameter in one picture at full size: by the network on a zoomed patch, then by its outline."""

from typing import NamedTuple

import cv2
import numpy as np

from gravicap_app.data.record import Floats
from gravicap_app.track.ball import circle_fit
from gravicap_app.track.ball.frame_buffer import FrameBuffer
from gravicap_app.track.ball.network import SAME_DISC

BALL_PX, MOST_ZOOM = 12.0, 1.5  # patches are zoomed until the ball is this wide, but blur is not enlarged further
SIZE_SIGMA = 0.25  # the sigma of the logarithm of a detection's diameter
# The share of an outline with a clear edge: the least that is accepted, and what counts as all round.
LEAST_SUPPORT, WHOLE_SUPPORT = 0.55, 0.9
# A ball that moves further in a frame may be a streak, anywhere along which the network may place it.
STREAK_DIAMETERS = 2.0
SMALLEST_OUTLINE_PX = 3.0  # a smaller ball is only a blur


class Sighting(NamedTuple):
    """A ball in one picture, in working pixels."""

    slot: int
    px: Floats
    size_px: float  # the diameter as the detectors see it
    log_odds: float
    diameter_px: float = np.nan  # as its outline gives it

    def coincides(self, other: "Sighting") -> bool:
        """Whether the two sightings are near enough to be of the same ball."""
        return bool(np.linalg.norm(self.px - other.px) < SAME_DISC * max(self.size_px, other.size_px))


def discs_around(buffer: FrameBuffer, slot: int, centre_px: Floats, size_px: float, side: int) -> Floats:
    """The network's discs in a patch of this side, zoomed for a ball of this size."""
    return buffer.discs_near(slot, centre_px, min(BALL_PX / size_px, MOST_ZOOM), side)


def likeliest(discs: Floats, expected: Sighting, sigma_px: float, least_log_odds: float) -> Sighting | None:
    """The disc with the best score, as a sighting. None if no score reaches `least_log_odds`.

    A score is the disc's log odds, capped at 1, less half the chi-square of its place and size against `expected`.
    """
    chi2 = (np.linalg.norm(discs[:, :2] - expected.px, axis=1) / sigma_px) ** 2
    chi2 += (np.log(discs[:, 2] / expected.size_px) / SIZE_SIGMA) ** 2
    # However sure a detection is, it may be of another ball.
    scores = np.minimum(discs[:, 3], 1) - chi2 / 2
    if not len(discs) or scores.max() < least_log_odds:
        return None
    x, y, size_px, log_odds = discs[scores.argmax()]
    return Sighting(expected.slot, np.array([x, y]), size_px, log_odds)


def with_outline(buffer: FrameBuffer, seen: Sighting, step_px: Floats) -> Sighting:
    """The sighting with the centre and diameter of its outline, where that is clear. `step_px` is a frame's motion."""
    if np.linalg.norm(step_px) > STREAK_DIAMETERS * seen.size_px:
        seen = seen._replace(px=_streak_middle_px(buffer, seen, step_px))
    if seen.size_px < SMALLEST_OUTLINE_PX:
        return seen
    size = buffer.images[seen.slot].shape[1::-1]
    view = buffer.view(seen.slot, seen.px, circle_fit.BALL_PX / seen.size_px, circle_fit.SIDE_PX)
    centre_px, diameter_px, support = circle_fit.fit_circle(view, step_px, size)
    if support < LEAST_SUPPORT or abs(np.log(max(diameter_px, 1) / seen.size_px)) > LEAST_SUPPORT * support:
        return seen
    if (step := np.linalg.norm(step_px)) > seen.size_px and support < WHOLE_SUPPORT:  # a streak has no clear ends
        centre_px = centre_px - step_px * (step_px @ (centre_px - seen.px)) / step**2
    whole = (centre_px > diameter_px / 2).all() and (centre_px < np.subtract(size, 1 + diameter_px / 2)).all()
    return seen._replace(px=centre_px, diameter_px=diameter_px if whole else np.nan)


def _streak_middle_px(buffer: FrameBuffer, seen: Sighting, step_px: Floats) -> Floats:
    """The middle of a blurred ball's streak, or the sighting's own centre if the streak has no clear ends.

    The streak is what differs from the background along the path.
    """
    step = float(np.linalg.norm(step_px))
    view = buffer.view(seen.slot, seen.px, min(circle_fit.SIDE_PX / (2 * step), 1), circle_fit.SIDE_PX)
    along_px = np.linspace(-step, step, circle_fit.SIDE_PX + 1)
    places = (seen.px + np.outer(along_px, step_px / step) - view.patch.corner_px) * view.patch.zoom
    difference = cv2.GaussianBlur(cv2.absdiff(view.patch.image, view.background).sum(axis=2, dtype=float), (0, 0), 1)
    profile, here = (
        cv2.remap(difference, places[None].astype(np.float32), None, cv2.INTER_LINEAR)[0],
        len(along_px) // 2,
    )
    faint = np.flatnonzero(profile < profile[here] / 2)
    ends_px = along_px[np.append(faint[faint < here][-1:], faint[faint > here][:1])]
    is_streak = len(ends_px) == 2 and STREAK_DIAMETERS * seen.size_px < np.ptp(ends_px) < step + seen.size_px
    return seen.px + step_px / step * ends_px.mean() if is_streak else seen.px
