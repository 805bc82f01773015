"""Keeping planted feet still and on the floor. Bones keep their lengths, and knees their angles where they can."""

import numpy as np

from gravicap_app.data.geometry import unit
from gravicap_app.data.observations import SIDES
from gravicap_app.data.record import Floats, Ints

UP = np.array([0.0, 1, 0])
EASE_S = 0.15  # the time over which a foot's correction fades, once it has left the floor
MOST_STRAIGHTENING = 0.3  # the share of a knee's bend that pinning its foot may take away
MOST_HIP_DROP = 0.3  # how far a hip may rise or drop before its knee gives, as a share of its distance from the pelvis
ON_FLOOR_HEIGHTS = 0.04  # a planted ankle further above its usual height stands on something, or on tiptoe


def plant_feet(
    joints: Floats, names: tuple[str, ...], time_s: Floats, stance: Ints, height_m: float, ankle_m: float | None
) -> Floats:
    """A copy of a person's joints in the world, pictures × joints × 3, with each stance pinned to one spot.

    The pictures are one unbroken stretch. `ankle_m` is a standing ankle's height, or None where no floor is known.
    """
    joints = joints.copy()
    legs = [[names.index(f"{side}_{part}") for part in ("hip", "knee", "ankle")] for side in SIDES]
    feet = [[names.index(name) for name in (f"{side}_heel", f"{side}_toe") if name in names] for side in SIDES]
    lowest = -np.inf if ankle_m is None else ankle_m
    pinned = (_goal(joints[:, leg[2]], time_s, stance[:, side], lowest, height_m) for side, leg in enumerate(legs))
    goals, holds = zip(*pinned, strict=True)

    # Near 180° a millimetre is several degrees of knee, so the body rises and sinks with its planted feet.
    spans = [_length(joints, leg[0], leg[2]) for leg in legs]
    slack = [
        span - np.linalg.norm(goal - joints[:, leg[0]], axis=1, keepdims=True)
        for span, goal, leg in zip(spans, goals, legs, strict=True)
    ]
    lift = UP * np.sum(np.multiply(slack, holds), axis=0) / np.maximum(np.sum(holds, axis=0), 1)
    joints += lift[:, None]
    for leg, foot, goal, hold, span in zip(legs, feet, goals, holds, spans, strict=True):
        goal += lift * (1 - hold)  # a foot in the air goes along
        goal[:, 1] = np.maximum(goal[:, 1], lowest)
        joints[:, leg + foot] += _hip_drop(joints[:, names.index("pelvis")], joints[:, leg[0]], goal, span)[:, None]

    # Where a leg cannot reach its spot, the body comes toward it.
    reaches = [_reach(joints, leg) for leg in legs]
    for leg, goal, reach in 2 * list(zip(legs, goals, reaches, strict=True)):
        to_goal = goal - joints[:, leg[0]]
        joints += (unit(to_goal) * np.maximum(np.linalg.norm(to_goal, axis=1, keepdims=True) - reach, 0))[:, None]
    for leg, foot, goal, reach in zip(legs, feet, goals, reaches, strict=True):
        knee, ankle = _bent(joints, leg, goal, reach)
        joints[:, foot] += (ankle - joints[:, leg[2]])[:, None]
        joints[:, leg[1]], joints[:, leg[2]] = knee, ankle
        for part in () if ankle_m is None else foot:
            joints[:, part] = _above_floor(joints[:, part], ankle)
    return joints


def _hip_drop(pelvis: Floats, hip: Floats, goal: Floats, span: Floats) -> Floats:
    """The move of a hip about the pelvis that leaves its ankle's goal a leg's `span` away, as far as a pelvis tilts."""
    to_goal, width = goal - hip, np.linalg.norm(hip - pelvis, axis=1, keepdims=True)
    drop = np.clip(np.linalg.norm(to_goal, axis=1, keepdims=True) - span, *MOST_HIP_DROP * np.array([-width, width]))
    return pelvis + width * unit(hip + drop * unit(to_goal) - pelvis) - hip


def _goal(ankle: Floats, time_s: Floats, stance: Ints, lowest_m: float, height_m: float) -> tuple[Floats, Floats]:
    """Where an ankle belongs in each picture, and how firmly it is held there, from 0 in the air to 1."""
    goal, planted, hold = ankle.copy(), stance >= 0, np.zeros((len(ankle), 1))
    for spell in np.unique(stance[planted]):
        spot = np.median(ankle[stance == spell], axis=0)
        if spot[1] < lowest_m + ON_FLOOR_HEIGHTS * height_m:
            spot[1] = lowest_m
        goal[stance == spell] = spot
    if planted.any():
        at = np.flatnonzero(planted)
        before = at[np.clip(np.searchsorted(at, np.arange(len(time_s)), "right") - 1, 0, None)]
        after = at[np.clip(np.searchsorted(at, np.arange(len(time_s))), None, len(at) - 1)]
        pulls = np.maximum(1 - np.abs(time_s[[before, after]] - time_s) / EASE_S, 0)[..., None]
        goal = ankle + (pulls * (goal - ankle)[[before, after]]).sum(axis=0) / np.maximum(pulls.sum(axis=0), 1)
        hold = np.minimum(pulls.sum(axis=0), 1)
    return goal, hold


def _reach(joints: Floats, leg: list[int]) -> Floats:
    """The longest distance allowed from hip to ankle, in each picture.

    Near 180° a millimetre is several degrees, so a knee only straightens in part.
    """
    thigh, shin = _length(joints, *leg[:2]), _length(joints, *leg[1:])
    cosine = (_length(joints, leg[0], leg[2]) ** 2 - thigh**2 - shin**2) / (2 * thigh * shin)
    bend = np.arccos(np.clip(cosine, -1, 1)) * (1 - MOST_STRAIGHTENING)
    return np.sqrt(thigh**2 + shin**2 + 2 * thigh * shin * np.cos(bend))


def _bent(joints: Floats, leg: list[int], goal: Floats, reach: Floats) -> tuple[Floats, Floats]:
    """The positions of the knee and the ankle of a leg that reaches for `goal`. The knee moves least."""
    hip, thigh, shin = joints[:, leg[0]], _length(joints, leg[0], leg[1]), _length(joints, leg[1], leg[2])
    along = unit(goal - hip)
    span = np.clip(np.linalg.norm(goal - hip, axis=1, keepdims=True), np.abs(thigh - shin) + 1e-6, reach)
    down = (thigh**2 - shin**2 + span**2) / (2 * span)
    was = joints[:, leg[1]] - hip
    outward = unit(was - along * (was * along).sum(axis=1, keepdims=True))
    return hip + along * down + outward * np.sqrt(np.maximum(thigh**2 - down**2, 0)), hip + along * span


def _above_floor(part: Floats, ankle: Floats) -> Floats:
    """The position of a heel or a toe, turned up about its ankle until it is clear of the floor."""
    bone = part - ankle
    rise = np.maximum(bone[:, 1:2], -ankle[:, 1:2])
    flat = unit(bone * [1, 0, 1]) * np.sqrt(np.maximum((bone**2).sum(axis=1, keepdims=True) - rise**2, 0))
    return ankle + flat + rise * [0, 1, 0]


def _length(joints: Floats, first: int, second: int) -> Floats:
    """The distance between two joints in each picture, pictures × 1."""
    return np.linalg.norm(joints[:, first] - joints[:, second], axis=1, keepdims=True)
