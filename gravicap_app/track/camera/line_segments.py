"""Long straight line segments of the background, each fitted to a fraction of a pixel."""

import cv2
import numpy as np

from gravicap_app.data.frames import Image
from gravicap_app.data.record import Floats
from gravicap_app.track.camera import masks

DETECTION_SCALE = 0.6  # the detector only proposes; each edge is then fitted at full size
SHORTEST_PIECE, SHORTEST_EDGE = 0.015, 0.04  # of the frame's longer side
MOST_PIECES = 500
JOIN_PX = 1.2  # a piece this close to an edge's line continues it...
JOIN_GAP = 0.6  # ...across a gap of at most this share of their joint length, as where a rail crosses a pole
ACROSS_PX = np.arange(-3, 4, dtype=np.float32)
SAMPLE_STEP_PX = 2
LEAST_GRADIENT = 2.0  # grey levels a pixel, across the edge
LEAST_SEEN = 0.6  # the share of an edge's length along which it must show
MOST_RESIDUAL_PX = 0.35  # a trunk or a sleeve is less straight than this
BORDER_PX = 5  # an edge this close to the frame's border, or to a black bar, may be that border


def straight_edges(grey: Image, people_boxes: Floats) -> Floats:
    """The straight edges outside the people's boxes, of shape (edges, 2 ends, 2), in the pixels of `grey`."""
    found = cv2.createLineSegmentDetector(cv2.LSD_REFINE_STD, DETECTION_SCALE).detect(grey)[0]
    pieces = np.empty((0, 2, 2)) if found is None else found.reshape(-1, 2, 2).astype(float)
    middles = pieces.mean(axis=1)
    usable = masks.within(middles, masks.scene_box(grey), BORDER_PX) & ~masks.on_people(middles, people_boxes)
    pieces = pieces[usable & (lengths(pieces) > SHORTEST_PIECE * max(grey.shape))]
    edges = _joined(pieces[np.argsort(-lengths(pieces), kind="stable")[:MOST_PIECES]])
    smooth = cv2.GaussianBlur(grey.astype(np.float32), (5, 5), 0.8)
    fitted = [_fitted(smooth, edge) for edge in edges[lengths(edges) > SHORTEST_EDGE * max(grey.shape)]]
    edges = np.array([edge for edge in fitted if edge is not None]).reshape(-1, 2, 2)
    return edges[lengths(edges) > SHORTEST_EDGE * max(grey.shape)]


def lengths(edges: Floats) -> Floats:
    """The length of each edge, from an array of shape (edges, 2 ends, 2)."""
    return np.hypot(*(edges[:, 1] - edges[:, 0]).T)


def _joined(pieces: Floats) -> Floats:
    """The segments made by merging collinear pieces, (segments, 2 ends, 2). Pieces must come longest first."""
    free, edges = np.ones(len(pieces), bool), []
    ends = np.ascontiguousarray(pieces.swapaxes(0, 1))
    for index in range(len(pieces)):
        if not free[index]:
            continue
        free[index], members, edge = False, [index], pieces[index]
        while True:
            length = np.hypot(*(edge[1] - edge[0]))
            along = (edge[1] - edge[0]) / length
            across = np.array([-along[1], along[0]])
            beside = np.abs(ends @ across - edge[0] @ across) < JOIN_PX
            near = np.flatnonzero(free & beside[0] & beside[1])
            if not len(near):
                break
            reach = (pieces[near] - edge[0]) @ along
            gaps = np.maximum(reach.min(axis=1) - length, -reach.max(axis=1))
            near = near[gaps < JOIN_GAP * (length + lengths(pieces[near])) / 2]
            if not len(near):
                break
            free[near], members = False, [*members, *near]
            edge = _line_through(pieces[members].reshape(-1, 2), np.repeat(lengths(pieces[members]), 2))
        edges.append(edge)
    return np.array(edges).reshape(-1, 2, 2)


def _line_through(points: Floats, weights: Floats) -> Floats:
    """The two ends of the weighted least-squares line through these points, as far as the points reach."""
    middle = weights @ points / weights.sum()
    (xx, xy), (_, yy) = (points - middle).T * weights @ (points - middle)
    angle = np.arctan2(2 * xy, xx - yy) / 2
    along = np.array([np.cos(angle), np.sin(angle)])
    reach = (points - middle) @ along
    return middle + np.outer([reach.min(), reach.max()], along)


def _fitted(smooth: np.ndarray, edge: Floats) -> Floats | None:
    """The two ends of the line through the gradient's peaks across `edge`; None if they are few or not straight."""
    length = np.hypot(*(edge[1] - edge[0]))
    normal = (edge[1] - edge[0])[::-1] * [-1, 1] / length
    samples = np.linspace(edge[0], edge[1], max(int(length / SAMPLE_STEP_PX), 8))
    grid = (samples[:, None] + ACROSS_PX[:, None] * normal).astype(np.float32)
    profiles = cv2.remap(smooth, grid, None, cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE)
    gradients = np.diff(profiles, axis=1)
    middle = gradients[:, 2:4].sum(axis=1)
    gradients = gradients * np.sign(middle)[:, None]  # a pole is darker than the sky, and lighter than the hedge
    peak = gradients[:, 1:-1].argmax(axis=1) + 1
    left, top, right = (gradients[np.arange(len(peak)), peak + step] for step in (-1, 0, 1))
    seen = (top > LEAST_GRADIENT) & (top >= left) & (top >= right)
    offsets = ACROSS_PX[0] + 0.5 + peak + (right - left) / np.maximum(2 * (2 * top - left - right), 1e-6)
    points = (samples + offsets[:, None] * normal)[seen]
    if len(points) < LEAST_SEEN * len(samples):
        return None
    weights = np.ones(len(points))
    for _ in range(3):
        line = _line_through(points, weights)
        residuals = np.abs((points - line[0]) @ ((line[1] - line[0])[::-1] * [-1, 1])) / np.hypot(*(line[1] - line[0]))
        weights = 1 / (1 + (residuals / MOST_RESIDUAL_PX) ** 2) ** 2
    inliers = residuals < 2 * MOST_RESIDUAL_PX
    if inliers.sum() < LEAST_SEEN * len(samples) or 1.48 * np.median(residuals) > MOST_RESIDUAL_PX:
        return None
    return _line_through(points[inliers], weights[inliers])
