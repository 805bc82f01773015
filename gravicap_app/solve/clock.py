"""When each picture was taken, where a clip's frames are off their times and the flights show by how much."""

import numpy as np
from scipy.optimize import isotonic_regression

from gravicap_app.data.record import Floats
from gravicap_app.solve.misfits import misses_px
from gravicap_app.solve.scene import Scene

UNEVEN_STEPS = 0.1  # in frame intervals: less timing noise than this may be the tracker's, and moves no picture
SHORTEST_STEP = 0.1  # the least time that is left between two pictures, in frame intervals


def picture_times_s(scene: Scene) -> Floats:
    """Each picture's time, corrected by how far the ball in it is ahead of its fitted flight, or behind.

    The pictures stay in order. Where the clock is even, the times come back unchanged.
    """
    evidence, ball, time_s = scene.evidence, scene.evidence.ball, scene.evidence.observations.time_s
    step_s, timing_s = np.median(np.diff(time_s)), evidence.noise.timing_s[ball.flight]
    rows = timing_s > UNEVEN_STEPS * step_s
    if not rows.any() or not evidence.preset.measures_noise:
        return time_s
    picture, velocity = np.searchsorted(time_s, ball.time_s[rows]), ball.velocity_px_s[rows]
    variance = evidence.noise.centre_px[ball.flight[rows]] ** 2
    ahead = -(np.concatenate(misses_px(scene))[rows] * velocity).sum(axis=1) / variance
    weight = (velocity**2).sum(axis=1) / variance + timing_s[rows] ** -2
    delay_s = np.bincount(picture, ahead, len(time_s)) / np.maximum(np.bincount(picture, weight, len(time_s)), 1e-9)
    spacing_s = np.cumsum(np.minimum(np.diff(time_s, prepend=time_s[0]), SHORTEST_STEP * step_s))
    return np.asarray(isotonic_regression(time_s + delay_s - spacing_s).x + spacing_s)
