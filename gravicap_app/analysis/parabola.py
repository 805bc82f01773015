"""The ball as it was seen, with nothing fitted; and the g that a plain parabola through those points gives."""

import numpy as np
from scipy.special import stdtrit

from gravicap_app.analysis.plane import in_plane
from gravicap_app.data.reconstruction import SIGMAS_IN_95, Estimate, Flight, Reconstruction
from gravicap_app.data.record import Floats

FEWEST_POINTS = 5  # a parabola takes three, and its ± some more


def seen_points(result: Reconstruction, flight: Flight) -> Floats:
    """A row for each picture in which the ball was seen: the time, x, y, vx and vy in the flight's plane."""
    plane = in_plane(result, flight)
    rows = np.column_stack([plane.time_s, plane.seen_m, plane.seen_m_s])[np.unique(plane.time_s, return_index=True)[1]]
    return np.asarray(rows[np.isfinite(rows[:, 1])])


def parabola_gravity(result: Reconstruction) -> Estimate | None:
    """What a student gets from the main flight's heights, where gravity was measured. Its ± has the scale's too."""
    points = seen_points(result, result.flights[result.main_flight or 0])
    if result.gravity_m_s2 is None or len(points) < FEWEST_POINTS:
        return None
    terms, covariance = np.polyfit(points[:, 0] - points[0, 0], points[:, 2], 2, cov=True)
    gravity_m_s2, of_points = -2 * terms[0], 2 * stdtrit(len(points) - 3, 0.975) * np.sqrt(covariance[0, 0])
    plus_minus = np.hypot(of_points, SIGMAS_IN_95 * result.scale.relative_sigma * gravity_m_s2)
    return Estimate(value=round(gravity_m_s2, 4), plus_minus=round(plus_minus, 4))
