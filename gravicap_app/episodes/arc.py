"""A parabola seen in perspective: the path of a free ball in the picture.

Each coordinate is a quadratic in time over one shared quadratic, the ball's depth. Multiplied out, that is linear.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dgesv

from gravicap_app.data.record import Floats

DEPTH_SIGMAS = (0.25, 0.06)  # the prior on the depth's slope and bend over half an arc, as shares of the depth
DEPTH_RATES = (0.6, 0.5)  # the same prior a second and a second squared; a short arc takes this, which is tighter
DEPTH_SHARES = (1.0, 0.15)  # the shares of `Segment.depth_freedom` by which those two priors are widened
LEAST_DEPTH = 0.05  # keeps a far extrapolation on this side of the camera
_IDENTITY = np.eye(8)


@dataclass(frozen=True)
class Arc:
    """A fitted arc. Time is scaled to run from -1 to 1 over the points that it was fitted to."""

    middle_s: float
    half_s: float
    origin_px: Floats
    terms: Floats  # three for x, three for y, two for depth
    covariance: Floats

    def at(self, time_s: Floats) -> Floats:
        """The ball's pixels at these times, shape (n, 2)."""
        return self.origin_px + self._from_origin(self.powers(time_s))

    def velocity(self, time_s: float) -> Floats:
        """The ball's velocity in the picture at this time, as x and y in pixels a second."""
        step_s = 0.01 * self.half_s
        before, after = self._from_origin(self.powers(np.array([time_s - step_s, time_s + step_s])))
        return (after - before) / (2 * step_s)

    def predict(self, time_s: Floats) -> tuple[Floats, Floats]:
        """The ball's pixels at these times, and the variance of each coordinate. Both have shape (n, 2)."""
        powers = self.powers(time_s)
        px = self._from_origin(powers)
        rows = design(powers, px)
        return self.origin_px + px, ((rows @ self.covariance) * rows).sum(axis=2)

    def midway(self, depth_slope: float, slope_sigma: float) -> tuple[Floats, Floats]:
        """The vector (vx, vy, ax, ay) at the arc's middle, in pixels and seconds, and its 4 × 4 covariance.

        The motion is that across the line of sight. A ball that drops straight down looks like one that comes nearer at
        an even pace, so this also takes in the `depth_slope` that the ball's size shows, as one Kalman update, unless
        the points contradict it by 3 sigmas.
        """
        innovation, variance = depth_slope - self.terms[6], self.covariance[6, 6] + slope_sigma**2
        gain = self.covariance[:, 6] / variance * (innovation**2 < 9 * variance)
        terms, covariance = self.terms + gain * innovation, self.covariance - np.outer(gain, self.covariance[6])
        picked, units = [1, 4, 2, 5], np.array([1, 1, 2 / self.half_s, 2 / self.half_s]) / self.half_s
        return terms[picked] * units, covariance[np.ix_(picked, picked)] * np.outer(units, units)

    def powers(self, time_s: Floats) -> Floats:
        """A row of 1, t and t² for each of these times, where t is the scaled time."""
        return _powers((time_s - self.middle_s) / self.half_s)

    def _from_origin(self, powers: Floats) -> Floats:
        """The ball's pixels relative to `origin_px`, shape (n, 2), for these rows of `powers`."""
        x_y_depth = powers @ self._polynomials
        return x_y_depth[:, :2] / np.maximum(x_y_depth[:, 2:], LEAST_DEPTH)

    @cached_property
    def _polynomials(self) -> Floats:
        """The 3 × 3 coefficients: columns for x, y and depth, and rows for 1, t and t²."""
        terms = self.terms.tolist()
        return np.array([terms[:3], terms[3:6], [1, *terms[6:]]]).T


def _powers(time: Floats) -> Floats:
    """A row of 1, t and t² for each time t."""
    powers = np.empty((len(time), 3))
    powers[:, 0], powers[:, 1], powers[:, 2] = 1, time, time * time
    return powers


def design(powers: Floats, px: Floats) -> Floats:
    """The design matrix, shape (n, 2, 8): how each coordinate of each point depends on the eight terms."""
    rows = np.zeros((len(px), 2, 8))
    rows[:, 0, :3] = rows[:, 1, 3:6] = powers
    rows[:, :, 6:] = -px[:, :, None] * powers[:, None, 1:]
    return rows


def depth_prior(half_s: float, depth_freedom: float) -> Floats:
    """The inverse variances of the eight terms before any point is seen. See `Segment.depth_freedom`."""
    slope, bend = (
        math.hypot(min(largest, rate * span), share * depth_freedom)
        for largest, rate, span, share in zip(DEPTH_SIGMAS, DEPTH_RATES, (half_s, half_s**2), DEPTH_SHARES, strict=True)
    )
    return np.array([*[1e-12] * 6, slope**-2, bend**-2])


def fit_arc(time_s: Floats, px: Floats, sigma_px: Floats, depth_freedom: float) -> Arc:
    """The least-squares arc through three or more points, each coordinate with its own standard deviation."""
    first_s, last_s = float(time_s[0]), float(time_s[-1])
    middle_s, half_s = (first_s + last_s) / 2, (last_s - first_s) / 2
    origin = px[np.abs(time_s - middle_s).argmin()]
    powers, px, prior = (
        _powers((time_s - middle_s) / half_s),
        px - origin,
        _IDENTITY * depth_prior(half_s, depth_freedom),
    )
    unweighted = design(powers, px)

    def fitted(sigma: Floats) -> tuple[Floats, Floats]:
        """The eight terms and their covariance, with the points weighted by these standard deviations."""
        rows = (unweighted / sigma[..., None]).reshape(-1, 8)
        covariance = dgesv(rows.T @ rows + prior, _IDENTITY)[2]  # numpy's own inverse takes three times as long
        return covariance @ ((px / sigma).ravel() @ rows), covariance

    terms, covariance = fitted(sigma_px)
    if depth_freedom > DEPTH_SIGMAS[0]:  # multiplied out, a point's error grows with its depth
        terms, covariance = fitted(sigma_px * np.maximum(1 + powers[:, 1:] @ terms[6:, None], LEAST_DEPTH))
    return Arc(middle_s, half_s, origin, terms, covariance)
