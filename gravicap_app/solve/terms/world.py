"""Terms on the vertical and the lens.

A term returns residuals in sigmas: each difference that it names is divided by its standard deviation.
"""

import numpy as np

from gravicap_app.data.options import LEVEL_CAMERA
from gravicap_app.physics.dual import Dual
from gravicap_app.solve.scene import Scene

LINE_END_SIDES = 0.0006  # standard deviation of each end of an upright edge, as a share of the picture's longer side
PLUMB_SIGMA = np.radians(0.4)  # builders and lenses leave edges this far from upright
MOST_LINES = 12  # more edges count as only this many, since they share the lens's errors
ROLL_SIGMA = np.radians(3)  # people hold a camera nearly level,
PITCH_SIGMA = np.radians(13)  # but aim it up or down freely
LEVEL_SIGMA = np.radians(1.5)  # of a camera that was levelled by eye or by a phone's guide
GIVEN_VERTICAL_SIGMA = np.radians(0.25)  # of a direction from an accelerometer or a calibration
HELD_SIGMA = 1e-5  # holds a focal length that was given in pixels; `Uncertainty` adds its true standard deviation


def upright_lines(scene: Scene) -> Dual:
    """One row for each upright edge: the sine of the angle from the vertical to the plane of the camera and that edge.

    An upright edge is parallel to the vertical, so that plane holds it.
    """
    observations = scene.evidence.observations
    lines = observations.upright_lines
    first, second = scene.evidence.lens.rays(lines).transpose(1, 0, 2)
    normals = (Dual.constant(np.cross(first, second)) / scene.stretch).unit()
    direction_sigma = (
        np.sqrt(2)
        * LINE_END_SIDES
        * max(observations.tracks.image_size)
        / np.linalg.norm(lines[:, 0] - lines[:, 1], axis=1)
    )
    sigma = np.hypot(direction_sigma, PLUMB_SIGMA) * np.sqrt(max(1, len(lines) / MOST_LINES))
    return normals.dot(scene.up) / sigma[:, None]


def upright_camera(scene: Scene) -> Dual:
    """One row of two: the camera's roll and pitch, as the vertical's parts along the camera's x and z.

    A camera is held roughly level. This weak prior is for a ball that falls straight down with nothing around it.
    """
    return scene.up.mapped(np.array([[1 / ROLL_SIGMA, 0, 0], [0, 0, 1 / PITCH_SIGMA]]))


def usual_focal(scene: Scene) -> Dual:
    """One row: the log of the focal length over the expected one.

    That was given, or comes from the clip's cues, or is a typical phone's.
    """
    evidence = scene.evidence
    return scene.log_focal_over_expected / (
        evidence.focal_sigma or evidence.observations.lens.relative_sigma or HELD_SIGMA
    )


def given_vertical(scene: Scene) -> Dual:
    """One row of three: the solved vertical less the one that the user gave. No row if none was given."""
    down = scene.evidence.observations.down
    if down is None:
        return scene.up[:0]
    return (scene.up + down) / (
        LEVEL_SIGMA if scene.evidence.options.gravity_direction == LEVEL_CAMERA else GIVEN_VERTICAL_SIGMA
    )
