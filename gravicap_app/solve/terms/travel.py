"""Terms on the scale of the camera's travel, which parallax gives only in units of the background's depth.

A term returns residuals in sigmas: each difference that it names is divided by its standard deviation.
"""

import numpy as np

from gravicap_app.physics.dual import Dual
from gravicap_app.solve.scene import NEAREST_M, Scene
from gravicap_app.solve.terms.body import planted_ankles

NEAR_BACKGROUND_SIGMA = 0.7  # of the logarithm of the ball's depth over that of the nearer background
FLOOR_PLANE_SIGMA = 0.08  # of the floor's depth by parallax, which a slight false turn of the camera biases


def usual_travel(scene: Scene) -> Dual:
    """One row, if the camera travels: the logarithm of the nearer background's depth over the ball's.

    The two are about equally far away. With no floor, this prior's width reaches the error bars.
    """
    travel = scene.unknown("travel", 0)
    if not len(travel):
        return travel
    depth = scene.ball_from_camera[[len(scene.evidence.ball.flight) // 2]].part(2, 3) / scene.zoom
    return (travel - depth.at_least(NEAREST_M).log()) / NEAR_BACKGROUND_SIGMA


def feet_on_parallax_floor(scene: Scene) -> Dual:
    """One row for each planted ankle at each keyframe: how far its sole is off the floor that parallax shows."""
    bodies = scene.evidence.bodies
    ankles, _ = planted_ankles(bodies)
    soles = scene.locate(ankles) - scene.up * bodies.ankle_heights[bodies.body[ankles.key]]
    return _off_plane(scene, soles * scene.height_at(ankles.key) + scene.camera_at(bodies.time_s[ankles.key]))


def bounces_on_parallax_floor(scene: Scene) -> Dual:
    """One row for each end of a flight on the floor: how far the ball's bottom is off the floor that parallax shows."""
    flight, end = scene.evidence.on_floor
    return _off_plane(scene, scene.ball_at(flight, end) - scene.up * scene.diameters[flight] / 2)


def _off_plane(scene: Scene, points: Dual) -> Dual:
    """One row for each point: its distance from the parallax floor, as a share of the camera's, in sigmas.

    All rows share the plane's error, so together they count as one. No rows where there is no such plane.
    """
    plane = scene.evidence.observations.parallax_floor
    if plane is None or not len(points) or not len(scene.columns["travel"]):
        return scene.unknown("travel")[:0]
    along = (points / scene.stretch).merged().dot(plane @ scene.evidence.lens.matrix)
    return (along / scene.unknown("travel").exp() - 1) / (FLOOR_PLANE_SIGMA * np.sqrt(len(points)))
