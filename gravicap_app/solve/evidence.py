"""Everything that the terms compare the unknowns with, as flat arrays."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice, pairwise

import numpy as np
from numpy.polynomial import polynomial

from gravicap_app.data.bodies import PooledBody
from gravicap_app.data.episodes import BODY_TOUCHES, Episodes, FlightEnd, Hold
from gravicap_app.data.findings import PointsCheck
from gravicap_app.data.geometry import interpolate
from gravicap_app.data.observations import Lens, Observations, Prop
from gravicap_app.data.options import SolveOptions
from gravicap_app.data.record import Bools, Floats, Ints
from gravicap_app.physics.body import touch_point
from gravicap_app.solve.bodies import Bodies, BodyPoints, gather_bodies
from gravicap_app.solve.noise import BallNoise
from gravicap_app.solve.posture import Posture
from gravicap_app.solve.survey import LENS_POINTS
from gravicap_app.solve.term import Preset

SMOOTH_POINTS = 10  # a flight with more sightings is smoothed by a cubic, which then follows perspective but not noise
# A throw repeats an earlier one if their launch velocities differ by less than this share. So many earlier throws are
# compared with it.
ALIKE_LAUNCH, RECENT_THROWS = 0.2, 6
RATTLING_S = 1.5  # how long a ball may stay in a rim and its net
VELOCITY_S = 0.02  # half the time over which a limb's velocity is taken


@dataclass(frozen=True)
class BallPoints:
    """Every sighting of a ball in flight, flight after flight."""

    flight: Ints
    time_s: Floats
    px: Floats
    diameter_px: Floats  # as measured, or NaN
    size_px: Floats  # a typical diameter, also where none was measured
    doubt_px: Floats  # further standard deviation of the centre, where the detector is unsure of the ball
    velocity_px_s: Floats
    relative_speed: Floats  # its speed in diameters a second, over the fastest in the clip


@dataclass(frozen=True)
class Touches:
    """The ends of flights at which a body touches the ball, one row for each flight that such an end belongs to."""

    flight: Ints
    end: Ints
    limb: BodyPoints  # at the end's first-guess time
    limb_px_s: Floats  # the limb's velocity in the picture
    joint: Ints
    seen: Bools  # false for a limb that the pose model only guessed
    # True in a shot's first or last frames, where the ball is not seen to change course, so the touch is unsure.
    at_edge: Bools
    size_px: Floats  # the ball's apparent diameter


@dataclass(frozen=True)
class HeldSizes:
    """The ball's apparent size while it is held, near keyframes."""

    flight: Ints  # the flight of the same ball that is nearest in time to the hold
    hand: BodyPoints
    diameter_px: Floats
    frames: Floats  # how many frames the diameter is the median of
    alike: Floats  # how many rows its hold has; they share their errors


