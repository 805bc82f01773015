"""The solved people, in every frame in which they are in view."""

import math
from dataclasses import replace

import numpy as np
from scipy.interpolate import PchipInterpolator

from gravicap_app.data.bodies import Body
from gravicap_app.data.geometry import runs
from gravicap_app.data.observations import Lens
from gravicap_app.data.reconstruction import Person
from gravicap_app.data.record import Floats
from gravicap_app.data.skeleton import bone_paths
from gravicap_app.solve.arms import likely_bones, toward_mirror_image
from gravicap_app.solve.bodies import bone_directions
from gravicap_app.solve.feet import plant_feet
from gravicap_app.solve.posture import with_bone_lengths
from gravicap_app.solve.scene import Scene
from gravicap_app.solve.terms.contact import depth_gaps, heights_away, touch_sigmas
from gravicap_app.solve.terms.pose import depth_sigmas
from gravicap_app.solve.terms.rulers import UNSEEN_SIGMA, pose_height_sigma, unseen_bones
from gravicap_app.solve.uncertainty import Uncertainty
from gravicap_app.solve.world import World

LANDMARK_SIGMA = 0.02  # a pose model's joints add up to a height this far from the true one, however long the clip
BONE_SIGMA_HEIGHTS = 0.012  # a pose model puts a joint this far from the anatomical one


def solved_lens(scene: Scene) -> Lens:
    """The scene's lens, at its solved focal length."""
    return replace(scene.evidence.lens, focal_px=scene.evidence.lens.focal_px * scene.zoom.value.item())


def solved_person(uncertainty: Uncertainty, world: World, body: int, own: Body | None) -> Person:
    """The `Person` for one body, with joints in metres in the world's frame, NaN where they are out of view.

    Its `joints_m` has a row for each frame of the clip; its `span` has only those from the first in view to the last.
    `own` is what this clip alone showed of the body, or None if it cannot show that. It is only stored, as `own_body`.
    """
    scene = uncertainty.fit.scene
    observations, bodies = scene.evidence.observations, scene.evidence.bodies
    person, names = observations.people[bodies.people[body]], bodies.names
    bones = scene.bones[body * len(bodies.bones) + np.arange(len(bodies.bones))]
    height = scene.heights[[body]]

    in_camera = _joints(scene, body, bones.value)
    misses = np.linalg.norm(solved_lens(scene).pixels(in_camera) - person.raw_px, axis=2)
    joints = world.points(in_camera + scene.camera_at(person.time_s).value[:, None])
    for run in runs(person.in_view, person.shot) if scene.evidence.preset.frees("floor") else ():
        ankle_m = None if world.camera_height is None else person.ankle_heights * height.value.item()
        joints[run] = plant_feet(
            joints[run], names, person.time_s[run], person.stance[run], height.value.item(), ankle_m
        )

    shares, unseen = bones.value[:, 0] / height.value.item(), unseen_bones(scene.evidence, body)
    is_pooled = body in scene.evidence.pooled  # then how this clip saw the person says nothing of their height
    of_this_clip = () if is_pooled else (pose_height_sigma(scene.evidence, body), _touch_scatter_sigma(scene, body))
    extra_sigma = math.hypot(LANDMARK_SIGMA, *of_this_clip)
    (standing,) = uncertainty.estimates(height, more=extra_sigma)
    lengths = uncertainty.estimates(bones, more=np.hypot(BONE_SIGMA_HEIGHTS / shares, UNSEEN_SIGMA * unseen))
    first, stop = np.searchsorted(observations.picture_of_slot, [person.first, person.first + len(joints)])
    rows = observations.picture_of_slot[first:stop] - person.first
    return Person.over_span(
        first_slot=int(first),
        frame_count=len(observations.picture_of_slot),
        height_m=standing.value,
        height_plus_minus_m=standing.plus_minus,
        height_assumed="usual_adult" in scene.evidence.rulers,
        joints_m=joints[rows],
        seen=person.seen[rows],
        bones_m=dict(zip(bodies.bones, lengths, strict=True)),
        own_body=own,
        pooled=is_pooled,
        track=bodies.people[body] + 1,
        error_px=round(float(np.nanmedian(misses)), 2),
    )


def _touch_scatter_sigma(scene: Scene, body: int) -> float:
    """The relative standard deviation of a body's size that comes from its touches disagreeing beyond their noise."""
    touches = scene.evidence.touches
    mine = scene.evidence.bodies.body[touches.limb.key] == body
    if not mine.any() or not scene.evidence.preset.measures_noise:
        return 0.0
    away = heights_away(scene, touches.limb)[mine, 0]
    excess = np.maximum(depth_gaps(scene).value[mine, 0] ** 2 - (2 * touch_sigmas(scene)[mine]) ** 2, 0) / away**2
    return float(np.sqrt(excess.mean() / len(set(touches.end[mine]))))


def _joints(scene: Scene, body: int, bones_m: Floats) -> Floats:
    """A body's joints in metres from the steady camera, rows × joints × 3, with a row for each picture of its span.

    They are the solved bones, laid along the solved pose.
    """
    bodies, lens = scene.evidence.bodies, solved_lens(scene)
    person, pose = scene.evidence.observations.people[bodies.people[body]], bodies.postures[body].joints.copy()
    roots, rows = _between_keyframes(scene, body, scene.roots.value), person.in_view
    if not len(scene.columns["depth"]):
        return roots[:, None] + bone_paths(bodies.names) @ (bone_directions(pose, bodies.names) * bones_m)
    height_m, rays = scene.heights.value[body, 0], lens.rays(person.px)
    moved = _between_keyframes(scene, body, scene.unknown("depth").value.reshape(len(bodies.body), -1))
    depths = roots[:, 2:] / height_m + pose[..., 2] - pose[:, [bodies.names.index("pelvis")], 2] + moved
    depths += toward_mirror_image(rays * depths[..., None], bodies.names)
    pose[rows] = with_bone_lengths(rays[rows], depths[rows], person.seen[rows], bones_m[:, 0] / height_m, bodies.names)
    directions = likely_bones(pose, bodies.names, bones_m[:, 0] / height_m, depth_sigmas(scene)[body])
    limbs = bone_paths(bodies.names) @ (directions * bones_m)
    # Across the picture, every frame's own joints place the root better than keyframes do.
    on_rays, weights = rays * (roots[:, None, 2:] + limbs[..., 2:]), 0.05 + person.seen[..., None]
    return np.average(on_rays - limbs, axis=1, weights=np.broadcast_to(weights, limbs.shape))[:, None] + limbs


def _between_keyframes(scene: Scene, body: int, at_keys: Floats) -> Floats:
    """Values for each picture of one body's span, interpolated from `at_keys`, and NaN out of view.

    `at_keys` has a row for every keyframe of all bodies.
    """
    bodies = scene.evidence.bodies
    time_s = scene.evidence.observations.people[bodies.people[body]].time_s
    rows = np.full((len(time_s), at_keys.shape[1]), np.nan)
    for run in np.unique(bodies.run[bodies.body == body]):
        at, known = bodies.row[bodies.run == run], at_keys[bodies.run == run]
        span = slice(at[0], at[-1] + 1)
        rows[span] = PchipInterpolator(time_s[at], known)(time_s[span]) if len(at) > 1 else known
    return rows
