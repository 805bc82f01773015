"""The camera that the known points of a court show by themselves, and which of them were clicked wrongly."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation
from scipy.special import chdtri

from gravicap_app.data.findings import PointsCheck
from gravicap_app.data.observations import Lens, Prop
from gravicap_app.data.record import Floats

LENS_POINTS = 4  # this many known points fix the lens and the vertical
# The priors of log focal length, pitch and roll. They are wide, so that the points decide.
LOOSE_SIGMAS = (0.7, np.radians(30), np.radians(8))
HELD_SIGMA = 0.02  # of any of those that the points are not to change
# The grid of first guesses. The zooms are logarithms.
HEADINGS, PITCHES, ZOOMS = np.radians(np.arange(0, 360, 15)), np.radians([0, 12, 30]), (-0.4, 0.2, 1.0)
STARTS = 6  # how many of the best guesses are refined
BY_CHANCE = 0.001  # points disagree if right ones would fit as badly less often than this
CLEARLY_BETTER = 6.0  # the lead in chi squared by which one click is blamed, and not another
LEVEL_UP = np.array([0.0, -1, 0])


@dataclass(frozen=True)
class Survey:
    """A court in the steady camera's frame, in its own metres."""

    court: Prop
    lens: Lens
    up: Floats
    origin_m: Floats
    along: Floats
    chi_squared: float
    focal_sigma: float  # of the log focal length

    @property
    def camera_height_m(self) -> float:
        """The camera's height above the court's floor."""
        return float(-self.origin_m @ self.up)

    @property
    def fits(self) -> bool:
        """Whether the points agree with each other, by a chi-squared test."""
        return bool(self.chi_squared < chdtri(max(2 * len(self.court.px) - 4, 1), BY_CHANCE))


def checked_survey(court: Prop, lens: Lens, up: Floats) -> tuple[Survey | None, PointsCheck]:
    """The survey without any single wrong click, and the record of that check.

    The survey is None if the points disagree and no single one is to blame.
    """
    count, whole = len(court.px), survey(court, lens, up)
    if whole.fits:
        return whole, PointsCheck((), True, whole.focal_sigma if count >= LENS_POINTS else LOOSE_SIGMAS[0])
    others = [survey(court.without(point), lens, up) for point in range(count if count > LENS_POINTS else 0)]
    least = min((other.chi_squared for other in others), default=0)
    suspects = [at for at, other in enumerate(others) if other.fits and other.chi_squared < least + CLEARLY_BETTER]
    if len(suspects) == 1:
        return others[suspects[0]], PointsCheck(tuple(suspects), True, others[suspects[0]].focal_sigma)
    return None, PointsCheck(tuple(suspects), False, LOOSE_SIGMAS[0])


def survey(court: Prop, lens: Lens, up: Floats) -> Survey:
    """The likeliest camera for these points, trying both handednesses of the court's axes.

    With too few points, the lens and the vertical stay near those given.
    """
    enough = len(court.px) >= LENS_POINTS
    sigmas = np.array(LOOSE_SIGMAS if enough else [HELD_SIGMA] * 3)
    sigmas[0] = sigmas[0] if lens.relative_sigma else HELD_SIGMA
    to_level = Rotation.align_vectors([up], [LEVEL_UP])[0].as_matrix()
    problems = [_Problem(replace(court, mirrored=mirrored), lens, to_level, sigmas) for mirrored in (False, True)]
    guesses = product(ZOOMS, PITCHES, [0], HEADINGS) if enough else product([0], [0], [0], HEADINGS)
    starts = sorted(
        product(guesses, problems), key=lambda start: np.square(start[1].residuals(np.array(start[0]))).sum()
    )
    return min((problem.solved(np.array(guess)) for guess, problem in starts[:STARTS]), key=lambda it: it.chi_squared)


@dataclass(frozen=True)
class _Problem:
    """The unknowns are log zoom, pitch, roll and heading. For each value of them, the origin follows linearly."""

    court: Prop
    lens: Lens
    to_level: Floats
    sigmas: Floats

    def solved(self, guess: Floats) -> Survey:
        """The survey that Levenberg-Marquardt reaches from this guess of the unknowns."""
        found = least_squares(self.residuals, guess, method="lm", max_nfev=200)
        lens, axes, origin_m = self._camera(found.x)
        focal_sigma = float(np.sqrt(np.linalg.pinv(found.jac.T @ found.jac)[0, 0]))
        return Survey(self.court, lens, axes[2], origin_m, axes[0], float(2 * found.cost), focal_sigma)

    def residuals(self, unknowns: Floats) -> Floats:
        """The points' reprojection errors in sigmas, then the three priors, then one penalty.

        The penalty is for a point behind the camera, or a camera under the floor.
        """
        lens, axes, origin_m = self._camera(unknowns)
        points = origin_m + self.court.places_m @ axes
        impossible = max(-points[:, 2].min(), 0) + max(origin_m @ axes[2], 0)
        points[:, 2] = np.maximum(points[:, 2], 1e-3)
        misses = (lens.pixels(points) - self.court.px) / self.court.sigma_px[:, None]
        return np.concatenate([misses.ravel(), unknowns[:3] / self.sigmas, [1e3 * impossible]])

    def _camera(self, unknowns: Floats) -> tuple[Lens, Floats, Floats]:
        """The lens, the court's axes as rows (along, across, up), and its origin, for these values of the unknowns."""
        log_zoom, pitch, roll, heading = unknowns
        lens = replace(self.lens, focal_px=self.lens.focal_px * np.exp(np.clip(log_zoom, -3, 4)))
        level = np.array([[0.0, 0, 1], [-1 if self.court.mirrored else 1, 0, 0], LEVEL_UP])
        axes = level @ (self.to_level @ Rotation.from_euler("yxz", [heading, pitch, roll]).as_matrix()).T
        rays, offsets_m = lens.rays(self.court.px), self.court.places_m @ axes
        across_rays = np.concatenate([np.tile(np.eye(2), (len(rays), 1, 1)), -rays[:, :2, None]], axis=2)
        weights = 1 / self.court.sigma_px
        for _ in range(2):  # the second time, misses count in pixels
            rows = across_rays * weights[:, None, None]
            origin_m = np.linalg.lstsq(rows.reshape(-1, 3), -(rows @ offsets_m[..., None]).ravel(), rcond=None)[0]
            weights = 1 / self.court.sigma_px / np.maximum(np.abs(origin_m[2] + offsets_m[:, 2]), 1e-3)
        return lens, axes, origin_m
