"""How far to trust a ball's centres and diameters, measured on the clip itself.

A centre is less sure along the path than across it: blur smears it, and a converted clip's frames are off their times.
"""

from dataclasses import dataclass

import numpy as np

from gravicap_app.data.episodes import Episodes
from gravicap_app.data.geometry import robust_sigma, unit
from gravicap_app.data.observations import Observations
from gravicap_app.data.record import Floats

FIRST_DIAMETER_SIGMA, FIRST_DIAMETER_PX = 0.08, 2.5  # a diameter's noise before any fit: a share, and pixels on top
LEAST_DIAMETER_SIGMA = 0.04  # blur and background bias a diameter by about this much, however steady it looks
LEAST_CENTRE_DIAMETERS = 0.012  # the least noise that a centre is taken to have
MOST_AUTOCORRELATION = 0.9  # the highest correlation between successive errors that is believed
TRUSTED_POINTS = 12  # a flight's own scatter counts as much as the clip's once it has this many sightings


@dataclass(frozen=True)
class BallNoise:
    """For each flight, standard deviations that are widened so that its sightings can be treated as independent."""

    centre_px: Floats
    timing_s: Floats
    diameter: Floats  # of its logarithm


def first_noise(observations: Observations, episodes: Episodes) -> BallNoise:
    """Each flight's noise before any fit, from the roughness of its track."""
    balls = [observations.balls[flight.ball] for flight in episodes.flights]
    centre, timing = np.array([(1.3 * ball.noise_px, ball.jitter_s) for ball in balls]).T
    sizes_px = np.array(
        [
            np.median(ball.size_px[observations.pictures(flight.frames)])
            for ball, flight in zip(balls, episodes.flights, strict=True)
        ]
    )
    return BallNoise(centre, timing, np.hypot(FIRST_DIAMETER_SIGMA, FIRST_DIAMETER_PX / sizes_px))


def with_click_floor(noise: BallNoise, observations: Observations, episodes: Episodes) -> BallNoise:
    """The same noise, but no lower than a click's own for flights that consist of clicks alone.

    A fit passes through a few clicks however wrong they are, so its residuals cannot lower their noise.
    """
    balls = [observations.balls[flight.ball] for flight in episodes.flights]
    centre, timing = np.array([(ball.noise_px, ball.jitter_s) if ball.clicks_only else (0, 0) for ball in balls]).T
    return BallNoise(np.maximum(noise.centre_px, centre), np.maximum(noise.timing_s, timing), noise.diameter)


def path_axes(velocity_px_s: Floats) -> Floats:
    """For each velocity, the 2 × 2 matrix that splits a residual in pixels into parts along the path and across it."""
    along = unit(velocity_px_s + 1e-9)
    return np.stack([along, along[:, ::-1] * [-1, 1]], axis=1)


def measured_noise(
    misses_px: list[Floats], velocities_px_s: list[Floats], diameter_errors: list[Floats], sizes_px: Floats
) -> BallNoise:
    """Each flight's noise, from a fit's residuals in it. Errors that persist from frame to frame count for more."""
    parts = [(path_axes(v) @ miss[..., None])[..., 0] for miss, v in zip(misses_px, velocities_px_s, strict=True)]
    along, across = (_sigmas([part[:, axis] for part in parts], fitted=3) for axis in range(2))
    speeds = np.array([np.sqrt((velocity**2).sum(axis=1).mean()) + 1e-9 for velocity in velocities_px_s])
    # Only what clearly exceeds the scatter across the path is put down to timing.
    centre = np.sqrt((across**2 + np.minimum(along, 1.5 * across) ** 2) / 2)
    timing = np.sqrt(np.maximum(along**2 - (1.5 * across) ** 2, 0)) / speeds
    diameter = _sigmas([errors[np.isfinite(errors)] for errors in diameter_errors], fitted=1)
    return BallNoise(
        np.maximum(centre, LEAST_CENTRE_DIAMETERS * sizes_px), timing, np.maximum(diameter, LEAST_DIAMETER_SIGMA)
    )


def _sigmas(errors: list[Floats], fitted: int) -> Floats:
    """For each flight, the standard deviation of its errors, widened for their correlation from frame to frame.

    Outliers are clipped, and a short flight leans on the whole clip's scatter. `fitted` is the number of degrees of
    freedom that the fit took from each flight.
    """
    counts = np.array([len(series) for series in errors])
    scaled = [series * np.sqrt(len(series) / max(len(series) - fitted, 1)) for series in errors]
    pooled = robust_sigma(np.concatenate(scaled))
    if not pooled:
        return np.zeros(len(errors))
    limits = [3 * max(pooled, robust_sigma(series)) for series in scaled]
    clipped = [np.clip(series, -limit, limit) for series, limit in zip(scaled, limits, strict=True)]
    sum_squares, lag_products = np.array(
        [((series**2).sum(), (series[1:] * series[:-1]).sum()) for series in clipped]
    ).T
    usual_autocorrelation = np.sum(counts * lag_products / np.maximum(sum_squares, 1e-18)) / counts.sum()
    sum_squares, lag_products = (
        sum_squares + TRUSTED_POINTS * pooled**2,
        lag_products + TRUSTED_POINTS * pooled**2 * usual_autocorrelation,
    )
    autocorrelation = np.clip(lag_products / sum_squares, 0, MOST_AUTOCORRELATION)
    return np.sqrt(sum_squares / (counts + TRUSTED_POINTS) * (1 + autocorrelation) / (1 - autocorrelation))
