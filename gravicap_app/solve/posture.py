"""A body's shape in each picture, in standing heights: each joint on the ray through its 2D position.

The 2D joints fix the rays well. The lifted pose gives the depths along them badly, so it only starts the fit, and then
counts in it as weak evidence. Nothing here depends on the scale.
"""

from dataclasses import dataclass

import numpy as np

from gravicap_app.data.geometry import ray_frames, unit
from gravicap_app.data.observations import Lens, PersonObservations
from gravicap_app.data.record import Bools, Floats
from gravicap_app.data.skeleton import PARENT, bone_indices, bone_paths, part_of
from gravicap_app.physics.body import MEDIAPIPE_SHARES, PROPORTIONS


@dataclass(frozen=True)
class DepthModel:
    """A bone's true depth is `gain` times its lifted one, plus `upright` times that of a bone that stands upright."""

    gain: float
    upright: float
    sigma: float  # of the error that is left, in heights


TRUE_DEPTHS = DepthModel(0.85, 0.0, 0.03)  # a noisy depth is more often too large than too small
CROP_DEPTHS = {
    "trunk": DepthModel(0.45, 0.74, 0.021),
    "leg": DepthModel(0.63, 0.57, 0.035),
    "rest": DepthModel(1.1, 0.33, 0.04),
}
"""MediaPipe shows only part of a body's tilt toward the camera. `python -m benchmarks.pose_depth` fits these."""

NO_DEPTHS = {"trunk": DepthModel(0, 1, 0.035), "leg": DepthModel(0, 1, 0.055), "rest": DepthModel(0, 0.5, 0.08)}
"""With 2D joints alone, a trunk or a leg is most likely upright, and an arm may reach any way."""

# MediaPipe's were fitted on people who stand. A lifted bone that is far from any standing one is truly bent over.
# These are the share of a tilt that it shows, how far a bone's depth may be from a standing one's, and the gain beyond.
SHOWN_TILT, UPRIGHT_HEIGHTS, BENT_GAIN = 0.55, 0.08, 1.1

PARTS = {"thorax": "trunk", "neck": "trunk", "head_top": "trunk", "knee": "leg", "ankle": "leg"}
LENGTH_SIGMA = 0.03  # in heights, of a bone's length from two 2D joints, allowing for errors that outlast a keyframe
GUESSED_LENGTH_SIGMA = 0.06  # the same where one of them was hidden
STEEPEST_VIEW = np.radians(65)  # from nearly overhead, a joint's rise in the picture says nothing of its depth
ROUNDS = 3


@dataclass(frozen=True)
class Posture:
    """Points in the steady camera's frame for a person of height 1. Rows are NaN out of view."""

    joints: Floats
    rise: Floats  # each joint's height above the pelvis, up the picture: the lever by which a false lean moves it


def depth_models(person: PersonObservations, names: tuple[str, ...]) -> Floats:
    """Each bone's `DepthModel` for this person, as bones × 3: gain, upright and sigma."""
    bones = [part_of(bone) for bone in PARENT if bone in names]
    by_part = {"crop": CROP_DEPTHS, "none": NO_DEPTHS}.get(person.depths, {})
    models = [by_part.get(PARTS.get(bone, "rest"), TRUE_DEPTHS) for bone in bones]
    return np.array([(model.gain, model.upright, model.sigma) for model in models])


def usual_bones(person: PersonObservations, names: tuple[str, ...]) -> Floats:
    """Each bone's usual share of the height and the standard deviation of its logarithm, as bones × 2."""
    shares = MEDIAPIPE_SHARES if person.depths == "crop" else {}
    bones = [part_of(bone) for bone in PARENT if bone in names]
    return np.array([(shares.get(bone, PROPORTIONS[bone][0]), PROPORTIONS[bone][1]) for bone in bones])


def view_slope(up_along_ray: Floats) -> Floats:
    """The depth that an upright line gains for each unit that it rises in the picture."""
    return np.tan(np.clip(np.arcsin(np.clip(up_along_ray, -1, 1)), -STEEPEST_VIEW, STEEPEST_VIEW))