@dataclass(frozen=True)
class Evidence:
    """All that is fixed during one fit: the measurements, the episodes, and what chooses the priors.

    An `end` is an index into `ends`. `starts` and `stops` give each flight's first and last end.
    """

    observations: Observations
    episodes: Episodes
    preset: Preset
    lens: Lens
    noise: BallNoise
    ball: BallPoints
    ends: tuple[FlightEnd, ...]
    starts: Ints
    stops: Ints
    bodies: Bodies
    touches: Touches
    grips: HeldSizes
    # The flights as last estimated. These values choose their priors.
    velocities_m_s: Floats = field(default_factory=lambda: np.empty((0, 3)))  # at the launch
    level_m_s: Floats = field(default_factory=lambda: np.empty(0))  # the horizontal speed at the launch
    diameters_m: Floats = field(default_factory=lambda: np.empty(0))  # for each group of flights
    known_group: int = 0  # the group of flights whose ball --ball describes
    # Replaces the lens's own sigma, to hold the lens in a rough fit or to free it for a check.
    focal_sigma: float | None = None
    rulers: frozenset[str] = frozenset()  # the terms of `terms/rulers.py` that bear on the scale
    pooled: Mapping[int, PooledBody] = field(default_factory=dict)  # the pooled bodies that are held fixed, by body
    props: tuple[Prop, ...] = ()  # see `props.py`
    points_check: PointsCheck | None = None
    gravity_doubt: float = 0  # further relative standard deviation of the fall, where a court overrules gravity
    hoop_sigma: float = 0  # further sigma of a hoop's log height, where that is assumed to be the regulation one

    @property
    def options(self) -> SolveOptions:
        """The options that the user gave."""
        return self.observations.tracks.options

    @cached_property
    def end_time_s(self) -> Floats:
        """The first guess of each end's time."""
        return np.array([end.time_s for end in self.ends])

    @cached_property
    def groups(self) -> Ints:
        """For each flight, the index of its ball, from 0."""
        return np.unique([flight.group for flight in self.episodes.flights], return_inverse=True)[1]

    @property
    def lean_sigmas(self) -> Floats:
        """For each body, the standard deviation of the lean that its pose model reports, in radians."""
        return np.array([self.observations.people[who].lean_sigma for who in self.bodies.people])

    @cached_property
    def on_floor(self) -> tuple[Ints, Ints]:
        """The flights and the ends, as two matching arrays, at which the ball is on the floor."""
        flight, end = np.tile(np.arange(len(self.starts)), 2), np.concatenate([self.starts, self.stops])
        wanted = np.array([self.ends[index].kind == "floor" or self.ends[index].from_rest for index in end])
        return flight[wanted], end[wanted]

    @cached_property
    def floor_seen(self) -> bool:
        """Whether a bounce, a planted foot or a whole court shows where the floor is."""
        stands = (self.bodies.stance >= 0).any() and not self.episodes.on_a_step
        return bool(len(self.on_floor[1]) or stands or self.surveyed)

    @property
    def surveyed(self) -> bool:
        """Whether the fit has a court with enough known points to show the floor and the lens."""
        return any(prop.kind == "court" and len(prop.px) >= LENS_POINTS for prop in self.props)

    @cached_property
    def after_a_rim(self) -> Bools:
        """For each flight, whether it starts at an object, such as a rim, just after the last flight ended at one."""
        flights = self.episodes.flights
        follows = (
            last.end.kind == flight.start.kind == "other" and flight.start.time_s - last.end.time_s < RATTLING_S
            for last, flight in pairwise(flights)
        )
        return np.array([False, *follows])

    @property
    def launch_m_s(self) -> Floats:
        """Each flight's speed as it starts."""
        return np.linalg.norm(self.velocities_m_s, axis=1)

    @cached_property
    def repeats(self) -> tuple[Ints, Ints]:
        """Two matching arrays of flights: each throw that repeats an earlier one, and the latest one that it repeats.

        A repeat leaves the same person's hand at nearly the same velocity.
        """
        flights, pairs = self.episodes.flights, []
        throws = [at for at, flight in enumerate(flights) if flight.role == "throw" and flight.start.kind == "hand"]
        for place, later in enumerate(throws):
            unlike = np.linalg.norm(self.velocities_m_s - self.velocities_m_s[later], axis=1) / self.launch_m_s[later]
            alike = (
                earlier
                for earlier in throws[:place][::-1][:RECENT_THROWS]
                if flights[earlier].start.person == flights[later].start.person and unlike[earlier] < ALIKE_LAUNCH
            )
            pairs += [(later, earlier) for earlier in islice(alike, 1)]
        later, earlier = np.array(pairs, int).reshape(-1, 2).T
        return later, earlier

    @cached_property
    def series_sizes(self) -> Ints:
        """For each flight, the number of throws in its series of repeats; 1 if it is in none."""
        series = np.arange(len(self.starts))
        for later, earlier in zip(*self.repeats, strict=True):
            series[later] = series[earlier]
        return np.bincount(series)[series]

    def with_launches(self, velocities_m_s: Floats, up: Floats, diameters_m: Floats) -> "Evidence":
        """A copy with new estimates of each flight's launch velocity and each ball's diameter."""
        level_m_s = np.linalg.norm(np.cross(velocities_m_s, up), axis=1)
        return replace(self, velocities_m_s=velocities_m_s, level_m_s=level_m_s, diameters_m=diameters_m)

    def per_flight(self, values: Floats) -> list[Floats]:
        """One array for each flight, split from `values`, which has a row for each sighting in `ball`."""
        return np.split(values, np.flatnonzero(np.diff(self.ball.flight)) + 1)


def gather(
    observations: Observations,
    episodes: Episodes,
    preset: Preset,
    lens: Lens,
    noise: BallNoise,
    postures: dict[int, Posture],
    shown: int,
) -> Evidence:
    """The `Evidence` for these episodes and postures, which are keyed by person.

    The first `shown` postures must include everyone whom an end names. The rest are bystanders.
    """
    ends, order = tuple(episodes.ends.values()), {name: place for place, name in enumerate(episodes.ends)}
    touches_s = {who: np.array([end.time_s for end in ends if end.person == who]) for who in list(postures)[:shown]}
    bodies = gather_bodies(observations, lens, postures, touches_s, preset.keyframe_s)
    starts = np.array([order[flight.start.id] for flight in episodes.flights])
    stops = np.array([order[flight.end.id] for flight in episodes.flights])
    ball = _ball_points(observations, episodes)
    touches = _touches(observations, episodes, bodies, order)
    grips = _grips(observations, episodes, bodies)
    return Evidence(
        observations,
        episodes,
        preset,
        lens,
        noise,
        ball,
        ends,
        starts,
        stops,
        bodies,
        touches,
        grips,
    )


