"""A ball's sub-pixel centre and diameter, from a robust circle fit to the edges on rays from a rough centre."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from gravicap_app.data.frames import Image
from gravicap_app.data.record import Floats
from gravicap_app.track.ball.frame_buffer import PatchView

BALL_PX = 32  # a view for this module is zoomed until the ball is this wide
SIDE_PX = 64  # of that view
_ANGLES = np.linspace(0, 2 * np.pi, 40, endpoint=False)
RAYS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])  # unit directions from the view's centre
RADII = np.arange(6.0, 30.0, 0.5)  # the samples along each ray, in the view's pixels
PLACES = ((SIDE_PX - 1) / 2 + RAYS[:, None] * RADII[:, None]).astype(np.float32)  # rays × radii × (x, y)
_EACH_RAY, _RADII_32 = np.arange(len(RAYS)), RADII.astype(np.float32)
_RADII_APART, _RADII_AND_ONES = np.abs(_RADII_32 - _RADII_32[:, None]), np.column_stack([RADII, np.ones(len(RADII))])
CHROMA_GAIN = 2.0  # colour differences span about half the range of brightness
SLOPE_GAINS = np.array([1, CHROMA_GAIN**2, CHROMA_GAIN**2], np.float32) / 4  # a slope is taken over two steps
REACHES = (0.22, 0.13, 0.09)  # of the radius: how far from the last round's outline each round looks for the edge
EDGE_NOISE = 0.05  # the sigma of an edge's place, as a share of the radius
FINEST_EDGE_PX = 0.35  # the least such sigma, in the frame's pixels: compression moves an edge by this much


class CircleFit(NamedTuple):
    """A ball's fitted outline, in the frame's pixels."""

    centre_px: Floats
    diameter_px: float  # across the motion
    support: float  # the share of the outline along which an edge was found


def fit_circle(view: PatchView, step_px: Floats, size: tuple[int, int]) -> CircleFit:
    """The circle fitted to the ball in the middle of a view.

    `step_px` is the ball's motion in one frame, along which it may be blurred. `size` is the frame's width and height.
    """
    patch, radius = view.patch, BALL_PX / 2
    middle = np.full(2, (SIDE_PX - 1) / 2)
    edges = _radial_edges(patch.image, view.background, PLACES)
    if patch.corner_px.min() < 0.5 or (patch.corner_px + SIDE_PX / patch.zoom > np.subtract(size, 1.5)).any():
        in_frame = patch.to_frame(PLACES)
        edges *= ((in_frame > 0.5) & (in_frame < np.subtract(size, 1.5))).all(axis=2)

    step = math.hypot(*step_px) * patch.zoom
    along = (RAYS @ step_px * patch.zoom / max(step, 1e-6)) ** 2
    blur = min(0.15 * step, 0.35 * radius) * along  # how much vaguer the edge may be on each ray
    design = np.empty((len(RAYS), 4))
    design[:, :2], design[:, 2], design[:, 3] = RAYS, 1, along
    shape = np.array([0, 0, radius, 0])  # centre, radius, stretch
    prior_precision = np.diag([0.05, 0.05, 0.05, (EDGE_NOISE * radius) ** 2 / (0.02 * radius + 0.1 * step) ** 2])
    noise = max(EDGE_NOISE * radius, FINEST_EDGE_PX * patch.zoom) + 0.4 * blur
    prior_term, outline, precision = prior_precision @ shape, design @ shape, (noise.min() / noise) ** 2
    for reach in REACHES:
        bulge = (RAYS @ (shape[1], -shape[0])) ** 2 / (2 * radius)
        found, strength = _edge_on_each_ray(edges, outline - bulge, np.maximum(reach * radius, 1.5 * noise) + blur)
        found += bulge
        clarity = strength / (strength + (0.3 * sorted(strength.tolist())[len(RAYS) // 2] + 0.5))
        weights, tolerance = clarity * precision, noise * (reach / REACHES[-1])
        for _ in range(2):
            weighted = design.T * (weights / (1 + ((found - outline) / tolerance) ** 2))
            shape = cv2.solve(weighted @ design + prior_precision, (weighted @ found + prior_term)[:, None])[1].ravel()
            outline = design @ shape
    support = np.count_nonzero((np.abs(found - outline) < noise) & (clarity > 0.4)) / len(RAYS)
    return CircleFit(patch.to_frame(middle + shape[:2]), 2 * shape[2] / patch.zoom, float(support))


def _radial_edges(image: Image, background: Image, places: np.ndarray) -> Floats:
    """Edge strengths, rays × radii: how fast the colour changes along each ray, with background edges weakened."""
    colours = (cv2.cvtColor(bgr, cv2.COLOR_BGR2YCrCb).astype(np.float32) for bgr in (image, background))
    seen, behind = (cv2.Sobel(cv2.remap(ycc, places, None, cv2.INTER_LINEAR), -1, 1, 0, ksize=1) for ycc in colours)
    steep, foreground = (np.sqrt(slope**2 @ SLOPE_GAINS) for slope in (seen, seen - behind))
    own = np.minimum(steep, foreground)
    return 0.25 * steep + 0.75 * own  # a ball that rests is part of the background, and must keep its edge


def _edge_on_each_ray(edges: Floats, expected: Floats, reach: Floats) -> tuple[Floats, Floats]:
    """For each ray, the radius of the strongest edge near the `expected` radius, and that edge's strength."""
    inverse = (1 / reach).astype(np.float32)[:, None]
    offsets = (_RADII_32 - expected.astype(np.float32)[:, None]) * inverse
    offsets *= offsets
    best = (edges * np.exp(-0.5 * np.minimum(offsets, 100))).argmax(axis=1)  # tiny numbers are slow
    strength = edges[_EACH_RAY, best]
    # The middle of the edge's upper part, which the pull toward the expected radius does not shift.
    weights = np.maximum(edges - 0.6 * strength[:, None], 1e-9) * (_RADII_APART[best] * inverse <= 1.3)
    moment, total = (weights @ _RADII_AND_ONES).T
    return moment / total, strength
