"""When to run the pose model on a person: by how far their limbs move, and more often where the ball may be touched."""

from itertools import pairwise

import numpy as np

from gravicap_app.data.record import Floats, Ints
from gravicap_app.track.people.joints import PELVIS, THORAX, indices
from gravicap_app.track.people.pose import BodyPose

KEY_INTERVAL_S = 0.5  # between the frames in which everyone is looked for
LONGEST_INTERVAL_S = 1.1 * KEY_INTERVAL_S  # as frame times are uneven; `preprocess` bridges no longer gap
SHORTEST_INTERVAL_S = 1 / 75  # every frame, up to 60 a second

# How far a hand or a foot may move between two poses: half a ball at a touch, and half a swing far from any.
TOUCH_STEP_HEIGHTS, FREE_STEP_HEIGHTS = 0.06, 0.5
FAST_HEIGHTS_PER_S = 4.0  # a limb this fast may be throwing or kicking, ball or no ball, so its step is halved
RAISED_FACTOR = 3.0  # a hand above the shoulders may be throwing too, so the step is this many times shorter
TOUCH_WINDOW_S = 0.3  # around a touch: covers the throwing motion, and the frames by which a rough flight starts late
CLEAR_HEIGHTS = 0.2  # a ball that gets this far outside a person's box was released: every frame around gets a pose
PLAYER_PROMINENCE = 0.3  # a person who is less prominent than this gets no such extra poses at a release

FLIGHT_GAP_S = 0.2  # a rough flight may lack points for this long
KINK_SHARE = 0.6  # of the ball's speed: a sudden change of velocity that gravity does not make
RALLY_S = 2.0  # the ends within this time either way tell who is playing, and how busily

EXTREMITIES = np.reshape(indices("hand", "toe"), (2, 2))
TOUCHING_JOINTS = indices("hand", "toe", "knee", "head_top")


