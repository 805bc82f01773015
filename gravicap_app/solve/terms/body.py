"""Terms on the people alone. Lengths are in standing heights, so none of these terms affects a person's size.

A term returns residuals in sigmas: each difference that it names is divided by its standard deviation.
"""

import numpy as np

from gravicap_app.data.observations import SIDES
from gravicap_app.data.record import Floats, Ints
from gravicap_app.physics.body import STANDING_CHAIN
from gravicap_app.physics.dual import Dual
from gravicap_app.solve.bodies import Bodies, BodyPoints
from gravicap_app.solve.scene import Scene

ALIKE_SIGMA = 0.08  # of the logarithm of a height, among people who play together; a child is an outlier
SYMMETRY_SIGMA = 0.03  # of the logarithm of a right bone over its left twin
DEPTH_ACCELERATION = 1.3  # the standard deviation of a pelvis's, in heights a second squared
SOLE_SIGMA = 0.02  # of a planted ankle's height
HOVER_HEIGHTS = 0.1  # the usual height of the ankles of someone on the move, and also its standard deviation
GUESSED_HOVER_HEIGHTS = 0.35  # that standard deviation where the pose model made the legs up
USUAL_STEP_HEIGHTS = 0.5
STAY_SIGMA = 0.012  # of a planted ankle's depth, from one keyframe to the next
BALANCE_SIGMA = 0.045  # of the line from the feet to the trunk, in radians
LUNGE_SIGMA = 0.1  # and this much more for each height a second at which the pelvis moves, as in a kick
BALANCE_MEMORY_S = 1.5  # a person's lean changes over about this long
STANCE_MEMORY_S = 1.0  # as does the error of an ankle
# The most independent rows in a group: one person's habits and one pose model's bias never average out.
MOST_SAMPLES = 6


def paired_bones(bodies: Bodies) -> tuple[Ints, Ints]:
    """Two matching arrays of rows of `Scene.bones`: each body's right bones, and their left twins."""
    pairs = [
        (at, bodies.bones.index(twin))
        for at, bone in enumerate(bodies.bones)
        if (twin := bone.replace("right_", "left_")) != bone and twin in bodies.bones
    ]
    rows = np.array(pairs)[None] + len(bodies.bones) * np.arange(len(bodies.people))[:, None, None]
    return rows[..., 0].ravel(), rows[..., 1].ravel()


def height_is_its_bones(scene: Scene) -> Dual:
    """One row for each body: the sum of its ankle's height, shin, thigh, trunk, neck and head, in heights, less 1.

    This defines the standing height, so it is held tightly.
    """
    bodies = scene.evidence.bodies
    shares = Dual.of_unknowns(scene.vector, scene.columns["bones"].reshape(-1, len(bodies.bones))).exp()
    return (
        shares.dot(np.array([STANDING_CHAIN.get(bone, 0) for bone in bodies.bones])) + bodies.ankle_heights - 1
    ) / 1e-3


def usual_proportions(scene: Scene) -> Dual:
    """One row for each bone of each body: the logarithm of its share of the height over the usual share.

    This replaces the paper's E_bl, which holds the body's size as well.
    """
    usual = scene.evidence.bodies.usual_bones.reshape(-1, 2)
    return (scene.unknown("bones", 0) - np.log(usual[:, :1])) / usual[:, 1:]


def alike_heights(scene: Scene) -> Dual:
    """One row for each body, if there are several: the logarithm of its height over the usual one in this clip.

    The people in one clip are mostly of a size, so how they shrink with distance shows the horizon. It sets no scale.
    """
    stature = scene.unknown("stature", 0)
    return (scene.unknown("height") - stature) / ALIKE_SIGMA if len(stature) else stature


def symmetric_bones(scene: Scene) -> Dual:
    """One row for each pair of bones: the logarithm of the right one's length over the left's. The paper's E_s."""
    right, left = paired_bones(scene.evidence.bodies)
    return (scene.unknown("bones", 0)[right] - scene.unknown("bones", 0)[left]) / SYMMETRY_SIGMA


def smooth_depth(scene: Scene) -> Dual:
    """One row for each keyframe between two others: the pelvis's acceleration in stored depth.

    A pelvis does not jerk toward the camera and back, as its size in the picture would have it.
    """
    bodies = scene.evidence.bodies
    key = 1 + np.flatnonzero(bodies.run[:-2] == bodies.run[2:])
    before, after = (np.abs(bodies.time_s[key + way] - bodies.time_s[key])[:, None] for way in (-1, 1))
    depth = scene.unknown("distance", 0) + _camera_depth(scene, np.arange(len(bodies.body)))
    bend = (depth[key + 1] - depth[key]) / after - (depth[key] - depth[key - 1]) / before
    return bend / (DEPTH_ACCELERATION * (before + after) / 2)


