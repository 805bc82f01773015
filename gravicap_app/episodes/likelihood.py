"""The likelihood of a segment's motion as a free flight, and as anything else. `selection.py` adds looks and context.

Motion is measured in the ball's own diameters, where gravity is g over the diameter. That diameter is unknown, and a
wrong playback speed changes it too, so every likelihood is a curve over a grid of diameters.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from gravicap_app.data.options import SolveOptions
from gravicap_app.data.record import Floats
from gravicap_app.physics.flight import DRAG_SPREAD, HARD_SPIN, USUAL_DRAG_PER_M

LOG_DIAMETERS = np.arange(np.log(0.008), np.log(300), 0.08)  # a basketball at 1/32 of life speed seems 250 m
LARGEST_BALL_M = 0.25  # one that seems larger is in slow motion, and meets the air as one of this size does
BALL_SIZES = ((0.21, 0.22, 0.45), (0.068, 0.3, 0.25), (0.12, 0.8, 0.15), (2.0, 1.9, 0.2))
"""The median diameter, the spread of its logarithm and the share of clips. The last is slow motion."""

FALL_SIGMA = 0.1  # of a flight's acceleration, as a share of g: from camera roll and pitch, and a biased ball size
PITCH_SIGMA = 0.4  # in radians; away from the picture's middle, pitch turns the direction of the fall
STUDENT_DOF = 8  # degrees of freedom of the Student's t on accelerations
FREE_SPEED = (5.0, 0.9)  # median in m/s, and spread of the logarithm
ROLL_SLOPE, ROLL_PITCH = 0.08, 0.2  # how far from level a rolling ball seems to move: across the picture, in depth
FORCE_S = 0.25  # a hand keeps one force on a ball for about this long


@dataclass(frozen=True)
class Alternative:
    """A way for a ball to move that is no flight."""

    odds: float  # its prior odds against a flight, among the arcs of a track
    acceleration_g: float  # the spread of its acceleration about 0
    speed: tuple[float, float]  # median in m/s, and spread of the logarithm
    level: bool = False  # it keeps to one height
    steady: bool = False  # its force does not change
    reach_m: float = np.inf  # the distance over which it can go on


ALTERNATIVES = (
    Alternative(2.0, 0.06, (1.0, 1.5), level=True),  # at rest, rolling, or walked along
    Alternative(2.0, 0.5, (1.0, 0.9)),  # carried
    Alternative(1.0, 2.0, (3.0, 0.7), reach_m=1.2),  # pushed, or rattling in a rim or a net
    Alternative(0.02, 1.0, FREE_SPEED, steady=True),  # anything else, such as a track that slides off its ball
)


@dataclass(frozen=True)
class Motion:
    """A segment midway, in diameters and seconds. x and y are across the line of sight, with y pointing down."""

    velocity: Floats  # x, y and away from the camera
    depth_sigma: float  # of the velocity away from the camera
    acceleration: Floats  # x and y
    covariance: Floats  # of the acceleration
    half_s: float  # half of the segment's duration
    off_axis: float  # how far to the side of the picture's middle, in focal lengths


def diameter_prior(options: SolveOptions) -> Floats:
    """The log probability of each of `LOG_DIAMETERS`, before anything is seen."""
    sizes = (*BALL_SIZES, *([(options.ball.diameter_m, 0.15, 2.0)] if options.ball else []))
    density = logsumexp([_log_normal(LOG_DIAMETERS - np.log(m), s) + np.log(share) for m, s, share in sizes], axis=0)
    return np.asarray(density - logsumexp(density))


_DIAMETERS_M = np.exp(LOG_DIAMETERS)
_METRES_A_DIAMETER = np.sqrt(_DIAMETERS_M * np.minimum(_DIAMETERS_M, LARGEST_BALL_M))
"""Turns diameters a second into real m/s. Slowed by a factor s, a ball seems s² times as large, but s times as fast."""
_ODDS, _ACCELERATIONS_G, _SPEEDS, _SPEED_SPREADS, _LEVEL, _STEADY, _REACHES_M = np.array(
    [
        (other.odds, other.acceleration_g, *other.speed, other.level, other.steady, other.reach_m)
        for other in ALTERNATIVES
    ]
).T[..., None]


def log_likelihoods(motion: Motion, gravity_m_s2: float) -> Floats:
    """The log likelihood of this motion at each of `LOG_DIAMETERS`, shape (2, diameters).

    Row 0 is for a free flight. Row 1 is for all the `ALTERNATIVES` together, each weighted by its prior odds.
    """
    (vx, vy, vz), (ax, ay) = motion.velocity.tolist(), motion.acceleration.tolist()
    (xx, xy), (_, yy) = motion.covariance.tolist()
    g, depth_speed = gravity_m_s2 / _DIAMETERS_M, math.sqrt(max(vz**2 - motion.depth_sigma**2, 0))
    speed = math.hypot(vx, vy, depth_speed)
    usual_speed = math.hypot(speed, math.hypot(ax, ay) * motion.half_s / math.sqrt(3))
    log_m_s = np.log(np.maximum(usual_speed * _METRES_A_DIAMETER, 0.05))
    slowing = np.minimum(_DIAMETERS_M, LARGEST_BALL_M) * (USUAL_DRAG_PER_M * speed)  # of the velocity, a second
    x, y, drag_variance = ax + slowing * vx, ay + slowing * vy, (DRAG_SPREAD * slowing) ** 2  # drag taken out
    air_xx, air_xy, air_yy = xx + drag_variance * vx**2, xy + drag_variance * (vx * vy), yy + drag_variance * vy**2

    lift, tilt = (slowing * (HARD_SPIN * speed)) ** 2, math.hypot(FALL_SIGMA, PITCH_SIGMA * motion.off_axis)
    free = _log_student(x, y - g, air_xx + (tilt * g) ** 2 + lift, air_xy, air_yy + (FALL_SIGMA * g) ** 2 + lift)
    free += _log_normal(log_m_s - math.log(FREE_SPEED[0]), FREE_SPEED[1])

    # From here on, a row for each of the alternatives.
    sigma = _ACCELERATIONS_G * g
    others = _log_student(x, y, air_xx + sigma**2, air_xy, air_yy + sigma**2) + np.log(_ODDS)
    others += _log_normal(log_m_s - np.log(_SPEEDS), _SPEED_SPREADS)
    others -= (np.exp(log_m_s) * 2 * motion.half_s / _REACHES_M) ** 2 / 2
    # A level path counts against a flight, which climbs at any angle.
    slack = np.sqrt(
        (ROLL_SLOPE * speed) ** 2 + ROLL_PITCH**2 * (depth_speed**2 + motion.depth_sigma**2) + _DIAMETERS_M**-2
    )
    others += _LEVEL * (_log_normal(vy, slack) + np.log(2 * np.maximum(speed, slack)))
    sigma = np.where(_LEVEL, np.minimum(sigma, np.hypot(x, y)), sigma)
    # A force that changes leaves the arc, and the sooner the better the arc is seen.
    change = (sigma * (motion.half_s / (6 * FORCE_S))) ** 2 / np.maximum(_DIAMETERS_M / LARGEST_BALL_M, 1)
    others -= (1 - _STEADY) / 2 * (np.log1p(change / xx) + np.log1p(change / yy))
    return np.array([free, np.logaddexp.reduce(others)])


def _log_normal(offset: Floats | float, sigma: Floats | float) -> Floats:
    """The log density of a normal distribution at this offset from its mean."""
    return np.asarray(-0.5 * (offset / sigma) ** 2 - np.log(np.sqrt(2 * np.pi) * sigma))


def _log_student(x: Floats, y: Floats, a: Floats, b: Floats, c: Floats) -> Floats:
    """The log density of a 2D Student's t at the offset x, y, for the scale matrix [[a, b], [b, c]]."""
    determinant = np.maximum(a * c - b * b, 1e-300)
    mahalanobis_squared = np.maximum(c * x * x - 2 * b * x * y + a * y * y, 0) / determinant
    return (
        -np.log(2 * np.pi)
        - np.log(determinant) / 2
        - (STUDENT_DOF / 2 + 1) * np.log1p(mahalanobis_squared / STUDENT_DOF)
    )
