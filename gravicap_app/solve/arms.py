"""The arms' depths, which a pose model gives badly: what their mirror image and their look in the picture add."""

import numpy as np
from scipy.special import expit

from gravicap_app.data.geometry import unit
from gravicap_app.data.observations import SIDES
from gravicap_app.data.record import Floats
from gravicap_app.data.skeleton import bone_indices
from gravicap_app.physics.body import body_axes

# For this share of the time, an elbow is within this angle of straight.
STRAIGHT_SHARE, STRAIGHT_SIGMA = 0.3, np.radians(7)
PICTURE_SIGMA = np.radians(9)  # of an elbow's bend, as the three joints' places in the picture give it
LENGTH_SIGMA = 0.07  # of a limb's length in the picture, as a share
MOST_BEND = np.radians(145)  # the furthest that an elbow can bend
# An arm takes up to this share of its depths from the other's mirror image. The share falls to a quarter of that where
# the two differ by so many heights in the picture.
MIRROR_SHARE, MIRROR_HEIGHTS = 0.6, 0.2
DECISIVE = 3  # a factor on the log odds: the median of two far-apart guesses is the likelier one, and not their mean


def likely_bones(poses: Floats, names: tuple[str, ...], lengths: Floats, depth_sigmas: Floats) -> Floats:
    """The unit vector of each bone of poses in the camera's frame, with each elbow at its likeliest angle.

    `lengths` and `depth_sigmas` have a number for each bone. All are in standing heights.
    """
    parents, children = np.array(bone_indices(names)).T
    bones = poses[:, children] - poses[:, parents]
    for side in SIDES:
        pair = [children.tolist().index(names.index(f"{side}_{bone}")) for bone in ("elbow", "wrist")]
        sight, depth_sigma = unit(poses[:, children[pair[0]]]), np.linalg.norm(depth_sigmas[pair] / lengths[pair])
        bones[:, pair] = _likely_arm(bones[:, pair], lengths[pair], sight, float(depth_sigma))
    return unit(bones)


def toward_mirror_image(poses: Floats, names: tuple[str, ...]) -> Floats:
    """The depth to add to each joint, poses × joints, so that arms that mirror each other pool their depths.

    They do so in a two-handed pass.
    """
    joints = [joint for joint in ("shoulder", "elbow", "wrist", "hand") if f"right_{joint}" in names]
    arms = np.array([[names.index(f"{side}_{joint}") for joint in joints] for side in SIDES])
    bones, right = np.diff(poses[:, arms], axis=2), body_axes(poses, names)[0][:, None, None]
    to_image = bones[:, ::-1] - 2 * right * (bones[:, ::-1] * right).sum(axis=3, keepdims=True) - bones
    apart = (to_image[..., :2] ** 2).sum(axis=(2, 3))[..., None] / MIRROR_HEIGHTS**2
    deeper = np.zeros(poses.shape[:2])
    deeper[:, arms[:, 1:]] = (MIRROR_SHARE / (1 + apart) ** 2 * to_image[..., 2]).cumsum(axis=2)
    return deeper


def _likely_arm(bones: Floats, lengths: Floats, sight: Floats, depth_sigma: float) -> Floats:
    """The unit vectors of an arm's two bones, poses × 2 × 3, with the elbow at its likeliest angle.

    An arm that is straight in the picture, at its full length, comes out straight. Noise in depth bends a straight arm
    whichever way it errs. An arm that truly bends looks straight only from the few directions that lie in its plane,
    and then it looks short too. `depth_sigma` is that of a bend, in radians.
    """
    directions = unit(bones)
    along, chord = unit(directions.sum(axis=1)), directions[:, 1] - directions[:, 0]
    across = unit(np.cross(sight, along))
    axes = np.stack([across, np.cross(along, across)], axis=1)  # of a bend in the picture, and of one in depth
    angle = 2 * np.arcsin(np.minimum(np.linalg.norm(chord, axis=1) / 2, 1))
    bend = np.einsum("nba,na->nb", axes, unit(chord)) * angle[:, None]
    variances = (
        STRAIGHT_SIGMA**2 + PICTURE_SIGMA**2 + np.outer(_projected_length(along, sight) ** 2, [0, depth_sigma**2])
    )

    seen = _projected_length(bones, sight[:, None]).sum(axis=1) / lengths.sum()
    if_straight_seen, if_bent_seen = (
        _projected_length(along, sight),
        _projected_length(directions, sight[:, None]) @ lengths / lengths.sum(),
    )
    straight_chi2 = (bend**2 / variances).sum(axis=1) + ((seen - if_straight_seen) / LENGTH_SIGMA) ** 2
    if_straight = np.log(STRAIGHT_SHARE / np.sqrt(variances.prod(axis=1))) - straight_chi2 / 2
    if_bent = np.log((1 - STRAIGHT_SHARE) / MOST_BEND / np.maximum(np.sin(angle), 2 * STRAIGHT_SIGMA))
    if_bent -= ((seen - if_bent_seen) / LENGTH_SIGMA) ** 2 / 2

    bend *= 1 - expit(DECISIVE * (if_straight - if_bent))[:, None] * (1 - STRAIGHT_SIGMA**2 / variances)
    half = np.minimum(np.linalg.norm(bend, axis=1, keepdims=True), MOST_BEND) / 2
    sideways = unit(np.einsum("nb,nba->na", bend, axes)) * np.sin(half)
    return np.stack([along * np.cos(half) - sideways, along * np.cos(half) + sideways], axis=1)


def _projected_length(vectors: Floats, sight: Floats) -> Floats:
    """The length of each vector across the line of sight."""
    return np.linalg.norm(np.cross(vectors, sight), axis=-1)