def planted_ankles(bodies: Bodies) -> tuple[BodyPoints, Ints]:
    """A point for each planted ankle at each keyframe, foot by foot, and for each a number that names its stance."""
    foot, key = np.nonzero(bodies.stance.T >= 0)
    ankle = np.array([bodies.names.index(f"{side}_ankle") for side in SIDES])[foot]
    stance = (bodies.stance[key, foot] * 2 + foot) * len(bodies.people) + bodies.body[key]
    return bodies.points(key, bodies.joints[key, ankle], ankle[:, None]), stance


def feet_on_floor(scene: Scene) -> Dual:
    """One row for each planted ankle at each keyframe: its height above the floor or step, less a standing ankle's.

    A planted foot stands on the floor. Feet in the air have no row, so a jump does not tilt gravity.
    """
    bodies = scene.evidence.bodies
    ankles, stance = planted_ankles(bodies)
    sigma = SOLE_SIGMA * correlation_factor(stance, bodies.time_s[ankles.key], STANCE_MEMORY_S)
    places = scene.locate(ankles) + scene.camera_in_heights(ankles.key)
    above = places.dot(scene.up) + scene.camera_height / scene.height_at(ankles.key)
    step = scene.unknown("step").exp() if len(scene.columns["step"]) else 0
    return (above - step - bodies.ankle_heights[bodies.body[ankles.key]]) / sigma[:, None]


def nobody_hovers(scene: Scene) -> Dual:
    """One row for each keyframe of someone who never plants a foot: the ankles' height less `HOVER_HEIGHTS`.

    Someone who runs, or is half out of the picture, is still near the floor. No rows on a step, or with no floor seen.
    """
    bodies = scene.evidence.bodies
    standing = bodies.body[(bodies.stance >= 0).any(axis=1)]
    key = np.flatnonzero(~np.isin(bodies.body, standing) & scene.evidence.floor_seen & (not len(scene.columns["step"])))
    places = scene.locate(bodies.mean_of(key, "right_ankle", "left_ankle")) + scene.camera_in_heights(key)
    above = places.dot(scene.up) + scene.camera_height / scene.height_at(key)
    seen = bodies.seen[key][:, [bodies.names.index(f"{side}_ankle") for side in SIDES]].any(axis=1)
    sigma = np.where(seen, HOVER_HEIGHTS, GUESSED_HOVER_HEIGHTS) * np.sqrt(
        np.bincount(bodies.body[key])[bodies.body[key]]
    )
    return (above - HOVER_HEIGHTS) / sigma[:, None]


def some_step(scene: Scene) -> Dual:
    """One row, if the people stand on a step: the logarithm of its height over `USUAL_STEP_HEIGHTS`.

    Such a step is about half their height, give or take a storey.
    """
    return scene.unknown("step", 0) - np.log(USUAL_STEP_HEIGHTS)


def feet_stay_put(scene: Scene) -> Dual:
    """One row for each planted ankle after its stance's first keyframe: its change in depth since the one before.

    A foot that is still in the picture is still in depth too.
    """
    ankles, stance = planted_ankles(scene.evidence.bodies)
    _, first, which = np.unique(stance, return_index=True, return_inverse=True)
    rows = np.flatnonzero(first[which] != np.arange(len(stance)))
    # In stored depths: in metres, a shorter lens would shrink these errors, and so be favoured.
    depth = scene.stored_depth(ankles) + _camera_depth(scene, ankles.key)
    return (depth[rows] - depth[rows - 1]) / STAY_SIGMA


def balance(scene: Scene) -> Dual:
    """One row of three for each keyframe on both feet: the direction from the feet to the trunk, less the vertical.

    Someone who stands on both feet has their weight above them.
    """
    bodies = scene.evidence.bodies
    key = np.flatnonzero((bodies.stance >= 0).all(axis=1))
    soles = bodies.mean_of(key, *2 * ("right_ankle", "left_ankle"), "right_toe", "left_toe")
    low, high = (
        scene.locate(soles),
        scene.locate(bodies.mean_of(key, "pelvis", "pelvis", "thorax", "thorax", "head_top")),
    )
    sigma = np.hypot(BALANCE_SIGMA, LUNGE_SIGMA * bodies.pace[key])
    sigma *= correlation_factor(bodies.body[key], bodies.time_s[key], BALANCE_MEMORY_S)
    return ((high - low).merged().unit() - scene.up) / sigma[:, None]


def _camera_depth(scene: Scene, key: Ints) -> Dual:
    """How far the camera has come forward at these keyframes, as a stored depth in heights."""
    return (scene.camera_in_heights(key).part(2, 3) / scene.zoom).merged()


def correlation_factor(group: Ints, time_s: Floats, memory_s: float) -> Floats:
    """The factor on each row's sigma that makes a group's rows count only as often as their error changes.

    That is once, and once more every `memory_s`, up to `MOST_SAMPLES` times.
    """
    _, which, rows = np.unique(group, return_inverse=True, return_counts=True)
    first, last = np.full(len(rows), np.inf), np.full(len(rows), -np.inf)
    np.minimum.at(first, which, time_s)
    np.maximum.at(last, which, time_s)
    return np.sqrt(rows / np.minimum(1 + (last - first) / memory_s, np.minimum(rows, MOST_SAMPLES)))[which]
