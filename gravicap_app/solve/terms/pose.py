"""Terms on the depth of each joint: constant bones, and the lifted pose as the weak, biased evidence that it is.

They use stored depths. Otherwise a longer lens would shrink their noise, and be favoured for it.

A term returns residuals in sigmas: each difference that it names is divided by its standard deviation.
"""

import numpy as np

from gravicap_app.data.geometry import unit
from gravicap_app.data.observations import Depths
from gravicap_app.data.record import Bools, Floats, Ints
from gravicap_app.data.skeleton import bone_indices
from gravicap_app.physics.dual import Dual
from gravicap_app.solve.bodies import Bodies
from gravicap_app.solve.posture import GUESSED_LENGTH_SIGMA, LENGTH_SIGMA, view_slope
from gravicap_app.solve.scene import Scene
from gravicap_app.solve.terms.body import correlation_factor

LENGTHENING = 0.4  # noise in depth lengthens a bone by this factor times its variance over the bone's length
HIDDEN_FACTOR = 2  # multiplies the error in depth of a joint that the pose model only guessed
LASTING_SHARE = 0.3  # the share of a lifted bone's error in depth that stays all through a clip
SHORT_BONE_HEIGHTS = 0.12  # a crop's model keeps shorter bones in shape, so their depths err less
CROP_LEAN_SIGMA = 0.05  # in radians: what is left of MediaPipe's lean once its depths are read by `CROP_DEPTHS`
SWAY_SHARE = 0.3  # the sigma of a lean that comes and goes, as a share of that of the lasting lean
BEND_MEMORY_S = 1.0  # a limb stays bent one way for about this long
BETWEEN = (
    ("pelvis", "right_hip", "left_hip", 0.5, 0.012),
    ("thorax", "right_shoulder", "left_shoulder", 0.5, 0.02),
    ("neck", "thorax", "head_top", 0.33, 0.015),
)
"""Rows of a joint, the two between whose depths it lies, how far along it lies, and a sigma in heights."""


def bone_lengths(scene: Scene) -> Dual:
    """One row for each bone at each keyframe: the distance between its two joints less its solved length, in heights.

    This is the paper's E_p, turned round: joints lie on their rays, and the bones between them keep their lengths.
    """
    bodies = scene.evidence.bodies
    key, bone, parent, child = _bones(bodies)
    near, far = (bodies.points(key, bodies.joints[key, joint], joint[:, None]) for joint in (parent, child))
    span = scene.stored_depth(far) * bodies.lens.rays(far.px) - scene.stored_depth(near) * bodies.lens.rays(near.px)
    # A pose model guesses a hidden joint alike in every picture, so all its guesses together count as one.
    row, seen = bodies.body[key] * len(bodies.bones) + bone, bodies.seen[key, parent] & bodies.seen[key, child]
    sigma = np.where(seen, LENGTH_SIGMA, GUESSED_LENGTH_SIGMA * np.sqrt(np.bincount(row, ~seen)[row]))
    # With no depths, a limb that is bent toward the camera looks short for long, which would pass for a tilted camera.
    lasting = LENGTH_SIGMA * correlation_factor(row, bodies.time_s[key], BEND_MEMORY_S)
    is_flat = _has_depths(scene, "none")[bodies.body[key]]
    sigma = np.where(is_flat, np.maximum(sigma, lasting), sigma)
    # Depth can make up for a bone that looks too short, but not for one that looks too long, so noise lengthens bones.
    usual = bodies.usual_bones[bodies.body[key], bone, 0]
    lengthened = np.minimum(LENGTHENING * depth_sigmas(scene)[bodies.body[key], bone] ** 2 / usual, LENGTH_SIGMA / 2)
    lengthened[is_flat] = 0  # no depths, so no noise in them
    return (span.merged().norm() - scene.unknown("bones", 0)[row].exp() - lengthened[:, None]) / sigma[:, None]


