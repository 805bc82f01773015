"""Bundle adjustment: the camera's pose in each frame and the inverse depth of each point, from feature tracks."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.spatial.transform import Rotation

from gravicap_app.data.record import Floats, Ints
from gravicap_app.track.camera.features import FeatureTracks
from gravicap_app.track.camera.rotation import CAUCHY_SCALE_PX, ROUNDS, cauchy_weights

# Which of a pose's seven numbers are free: rotation (0 to 2), translation (3 to 5) and log zoom (6).
TURN_AND_ZOOM, TURN_AND_TRAVEL, EVERY_MOTION = np.array([0, 1, 2, 6]), np.arange(6), np.arange(7)
DISTORTION_SIGMA = 0.05  # of the radial coefficient
FIRST_DAMPING = 1e-3
MOST_ROUNDS, CONVERGED_SHARE = 30, 2e-3  # a round that lowers the cost by a smaller share ends the fit


@dataclass(frozen=True)
class Bundle:
    """The camera's pose in each frame, its lens, and the points' inverse depths.

    Lengths have no unit: the usual point lies about 1 away.
    """

    rotations: Floats  # for each frame, from the first frame's axes to its own
    centres: Floats
    zooms: Floats
    inverse_depths: Floats  # for each point, in its anchor frame
    focal_px: float
    distortion: float = 0.0  # a pixel belongs further out by this share of its ray's squared slope

    def moved(self, poses: Floats, inverse_depths: Floats | float = 0, lens: Floats | None = None) -> "Bundle":
        """The bundle after a step in its unknowns.

        `poses` is (frames, 7): a rotation vector, a translation and the log of a zoom. `inverse_depths` is added to the
        points'. `lens` is the change in the log focal length and in the distortion.
        """
        focal, distortion = (0, 0) if lens is None else lens
        return Bundle(
            Rotation.from_rotvec(poses[:, :3]).as_matrix() @ self.rotations,
            self.centres + poses[:, 3:6],
            self.zooms * np.exp(poses[:, 6].clip(-1, 1)),
            np.maximum(self.inverse_depths + inverse_depths, 0),
            self.focal_px * np.exp(np.clip(focal, -1, 1)),
            self.distortion + distortion,
        )


class Reprojection:
    """Reprojection errors: `errors_px` is seen less predicted, (sightings, 2), and `residuals_px` is their lengths.

    If `anchors` is given, the anchor frames' poses are taken from it, so the points stay put while the cameras move.
    """

    def __init__(self, bundle: Bundle, tracks: FeatureTracks, anchors: Bundle | None = None) -> None:
        anchors = anchors or bundle
        self._bundle, self._tracks = bundle, tracks
        self._anchor = tracks.anchor[tracks.point]
        self._focals = bundle.focal_px * bundle.zooms[:, None]
        # Names in `xy` are normalised image coordinates: pixels over the focal length.
        self._anchor_xy = tracks.anchor_px / self._focals[tracks.anchor]
        self._rays = np.column_stack(
            [self._anchor_xy * (1 + bundle.distortion * _squared_norms(self._anchor_xy)), np.ones(len(self._anchor_xy))]
        )
        self.directions = np.einsum("nji,nj->ni", anchors.rotations[tracks.anchor], self._rays)
        self._turns, self._inv_depths = bundle.rotations[tracks.frame], bundle.inverse_depths[tracks.point, None]
        self._baselines = anchors.centres[self._anchor] - bundle.centres[tracks.frame]
        self._points = _matvec(self._turns, self.directions[tracks.point] + self._inv_depths * self._baselines)
        self._points[:, 2] = np.maximum(self._points[:, 2], 1e-2)
        self._xy = self._points[:, :2] / self._points[:, 2:]
        self._to_px = self._focals[tracks.frame] * (1 - bundle.distortion * _squared_norms(self._xy))
        self.errors_px = tracks.px - self._xy * self._to_px
        self.residuals_px = np.hypot(*self.errors_px.T)

    @property
    def usual_residual_px(self) -> float:
        """The reprojection error that three in four sightings are within. Parallax may fill only part of a picture."""
        return float(np.quantile(self.residuals_px, 0.75))

    def slopes(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The Jacobians of the predicted pixels, which are those of `errors_px` negated.

        They are by the frame's pose (n, 2, 7), the anchor frame's pose (n, 2, 7), the lens (n, 2, 2) and the point's
        inverse depth (n, 2), for n sightings.
        """
        bundle, tracks = self._bundle, self._tracks
        focals, rays, first = self._focals[tracks.frame], self._rays[tracks.point], self._anchor_xy[tracks.point]
        project = np.concatenate([np.broadcast_to(np.eye(2), (len(rays), 2, 2)), -self._xy[..., None]], axis=2)
        outward = self._xy[..., None] * self._xy[:, None]
        by_normalised = self._to_px[..., None] * np.eye(2) - 2 * bundle.distortion * focals[..., None] * outward
        project = by_normalised @ project / self._points[:, 2:, None]
        by_world = project @ self._turns
        by_ray = by_world @ bundle.rotations[self._anchor].transpose(0, 2, 1)
        shift = by_world * self._inv_depths[..., None]
        zoom = self._xy * self._to_px
        anchor_zoom = -_matvec(by_ray[..., :2], first * (1 + 3 * bundle.distortion * _squared_norms(first)))
        distortion = (
            _matvec(by_ray[..., :2], first * _squared_norms(first)) - self._xy * _squared_norms(self._xy) * focals
        )
        return (
            np.concatenate([np.cross(self._points[:, None], project), -shift, zoom[..., None]], axis=2),
            np.concatenate([np.cross(by_ray, rays[:, None]), shift, anchor_zoom[..., None]], axis=2),
            np.stack([zoom + anchor_zoom, distortion], axis=2),
            _matvec(by_world, self._baselines),
        )


