"""Whether the camera travelled, and if so its path and the floor's plane, both to one unknown scale."""

from dataclasses import dataclass

import numpy as np

from gravicap_app.data.geometry import unit
from gravicap_app.data.record import Bools, Floats, Ints
from gravicap_app.track.camera.bundle import (
    EVERY_MOTION,
    TURN_AND_TRAVEL,
    TURN_AND_ZOOM,
    Bundle,
    Reprojection,
    adjust,
    resected,
)
from gravicap_app.track.camera.features import FeatureTracks
from gravicap_app.track.camera.keyframe import LEAST_POINTS
from gravicap_app.track.camera.rotation import MOST_ZOOM, POINT_NOISE_PX

# Travel must cut the residual of turning and zooming to this share, as free depths explain a little of any noise.
TRAVEL_RESIDUAL_SHARE = 0.5
ZOOM_RESIDUAL_SHARE = 0.8  # a zoom on top of travel must cut the residual of travel alone to this share
EXACT_PX = 3 * POINT_NOISE_PX  # a fit with a smaller residual explains the tracks to about their noise
FLOOR_SIGMA = 0.03  # of a floor point's height, as a share of the camera's
STEEPEST_FLOOR_DEG = 45  # between the floor's normal and the picture's down; anything steeper is a wall
FLOOR_TRIALS = 500


@dataclass(frozen=True)
class Travel:
    """The camera's path through one view, and the floor's plane.

    They are in homogeneous pixels of the first frame, counted from its middle, so that they hold for any focal length.
    """

    first_to_frame: Floats  # for each frame, the homography of what is infinitely far
    zooms: Floats
    centres: Floats  # the intrinsic matrix K times the camera's position, in depths of the nearer background
    floor: Floats | None  # its product with a pixel is the floor's inverse depth there
    exact: bool  # it explains the tracks to about their noise


def find_travel(tracks: FeatureTracks, first_to_frame: Floats, focal_px: float, focal_sigma: float) -> Travel | None:
    """The camera's travel through one view, by bundle adjustment.

    None where turning and zooming explain the tracks about as well, or where there are too few tracks in some frame, or
    too few keyframes.
    """
    count = len(first_to_frame)
    if len(tracks.keyframes) < 3 or np.bincount(tracks.frame, minlength=count)[1:].min() < LEAST_POINTS:
        return None
    lens = np.diag([focal_px, focal_px, 1])
    left, _, right = np.linalg.svd(np.linalg.inv(lens) @ first_to_frame @ lens)
    rotations = left @ right * np.linalg.det(left @ right)[:, None, None]
    # Small motion also fits the scene turned inside out. Starting with the lower points nearer picks the true one.
    inverse_depths = 1 + np.maximum(tracks.anchor_px[:, 1], 0) / np.abs(tracks.anchor_px[:, 1]).max()
    start = Bundle(rotations, np.zeros((count, 3)), np.ones(count), inverse_depths, focal_px)
    keyed = tracks.in_keyframes()
    turning, turning_px = _fitted(start, keyed, TURN_AND_ZOOM, focal_sigma)
    allowed_px = TRAVEL_RESIDUAL_SHARE * turning_px
    if not allowed_px > POINT_NOISE_PX:
        return None
    free = TURN_AND_TRAVEL
    moving, residual_px = _fitted(start, keyed, free, focal_sigma)
    if residual_px > EXACT_PX and np.ptp(np.log(turning.zooms)) > np.log(MOST_ZOOM):
        zooming, zooming_px = _fitted(start, keyed, EVERY_MOTION, focal_sigma)
        if zooming_px < ZOOM_RESIDUAL_SHARE * residual_px:
            free, moving, residual_px = EVERY_MOTION, zooming, zooming_px
    if not residual_px < allowed_px:
        return None
    moving = resected(moving, start, tracks, free)
    lens = np.diag([moving.focal_px, moving.focal_px, 1])
    near, floor = np.quantile(moving.inverse_depths[tracks.point], 0.9), _floor(moving, keyed)
    return Travel(
        np.column_stack([moving.zooms, moving.zooms, np.ones(count)])[..., None]
        * lens
        @ moving.rotations
        @ np.linalg.inv(lens),
        moving.zooms,
        moving.centres @ lens * near,
        None if floor is None or not near else floor @ np.linalg.inv(lens) / near,
        residual_px < EXACT_PX,
    )


def _fitted(start: Bundle, tracks: FeatureTracks, free: Ints, focal_sigma: float) -> tuple[Bundle, float]:
    """The adjusted bundle, and the reprojection error in pixels that three in four sightings are within."""
    bundle = adjust(start, tracks, free, focal_sigma)
    return bundle, Reprojection(bundle, tracks).usual_residual_px


def _floor(bundle: Bundle, tracks: FeatureTracks) -> Floats | None:
    """The floor's plane as the vector n of n·X = 1, by RANSAC; None if the points do not fix a level one.

    It is the plane below the camera that has the most points on it and the fewest beneath it.
    """
    reprojection = Reprojection(bundle, tracks)
    leverage, worst_px = np.zeros((2, len(tracks.anchor)))
    np.maximum.at(leverage, tracks.point, np.hypot(*reprojection.slopes()[3].T) * bundle.inverse_depths[tracks.point])
    np.maximum.at(worst_px, tracks.point, reprojection.residuals_px)
    sigmas = np.hypot(FLOOR_SIGMA, np.maximum(worst_px, POINT_NOISE_PX) / np.maximum(leverage, 1e-9))
    placed = sigmas < 4 * FLOOR_SIGMA
    if placed.sum() < LEAST_POINTS:
        return None
    points = (
        bundle.centres[tracks.anchor[placed]] + reprojection.directions[placed] / bundle.inverse_depths[placed, None]
    )
    sigmas, rng = sigmas[placed], np.random.default_rng(0)
    lower = np.argsort(-unit(points)[:, 1])[: max(len(points) // 3, LEAST_POINTS)]
    planes = np.linalg.pinv(points[rng.choice(lower, (FLOOR_TRIALS, 3))]).sum(axis=2)
    planes = planes[_is_level(planes)]
    if not len(planes):
        return None
    beneath = (planes @ points.T - 1) / sigmas
    # A plane that only slices through a wall has as many points just above it as on it.
    inliers = min(beneath, key=lambda offsets: np.sum(offsets > -6) - 2 * np.sum(np.abs(offsets) < 2)) ** 2 < 4
    rows = points[inliers] / sigmas[inliers, None]
    plane = np.linalg.lstsq(rows, 1 / sigmas[inliers], rcond=None)[0]
    # Points along one line, as at the foot of a wall, leave the plane free to turn about it.
    well_conditioned = inliers.sum() >= LEAST_POINTS and np.linalg.norm(rows, -2) * np.linalg.norm(plane) > LEAST_POINTS
    return plane if well_conditioned and _is_level(plane) else None


def _is_level(planes: Floats) -> Bools:
    """For each plane, whether its normal is within `STEEPEST_FLOOR_DEG` of the picture's down."""
    return unit(planes)[..., 1] > np.cos(np.radians(STEEPEST_FLOOR_DEG))