def lifted_depths(scene: Scene) -> Dual:
    """One row for each bone at each keyframe: its extent in depth, less the one that the lifted pose implies.

    The two are about equal, but for a lean and a lasting bias, which are taken off.
    """
    bodies = scene.evidence.bodies
    key, bone, parent, child = _bones(bodies)
    body, depth = bodies.body[key], scene.unknown("depth", 0)
    moved = depth[key * len(bodies.names) + child] - depth[key * len(bodies.names) + parent]
    lean = scene.unknown("lean", len(bodies.people))[body] + scene.unknown("sway", len(bodies.body))[key]
    bias = scene.unknown("depth_bias", bodies.depth_models[..., 0].size)[body * len(bodies.bones) + bone]
    rise = bodies.rise[key, child] - bodies.rise[key, parent]
    # A depth along the pelvis's ray is shorter along the camera's axis.
    slant = unit(bodies.pelvis[key])[:, 2:]
    sigma = depth_sigmas(scene)[body, bone] * np.where(bodies.seen[key, child], 1, HIDDEN_FACTOR)
    return (moved / slant - lean * rise[:, None] - bias) / sigma[:, None]


def pelvis_is_root(scene: Scene) -> Dual:
    """One row for each keyframe: the pelvis's own `depth`, held at 0. This only makes depths count from the pelvis."""
    names = scene.evidence.bodies.names
    return scene.unknown("depth", 0)[names.index("pelvis") :: len(names)] / 1e-3


def rigid_trunk(scene: Scene) -> Dual:
    """One row for each keyframe and each joint of `BETWEEN`: the depth expected from its two neighbours, less its own.

    The pelvis lies between the hips, the thorax between the shoulders, and the neck on the way to the crown.
    """
    bodies = scene.evidence.bodies
    key, which = np.indices((len(bodies.body), len(BETWEEN))).reshape(2, -1)
    joints = np.array([[bodies.names.index(name) for name in row[:3]] for row in BETWEEN])[which]
    shares = np.array([np.array([-1, 1 - share, share]) / sigma for *_, share, sigma in BETWEEN])[which]
    columns = scene.columns["depth"].reshape(-1, len(bodies.names))[key[:, None], joints]
    return (Dual.of_unknowns(scene.vector, columns) + bodies.joints[key[:, None], joints, 2]).dot(shares)


def usual_lean(scene: Scene) -> Dual:
    """One row for each body: its `lean`, less the lean that the change of the vertical explains.

    The lifted pose may lean toward the camera or away all through a clip, but not by much. Its depths were read for the
    first vertical, so they lean by what the solved one changes in that.
    """
    bodies = scene.evidence.bodies
    rays = unit(
        np.reshape(
            [unit(bodies.pelvis[bodies.body == body]).mean(axis=0) for body in range(len(bodies.people))], (-1, 3)
        )
    )
    sigmas = np.where(_has_depths(scene, "crop"), CROP_LEAN_SIGMA, scene.evidence.lean_sigmas)
    first = (rays @ scene.first_up)[:, None]
    gain = bodies.depth_models[:, :1, 1] * (1 + view_slope(first) ** 2) ** 1.5
    return (scene.unknown("lean", 0) - (scene.up.dot(rays) - first) * gain) / sigmas[:, None]


def little_sway(scene: Scene) -> Dual:
    """One row for each keyframe: its `sway`, a lean that comes and goes, which is expected to be near 0."""
    return scene.unknown("sway", 0) / (SWAY_SHARE * scene.evidence.lean_sigmas[scene.evidence.bodies.body, None])


def small_depth_bias(scene: Scene) -> Dual:
    """One row for each bone of each body: its `depth_bias`, which is expected to be near 0.

    Part of each bone's error in depth lasts, so that many keyframes do not average it away.
    """
    return scene.unknown("depth_bias", 0) / (LASTING_SHARE * depth_sigmas(scene).reshape(-1, 1))


def depth_sigmas(scene: Scene) -> Floats:
    """The standard deviation of each lifted bone's depth, in heights, as bodies × bones."""
    bodies = scene.evidence.bodies
    shortness = np.clip(bodies.usual_bones[..., 0] / SHORT_BONE_HEIGHTS, 0.4, 1)
    return bodies.depth_models[..., 2] * np.where(bodies.depth_models[..., 1] > 0, shortness, 1)


def _has_depths(scene: Scene, kind: Depths) -> Bools:
    """For each body, whether its lifted depths are of this kind."""
    people = scene.evidence.observations.people
    return np.array([people[who].depths == kind for who in scene.evidence.bodies.people], bool)


def _bones(bodies: Bodies) -> tuple[Ints, Ints, Ints, Ints]:
    """Four arrays with a row for each bone at each keyframe: keyframe, bone, parent joint and child joint."""
    key, bone = np.indices((len(bodies.body), len(bodies.bones))).reshape(2, -1)
    parent, child = np.array(bone_indices(bodies.names))[bone].T
    return key, bone, parent, child