def _ball_points(observations: Observations, episodes: Episodes) -> BallPoints:
    """The sightings of all flights, each with its velocity in the picture from a polynomial through its flight."""
    flights = [(observations.balls[flight.ball], observations.pictures(flight.frames)) for flight in episodes.flights]

    def joined(name: str) -> Floats:
        return np.concatenate([getattr(ball, name)[pictures] for ball, pictures in flights])

    velocities = []
    for ball, pictures in flights:
        time_s = observations.time_s[pictures] - observations.time_s[pictures].mean()
        curve = polynomial.polyfit(time_s, ball.px[pictures], 3 if len(pictures) > SMOOTH_POINTS else 2)
        velocities.append(polynomial.polyval(time_s, polynomial.polyder(curve)).T)
    relative_speed = np.linalg.norm(np.concatenate(velocities), axis=1) / joined("size_px")
    return BallPoints(
        flight=np.repeat(np.arange(len(flights)), [len(pictures) for _, pictures in flights]),
        time_s=observations.time_s[np.concatenate([pictures for _, pictures in flights])],
        px=joined("px"),
        diameter_px=joined("diameter_px"),
        size_px=joined("size_px"),
        doubt_px=joined("doubt_px"),
        velocity_px_s=np.concatenate(velocities),
        relative_speed=relative_speed / max(relative_speed.max(), 1e-9),
    )


def _limb(observations: Observations, bodies: Bodies, person: int, joints: tuple[str, ...], time_s: Floats) -> Floats:
    """The mean of these joints' touch points at each time, as times × 3, in heights from the camera."""
    posture = bodies.postures[bodies.people.index(person)]
    pose = interpolate(time_s, observations.people[person].time_s, posture.joints)
    return np.mean([touch_point(pose, bodies.names, joint) for joint in joints], axis=0)


def _touches(observations: Observations, episodes: Episodes, bodies: Bodies, order: dict[str, int]) -> Touches:
    """A row for each start or end of a flight at which a person touches the ball. `order` maps end ids to indices."""
    indices, limbs, velocities, sizes, at_edge = [], [], [], [], []
    for index, flight in enumerate(episodes.flights):
        for end, edge in zip((flight.start, flight.end), observations.pictures(flight.frames[[0, -1]]), strict=True):
            if end.kind not in BODY_TOUCHES or end.person is None:
                continue
            key = bodies.key_near(end.person, end.time_s)
            joints = tuple(name for name in end.joints if bodies.seen[key, bodies.names.index(name)]) or end.joints
            limb = _limb(observations, bodies, end.person, joints, end.time_s + VELOCITY_S * np.arange(-1, 2))
            if np.isnan(limb).any():
                limb = _limb(observations, bodies, end.person, joints, np.full(3, bodies.time_s[key]))
            px = bodies.lens.pixels(limb)
            indices.append((index, order[end.id], key, bodies.names.index(joints[0]), bodies.names.index(joints[-1])))
            shot = np.flatnonzero(observations.shot == observations.shot[edge])[[0, -1]]
            at_edge.append(np.abs(shot - observations.picture_at(end.time_s)).min() <= 1)
            limbs.append(limb[1])
            velocities.append((px[2] - px[0]) / (2 * VELOCITY_S))
            sizes.append(observations.balls[flight.ball].size_px[edge])
    flight_of, end_of, key_of, joint, second = np.array(indices, int).reshape(-1, 5).T
    limb_points = bodies.points(key_of, np.reshape(limbs, (-1, 3)), np.column_stack([joint, second]))
    return Touches(
        flight_of,
        end_of,
        limb_points,
        np.reshape(velocities, (-1, 2)),
        joint,
        bodies.seen[key_of, joint],
        np.array(at_edge, bool),
        np.array(sizes),
    )


def _grips(observations: Observations, episodes: Episodes, bodies: Bodies) -> HeldSizes:
    """The held ball's apparent sizes, over all holds by people who are in the fit."""
    rows = [
        row
        for hold in episodes.holds
        if hold.person in bodies.people
        for row in _grip_rows(observations, episodes, bodies, hold)
    ]
    table = np.reshape(rows, (-1, 10))
    hand = bodies.points(table[:, 1].astype(int), table[:, 2:5], table[:, 5:7].astype(int))
    return HeldSizes(table[:, 0].astype(int), hand, table[:, 7:8], table[:, 8:9], table[:, 9:])


def _grip_rows(observations: Observations, episodes: Episodes, bodies: Bodies, hold: Hold) -> list[list[float]]:
    """One row of ten numbers for each keyframe near this hold.

    They are: the nearest flight, the keyframe, the hand's x, y and z, its two joints, the ball's median diameter in
    pixels, the number of frames in that median, and the number of rows.
    """
    pictures = observations.pictures(hold.frames)
    time_s, diameters = observations.time_s[pictures], observations.balls[hold.ball].diameter_px[pictures]
    apart = [
        max(flight.start.time_s - time_s[-1], time_s[0] - flight.end.time_s) if flight.ball == hold.ball else np.inf
        for flight in episodes.flights
    ]
    keys = np.array([bodies.key_near(hold.person, at) for at in time_s])
    used = np.unique(keys)
    joints = [bodies.names.index(hold.joints[at]) for at in (0, -1)]
    hands = _limb(observations, bodies, hold.person, hold.joints, bodies.time_s[used])
    return [
        [int(np.argmin(apart)), key, *hand, *joints, np.median(diameters[keys == key]), (keys == key).sum(), len(used)]
        for key, hand in zip(used, hands, strict=True)
    ]
