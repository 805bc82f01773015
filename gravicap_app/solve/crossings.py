"""Where a flight, carried on if need be, passes through a plane: a ring's, a court's surface, or its net's."""

from typing import NamedTuple

import numpy as np

from gravicap_app.data.record import Bools, Floats, Ints
from gravicap_app.physics.courts import Net
from gravicap_app.physics.dual import Dual
from gravicap_app.solve.props import PropPose
from gravicap_app.solve.scene import Scene

STEPS = 3  # of Newton's method
SLOWEST_M_S, LONGEST_STEP_S = 0.1, 0.5  # keep a flight that only grazes the plane from running away


class Crossing(NamedTuple):
    """When and where each flight meets a plane, and its velocity there, in the steady camera's frame."""

    time_s: Floats
    position: Dual
    velocity: Dual


def crossing(scene: Scene, flight: Ints, normal: Dual, level: Dual, near_s: Floats) -> Crossing:
    """Where each of these flights crosses the plane at `level` along `normal`, sought from the times `near_s`."""
    time_s = near_s[:, None]
    for _ in range(STEPS):
        position, velocity = scene.ball(flight, Dual.constant(time_s))
        closing = velocity.dot(normal)
        way = np.where(closing.value < 0, -1.0, 1.0)
        left_s = ((level - position.dot(normal)) * way / (closing * way).at_least(SLOWEST_M_S)).merged()
        time_s = time_s + np.clip(left_s.value, -LONGEST_STEP_S, LONGEST_STEP_S)
    return Crossing(time_s[:, 0], *scene.ball(flight, left_s - left_s.value + time_s))


def descent(scene: Scene, flight: Ints, level: Dual) -> Crossing:
    """The crossing at which each of these flights comes down to `level`, which is measured along the vertical."""
    stops = scene.evidence.stops[flight]
    above_m = (scene.ball_at(flight, stops).dot(scene.up) - level).value[:, 0]
    climb_m_s = scene.velocity_at(flight, stops).dot(scene.up).value[:, 0]
    fall_m_s2 = np.linalg.norm(scene.forces[0].value[flight], axis=1)
    left_s = (climb_m_s + np.sqrt(np.maximum(climb_m_s**2 + 2 * fall_m_s2 * above_m, 0))) / fall_m_s2
    return crossing(scene, flight, scene.up, level, scene.end_time_s.value[stops, 0] + left_s)


def net_gaps(scene: Scene, court: PropPose, net: Net, last_s: Floats) -> tuple[Dual, Bools]:
    """For each flight, the ball's gap above the net in the court's metres, and whether it gets there by `last_s`."""
    flight, first_s = np.arange(len(last_s)), scene.end_time_s.value[scene.evidence.starts, 0]
    before, after = (
        court.places(scene.ball(flight, Dual.constant(time_s[:, None]))[0])[0].value[:, 0] - net.along_m
        for time_s in (first_s, last_s)
    )
    near_s = first_s + (last_s - first_s) * np.abs(before) / (np.abs(before) + np.abs(after))
    level = court.origin.dot(court.along) + court.size * net.along_m
    at_net = crossing(scene, flight, court.along, level, near_s).position
    across = court.places(at_net)[1]
    rise = (net.post_height_m - net.middle_height_m) / net.half_width_m * np.sign(across.value)
    bottom = ((at_net - court.origin).dot(scene.up) - scene.diameters / 2) / court.size
    crosses = (before * after < 0) & (np.abs(across.value[:, 0]) < net.half_width_m)
    return (bottom - across * rise - net.middle_height_m).merged(), crosses
