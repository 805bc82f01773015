"""Correct the pose model's left-right swaps, which are commonest from the side and from behind."""

import numpy as np

from gravicap_app.data.record import Bools, Floats
from gravicap_app.track.people.joints import PELVIS, indices
from gravicap_app.track.people.pose import BodyPose

# Arms and legs are swapped independently. Each half lists its right-left pairs, and the midline joints that go with it.
HALVES: tuple[tuple[list[int], list[int]], ...] = (
    (indices("shoulder", "elbow", "wrist", "hand"), indices("thorax", "neck", "head_top")),
    (indices("hip", "knee", "ankle", "heel", "toe"), []),
)
STATES = np.array([[False, False], [False, True], [True, False], [True, True]])  # which halves are exchanged

STEP_HEIGHTS, STEP_HEIGHTS_PER_S = 0.02, 0.5  # a joint's usual move between frames: jitter, and motion
SWAP_COST_PER_S = 6.0  # the model is mostly right: a stride's jump there and back pays for about a second's swap
TWIST_COST_PER_S = 60.0  # for shoulders that face away from the hips: no spine turns half way round
SHOULDER_WIDTH_HEIGHTS, HIP_WIDTH_HEIGHTS = 0.2, 0.11
LONGEST_STEP_S = 0.5  # across a longer gap, anything may have happened


def mend_sides(times_s: Floats, bodies: list[BodyPose]) -> tuple[Floats, Floats, Floats]:
    """The `px`, `lifted` and `confidence` of these poses, each stacked over time, with left-right swaps undone."""
    px, lifted, confidence = (
        np.array([getattr(body, key) for body in bodies]) for key in ("px", "lifted", "confidence")
    )
    relative = (px - px[:, [PELVIS]]) / np.median([body.size_px for body in bodies])
    for (pairs, midline), swapped in zip(HALVES, _swaps(times_s, relative).T, strict=True):
        rows = np.flatnonzero(swapped)[:, None]
        for values in (px, lifted, confidence):
            values[rows, pairs] = values[rows, _mirrored(pairs)]
        _unflip_depths(times_s, lifted, swapped, pairs + midline)
    return px, lifted, confidence


def _mirrored(pairs: list[int]) -> list[int]:
    """These joint indices, which come in right-left pairs, with the two of each pair exchanged."""
    return np.reshape(pairs, (-1, 2))[:, ::-1].ravel().tolist()


def _swaps(times_s: Floats, relative: Floats) -> Bools:
    """Whether to swap left and right, of shape (frames, 2) for arms and legs: the Viterbi path of least joint motion.

    `relative` holds the joints from the pelvis, in body heights.
    """
    steps_s = np.diff(times_s)
    around_s = np.pad(steps_s.clip(max=LONGEST_STEP_S), 1, mode="edge") if len(steps_s) else np.ones(2)
    durations_s = (around_s[:-1] + around_s[1:])[:, None] / 2
    state_costs = durations_s * (SWAP_COST_PER_S * STATES.sum(axis=1) + TWIST_COST_PER_S * _twists(relative))
    changes = (STATES[:, None] != STATES).astype(int)
    transition_costs = sum(
        _transition_costs(steps_s, relative, pairs)[:, changes[..., half]] for half, (pairs, _) in enumerate(HALVES)
    )

    totals, came_from = state_costs[0], []
    for transition_cost, state_cost in zip(np.asarray(transition_costs), state_costs[1:], strict=True):
        path_costs = totals[:, None] + transition_cost + state_cost
        totals = path_costs.min(axis=0)
        came_from.append(path_costs.argmin(axis=0))
    path = [totals.argmin()]
    for choice in reversed(came_from):
        path.append(choice[path[-1]])
    return STATES[path[::-1]]


def _transition_costs(steps_s: Floats, relative: Floats, pairs: list[int]) -> Floats:
    """The cost of these joints' motion between frames, of shape (frames - 1, 2): sides kept, and exchanged."""
    after = np.stack([relative[1:, pairs], relative[1:, _mirrored(pairs)]], axis=1)
    moves = np.linalg.norm(after - relative[:-1, None, pairs], axis=3)
    sigma = STEP_HEIGHTS + STEP_HEIGHTS_PER_S * steps_s
    return 2 * np.log1p((moves / sigma[:, None, None]) ** 2).mean(axis=2) * (steps_s <= LONGEST_STEP_S)[:, None]


def _twists(relative: Floats) -> Floats:
    """The trunk's twist, of shape (frames, states): from 0, to 1 where shoulders and hips face opposite ways."""
    shoulders, hips = (np.diff(relative[:, indices(name)], axis=1)[:, 0] for name in ("shoulder", "hip"))
    alignment = (shoulders * hips).sum(axis=1) / (SHOULDER_WIDTH_HEIGHTS * HIP_WIDTH_HEIGHTS)
    return np.outer(alignment, np.where(STATES[:, 0] == STATES[:, 1], -1, 1)).clip(0, 1)


def _unflip_depths(times_s: Floats, lifted: Floats, swapped: Bools, joints: list[int]) -> None:
    """Negate in place the depths of swapped frames where they are mirrored against the frames around."""
    if swapped.all() or not swapped.any():
        return
    depths = lifted[:, joints, 2]
    expected = np.column_stack(
        [np.interp(times_s, times_s[~swapped], joint_depths[~swapped]) for joint_depths in depths.T]
    )
    mirrored = swapped & ((depths * expected).sum(axis=1) < 0)
    lifted[np.flatnonzero(mirrored)[:, None], joints, 2] *= -1
