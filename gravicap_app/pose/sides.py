"""Mending left and right, which the model confuses now and then, most of all from the side and from behind."""

import numpy as np

from gravicap_app.data.record import Bools, Floats
from gravicap_app.pose.body import Body
from gravicap_app.pose.joints import PELVIS, indices

# Arms and legs are confused apart from each other. Each half lists its pairs, and the joints that turn with it.
HALVES = (
    (indices("shoulder", "elbow", "wrist", "hand"), indices("thorax", "neck", "head_top")),
    (indices("hip", "knee", "ankle", "heel", "toe"), []),
)
STEP_HEIGHTS, STEP_HEIGHTS_PER_S = 0.02, 0.5  # a joint's usual move between pictures: jitter, and motion
OVERRULING_PER_S = 6.0  # the model is mostly right: a stride's jump there and back overrules it for about a second
LONGEST_STEP_S = 0.5  # across a longer gap, anything may have happened


def mend_sides(times_s: Floats, bodies: list[Body]) -> tuple[Floats, Floats, Floats]:
    """The `px`, `lifted` and `confidence` of these bodies, stacked, with each limb kept on its own side."""
    px, lifted, confidence = (
        np.array([getattr(each, key) for each in bodies]) for key in ("px", "lifted", "confidence")
    )
    relative = (px - px[:, [PELVIS]]) / np.median([body.size_px for body in bodies])
    for pairs, midline in HALVES:
        twins = np.reshape(pairs, (-1, 2))[:, ::-1].ravel()
        swapped = _swaps(times_s, relative[:, pairs], relative[:, twins])
        rows = np.flatnonzero(swapped)[:, None]
        for values in (px, lifted, confidence):
            values[rows, pairs] = values[rows, twins]
        _mend_depths(times_s, lifted, swapped, pairs + midline)
    return px, lifted, confidence


def _swaps(times_s: Floats, as_given: Floats, exchanged: Floats) -> Bools:
    """The pictures in which to exchange the sides, so that joints jump least and the model is overruled least."""
    steps_s = np.diff(times_s)
    spread = (STEP_HEIGHTS + STEP_HEIGHTS_PER_S * steps_s)[:, None]
    keep, change = (
        2
        * np.log1p(((after[1:] - as_given[:-1]) ** 2).sum(axis=2) / spread**2).mean(axis=1)
        * (steps_s <= LONGEST_STEP_S)
        for after in (as_given, exchanged)
    )
    around_s = np.pad(steps_s.clip(max=LONGEST_STEP_S), 1, mode="edge") if len(steps_s) else np.ones(2)
    overruling = OVERRULING_PER_S * (around_s[:-1] + around_s[1:]) / 2

    totals, came_from = np.array([0, overruling[0]]), []
    for stay, switch, price in zip(keep, change, overruling[1:], strict=True):
        ways = totals[:, None] + [[stay, switch + price], [switch, stay + price]]
        totals = ways.min(axis=0)
        came_from.append(ways.argmin(axis=0))
    states = [totals.argmin()]
    for choice in reversed(came_from):
        states.append(choice[states[-1]])
    return np.array(states[::-1], bool)


def _mend_depths(times_s: Floats, lifted: Floats, swapped: Bools, joints: list[int]) -> None:
    """A body with its sides confused is often seen mirrored in depth too. Its sound neighbours tell."""
    if swapped.all() or not swapped.any():
        return
    depths = lifted[:, joints, 2]
    expected = np.column_stack([np.interp(times_s, times_s[~swapped], each[~swapped]) for each in depths.T])
    mirrored = swapped & ((depths * expected).sum(axis=1) < 0)
    lifted[np.flatnonzero(mirrored)[:, None], joints, 2] *= -1
