"""The focal length, from metadata, a pan or vanishing points. Lengths are in units of the frame's longer side."""

from dataclasses import dataclass

import numpy as np
import scipy

from gravicap_app.data.record import Bools, Floats
from gravicap_app.physics.lens import EQUIVALENT_SIGMA, focal_from_35mm
from gravicap_app.track.camera.line_segments import lengths
from gravicap_app.track.camera.vanishing_point import angle_sigmas, angular_residuals, normalised_residuals

USUAL_FOCAL = 0.85  # a phone's main camera, filming
USEFUL_SIGMA = 0.15  # of the logarithm: a looser figure adds little to knowing that it is a phone

PAN_SIGMA = 0.05  # lens distortion, stabilisation, and turning about the body rather than the lens
PAN_NOISE_FACTOR = 3  # corners' errors are correlated, so a fit's own standard deviation is too small
PARALLAX_FACTOR = 4  # the share of a pan that is parallax comes back several times over in the focal length

# The grid of focal lengths and yaws that is searched for the horizontal vanishing points.
FOCALS = np.geomspace(0.35, 3, 44)
YAWS = np.radians(np.arange(0, 90, 0.5))
MOST_LEVEL_EDGES = 60
LEAST_WALL_EDGES, LEAST_WALL_LENGTH = 4, 0.4  # count and total length, for each of the two level directions
# The answer is unclear if a focal length this far from the best, in its logarithm, has this share of its support.
RIVAL_SHARE, RIVAL_DISTANCE = 0.85, 0.25
CENTRE_SIGMA = 0.015  # of the principal point
WALLS_SIGMA = 0.04  # lens distortion, and walls or court lines not quite square


@dataclass(frozen=True)
class FocalEstimate:
    """A focal length, the standard deviation of its logarithm, and its source."""

    length: float
    sigma: float
    source: str


def from_tag(focal_35mm: float) -> FocalEstimate:
    """The focal length from the lens's 35 mm equivalent."""
    return FocalEstimate(focal_from_35mm(focal_35mm), EQUIVALENT_SIGMA, "the file's metadata")


def from_pan(length: float, fit_sigma: float, parallax_share: float) -> FocalEstimate:
    """The focal length from a fitted rotation, with a standard deviation that allows for parallax."""
    sigma = np.linalg.norm([PAN_SIGMA, PAN_NOISE_FACTOR * fit_sigma, PARALLAX_FACTOR * parallax_share])
    return FocalEstimate(length, float(sigma), "the camera's turning")


def from_vanishing_points(edges: Floats, upright: Bools, vertical: Floats) -> FocalEstimate | None:
    """The focal length from two horizontal vanishing points orthogonal to the vertical one; None if unclear."""
    level = edges[~upright][np.argsort(-lengths(edges[~upright]), kind="stable")[:MOST_LEVEL_EDGES]]
    if len(level) < 2 * LEAST_WALL_EDGES:
        return None
    support = np.array([_support(level, _axes(vertical, focal, YAWS), focal) for focal in FOCALS])
    row, column = np.unravel_index(support.argmax(), support.shape)
    focal, axes = FOCALS[row], _axes(vertical, FOCALS[row], YAWS[[column]])[0]
    if support[np.abs(np.log(FOCALS / focal)) > RIVAL_DISTANCE].max() >= RIVAL_SHARE * support.max():
        return None
    first, second = normalised_residuals(level, axes[:2] * [focal, focal, 1])
    walls = [level[(first < 3) & (second > 3)], level[(second < 3) & (first > 3)]]
    if any(len(wall) < LEAST_WALL_EDGES or lengths(wall).sum() < LEAST_WALL_LENGTH for wall in walls):
        return None
    return _refined([*walls, edges[upright]], axes, focal)


def combined(estimates: list[FocalEstimate]) -> FocalEstimate | None:
    """The weighted mean of the estimates that are tighter than `USEFUL_SIGMA`; None if none is.

    Where they disagree, its standard deviation grows to cover them.
    """
    useful = sorted(
        (estimate for estimate in estimates if estimate.sigma < USEFUL_SIGMA), key=lambda estimate: estimate.sigma
    )
    if not useful:
        return None
    logs, weights = (
        np.log([estimate.length for estimate in useful]),
        np.array([estimate.sigma**-2 for estimate in useful]),
    )
    mean = np.average(logs, weights=weights)
    sigma = max(useful[0].sigma, float(np.abs(logs - mean).max()) if len(useful) > 1 else 0)
    return FocalEstimate(float(np.exp(mean)), sigma, " and ".join(estimate.source for estimate in useful))


def _axes(vertical: Floats, focal: float, yaws: Floats) -> Floats:
    """The scene's axes in the camera's, of shape (yaws, 3, 3): rows of two level directions and the upright one."""
    up = vertical / [focal, focal, 1]
    up /= np.linalg.norm(up)
    side = np.cross(up, [0, 0, 1])
    side /= np.linalg.norm(side)
    first = np.outer(np.cos(yaws), side) + np.outer(np.sin(yaws), np.cross(up, side))
    return np.stack([first, np.cross(up, first), np.broadcast_to(up, first.shape)], axis=1)


def _support(level: Floats, axes: Floats, focal: float) -> Floats:
    """For each set of axes, the length of the `level` edges that point at either horizontal vanishing point.

    Each edge is weighted by how closely it does so.
    """
    nearest = normalised_residuals(level, axes[:, :2] * [focal, focal, 1]).min(axis=1)
    return np.exp(-(nearest**2) / 4) @ lengths(level)


def _refined(groups: list[Floats], axes: Floats, focal: float) -> FocalEstimate:
    """The focal length fitted by least squares to three groups of edges, one along each of the `axes`."""

    def residuals(unknowns: Floats) -> Floats:
        """The edges' residuals, then the principal point's, in standard deviations.

        `unknowns` are a rotation vector for the axes, the log focal length, and the principal point.
        """
        length, centre = np.exp(unknowns[3]), unknowns[4:]
        points = scipy.spatial.transform.Rotation.from_rotvec(unknowns[:3]).apply(axes) * [length, length, 1]
        by_group = [
            angular_residuals(group - centre, point) / angle_sigmas(group)
            for group, point in zip(groups, points, strict=True)
        ]
        return np.concatenate([*by_group, centre / CENTRE_SIGMA])

    fit = scipy.optimize.least_squares(residuals, [0, 0, 0, np.log(focal), 0, 0], loss="soft_l1", max_nfev=20)
    variance = np.linalg.inv(fit.jac.T @ fit.jac + 1e-9 * np.eye(6))[3, 3]
    return FocalEstimate(
        float(np.exp(fit.x[3])), float(np.sqrt(abs(variance) + WALLS_SIGMA**2)), "edges at right angles"
    )