def adjust(start: Bundle, tracks: FeatureTracks, free: Ints, focal_sigma: float) -> Bundle:
    """The bundle with its keyframes, points and lens fitted together to the sightings in keyframes.

    `free` lists which of a pose's seven numbers may change. `focal_sigma` is the prior's, on the log focal length.
    """
    problem, bundle, damping = _KeyframeProblem(start, tracks, free, focal_sigma), start, FIRST_DAMPING
    reprojection = Reprojection(bundle, tracks)
    for _ in range(MOST_ROUNDS):
        # Parallax that is not yet explained must not pass for outliers, so the loss narrows as the fit improves.
        widening = max(1, reprojection.usual_residual_px / CAUCHY_SCALE_PX)
        trial = problem.stepped(bundle, reprojection, widening, damping)
        trial_reprojection = Reprojection(trial, tracks)
        before, after = problem.cost(bundle, reprojection, widening), problem.cost(trial, trial_reprojection, widening)
        if not after < before:
            damping *= 10
            continue
        bundle, reprojection, damping = trial, trial_reprojection, damping / 10
        if after > (1 - CONVERGED_SHARE) * before and damping < FIRST_DAMPING**2:
            break
    return bundle


class _KeyframeProblem:
    """Levenberg-Marquardt steps, with the points eliminated by the Schur complement."""

    def __init__(self, start: Bundle, tracks: FeatureTracks, free: Ints, focal_sigma: float) -> None:
        self._start, self._tracks, self._free = start, tracks, free
        keys = len(tracks.keyframes)
        own, anchor = (
            np.searchsorted(tracks.keyframes, frames) for frames in (tracks.frame, tracks.anchor[tracks.point])
        )
        blocks = [key[:, None] * len(free) + np.arange(len(free)) for key in (own, anchor)]
        self._columns = np.hstack([*blocks, np.tile(keys * len(free) + np.arange(2), (len(own), 1))]).repeat(2, axis=0)
        sigmas = np.ones((keys, len(free)))
        sigmas[0] = 1e-6  # the first frame defines the axes
        self._prior_weights = np.append(sigmas, [focal_sigma, DISTORTION_SIGMA]) ** -2  # for pixel noise of 1

    def cost(self, bundle: Bundle, reprojection: Reprojection, widening: float) -> float:
        """The sum of the Cauchy loss of the reprojection errors, its scale multiplied by `widening`, and the priors."""
        cameras, points = self._prior_residuals(bundle)
        cauchy = (
            -((widening * CAUCHY_SCALE_PX) ** 2) * np.log(cauchy_weights(reprojection.residuals_px / widening)).sum()
        )
        return cauchy + self._prior_weights @ cameras**2 + points @ points

    def stepped(self, bundle: Bundle, reprojection: Reprojection, widening: float, damping: float) -> Bundle:
        """The bundle after one Levenberg-Marquardt step with this damping."""
        tracks = self._tracks
        own, anchor, lens, depth = reprojection.slopes()
        sqrt_weights = np.sqrt(cauchy_weights(reprojection.residuals_px / widening))[:, None]
        jacobian = (
            np.concatenate([own[..., self._free], anchor[..., self._free], lens], axis=2) * sqrt_weights[..., None]
        )
        camera_jacobian = _sparse_rows(jacobian, self._columns, len(self._prior_weights))
        point_jacobian = _sparse_rows(depth * sqrt_weights, tracks.point.repeat(2)[:, None], len(tracks.anchor))
        errors, (camera_priors, point_priors) = (
            (reprojection.errors_px * sqrt_weights).ravel(),
            self._prior_residuals(bundle),
        )
        normal, coupling = camera_jacobian.T @ camera_jacobian, camera_jacobian.T @ point_jacobian
        normal += sparse.diags_array(self._prior_weights + damping * normal.diagonal())
        point_diagonal = (1 + damping) * point_jacobian.power(2).sum(axis=0) + 1
        point_rhs = point_jacobian.T @ errors - point_priors
        point_diagonal[(bundle.inverse_depths <= 0) & (point_rhs < 0)] = np.inf  # nothing lies beyond infinity
        elimination = coupling @ sparse.diags_array(1 / point_diagonal)
        reduced_rhs = camera_jacobian.T @ errors - self._prior_weights * camera_priors - elimination @ point_rhs
        step = spsolve((normal - elimination @ coupling.T).tocsc(), reduced_rhs, "NATURAL")
        poses = np.zeros((len(bundle.zooms), 7))
        poses[np.ix_(tracks.keyframes, self._free)] = step[:-2].reshape(-1, len(self._free))
        return bundle.moved(poses, (point_rhs - coupling.T @ step) / point_diagonal, step[-2:])

    def _prior_residuals(self, bundle: Bundle) -> tuple[Floats, Floats]:
        """The unweighted residuals of the priors, as (keyframes' poses and the lens, points' inverse depths).

        Centres and inverse depths are held loosely, which settles the unit of length.
        """
        poses = np.pad(bundle.centres[self._tracks.keyframes], [(0, 0), (3, 1)])[:, self._free]
        lens = np.log(bundle.focal_px / self._start.focal_px), bundle.distortion
        return np.append(poses, lens), bundle.inverse_depths - self._start.inverse_depths


