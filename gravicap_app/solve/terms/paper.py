"""The paper's seven terms. It names no units: these are pixels and millimetres, as in its tables."""

import numpy as np

from gravicap_app.data.record import Ints
from gravicap_app.data.skeleton import part_of
from gravicap_app.physics.body import PROPORTIONS
from gravicap_app.physics.dual import Dual
from gravicap_app.solve.scene import Scene
from gravicap_app.solve.terms.body import paired_bones

MM_A_METRE = 1000
MEAN_HEIGHT_M = 1.7  # the mean bones are those of a person this tall, in our usual proportions
LINE_POINTS = 3  # the paper's M: points on each line from the torso to the ball
TORSO = (
    ("pelvis", "pelvis"), ("pelvis", "thorax"), ("neck", "neck"),
    ("right_shoulder", "right_shoulder"), ("left_shoulder", "left_shoulder"),
)  # fmt: skip
"""Each is the midpoint of two joints, since MPII has no spine."""


def e_p(scene: Scene) -> Dual:
    """One row of two for each joint seen at each keyframe: its projection less its 2D joint, in pixels."""
    bodies = scene.evidence.bodies
    key, joint = np.nonzero(bodies.seen)
    return scene.pixels(_joints(scene, key, joint)) - bodies.px[key, joint]


def e_b(scene: Scene) -> Dual:
    """One row of two for each sighting: the ball's projection less its centre as seen, in pixels."""
    return scene.pixels(scene.ball_seen) - scene.evidence.ball.px


def e_c(scene: Scene) -> Dual:
    """One row of three for each touch: the joint's position less the ball's centre, in millimetres."""
    touches = scene.evidence.touches
    gaps = _joints(scene, touches.limb.key, touches.joint) - scene.ball_at(touches.flight, touches.end)
    return gaps * MM_A_METRE


def e_m(scene: Scene) -> Dual:
    """One row of two for each point on a line from the torso to the ball: its projection less its expected pixel.

    Evenly spaced points on that line are expected to project onto evenly spaced points of the picture.
    """
    bodies, ball = scene.evidence.bodies, scene.evidence.ball
    row, key = np.nonzero(ball.time_s[:, None] == bodies.time_s[None])
    pair, part, step = np.indices((len(row), len(TORSO), LINE_POINTS)).reshape(3, -1)
    row, key, share = row[pair], key[pair], (step[:, None] + 1) / LINE_POINTS
    first, second = np.array([[bodies.names.index(name) for name in names] for names in TORSO])[part].T
    torso = (_joints(scene, key, first) + _joints(scene, key, second)) / 2
    wanted_px = (bodies.px[key, first] + bodies.px[key, second]) / 2 * (1 - share) + ball.px[row] * share
    return scene.pixels(torso * (1 - share) + scene.ball_seen[row] * share) - wanted_px


def e_s(scene: Scene) -> Dual:
    """One row for each pair of bones: the right one's length less the left's, in millimetres."""
    right, left = paired_bones(scene.evidence.bodies)
    return (scene.bones[right] - scene.bones[left]) * MM_A_METRE


def e_co(scene: Scene) -> Dual:
    """One row of three for each end that two flights share: the gap between them there, in millimetres."""
    end, before, after = np.intersect1d(scene.evidence.stops, scene.evidence.starts, return_indices=True)
    return (scene.ball_at(before, end) - scene.ball_at(after, end)) * MM_A_METRE


def e_bl(scene: Scene) -> Dual:
    """One row for each bone of each body: its length less an average adult's, in millimetres."""
    bodies = scene.evidence.bodies
    mean_m = MEAN_HEIGHT_M * np.reshape(
        [PROPORTIONS[part_of(bone)][0] for _ in bodies.people for bone in bodies.bones], (-1, 1)
    )
    return (scene.bones - mean_m) * MM_A_METRE


def _joints(scene: Scene, key: Ints, joint: Ints) -> Dual:
    """The positions of these joints at these keyframes, rows × 3 in metres."""
    return scene.roots[key] + scene.limbs(key, joint)
