"""A camera that turns about its own centre and may zoom, fitted to points seen in two frames.

Pixels here count from the middle of the frame.
"""

from dataclasses import dataclass, field

import cv2
import numpy as np

from gravicap_app.data.record import Floats

CAUCHY_SCALE_PX = 0.5  # a point this far from the fit has half the weight
POINT_NOISE_PX = 0.3  # standard deviation of a matched point, against which the priors are weighed
# Priors on the logarithms: they hold a fit to few points steady, and yield to any lens or zoom that really shows.
FOCAL_SIGMA, ZOOM_SIGMA = 0.4, 0.01
MOST_ZOOM = 1.05  # a smaller change of scale gets no warning
ROUNDS = 3  # of Gauss-Newton: few, since a fit starts from the last frame's, which is close


@dataclass(frozen=True)
class RotationZoom:
    """The camera's rotation and zoom from a first frame, taken at `focal_px`, to a second."""

    focal_px: float
    rotation: Floats = field(default_factory=lambda: np.eye(3))
    zoom: float = 1.0

    @property
    def homography(self) -> Floats:
        """The 3×3 homography from pixels of the first frame to those of the second."""
        zoomed_px = self.focal_px * self.zoom
        return np.array([[zoomed_px], [zoomed_px], [1]]) * self.rotation / [self.focal_px, self.focal_px, 1]


@dataclass(frozen=True)
class RotationFit:
    """A fitted rotation, each point's residual, and the standard deviation of the log focal length."""

    turn: RotationZoom
    residuals_px: Floats
    focal_sigma: float


def cauchy_weights(residuals_px: Floats) -> Floats:
    """The robust weight of each residual under the Cauchy loss: 1 at zero, and a half at `CAUCHY_SCALE_PX`."""
    return 1 / (1 + (residuals_px / CAUCHY_SCALE_PX) ** 2)


def fit_rotation(
    first: np.ndarray, second: np.ndarray, start: RotationZoom, likely_focal_px: float, weights: Floats
) -> RotationFit:
    """The rotation, zoom and focal length that take the points `first` to `second`, by Gauss-Newton from `start`.

    `weights` hold for the first round; after that each point's residual sets its own.
    """
    turn = start
    prior_weights = (POINT_NOISE_PX / np.array([1, 1, 1, ZOOM_SIGMA, FOCAL_SIGMA])) ** 2
    errors, jacobian = errors_and_jacobian(turn, first, second)
    for _ in range(ROUNDS):
        weighted = (jacobian * weights).reshape(5, -1)
        normal = weighted @ jacobian.reshape(5, -1).T + np.diag(prior_weights)
        prior_residuals = np.array([0, 0, 0, np.log(turn.zoom), np.log(turn.focal_px / likely_focal_px)])
        step = np.linalg.solve(normal, weighted @ errors.ravel() - prior_weights * prior_residuals).clip(-1, 1)
        rotation = cv2.Rodrigues(step[:3])[0] @ turn.rotation
        turn = RotationZoom(turn.focal_px * np.exp(step[4]), rotation, turn.zoom * np.exp(step[3]))
        errors, jacobian = errors_and_jacobian(turn, first, second)
        weights = cauchy_weights(np.hypot(*errors))
    return RotationFit(turn, np.hypot(*errors), POINT_NOISE_PX * float(np.sqrt(np.linalg.inv(normal)[4, 4])))


def errors_and_jacobian(turn: RotationZoom, first: np.ndarray, second: np.ndarray) -> tuple[Floats, Floats]:
    """The errors, `second` less where `turn` puts `first` (2 × points), and that place's Jacobian (5 × 2 × points).

    The five unknowns are a small further rotation, and the logarithms of the zoom and of the focal length.
    """
    focal, axis = turn.focal_px * turn.zoom, turn.rotation[:, 2]
    rays = turn.rotation[:, :2] @ first.T / turn.focal_px + axis[:, None]
    x, y = focal * rays[:2] / rays[2]
    across = x * y / focal
    jacobian = [
        [-across, -focal - y * y / focal],
        [focal + x * x / focal, across],
        [-y, x],
        [x, y],
        [x + (focal * axis[0] - x * axis[2]) / rays[2], y + (focal * axis[1] - y * axis[2]) / rays[2]],
    ]
    return second.T - [x, y], np.array(jacobian)
