"""A body of constant bones, posed by keyframes and two-bone inverse kinematics."""

import numpy as np

from gravicap_app.data.record import Floats
from gravicap_app.data.skeleton import JOINTS
from simulator.keys import UP, Keys, unit

SIDES = {"right": 1.0, "left": -1.0}

# Shares of standing height, after Drillis and Contini (1966), moved from skin landmarks to joint centres.
UPRIGHT_SHARES = {"ankle": 0.045, "shank": 0.24, "thigh": 0.24, "trunk": 0.285, "neck": 0.055, "head": 0.135}
OTHER_SHARES = {
    "hip": 0.052, "shoulder": 0.105, "upper_arm": 0.172, "forearm": 0.15, "hand": 0.05, "heel": 0.03, "toe": 0.105,
}  # fmt: skip
SHARE_SPREAD = 0.02  # people of one height differ by a few percent in each segment
SOLE_SHARE = 0.01  # the heel and toe joints lie this far above the floor
PALM_SHARE = 0.008  # from the middle of the knuckles to the skin that touches the ball
SWAY_RAD = 0.012  # nobody stands quite still
WRIST_GIVE = 0.75  # how far the hand turns from the line of the forearm to lie along the ball


class Actor:
    """A person who faces one way, and the keyframes that move them.

    A hand follows a ball, real or imagined: `hold` is that ball's centre, and `grip` points from it to the knuckles.
    """

    def __init__(
        self, height_m: float, ball_radius_m: float, rng: np.random.Generator, x_m: float = 0, facing_deg: float = 0
    ) -> None:
        self.height_m = height_m
        self.lengths_m = _lengths_m(height_m, rng)
        self.grip_m = ball_radius_m + PALM_SHARE * height_m
        self.forward = np.array([np.cos(np.radians(facing_deg)), 0, np.sin(np.radians(facing_deg))])
        self.right = np.cross(self.forward, UP)
        self.ground_m = np.array([x_m, 0.0, 0.0])
        self.pelvis, self.lean_rad = Keys(), Keys()
        self.toe, self.heel_lift_rad, self.hold, self.grip = ({side: Keys() for side in SIDES} for _ in range(4))
        self._sway_phases = rng.uniform(0, 2 * np.pi, 3)

    def step(self, forward: float = 0, up: float = 0, right: float = 0) -> Floats:
        """A vector in the world, given in body heights along the person's own axes."""
        return self.height_m * (forward * self.forward + up * UP + right * self.right)

    def place(self, forward: float = 0, up: float = 0, right: float = 0) -> Floats:
        """A point in the world, given in body heights from where the person stands."""
        return self.ground_m + self.step(forward, up, right)

    def hips(self, crouch: float, forward: float = 0) -> Floats:
        """Where the pelvis is, `crouch` body heights lower than on straight legs."""
        return self.place(forward, -crouch) + UP * sum(self.lengths_m[part] for part in ("ankle", "shank", "thigh"))

    def joints_m(self, time_s: Floats) -> Floats:
        """Times × `JOINTS` × 3."""
        sway = SWAY_RAD * np.sin(time_s[:, None] * [1.9, 1.3, 0.9] + self._sway_phases)
        lean = self.lean_rad.at(time_s) + sway[:, :1]
        spine = unit(UP * np.cos(lean) + self.forward * np.sin(lean) + self.right * sway[:, 1:2])
        across = unit(np.cross(self.forward + 3 * sway[:, 2:] * self.right, spine))
        joints = {"pelvis": self.pelvis.at(time_s)}
        joints["thorax"] = joints["pelvis"] + spine * self.lengths_m["trunk"]
        joints["neck"] = joints["thorax"] + spine * self.lengths_m["neck"]
        joints["head_top"] = joints["neck"] + unit(spine + 2 * UP) * self.lengths_m["head"]
        for side, sign in SIDES.items():
            hip = joints["pelvis"] + sign * self.right * self.lengths_m["hip"]
            shoulder = joints["thorax"] + sign * across * self.lengths_m["shoulder"]
            limbs = self._leg(side, hip, time_s) | self._arm(side, shoulder, time_s)
            joints |= {f"{side}_{name}": points for name, points in limbs.items()}
        return np.stack([joints[name] for name in JOINTS], axis=1)

    def _leg(self, side: str, hip: Floats, time_s: Floats) -> dict[str, Floats]:
        lengths, lift = self.lengths_m, self.heel_lift_rad[side].at(time_s)
        ahead = unit(self.forward + 0.15 * SIDES[side] * self.right)
        along, above = ahead * np.cos(lift) - UP * np.sin(lift), UP * np.cos(lift) + ahead * np.sin(lift)
        instep = above * (lengths["ankle"] - SOLE_SHARE * self.height_m)
        wanted = self.toe[side].at(time_s) - along * lengths["toe"] + instep
        knee, ankle = _two_bones(hip, wanted, lengths["thigh"], lengths["shank"], ahead + 0.2 * UP)
        toe, heel = (ankle - instep + along * length for length in (lengths["toe"], -lengths["heel"]))
        return {"hip": hip, "knee": knee, "ankle": ankle, "heel": heel, "toe": toe}

    def _arm(self, side: str, shoulder: Floats, time_s: Floats) -> dict[str, Floats]:
        upper, fore, hand = (self.lengths_m[part] for part in ("upper_arm", "forearm", "hand"))
        grip = unit(self.grip[side].at(time_s))
        knuckles = self.hold[side].at(time_s) + grip * self.grip_m
        outward = SIDES[side] * self.right
        bend = np.cross(unit(knuckles - shoulder), self.right) + 0.45 * outward  # down and back for an arm held ahead
        elbow, _ = _two_bones(shoulder, knuckles, upper, fore + hand, bend)
        straight = unit(knuckles - elbow)
        fingers = unit(straight - WRIST_GIVE * grip * np.sum(straight * grip, axis=1, keepdims=True))
        elbow, wrist = _two_bones(shoulder, knuckles - fingers * hand, upper, fore, bend)
        return {"shoulder": shoulder, "elbow": elbow, "wrist": wrist, "hand": wrist + fingers * hand}


def _lengths_m(height_m: float, rng: np.random.Generator) -> dict[str, float]:
    shares = UPRIGHT_SHARES | OTHER_SHARES
    varied = {part: share * (1 + SHARE_SPREAD * rng.uniform(-1.5, 1.5)) for part, share in shares.items()}
    standing = sum(varied[part] for part in UPRIGHT_SHARES)
    return {part: height_m * share / standing for part, share in varied.items()}


def _two_bones(root: Floats, target: Floats, first_m: float, second_m: float, bend: Floats) -> tuple[Floats, Floats]:
    """The middle and end joints of a limb that bends toward `bend`. It stops short of a target out of reach."""
    along = unit(target - root)
    distance = np.linalg.norm(target - root, axis=1, keepdims=True)
    reach = np.clip(distance, abs(first_m - second_m) + 1e-6, first_m + second_m - 1e-6)
    ahead = (first_m**2 - second_m**2 + reach**2) / (2 * reach)
    aside = unit(bend - along * np.sum(bend * along, axis=1, keepdims=True))
    return root + along * ahead + aside * np.sqrt(first_m**2 - ahead**2), root + along * reach
