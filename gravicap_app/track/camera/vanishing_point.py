"""The vertical vanishing point, far above or below the frame, and the edges that meet in it.

Edges are rows of two ends, counted from the frame's middle in lengths of its longer side.
"""

import itertools

import numpy as np

from gravicap_app.data.record import Bools, Floats
from gravicap_app.track.camera.line_segments import lengths

MOST_LEAN_DEG = 30  # of an upright edge in the frame
MOST_ROLL_DEG = 12
NEAREST_VANISHING = 0.9  # from the middle: a phone's main camera pitched by 43°; the floor's lines meet closer
END_NOISE = 0.0003  # how far an edge's end may be from true: 0.4 pixels in 1280...
PLUMB_DEG = 0.35  # ...and how far from plumb posts are set, or are bent by a lens
INLIER_SIGMAS = 2.5
MOST_VOTERS = 40  # only this many of the longest edges propose intersections
COLUMN = 0.025  # edges closer than this are sides of one post, and lean together
LEAST_COLUMNS = 4  # any two meet somewhere, and three may by chance
LEAST_LENGTH = 0.6  # of all inliers together: a few short struts or letters may agree, and still not stand upright
LEAST_WIDTH = 0.2  # between the outermost columns; closer ones say little about the pitch
LEAST_AGREEMENT = 0.5  # the inliers' least share, by length, of the edges within `ROUGHLY_DEG` of the point
ROUGHLY_DEG = 6
DRAWN_DEG = 0.02  # an edge so exactly along the pixels may have been drawn on the frame: a frame, a caption's box


def upright_edges(edges: Floats) -> tuple[Bools, Floats] | None:
    """A mask of the upright edges, and their homogeneous vanishing point; None unless the scene clearly has some."""
    across, down = np.abs(edges[:, 1] - edges[:, 0]).T
    lean_deg = np.degrees(np.arctan2(across, down))
    steep, drawn = lean_deg < MOST_LEAN_DEG, lean_deg < DRAWN_DEG
    # Drawn edges are believed only where the others agree with them, or where they are too many to be a frame.
    voters = steep if len(_columns(edges[drawn])) > LEAST_COLUMNS else steep & ~drawn
    point = _best_intersection(edges[voters])
    if point is None:
        return None
    for _ in range(3):
        point = _refine_point(edges[voters & (normalised_residuals(edges, point) < INLIER_SIGMAS)], point)
    inliers = steep & (normalised_residuals(edges, point) < INLIER_SIGMAS)
    columns = _columns(edges[inliers & voters])
    roughly = steep & (np.abs(angular_residuals(edges, point)) < np.radians(ROUGHLY_DEG))
    if len(columns) < LEAST_COLUMNS or np.ptp(columns) < LEAST_WIDTH or not _could_be_vertical(point):
        return None
    enough = max(LEAST_LENGTH, LEAST_AGREEMENT * lengths(edges[roughly]).sum())
    return (inliers, point) if lengths(edges[inliers]).sum() > enough else None


def angular_residuals(edges: Floats, points: Floats) -> Floats:
    """The sine of the angle between each edge and the direction to each homogeneous point, of shape (..., edges)."""
    along = (edges[:, 1] - edges[:, 0]) / lengths(edges)[:, None]
    toward_x, toward_y = (points[..., [axis]] - points[..., [2]] * edges[:, :, axis].mean(axis=1) for axis in (0, 1))
    return (along[:, 0] * toward_y - along[:, 1] * toward_x) / (np.hypot(toward_x, toward_y) + 1e-12)


def angle_sigmas(edges: Floats) -> Floats:
    """The standard deviation of each edge's direction, in radians."""
    return np.hypot(END_NOISE / lengths(edges), np.radians(PLUMB_DEG))


def normalised_residuals(edges: Floats, points: Floats) -> Floats:
    """The absolute `angular_residuals` in standard deviations, of shape (..., edges)."""
    return np.abs(angular_residuals(edges, points)) / angle_sigmas(edges)


def _lines(edges: Floats) -> Floats:
    """Each edge's homogeneous line a, b, c, with a unit normal a, b."""
    ends = np.concatenate([edges, np.ones((len(edges), 2, 1))], axis=2)
    return np.cross(ends[:, 0], ends[:, 1]) / lengths(edges)[:, None]


def _best_intersection(edges: Floats) -> Floats | None:
    """The homogeneous point, of those where two long edges meet, that the most edge length points at.

    None if no such point could be the vertical vanishing point.
    """
    lines = _lines(edges[np.argsort(-lengths(edges), kind="stable")[:MOST_VOTERS]])
    first, second = np.array(list(itertools.combinations(range(len(lines)), 2)), int).reshape(-1, 2).T
    points = np.cross(lines[first], lines[second])
    points = points[_could_be_vertical(points)]
    if not len(points):
        return None
    best = points[(np.exp(-(normalised_residuals(edges, points) ** 2) / 2) @ lengths(edges)).argmax()]
    return best / np.linalg.norm(best)


def _refine_point(edges: Floats, near: Floats) -> Floats:
    """The vanishing point of these edges by least squares, weighted about `near`; `near` with fewer than two edges."""
    if len(edges) < 2:
        return near
    weights = np.sqrt(lengths(edges) / (1 + normalised_residuals(edges, near) ** 2 / 2)) / angle_sigmas(edges)
    rows = _lines(edges) * weights[:, None]
    return np.linalg.eigh(rows.T @ rows)[1][:, 0]


def _could_be_vertical(points: Floats) -> Bools:
    """For each homogeneous point, whether it lies far enough above or below the frame, with little enough roll."""
    x, y, w = np.abs(points).T
    return (x < np.tan(np.radians(MOST_ROLL_DEG)) * y) & (y > NEAREST_VANISHING * w)


def _columns(edges: Floats) -> list[float]:
    """The x positions across the frame that hold an edge, at least `COLUMN` apart."""
    columns: list[float] = []
    for x in np.sort(edges[:, :, 0].mean(axis=1)):
        if not columns or x - columns[-1] > COLUMN:
            columns.append(x)
    return columns
