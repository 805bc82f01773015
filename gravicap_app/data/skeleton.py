"""The joints and bones of a body."""

import numpy as np

from gravicap_app.data.record import Floats

MPII_JOINTS = (
    "right_ankle", "right_knee", "right_hip", "left_hip", "left_knee", "left_ankle",
    "pelvis", "thorax", "neck", "head_top",
    "right_wrist", "right_elbow", "right_shoulder", "left_shoulder", "left_elbow", "left_wrist",
)  # fmt: skip
"""Every track has these. The pelvis is midway between the hips, the thorax between the shoulders."""

EXTRA_JOINTS = ("right_heel", "right_toe", "left_heel", "left_toe", "right_hand", "left_hand")
"""Used where a track has them. A hand is the middle of the knuckles."""

JOINTS = MPII_JOINTS + EXTRA_JOINTS

PARENT = {
    "thorax": "pelvis",
    "neck": "thorax",
    "head_top": "neck",
    **{
        f"{side}_{joint}": parent.format(side)
        for side in ("right", "left")
        for joint, parent in (
            ("hip", "pelvis"),
            ("knee", "{}_hip"),
            ("ankle", "{}_knee"),
            ("heel", "{}_ankle"),
            ("toe", "{}_ankle"),
            ("shoulder", "thorax"),
            ("elbow", "{}_shoulder"),
            ("wrist", "{}_elbow"),
            ("hand", "{}_wrist"),
        )
    },
}
"""A bone is named for the joint at its far end from the pelvis. Parents come before their children."""


def bone_indices(joint_names: tuple[str, ...]) -> list[tuple[int, int]]:
    """The (parent, child) positions in `joint_names` of each bone that it holds, parents first."""
    return [
        (joint_names.index(parent), joint_names.index(child))
        for child, parent in PARENT.items()
        if child in joint_names
    ]


STANDING_CHAIN = {
    "head_top": 1.0, "neck": 1.0, "thorax": 1.0,
    "right_knee": 0.5, "left_knee": 0.5, "right_ankle": 0.5, "left_ankle": 0.5,
}  # fmt: skip
"""The bones that add up, with these weights, to the height from ankle to crown."""


def standing_height(joints: Floats, joint_names: tuple[str, ...], ankle_heights: float) -> Floats:
    """Sole to crown, from the bones of poses of shape (..., joints, axes)."""
    at = joint_names.index
    bones = [
        weight * np.linalg.norm(joints[..., at(child), :] - joints[..., at(PARENT[child]), :], axis=-1)
        for child, weight in STANDING_CHAIN.items()
    ]
    return np.sum(bones, axis=0) / (1 - ankle_heights)


PALM_FOREARMS = 0.35  # the palm lies this far beyond the wrist, in lengths of the forearm


def touch_point(joints: Floats, joint_names: tuple[str, ...], joint: str) -> Floats:
    """Where a limb meets a ball, for poses of shape (..., joints, axes): the palm, the instep, or the joint itself."""
    side, _, part = joint.partition("_")

    def at(name: str) -> Floats:
        return joints[..., joint_names.index(name), :]

    if part == "wrist":
        if f"{side}_hand" in joint_names:
            return at(f"{side}_hand")
        return at(joint) + PALM_FOREARMS * (at(joint) - at(f"{side}_elbow"))
    if part == "ankle" and f"{side}_toe" in joint_names:
        return (at(joint) + 2 * at(f"{side}_toe")) / 3
    return at(joint)
