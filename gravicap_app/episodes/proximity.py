"""Who touches the ball, and with what, as far as the picture shows. The solver checks it again in depth."""

from dataclasses import dataclass
from functools import partial
from statistics import median

import numpy as np

from gravicap_app.data.geometry import extent, interpolate
from gravicap_app.data.observations import SIDES, Observations, PersonObservations
from gravicap_app.data.options import Touch
from gravicap_app.data.record import Bools, Floats
from gravicap_app.episodes.segment import BallPath, Segment
from gravicap_app.physics.body import RACKET_HEIGHTS, touch_point

LIMBS: dict[str, tuple[Touch, float]] = {
    **{f"{side}_wrist": ("hand", 0.115) for side in SIDES},
    **{f"{side}_ankle": ("foot", 0.10) for side in SIDES},
    **{f"{side}_knee": ("foot", 0.06) for side in SIDES},
    "head_top": ("head", 0.05),
}
"""Each joint that can strike a ball, and its reach: the widest gap to the ball's surface, in standing heights."""

_REACHES = np.array([[reach] for _, reach in LIMBS.values()])
_LEGS = np.array([kind == "foot" for kind, _ in LIMBS.values()])
RACKET_REACHES = 1.6 * RACKET_HEIGHTS / LIMBS["right_wrist"][1]  # to a racket's tip, from a hand that the pose may lag
RACKET_BALL_HEIGHTS = 0.075  # a larger ball is not played with a racket or a bat
PLAYED_HEIGHTS = 0.5  # no arm swings a ball this far and ends so far from it
EDGE_S = 0.017  # a pose holds this long beyond its span: half a frame
HELD_SHARE = 0.85  # a held ball is within one hand's reach for this share of its arc
HELD_SLIP = 0.7  # a held ball moves against the hand by less than this share of its own travel
CARRY_HEIGHTS = 0.55  # an arm's length from the chest, with a ball at its end
CARRY_SLIP = 0.3  # a carried ball moves against the chest by less than this share of its own travel
HELD_DEPTH = 0.35  # a held ball grows or shrinks against its holder by less than this share
HELD_SHARPNESS = 8  # the log odds of a hold, where the ball keeps to the hand exactly


@dataclass(frozen=True)
class LimbDistance:
    """The gap from the ball's surface to one joint at a series of times, in reaches: under 1 is a touch."""

    person: int
    joint: str
    gaps: Floats
    seen: Bools  # false where the joint is only the pose model's guess

    @property
    def kind(self) -> Touch:
        """What a touch by this joint is called."""
        return LIMBS[self.joint][0]


def limb_distances(observations: Observations, time_s: Floats, px: Floats, size_px: float) -> list[LimbDistance]:
    """One `LimbDistance` for each of `LIMBS` of each person in view at any of these times; empty if there is nobody.

    The ball is at `px`, (times, 2), and `size_px` is its diameter. Gaps are to the palm for a wrist, to the instep for
    an ankle with a tracked toe, and negative inside the ball's outline. They are infinite while a person is out of
    view, and for legs that are never seen, which the pose model made up.
    """
    found: list[LimbDistance] = []
    names = observations.joint_names
    for index, person in _present(observations, time_s).items():
        joints, height_px = _pose_at(person, time_s)
        if np.isnan(height_px).all():
            continue
        rows = np.searchsorted(person.time_s[:-1], time_s)
        points = np.array([touch_point(joints, names, joint) for joint in LIMBS])
        gaps = (np.linalg.norm(px - points, axis=2) - size_px / 2) / (_REACHES * height_px)
        seen = person.seen[:, [names.index(joint) for joint in LIMBS]]
        gaps[np.isnan(gaps) | (_LEGS & ~seen[:, _LEGS].any())[:, None]] = np.inf
        found += map(partial(LimbDistance, index), LIMBS, gaps, seen[rows].T)
    return found


