"""Smoothing in time with no lag, across gaps and uneven steps."""

import numpy as np
from scipy.linalg import solveh_banded

from gravicap_app.data.record import Floats


def smooth(time_s: Floats, values: Floats, weights_s: Floats, cutoff_hz: Floats) -> Floats:
    """The `values` (times, series, axes), each series smoothed by a smoothing spline, which looks both ways.

    `weights_s` (times, series) is the time that each sample stands for, and 0 at a gap. A wave at a series'
    `cutoff_hz` comes out at half its height. A series with no sample stays NaN.
    """
    count, series, axes = values.shape
    weights_s = np.where(np.isfinite(values).all(axis=2), weights_s, 0)
    known = np.asarray(weights_s.any(axis=0))
    values = np.nan_to_num(values)
    # A faint pull toward a straight fill keeps the system regular, and long gaps from swinging wide.
    faint = 1e-3 * (np.gradient(time_s) if count > 1 else np.ones(1))
    for index in np.flatnonzero(known & ~weights_s.all(axis=0)):
        has = weights_s[:, index] > 0
        for axis in range(axes):
            values[:, index, axis] = np.interp(time_s, time_s[has], values[has, index, axis])
    if count >= 3:
        weights_s = np.maximum(weights_s, faint[:, None])
        bands = _bending_bands(time_s)[:, None, :] / (2 * np.pi * cutoff_hz[None, :, None]) ** 4
        bands[0] += weights_s.T
        right_side = (weights_s[..., None] * values).transpose(1, 0, 2).reshape(-1, axes)
        solved = solveh_banded(bands.reshape(3, -1), right_side, lower=True, check_finite=False)
        values = solved.reshape(series, count, axes).transpose(1, 0, 2)
    return np.where(known[None, :, None], values, np.nan)


def _bending_bands(time_s: Floats) -> Floats:
    """The lower bands of the matrix that gives the integral of the squared second derivative."""
    steps = np.diff(time_s)
    before, after = 1 / steps[:-1], 1 / steps[1:]
    stencil = np.array([before, -before - after, after]) * np.sqrt(2 / (steps[:-1] + steps[1:]))
    bands = np.zeros((3, len(time_s)))
    for row in range(3):
        for column in range(row + 1):
            bands[row - column, column : column + len(before)] += stencil[row] * stencil[column]
    return bands
