"""A dressed person as rounded cones around the joints. Sizes are shares of the person's height."""

from typing import NamedTuple

import numpy as np

from gravicap_app.data.record import Floats
from gravicap_app.data.skeleton import JOINTS
from simulator.body import SIDES
from simulator.keys import unit

Colour = tuple[int, int, int]  # blue, green, red


class Outfit(NamedTuple):
    """One person's colours."""

    skin: Colour
    hair: Colour
    shirt: Colour
    shorts: Colour


OUTFITS = (
    Outfit(skin=(132, 166, 222), hair=(30, 40, 62), shirt=(58, 62, 208), shorts=(78, 50, 38)),
    Outfit(skin=(84, 116, 168), hair=(24, 24, 28), shirt=(70, 196, 240), shorts=(58, 54, 54)),
)
WHITE, DARK, LIPS = (240, 240, 238), (40, 34, 34), (96, 100, 178)


class Cone(NamedTuple):
    """What a sphere sweeps as it moves from `start` to `end` and its radius changes."""

    start: Floats
    end: Floats
    start_radius: float
    end_radius: float
    colour: Colour
    broad: Floats | None = None
    """For an oval section: its long axis, as long as that is in multiples of the short one."""


def dress(joints_m: Floats, height_m: float, outfit: Outfit) -> list[Cone]:
    """The cones, in metres, of a body whose `JOINTS` are at these places."""
    joints = dict(zip(JOINTS, joints_m / height_m, strict=True))
    right = unit(joints["right_shoulder"] - joints["left_shoulder"])
    cones = _trunk(joints, right, outfit) + _head(joints, right, outfit)
    for side in SIDES:
        limb = {name.removeprefix(f"{side}_"): place for name, place in joints.items()}
        cones += _leg(limb, outfit) + _arm(limb, outfit)
    return [
        Cone(start * height_m, end * height_m, start_radius * height_m, end_radius * height_m, colour, broad)
        for start, end, start_radius, end_radius, colour, broad in cones
    ]


def _between(start: Floats, end: Floats, share: float) -> Floats:
    return start + share * (end - start)


def _trunk(joints: dict[str, Floats], right: Floats, outfit: Outfit) -> list[Cone]:
    pelvis, thorax = joints["pelvis"], joints["thorax"]
    collar = _between(thorax, joints["neck"], 0.22)
    shoulders = (_between(thorax, joints[f"{side}_shoulder"], 0.85) for side in SIDES)
    return [
        Cone(joints["left_hip"] + 0.012 * right, joints["right_hip"] - 0.012 * right, 0.058, 0.058, outfit.shorts),
        Cone(_between(pelvis, thorax, 0.2), _between(pelvis, thorax, 0.8), 0.06, 0.066, outfit.shirt, 1.4 * right),
        *(Cone(collar, shoulder, 0.034, 0.032, outfit.shirt) for shoulder in shoulders),
        Cone(thorax, _between(joints["neck"], joints["head_top"], 0.3), 0.03, 0.027, outfit.skin),
    ]


def _head(joints: dict[str, Floats], right: Floats, outfit: Outfit) -> list[Cone]:
    up = unit(joints["head_top"] - joints["neck"])
    axes = np.array([unit(np.cross(up, right)), -up, right])

    def feature(start: tuple[float, ...], end: tuple[float, ...], radii: tuple[float, float], colour: Colour) -> Cone:
        """Places are thousandths of the height from the crown: forward, down and to the right."""
        start_at, end_at = joints["head_top"] + np.array([start, end]) @ axes / 1000
        return Cone(start_at, end_at, radii[0] / 1000, radii[1] / 1000, colour)

    cones = [
        feature((6, 56, 0), (20, 99, 0), (47, 31), outfit.skin),
        feature((6, 45, 0), (-9, 56, 0), (45, 47), outfit.hair),
        feature((10, 26, 0), (34, 24, 0), (26, 17), outfit.hair),
        feature((50, 66, 0), (56, 83, 0), (4, 7.5), outfit.skin),
    ]
    for sign in SIDES.values():
        cones += [
            feature((-1, 68, sign * 43), (1, 79, sign * 40), (9, 6.5), outfit.skin),
            feature((45, 64, sign * 15), (41, 64, sign * 23), (4.6, 4.6), WHITE),
            feature((45.5, 64, sign * 19), (45.5, 65, sign * 19), (3.7, 3.7), DARK),
            feature((50, 55, sign * 10), (42, 54, sign * 26), (2.6, 2.2), outfit.hair),
            feature((50, 102, 0), (46.5, 101, sign * 14), (3.4, 2.4), LIPS),
        ]
    return cones


def _leg(limb: dict[str, Floats], outfit: Outfit) -> list[Cone]:
    hip, knee, ankle, heel, toe = (limb[name] for name in ("hip", "knee", "ankle", "heel", "toe"))
    calf, along = _between(knee, ankle, 0.3), unit(toe - heel)
    above = unit(ankle - heel - along * ((ankle - heel) @ along))
    return [
        Cone(hip, _between(hip, knee, 0.58), 0.054, 0.045, outfit.shorts),
        Cone(_between(hip, knee, 0.55), knee, 0.041, 0.03, outfit.skin),
        Cone(knee, calf, 0.029, 0.033, outfit.skin),
        Cone(calf, ankle, 0.033, 0.018, outfit.skin),
        Cone(_between(knee, ankle, 0.98), heel + 0.022 * (above + along), 0.02, 0.021, WHITE),
        Cone(heel + 0.017 * above + 0.016 * along, toe + 0.006 * above - 0.004 * along, 0.026, 0.015, DARK),
        Cone(heel + 0.004 * above + 0.004 * along, toe + 0.002 * above - 0.002 * along, 0.014, 0.012, WHITE),
    ]


def _arm(limb: dict[str, Floats], outfit: Outfit) -> list[Cone]:
    shoulder, elbow, wrist, hand = (limb[name] for name in ("shoulder", "elbow", "wrist", "hand"))
    thumb = _between(wrist, hand, 0.9) + 0.024 * unit(limb["neck"] - hand)
    return [
        Cone(shoulder, _between(shoulder, elbow, 0.45), 0.034, 0.03, outfit.shirt),
        Cone(_between(shoulder, elbow, 0.45), elbow, 0.027, 0.022, outfit.skin),
        Cone(elbow, wrist, 0.024, 0.015, outfit.skin),
        Cone(wrist, hand, 0.015, 0.019, outfit.skin),
        Cone(hand, _between(wrist, hand, 1.7), 0.018, 0.011, outfit.skin),
        Cone(_between(wrist, hand, 0.3), thumb, 0.01, 0.007, outfit.skin),
    ]