def in_hand(observations: Observations, path: BallPath) -> Bools:
    """For each row of the path, whether the ball is within reach of someone's hand. False in rows with nobody in view.

    If nobody is in view in any row, it is where the detector doubts the ball, since fingers show only by hiding it.
    """
    near = limb_distances(observations, path.time_s, path.px, float(np.median(path.size_px)))
    gaps = [limb.gaps for limb in near if limb.kind == "hand"]
    return np.asarray(np.min(gaps, axis=0) < 1 if gaps else path.log_odds < 0)


def held_log_odds(observations: Observations, segment: Segment) -> float:
    """The log odds, at most `HELD_SHARPNESS`, that the ball follows this arc only because someone holds it.

    -inf unless someone is in view for at least half of it. A held ball stays near a hand or chest, and moves with it.
    """
    names, loosest = observations.joint_names, np.inf
    for person in _present(observations, segment.time_s).values():
        joints, height_px = _pose_at(person, segment.time_s)
        known = np.isfinite(height_px)
        if known.mean() < 0.5:
            continue
        joints, px, height = joints[known], segment.px[known], median(height_px[known].tolist())
        travel = max(extent(px), 1e-9)
        receding = abs(np.diff(np.log(segment.path.size_px[segment.rows] / height_px)[known][[0, -1]])[0]) / HELD_DEPTH
        for wrist in (f"{side}_wrist" for side in SIDES):
            offsets, reach_px = px - touch_point(joints, names, wrist), LIMBS[wrist][1] * height
            apart = np.sort(np.linalg.norm(offsets, axis=1))
            gap = np.interp(HELD_SHARE * (len(apart) - 1), np.arange(len(apart)), apart) - segment.size_px / 2
            loosest = min(loosest, max(receding, gap / reach_px, extent(offsets) / max(HELD_SLIP * travel, reach_px)))
        offsets = px - joints[:, names.index("thorax")]
        gap = np.linalg.norm(offsets, axis=1).max()
        loosest = min(loosest, max(receding, gap / (CARRY_HEIGHTS * height), extent(offsets) / (CARRY_SLIP * travel)))
    return HELD_SHARPNESS * (1 - loosest)


def is_played(observations: Observations, segment: Segment) -> bool:
    """Whether one end of the arc is at someone's hand, head or racket, above their knees, and the other far off.

    A ball that does so is not rolling, and is not carried.
    """
    ends_s, ends_px = segment.time_s[[0, -1]], segment.px[[0, -1]]
    knees = [observations.joint_names.index(f"{side}_knee") for side in SIDES]
    for limb in limb_distances(observations, ends_s, ends_px, segment.size_px):
        person, near = observations.people[limb.person], int(limb.gaps.argmin())
        row = person.row_at(ends_s[near])
        small = segment.size_px < RACKET_BALL_HEIGHTS * person.height_px[row]
        reach = RACKET_REACHES if small and limb.kind == "hand" else 1
        aloft = ((ends_px[near] - person.px[row, knees]) @ segment.path.down < 0).all()
        leaves = extent(ends_px) > PLAYED_HEIGHTS * person.height_px[row] and limb.gaps[1 - near] > RACKET_REACHES
        if limb.kind != "foot" and limb.gaps[near] < reach and aloft and leaves:
            return True
    return False


def _present(observations: Observations, time_s: Floats) -> dict[int, PersonObservations]:
    """The people whose tracks overlap these times, by their key in `observations.people`."""
    first_s, last_s = time_s.min(initial=np.inf), time_s.max(initial=-np.inf)
    people = observations.people.items()
    return {
        who: person
        for who, person in people
        if person.time_s[0] - EDGE_S < last_s and first_s < person.time_s[-1] + EDGE_S
    }


def _pose_at(person: PersonObservations, time_s: Floats) -> tuple[Floats, Floats]:
    """The joints and the height in pixels at these times, NaN outside the person's span."""
    joints, height_px = (interpolate(time_s, person.time_s, rows) for rows in (person.px, person.height_px))
    outside = (time_s < person.time_s[0] - EDGE_S) | (time_s > person.time_s[-1] + EDGE_S)
    joints[outside] = height_px[outside] = np.nan
    return joints, height_px