def expected_posture(person: PersonObservations, names: tuple[str, ...], lens: Lens, up: Floats) -> Posture:
    """The posture with joints at the depths that the lifted pose implies, as far away as usual proportions put them."""
    rows, (parents, children) = person.in_view, np.array(bone_indices(names)).T
    frames, rays = _rays(person, names, lens)
    lifted, local_up = person.lifted[rows], up @ frames
    gain, upright, _ = depth_models(person, names).T
    rise = np.einsum("nja,na->nj", rays[..., :2], unit(local_up[:, :2]))
    usual, bent_gain = usual_bones(person, names)[:, 0], np.maximum(BENT_GAIN - gain, 0) * (person.depths == "crop")
    weights = (person.seen[rows][:, parents] & person.seen[rows][:, children]) + 0.01
    distance, lifted_bones = _distance(lifted, rays)[:, None], lifted[:, children, 2] - lifted[:, parents, 2]
    for _ in range(ROUNDS + 1):
        leaning = view_slope(local_up[:, 2:]) * distance * (rise[:, children] - rise[:, parents])
        bent = lifted_bones - SHOWN_TILT * leaning
        bent = (bent - np.clip(bent, -UPRIGHT_HEIGHTS, UPRIGHT_HEIGHTS)) * bent_gain
        depths = (gain * lifted_bones + upright * leaning + bent) @ bone_paths(names).T
        points, rises = rays * np.maximum(distance + depths, 0.05)[..., None], distance * rise
        lengths = np.linalg.norm(points[:, children] - points[:, parents], axis=2)
        too_large = (weights * lengths * usual).sum(axis=1) / (weights * usual**2).sum(axis=1)
        distance = np.clip(distance / np.maximum(too_large, 0.1)[:, None], 0.3, 1e3)
    return Posture(_spread(rows, points @ frames.transpose(0, 2, 1)), _spread(rows, rises))


def lifted_posture(person: PersonObservations, names: tuple[str, ...], lens: Lens) -> Posture:
    """The posture that is the lifted pose unchanged, as in the paper, at the distance that its apparent size gives."""
    pelvis = names.index("pelvis")
    ray = lens.rays(person.px[:, pelvis])
    offsets = (person.lifted - person.lifted[:, pelvis : pelvis + 1]) @ ray_frames(ray).transpose(0, 2, 1)
    return Posture(offsets + (ray * (lens.focal_px / person.height_px)[:, None])[:, None], np.zeros(person.seen.shape))


def with_bone_lengths(rays: Floats, depths: Floats, seen: Bools, lengths: Floats, names: tuple[str, ...]) -> Floats:
    """The joints, pictures × joints × 3, moved along their rays from these depths so that bones keep their lengths."""
    parents, children = np.array(bone_indices(names)).T
    bones, sigmas = (
        np.arange(len(children)),
        np.where(seen[:, parents] & seen[:, children], LENGTH_SIGMA, GUESSED_LENGTH_SIGMA),
    )
    normal, pull = np.eye(len(names)) / LENGTH_SIGMA**2, depths / LENGTH_SIGMA**2
    for _ in range(ROUNDS):
        points = rays * depths[..., None]
        along = unit(points[:, children] - points[:, parents])
        slopes = np.zeros((len(rays), len(children), len(names)))
        slopes[:, bones, children] = (along * rays[:, children]).sum(axis=2)
        slopes[:, bones, parents] = -(along * rays[:, parents]).sum(axis=2)
        weighted = slopes.transpose(0, 2, 1) / sigmas[:, None] ** 2
        # A bone's length is its slopes times the depths, so the step solves for the depths themselves.
        depths = np.linalg.solve(normal + weighted @ slopes, (pull + weighted @ lengths)[..., None])[..., 0]
    return rays * np.maximum(depths, 0.05)[..., None]


def _rays(person: PersonObservations, names: tuple[str, ...], lens: Lens) -> tuple[Floats, Floats]:
    """For each picture in view, the axes whose z points at the pelvis, and the joints' rays in them."""
    rays = lens.rays(person.px[person.in_view])
    frames = ray_frames(rays[:, names.index("pelvis")])
    rays = rays @ frames
    return frames, rays / np.maximum(rays[..., 2:], 0.1)


def _distance(lifted: Floats, rays: Floats) -> Floats:
    """For each picture, the distance in heights at which the lifted pose best matches the spread of the rays."""
    flat, spread = (points[..., :2] - points[..., :2].mean(axis=1, keepdims=True) for points in (lifted, rays))
    return np.clip((flat**2).sum(axis=(1, 2)) / np.maximum((flat * spread).sum(axis=(1, 2)), 1e-9), 0.5, 1e3)


def _spread(in_view: Bools, rows: Floats) -> Floats:
    """An array over the person's whole span, with these rows where they are in view and NaN elsewhere."""
    whole = np.full((len(in_view), *rows.shape[1:]), np.nan)
    whole[in_view] = rows
    return whole
