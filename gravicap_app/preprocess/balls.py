"""Measuring a ball track's noise, and dropping its outliers."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import median_filter
from scipy.special import logit

from gravicap_app.data.evidence import SURE_LOG_ODDS
from gravicap_app.data.geometry import robust_sigma, unit
from gravicap_app.data.observations import BallObservations
from gravicap_app.data.record import Bools, Floats
from gravicap_app.data.tracks import BallTrack
from gravicap_app.preprocess.stabilise import Stabiliser

UNMEASURED_SIZE_SIDES = 0.025  # stands in for the diameter of a ball whose track has none, in picture sides
LEAST_NOISE_DIAMETERS = 0.015  # no tracker finds a centre better than this
OUTLIER_SIGMAS = 6  # a point this far from every way of predicting it is something else
SIZE_WINDOW = 9  # observations over which the typical diameter is a median


def clean_ball(
    track: BallTrack, camera: Stabiliser, time_s: Floats, image_side_px: int, *, sparse: bool = False
) -> BallObservations:
    """The ball's track in steady pixels, with its noise measured and its outliers dropped.

    A `sparse` track has too few points to show either, so it keeps them all and gets the least noise.
    """
    frame_px = track.px[camera.slots]
    px = camera.pixels(frame_px)
    diameter = track.diameter_px[camera.slots] * camera.magnification(frame_px)
    diameter[~(diameter > 0)] = np.nan
    measured = np.isfinite(diameter)
    size = np.full(len(px), UNMEASURED_SIZE_SIDES * image_side_px)
    if measured.any():
        size = np.interp(time_s, time_s[measured], median_filter(diameter[measured], SIZE_WINDOW, mode="mirror"))

    seen = np.flatnonzero(np.isfinite(px).all(axis=1))
    noise, jitter_s = LEAST_NOISE_DIAMETERS * float(np.median(size)), 0.0
    if len(seen) >= 6 and not sparse:
        scatter_px, jitter_s = _scatter(time_s[seen], px[seen])
        noise = max(noise, scatter_px)
        seen = seen[~_outliers(time_s[seen], px[seen], noise)]
    kept = np.isin(np.arange(len(px)), seen)
    confidence = np.ones(len(px)) if track.confidence is None else np.nan_to_num(track.confidence[camera.slots], nan=1)
    log_odds = np.clip(logit(confidence.clip(0, 1)), -SURE_LOG_ODDS, SURE_LOG_ODDS)
    return BallObservations(
        np.where(kept[:, None], px, np.nan), np.where(kept, diameter, np.nan), size, log_odds, noise, jitter_s
    )


def _scatter(time_s: Floats, px: Floats) -> tuple[float, float]:
    """The standard deviations of a coordinate, in pixels, and of a picture's time, in seconds.

    They come from third differences, which a parabola leaves at zero.
    """
    times = sliding_window_view(time_s, 4)
    weights = unit(1 / (times[:, :, None] - times[:, None, :] + np.eye(4)).prod(axis=2))
    errors = np.einsum("nk,nak->na", weights, sliding_window_view(px, 4, axis=0))
    velocity = (px[3:] - px[:-3]) / (time_s[3:] - time_s[:-3])[:, None]
    speed, (x, y) = np.linalg.norm(velocity, axis=1), unit(velocity + 1e-9).T
    along, across = errors[:, 0] * x + errors[:, 1] * y, errors[:, 1] * x - errors[:, 0] * y
    fast = speed >= np.quantile(speed, 0.6)
    excess_px = np.sqrt(max(robust_sigma(along[fast]) ** 2 - (1.5 * robust_sigma(across[fast])) ** 2, 0))
    noise_px = min(robust_sigma(errors), 1.25 * robust_sigma(across))
    return noise_px, float(excess_px / max(np.median(speed[fast]), 1e-9))


def _outliers(time_s: Floats, px: Floats, noise_px: float) -> Bools:
    """For each point, whether it is far from the lines through the two before it, around it and after it.

    A bounce's corner is no outlier, since the points on one side predict it.
    """
    residuals = np.full((3, len(px)), np.inf)
    for residual, (a, b) in zip(residuals, ((-2, -1), (-1, 1), (1, 2)), strict=True):
        at = np.arange(max(0, -a), len(px) - max(0, b))
        share = (time_s[at] - time_s[at + a]) / (time_s[at + b] - time_s[at + a])
        line = px[at + a] + share[:, None] * (px[at + b] - px[at + a])
        residual[at] = np.linalg.norm(px[at] - line, axis=1)
    least = residuals.min(axis=0)
    # A fast ball bends away from a line everywhere, so an outlier must also stand out from its neighbours.
    return np.asarray(least > OUTLIER_SIGMAS * noise_px + 3 * median_filter(least, 7, mode="mirror"))