class FlightEnds:
    """The places where rough flights start, stop or turn sharply, in order of time."""

    def __init__(self, rough_balls: Floats, times_s: Floats, first_slot: int, end_slot: int) -> None:
        """Find the ends among `rough_balls`, rows of slot, x, y, in the shot from `first_slot` up to `end_slot`."""
        rows = np.reshape(rough_balls, (-1, 3))
        rows = rows[(rows[:, 0] >= first_slot) & (rows[:, 0] < end_slot)]
        rows = rows[np.argsort(rows[:, 0], kind="stable")]
        when_s, px = times_s[rows[:, 0].astype(int)], rows[:, 1:]
        earlier, later = _links(when_s, px)
        ends = _end_rows(when_s, px, earlier, later)
        self.times_s, self.px = when_s[ends], px[ends]
        self._steps_s, self._steps_px = when_s[later], np.stack([px[earlier], px[later]])

    def between(self, start_s: float, end_s: float) -> slice:
        """The slice of `times_s` and `px` that holds the ends after `start_s`, up to and including `end_s`."""
        return slice(*np.searchsorted(self.times_s, [start_s, end_s], side="right"))

    def closeness(self, box: Floats, time_s: float) -> float:
        """How close a flight ends to this person's box within `RALLY_S`: from 1 inside it, to 0 a whole height away."""
        around = self.between(time_s - RALLY_S, time_s + RALLY_S)
        return float(1 - outside_heights(box, self.px[around]).min(initial=1))

    def is_too_coarse(self, poses: list[BodyPose], prominence: float, start_s: float, end_s: float) -> bool:
        """Whether the one or two poses at the ends of this time need another within it.

        `prominence` is 1 for someone alone in view, and less for one of several or one in the background.
        """
        body, travel = poses[-1], _limb_travel_heights(poses[0], poses[-1])
        if prominence > PLAYER_PROMINENCE and self._is_around_release(body, start_s, end_s):
            return True
        speed = travel / max(end_s - start_s, SHORTEST_INTERVAL_S)
        by_speed = FREE_STEP_HEIGHTS / prominence / (1 + (speed / FAST_HEIGHTS_PER_S) ** 2)
        by_speed /= RAISED_FACTOR if any(map(_has_raised_hand, poses)) else 1
        step = min(self._step_near_ends(body, prominence, start_s, end_s), max(by_speed, TOUCH_STEP_HEIGHTS))
        # Between two key frames a limb may make a whole step unseen, by going and coming back.
        return travel + FREE_STEP_HEIGHTS * ((end_s - start_s) / KEY_INTERVAL_S) ** 2 > step

    def _is_around_release(self, body: BodyPose, start_s: float, end_s: float) -> bool:
        """Whether a ball gets clear of this person within `TOUCH_WINDOW_S` of this time."""
        around = slice(*np.searchsorted(self._steps_s, [start_s - TOUCH_WINDOW_S, end_s + TOUCH_WINDOW_S]))
        before, after = (outside_heights(body.box, px[around]) for px in self._steps_px)
        return bool(((before < CLEAR_HEIGHTS) & (after >= CLEAR_HEIGHTS)).any())

    def _step_near_ends(self, body: BodyPose, prominence: float, start_s: float, end_s: float) -> float:
        """How far a limb may move between two poses, in body heights, given the flights' ends nearby.

        It grows with the square of the distance in time and space to the nearest end, and is infinite with none.
        """
        around = self.between(start_s - RALLY_S, end_s + RALLY_S)
        times_s, outside = self.times_s[around], outside_heights(body.box, self.px[around])
        apart = np.maximum(start_s - times_s, times_s - end_s).clip(min=0) / TOUCH_WINDOW_S
        # The errors of many touches average out, so each needs fewer poses.
        touches = len(np.unique(times_s[outside < FREE_STEP_HEIGHTS] // FLIGHT_GAP_S))
        finest = TOUCH_STEP_HEIGHTS * np.cbrt(max(touches, 1))
        return float(finest + FREE_STEP_HEIGHTS / prominence * (apart**2 + outside**2).min(initial=np.inf))

    def touches(self, times_s: Floats, bodies: list[BodyPose]) -> float:
        """About how many flights this person starts or stops. An end counts less the farther it is from their body."""
        total = 0.0
        during = self.between(times_s[0] - TOUCH_WINDOW_S, times_s[-1] + TOUCH_WINDOW_S)
        for time_s, px in zip(self.times_s[during], self.px[during], strict=True):
            body = bodies[int(np.abs(times_s - time_s).argmin())]
            gap_heights = np.linalg.norm(body.px[TOUCHING_JOINTS] - px, axis=1).min() / body.size_px
            total += max(1 - gap_heights, 0) ** 3
        return total


def _has_raised_hand(body: BodyPose) -> bool:
    """Whether a hand is seen above the shoulders."""
    hands = EXTREMITIES[0]
    return bool((body.seen[hands] & (body.px[hands, 1] < body.px[THORAX, 1])).any())


def _limb_travel_heights(before: BodyPose, after: BodyPose) -> float:
    """The longest move of a hand or a foot relative to the pelvis, in body heights. A left-right swap is no move."""
    start, end = (body.px[EXTREMITIES] - body.px[PELVIS] for body in (before, after))
    seen = before.seen[EXTREMITIES] | after.seen[EXTREMITIES]
    kept, exchanged = ((np.linalg.norm(moved - start, axis=2) * seen).max(axis=1) for moved in (end, end[:, ::-1]))
    return float(np.minimum(kept, exchanged).max() / after.size_px)


def outside_heights(box: Floats, points_px: Floats) -> Floats:
    """How far each point lies outside a person's box, in lengths of its longer side."""
    outside = np.maximum(box[:2] - points_px, points_px - box[2:4]).clip(min=0)
    return np.linalg.norm(outside, axis=1) / max(*(box[2:4] - box[:2]), 1)


def _end_rows(times_s: Floats, px: Floats, earlier: Ints, later: Ints) -> Ints:
    """The rows at which a chain of links, each from an `earlier` row to a `later` one, starts, stops or turns."""
    arriving, leaving = np.full(px.shape, np.nan), np.full(px.shape, np.nan)
    if len(earlier):
        steps = px[later] - px[earlier]
        velocity = steps / (times_s[later] - times_s[earlier])[:, None]
        arriving[later], leaving[earlier] = velocity, velocity
    speed = np.maximum(np.linalg.norm(arriving, axis=1), np.linalg.norm(leaving, axis=1))
    usual = np.nanmedian(speed) if np.isfinite(speed).any() else 0  # an apex is slow, and must not count as a kink
    smooth = np.linalg.norm(leaving - arriving, axis=1) <= KINK_SHARE * np.maximum(speed, usual)
    return np.flatnonzero(~smooth)


def _links(times_s: Floats, px: Floats) -> tuple[Ints, Ints]:
    """The links between balls in successive frames, as (earlier rows, later rows).

    Two rows are linked if they are mutual nearest neighbours: several balls may fly at once.
    """
    pairs = []
    pictures = np.split(np.arange(len(px)), np.flatnonzero(np.diff(times_s) > 0) + 1)
    for before, after in pairwise(pictures):
        if times_s[after[0]] - times_s[before[0]] <= FLIGHT_GAP_S:
            distances_px = np.linalg.norm(px[before, None] - px[after], axis=2)
            nearest = distances_px.argmin(axis=1)
            mutual = distances_px.argmin(axis=0)[nearest] == np.arange(len(before))
            pairs += list(zip(before[mutual], after[nearest[mutual]], strict=True))
    earlier, later = np.array(pairs, int).reshape(-1, 2).T
    return earlier, later
