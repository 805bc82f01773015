"""From MediaPipe's 33 landmarks to our joints."""

import numpy as np

from gravicap_app.data.record import Floats
from gravicap_app.data.skeleton import JOINTS

LANDMARKS = 33
EARS, SHOULDERS, HIPS = [7, 8], [11, 12], [23, 24]
LEFT_LANDMARKS = {  # each one's twin on the right is the next landmark
    "shoulder": [11], "elbow": [13], "wrist": [15], "hand": [17, 19],
    "hip": [23], "knee": [25], "ankle": [27], "heel": [29], "toe": [31],
}  # fmt: skip

# In standing heights, the ears are 0.075 below the crown, 0.12 above the shoulder joints and 0.41 above the hips.
# The crown leans a little with the neck, but takes most of its distance from the trunk, which a shrug leaves alone.
CROWN_FROM_NECK, CROWN_FROM_TRUNK = 0.2, 0.125
UPPER_NECK_SHARE = 0.55  # of the way from the shoulders to the ears: level with the chin

PELVIS, THORAX, HEAD_TOP = (JOINTS.index(name) for name in ("pelvis", "thorax", "head_top"))


def indices(*names: str) -> list[int]:
    """The indices in `JOINTS` of these joints. A name with no side stands for the right one, then the left."""
    sided = [[name] if name in JOINTS else [f"right_{name}", f"left_{name}"] for name in names]
    return [JOINTS.index(name) for pair in sided for name in pair]


def _mean_of(landmarks: list[int]) -> Floats:
    """The 33 weights that average these landmarks."""
    return np.eye(LANDMARKS)[landmarks].mean(axis=0)


def _regressor() -> Floats:
    """The matrix, of shape (joints, 33), that takes landmarks to joints."""
    ears, thorax, pelvis = _mean_of(EARS), _mean_of(SHOULDERS), _mean_of(HIPS)
    rows = {
        "pelvis": pelvis,
        "thorax": thorax,
        "neck": thorax + UPPER_NECK_SHARE * (ears - thorax),
        "head_top": ears + CROWN_FROM_NECK * (ears - thorax) + CROWN_FROM_TRUNK * (ears - pelvis),
    }
    for name, left in LEFT_LANDMARKS.items():
        rows[f"left_{name}"], rows[f"right_{name}"] = _mean_of(left), _mean_of([landmark + 1 for landmark in left])
    return np.array([rows[name] for name in JOINTS])


JOINT_REGRESSOR = _regressor()
"""Each joint is a fixed blend of landmarks, so that its position in the picture and its lifted one agree."""


def joint_places(landmarks: Floats) -> Floats:
    """The joints' positions, one a row, from the 33 landmarks' positions in 2D or 3D."""
    return JOINT_REGRESSOR @ landmarks


def joint_confidence(visibility: Floats) -> Floats:
    """Each joint's confidence from 0 to 1: the square of the weighted mean visibility of its landmarks.

    The model rates a hidden limb that it has made up as high as 0.7, which squaring brings under a half.
    """
    weights = JOINT_REGRESSOR.clip(min=0)
    return (weights @ visibility / weights.sum(axis=1)) ** 2