def resected(bundle: Bundle, start: Bundle, tracks: FeatureTracks, free: Ints) -> Bundle:
    """The bundle with a pose for every frame, and not only for keyframes, and with the camera's path smoothed.

    Each frame starts from the keyframes' corrections to `start`, interpolated, and is fitted to the points by itself.
    """
    keys, frames = tracks.keyframes, np.arange(len(bundle.zooms))
    turns = Rotation.from_matrix(bundle.rotations[keys] @ start.rotations[keys].transpose(0, 2, 1)).as_rotvec()
    changes = np.column_stack([turns, bundle.centres[keys], np.log(bundle.zooms[keys])])
    poses = np.column_stack([np.interp(frames, keys, change) for change in changes.T])
    bundle = replace(bundle, rotations=start.rotations, centres=start.centres, zooms=start.zooms).moved(poses)
    centres = _each_frame_fitted(bundle, tracks, free).centres
    # In one frame a small shift passes for a turn, and would shake what is nearer. A body carries a camera smoothly.
    second_diff = sparse.diags_array([1.0, -2, 1], offsets=[0, 1, 2], shape=(len(frames) - 2, len(frames)))
    stiffness = (len(frames) / len(keys) / np.pi) ** 4  # halves a sway that goes to and fro in two keyframes
    smooth = spsolve((sparse.eye_array(len(frames)) + stiffness * second_diff.T @ second_diff).tocsc(), centres)
    return _each_frame_fitted(replace(bundle, centres=smooth), tracks, np.intersect1d(free, TURN_AND_ZOOM))


def _each_frame_fitted(bundle: Bundle, tracks: FeatureTracks, free: Ints) -> Bundle:
    """The bundle with the `free` numbers of each frame's pose fitted by Gauss-Newton, while the points stay fixed."""
    count, points = len(bundle.zooms), bundle
    by_frame = _sparse_rows(np.ones(len(tracks.frame)), tracks.frame[:, None], count).T
    for _ in range(ROUNDS):
        reprojection = Reprojection(bundle, tracks, points)
        jacobian = reprojection.slopes()[0][..., free]
        weighted = jacobian.transpose(0, 2, 1) * cauchy_weights(reprojection.residuals_px)[:, None, None]
        normal = (by_frame @ (weighted @ jacobian).reshape(len(jacobian), -1)).reshape(-1, len(free), len(free))
        rhs = by_frame @ _matvec(weighted, reprojection.errors_px)
        poses = np.zeros((count, 7))
        poses[:, free] = np.linalg.solve(normal + np.eye(len(free)), rhs[..., None])[..., 0]
        bundle = bundle.moved(poses)
    return bundle


def _sparse_rows(values: Floats, columns: Ints, width: int) -> sparse.csr_array:
    """A sparse matrix, `width` columns wide, each of whose rows holds its `values` at its row of `columns`."""
    starts = np.arange(len(columns) + 1) * columns.shape[1]
    return sparse.csr_array((values.ravel(), columns.ravel(), starts), shape=(len(columns), width))


def _squared_norms(vectors: Floats) -> Floats:
    """The squared length of each row, of shape (n, 1)."""
    return np.einsum("na,na->n", vectors, vectors)[:, None]


def _matvec(matrices: Floats, vectors: Floats) -> Floats:
    """Each of n matrices times its own vector."""
    return np.einsum("nij,nj->ni", matrices, vectors)
