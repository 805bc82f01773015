"""The joints and bones of a body."""

import numpy as np

from gravicap_app.data.record import Floats

MPII_JOINTS = (
    "right_ankle", "right_knee", "right_hip", "left_hip", "left_knee", "left_ankle",
    "pelvis", "thorax", "neck", "head_top",
    "right_wrist", "right_elbow", "right_shoulder", "left_shoulder", "left_elbow", "left_wrist",
)  # fmt: skip
"""Every body has these. The pelvis is midway between the hips, the thorax between the shoulders."""

MIDLINE_JOINTS = ("pelvis", "thorax", "neck", "head_top")
"""Those of them that COCO's 17 joints lack, and that are worked out from the others where a track has none."""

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


def bone_paths(names: tuple[str, ...]) -> Floats:
    """Joints × bones: 1 where the bone lies between the pelvis and the joint."""
    bones = bone_indices(names)
    paths = np.zeros((len(names), len(bones)))
    for bone, (parent, child) in enumerate(bones):
        paths[child] = paths[parent]
        paths[child, bone] = 1
    return paths


def part_of(bone: str) -> str:
    """A bone's name without its side."""
    return bone.removeprefix("right_").removeprefix("left_")
