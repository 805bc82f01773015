"""The people as the solver sees them: their poses at keyframes, and points on them."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gravicap_app.data.geometry import runs, unit
from gravicap_app.data.observations import Lens, Observations, PersonObservations
from gravicap_app.data.record import Bools, Floats, Ints
from gravicap_app.data.skeleton import PARENT, bone_indices
from gravicap_app.solve.posture import Posture, depth_models, usual_bones

BYSTANDER_KEYFRAMES = 3
# Someone in view for longer than this gets keyframes spaced wider, by the square root: their size is long known.
AMPLE_S = 25.0


@dataclass(frozen=True)
class BodyPoints:
    """Points fixed to bodies. Each lies on a known ray, and moves in depth with some joints of its keyframe."""

    key: Ints  # each point's keyframe: a row of `Bodies`
    px: Floats
    depth: Floats  # behind the pelvis in the posture, in standing heights
    joints: Ints  # rows × few: the joints with which it moves
    shares: Floats  # the weight of each of those joints


@dataclass(frozen=True)
class Bodies:
    """The people's poses, with a row for each keyframe, person after person. A `body` is an index into `people`."""

    people: tuple[int, ...]  # keys of Observations.people
    shown: int  # the first so many are in the result; the rest only show where the floor is
    postures: tuple[Posture, ...]
    ankle_heights: Floats  # bodies × 1: a standing ankle's height, as a share of the body's
    usual_bones: Floats  # bodies × bones × the usual share of the height and its spread
    depth_models: Floats  # bodies × bones × the gain, upright and sigma of `DepthModel`
    names: tuple[str, ...]
    lens: Lens
    body: Ints
    row: Ints  # in the person's own span
    time_s: Floats
    run: Ints  # the same for keyframes with no gap or cut between them
    joints: Floats  # keyframes × joints × 3, as in `Posture`
    rise: Floats
    px: Floats
    seen: Bools
    stance: Ints  # keyframes × 2: for each foot, the number of its stance, or -1 where it is not planted
    pace: Floats  # the pelvis's speed across the picture, in heights a second

    @property
    def bones(self) -> tuple[str, ...]:
        """The bones' names, parents first."""
        return tuple(name for name in PARENT if name in self.names)

    @property
    def pelvis(self) -> Floats:
        """The pelvis's position at each keyframe, keyframes × 3, for a person of height 1."""
        return self.joints[:, self.names.index("pelvis")]

    def points(self, key: Ints, positions: Floats, joints: Ints) -> BodyPoints:
        """The `BodyPoints` at these positions, which are for a person of height 1.

        Each moves in depth with the mean of its row of `joints`.
        """
        depth = positions[:, 2:] - self.pelvis[key, 2:]
        return BodyPoints(key, self.lens.pixels(positions), depth, joints, np.full(joints.shape, 1 / joints.shape[1]))

    def mean_of(self, key: Ints, *names: str) -> BodyPoints:
        """For each of these keyframes, the point at the mean of those of the named joints that the bodies have."""
        joints = [self.names.index(name) for name in names if name in self.names]
        return self.points(key, self.joints[key][:, joints].mean(axis=1), np.tile(joints, (len(key), 1)))

    def key_near(self, person: int, time_s: float) -> int:
        """The index of the person's keyframe that is nearest to this time."""
        rows = np.flatnonzero(self.body == self.people.index(person))
        return int(rows[np.argmin(np.abs(self.time_s[rows] - time_s))])


def bone_directions(joints: Floats, names: tuple[str, ...]) -> Floats:
    """The unit vector of each bone, for poses of shape (n, joints, 3)."""
    parents, children = np.array(bone_indices(names)).T
    return unit(joints[:, children] - joints[:, parents])


def gather_bodies(
    observations: Observations,
    lens: Lens,
    postures: dict[int, Posture],
    touches_s: dict[int, Floats],
    keyframe_s: float,
) -> Bodies:
    """The `Bodies` of everyone who has a posture, with keyframes evenly in time and wherever they touch a ball.

    Those who have no `touches_s` are bystanders, and get a few keyframes in which they stand.
    """
    rows, step_s = [], np.median(np.diff(observations.time_s))
    for body, who in enumerate(postures):
        person = observations.people[who]
        if who not in touches_s:
            planted = np.flatnonzero((person.stance >= 0).any(axis=1))
            keys = np.unique(planted[np.linspace(0, len(planted) - 1, BYSTANDER_KEYFRAMES).astype(int)]).tolist()
            rows += [(body, who, row, body * len(observations.time_s) + row) for row in keys]
            continue
        spacing_s = keyframe_s * np.sqrt(max(step_s * person.in_view.sum() / AMPLE_S, 1))
        for run in runs(person.in_view, person.shot):
            touching = person.row_at(touches_s[who])
            keys = _keys(person.time_s, run, touching, spacing_s) if keyframe_s else list(range(run.start, run.stop))
            rows += [(body, who, row, body * len(observations.time_s) + run.start) for row in keys]
    body_of, person_of, row_of, run_of = np.array(rows, int).reshape(-1, 4).T
    names, joints = observations.joint_names, len(observations.joint_names)

    def column(pick: dict[int, np.ndarray], shape: tuple[int, ...], dtype: type = float) -> np.ndarray:
        return np.array([pick[who][at] for who, at in zip(person_of, row_of, strict=True)], dtype).reshape(-1, *shape)

    people = {who: observations.people[who] for who in postures}
    return Bodies(
        people=tuple(postures),
        shown=len(touches_s),
        postures=tuple(postures.values()),
        ankle_heights=np.array([people[who].ankle_heights for who in postures])[:, None],
        usual_bones=np.reshape([usual_bones(person, names) for person in people.values()], (-1, joints - 1, 2)),
        depth_models=np.reshape([depth_models(person, names) for person in people.values()], (-1, joints - 1, 3)),
        names=names,
        lens=lens,
        body=body_of,
        row=row_of,
        time_s=column({who: person.time_s for who, person in people.items()}, ()),
        run=run_of,
        joints=column({who: posture.joints for who, posture in postures.items()}, (joints, 3)),
        rise=column({who: posture.rise for who, posture in postures.items()}, (joints,)),
        px=column({who: person.px for who, person in people.items()}, (joints, 2)),
        seen=column({who: person.seen for who, person in people.items()}, (joints,), bool),
        stance=column({who: person.stance for who, person in people.items()}, (2,), int),
        pace=column({who: _pace(person, names.index("pelvis")) for who, person in people.items()}, ()),
    )


def _pace(person: PersonObservations, pelvis: int) -> Floats:
    """The pelvis's speed across the picture in each row of the person's span, in heights a second; 0 out of view."""
    if len(person.time_s) < 2:
        return np.zeros(1)
    velocity_px_s = np.gradient(person.px[:, pelvis], person.time_s, axis=0)
    return np.nan_to_num(np.linalg.norm(velocity_px_s, axis=1) / person.height_px)


def _keys(time_s: Floats, run: slice, touches: Ints, spacing_s: float) -> list[int]:
    """The rows of one run that become keyframes: its ends, its touches, and others about `spacing_s` apart."""
    fixed = sorted({run.start, run.stop - 1, *(row for row in touches if run.start <= row < run.stop)})
    keys = set(fixed)
    for first, last in pairwise(fixed):
        parts = max(1, round((time_s[last] - time_s[first]) / spacing_s))
        between = np.linspace(time_s[first], time_s[last], parts + 1)[1:-1]
        keys.update(np.rint(np.interp(between, time_s[first : last + 1], np.arange(first, last + 1))).astype(int))
    return sorted(keys)
