"""A start for the solver, from linear equations. Under a robust loss, a bad start can collapse the scene."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gravicap_app.data.episodes import Episodes
from gravicap_app.data.geometry import unit, weighted_median
from gravicap_app.data.observations import SIDES, Observations
from gravicap_app.data.record import Floats
from gravicap_app.data.skeleton import bone_indices
from gravicap_app.physics.body import ADULT_M
from gravicap_app.physics.flight import GENTLE_M_S, has_air
from gravicap_app.solve.evidence import Evidence
from gravicap_app.solve.scene import Scene, Unknowns
from gravicap_app.solve.terms.body import ALIKE_SIGMA, USUAL_STEP_HEIGHTS, planted_ankles
from gravicap_app.solve.terms.world import PITCH_SIGMA

LEVEL_UP = np.array([0.0, -1, 0])
PITCHES = np.radians(np.arange(-20, 51))  # the camera's pitches that are tried, down from level
# Standard deviations of the ball's apparent diameter: of one sighting, as a share, and the error in pixels that all
# sightings of a flight have in common.
SIZE_SIGMA, SIZE_SIGMA_PX = 0.1, 1.5
DEPTH_CHANGE_SIGMA = 0.4  # of the change of depth over a flight, as a share of the depth


def first_up(observations: Observations, episodes: Episodes) -> Floats:
    """The first guess of the unit vector against gravity, in the steady camera's frame.

    It is the user's, if given. Otherwise it is against the way the ball falls in the picture, and pitched as the people
    show.
    """
    if observations.down is not None:
        return -observations.down
    falls = []
    for flight in episodes.flights:
        pictures = observations.pictures(flight.frames)
        time_s, px = observations.time_s[pictures], observations.balls[flight.ball].px[pictures]
        falls.append(np.polyfit((time_s - time_s[0]) / np.ptp(time_s), px, 2)[0])
    return _pitched(observations, unit(LEVEL_UP - unit(np.append(np.sum(falls, axis=0), 0))))


def _pitched(observations: Observations, level_up: Floats) -> Floats:
    """The likeliest vertical, given that people of about one height stand on one floor.

    With fewer than two people standing, it is `level_up`.
    """
    ankles = [observations.joint_names.index(f"{side}_ankle") for side in SIDES] if observations.people else []
    standing = [
        (person, rows) for person in observations.people.values() if (rows := (person.stance >= 0).any(axis=1)).any()
    ]
    if len(standing) < 2:
        return level_up
    soles = observations.lens.rays(
        np.array([np.median(person.px[rows][:, ankles], axis=(0, 1)) for person, rows in standing])
    )
    heights_px = np.array([np.median(person.height_px[rows]) for person, rows in standing])
    ups = np.outer(np.cos(PITCHES), level_up) - np.outer(np.sin(PITCHES), [0, 0, 1])
    log_heights = np.log(heights_px / np.maximum(-ups @ soles.T, 0.01))  # over the camera's own height
    residuals = (log_heights - np.median(log_heights, axis=1, keepdims=True)) / ALIKE_SIGMA
    return ups[np.argmin((PITCHES / PITCH_SIGMA) ** 2 + 3 * np.log1p(residuals**2 / 2).sum(axis=1))]


def first_scene(evidence: Evidence, up: Floats, camera_height_m: float | None) -> Scene:
    """The first guess of the scene: flights from gravity, people from the flights they touch, the floor from feet.

    Where known points give the camera's height, each bounce shows how far away the ball is then.
    """
    diameters_m = _diameters(evidence, -evidence.options.gravity_m_s2 * up)
    heights = _heights(evidence, _flights(evidence, diameters_m, up, np.empty((0, 4))), up)
    flights = _flights(
        evidence,
        diameters_m,
        up,
        np.vstack([_depths_at_touches(evidence, heights), _depths_at_bounces(evidence, up, camera_height_m)]),
    )
    bodies, frees, options = evidence.bodies, evidence.preset.frees, evidence.options
    known_group = int(np.argmin(np.abs(np.log(diameters_m / options.ball.diameter_m)))) if options.ball else 0
    evidence = replace(evidence.with_launches(flights[:, 3:], up, diameters_m), known_group=known_group)
    parents, children = np.array(bone_indices(bodies.names)).T
    lengths = np.linalg.norm(bodies.joints[:, children] - bodies.joints[:, parents], axis=2)
    bones = np.array([np.median(lengths[bodies.body == body], axis=0) for body in range(len(heights))])

    def free(name: str, rows: int, width: int = 1, value: Floats | float = 0, wanted: bool = True) -> Floats:
        """A field's starting values, rows × width, or no rows unless the preset frees it and it is `wanted`."""
        return (np.zeros((rows, width)) + value)[: rows * (frees(name) and wanted)]

    balls, people, keys, in_air = len(diameters_m), len(heights), len(bodies.body), has_air(options.gravity_m_s2)
    depth_m = (
        np.median(diameters_m[evidence.groups[evidence.ball.flight]] / evidence.ball.size_px) * evidence.lens.focal_px
    )
    unknowns = Unknowns(
        up=np.zeros((int(evidence.observations.down is None or frees("up")), 2)),
        focal=np.zeros((int(evidence.observations.lens.relative_sigma > 0 or frees("focal")), 1)),
        gravity=free("gravity", 1),
        true_g=free("true_g", 1, wanted=options.measure_gravity),
        clock=free("clock", 1, wanted=options.speed_source != "given"),
        blur_bias=free("blur_bias", 1),
        edge_bias=free("edge_bias", 1),
        floor=free("floor", 1, 1, _first_camera_height_m(evidence, flights, heights, up)),
        step=free("step", 1, 1, np.log(USUAL_STEP_HEIGHTS), wanted=evidence.episodes.on_a_step),
        travel=free("travel", 1, 1, np.log(depth_m), wanted=evidence.observations.travel is not None),
        drag=free("drag", balls, wanted=in_air),
        crisis=free("crisis", balls, wanted=in_air),
        diameter=free("diameter", balls, 1, np.log(diameters_m)[:, None]),
        start=flights[:, :3],
        velocity=flights[:, 3:],
        spin=free("spin", len(flights), 3),
        wind=free("wind", len(flights), 3),
        size_bias=free("size_bias", len(flights)),
        delay=free("delay", len(evidence.ends)),
        height=np.log(heights)[:, None],
        stature=free("stature", 1, 1, np.log(heights[:1, None]) if people else 0, wanted=people > 1),
        lean=free("lean", people),
        reach=free("reach", people),
        bones=np.log(np.maximum(bones, 0.01)).reshape(-1, 1),
        depth_bias=free("depth_bias", bones.size),
        distance=bodies.pelvis[:, 2:],
        across=free("across", keys, 2, bodies.pelvis[:, :2]),
        sway=free("sway", keys),
        depth=free("depth", keys * len(bodies.names)),
        prop_origin=np.empty((0, 3)),
        prop_axis=np.empty((0, 3)),
        prop_size=np.empty((0, 1)),
    )
    return _with_camera_travel(Scene(evidence, up, unknowns.columns, unknowns.vector()))


def _with_camera_travel(scene: Scene) -> Scene:
    """The scene with the camera's travel added to the flights and the floor, and those stored in diameters.

    They come in metres, as placed from a camera at rest.
    """
    evidence, vector = scene.evidence, scene.vector.copy()
    start_s, stop_s = evidence.end_time_s[evidence.starts], evidence.end_time_s[evidence.stops]
    first, last = scene.camera_at(start_s).value, scene.camera_at(stop_s).value
    vector[scene.columns["start"]] += first
    vector[scene.columns["velocity"]] += (last - first) / np.maximum(stop_s - start_s, 1e-6)[:, None]
    vector[scene.columns["floor"]] -= first.mean(axis=0) @ scene.first_up
    for name, diameters_m in zip(
        ("start", "velocity", "floor"), (scene.diameters, scene.diameters, scene.diameters[:1]), strict=True
    ):
        vector[scene.columns[name]] /= diameters_m.value
    return scene.moved_to(vector)


def _sightings(evidence: Evidence) -> Iterator[tuple[Floats, Floats, Floats]]:
    """For each flight, the times since its start, the rays, and the ball's sizes in radians."""
    ball, lens = evidence.ball, evidence.lens
    elapsed_s = ball.time_s - evidence.end_time_s[evidence.starts[ball.flight]]
    return zip(*map(evidence.per_flight, (elapsed_s, lens.rays(ball.px), ball.size_px / lens.focal_px)), strict=True)


def _diameters(evidence: Evidence, gravity: Floats) -> Floats:
    """Each ball's diameter in metres, as a first guess: the episodes', or else what its surest flights agree on."""
    diameters, weights = [], []
    for time_s, ray, size in _sightings(evidence):
        # The bend of the path is gravity across the line of sight, over the depth. Along the path, drag bends it too.
        curve = np.polyfit(time_s - time_s.mean(), ray[:, :2], 2)
        pull = gravity[:2] - ray[:, :2].mean(axis=0) * gravity[2]
        fall = max(2 * curve[0] @ unit(pull), 0.3 * np.linalg.norm(curve[0]), 1e-9)
        diameters.append(max(np.linalg.norm(pull), 0.1 * np.linalg.norm(gravity)) / fall * np.median(size))
        speed_m_s = np.linalg.norm(curve[1]) * diameters[-1] / np.median(size)
        weights.append(np.ptp(time_s) ** 2 * np.sqrt(len(time_s)) / (1 + (speed_m_s / GENTLE_M_S) ** 4))
    groups = evidence.groups
    diameters_m = np.array(
        [
            weighted_median(np.array(diameters)[groups == ball], np.array(weights)[groups == ball])
            for ball in np.unique(groups)
        ]
    )
    for flight, group in zip(evidence.episodes.flights, groups, strict=True):  # those allow for perspective and drag
        diameters_m[group] = flight.diameter_m or diameters_m[group]
    return diameters_m


def _depths_at_touches(evidence: Evidence, heights: Floats) -> Floats:
    """For each touch, a row of the flight, the end, the ball's depth there in metres, and its relative sigma."""
    touches = evidence.touches
    depths_m = _limb_depths(evidence) * heights[evidence.bodies.body[touches.limb.key]]
    return np.column_stack([touches.flight, touches.end, depths_m, np.full(len(depths_m), SIZE_SIGMA)])


def _depths_at_bounces(evidence: Evidence, up: Floats, camera_height_m: float | None) -> Floats:
    """Rows as from `_depths_at_touches`, for each bounce seen below the horizon. Empty with no camera height."""
    flight, end = evidence.on_floor
    first, stop = (np.searchsorted(evidence.ball.flight, flight, side) for side in ("left", "right"))
    dips = -evidence.lens.rays(evidence.ball.px[np.where(evidence.starts[flight] == end, first, stop - 1)]) @ up
    rows = np.column_stack([flight, end, (camera_height_m or 0) / dips, np.full(len(dips), SIZE_SIGMA)])
    return rows[rows[:, 2] > 0]


def _flights(evidence: Evidence, diameters_m: Floats, up: Floats, at_ends: Floats) -> Floats:
    """Each flight's start and velocity, as flights × 6 in metres and seconds.

    `at_ends` has the depths that are known at ends, in rows as from `_depths_at_touches`.
    """
    focal_px, gravity = evidence.lens.focal_px, -evidence.options.gravity_m_s2 * up
    ended, end = at_ends[:, :2].astype(int).T
    depths_at = np.column_stack(
        [evidence.end_time_s[end] - evidence.end_time_s[evidence.starts[ended]], at_ends[:, 2:]]
    )
    flights = []
    for flight, (time_s, rays, sizes) in enumerate(_sightings(evidence)):
        depths = diameters_m[evidence.groups[flight]] / sizes
        noise = max(evidence.noise.centre_px[flight] / focal_px, 0.01 * np.ptp(rays, axis=0).max())  # up is rough
        sigmas = np.hypot(SIZE_SIGMA, SIZE_SIGMA_PX / (sizes * focal_px) * np.sqrt(len(sizes)))
        known = np.vstack([np.column_stack([time_s, depths, sigmas]), depths_at[ended == flight]])
        flights.append(_linear_flight(time_s, rays, noise * depths, known, gravity))
    return np.array(flights)


def _linear_flight(time_s: Floats, rays: Floats, noises_m: Floats, known: Floats, gravity: Floats) -> Floats:
    """One flight's start and velocity, six numbers, by linear least squares: x − u z = 0 is linear in them.

    `known` has rows of a time, a depth and its relative standard deviation.
    """
    known_s, depths, sigmas = known.T
    across = (
        np.concatenate([np.tile(np.eye(2), (len(rays), 1, 1)), -rays[:, :2, None]], axis=2) / noises_m[:, None, None]
    )
    picks = np.vstack([across.reshape(-1, 3), np.outer(1 / (depths * sigmas), [0, 0, 1])])
    at_s = np.concatenate([time_s.repeat(2), known_s])
    wanted = np.concatenate([np.zeros(2 * len(rays)), 1 / sigmas]) - picks @ gravity * at_s**2 / 2
    steady = np.eye(6)[5] * np.ptp(time_s) / (DEPTH_CHANGE_SIGMA * depths.mean())
    rows = np.vstack([np.hstack([picks, picks * at_s[:, None]]), steady])
    return np.linalg.lstsq(rows, np.append(wanted, 0), rcond=None)[0]


def _limb_depths(evidence: Evidence) -> Floats:
    """The depth of the limb at each touch, in heights."""
    return evidence.bodies.pelvis[evidence.touches.limb.key, 2] + evidence.touches.limb.depth[:, 0]


def _at_ends(evidence: Evidence, flights: Floats, up: Floats, flight: np.ndarray, end: np.ndarray) -> Floats:
    """The ball's position at these ends of these flights, rows × 3 in metres, by gravity alone."""
    time_s = (evidence.end_time_s[end] - evidence.end_time_s[evidence.starts[flight]])[:, None]
    return flights[flight, :3] + flights[flight, 3:] * time_s - evidence.options.gravity_m_s2 * up * time_s**2 / 2


def _heights(evidence: Evidence, flights: Floats, up: Floats) -> Floats:
    """Each body's standing height in metres, from the ball's depth at their touches.

    Where a small ball hardly shows that depth, all start alike. With no touch, all are usual adults.
    """
    bodies, touches = evidence.bodies, evidence.touches
    if not len(touches.end):
        return np.full(len(bodies.people), ADULT_M)
    heights = np.abs(_at_ends(evidence, flights, up, touches.flight, touches.end)[:, 2] / _limb_depths(evidence))
    by_body = [heights[bodies.body[touches.limb.key] == body] for body in range(len(bodies.people))]
    own, usual = np.array([np.median(mine if len(mine) else heights) for mine in by_body]), np.median(heights)
    trust = 1 / (1 + (SIZE_SIGMA_PX / np.median(touches.size_px) / ALIKE_SIGMA) ** 4)
    return usual * (own / usual) ** trust


def _first_camera_height_m(evidence: Evidence, flights: Floats, heights: Floats, up: Floats) -> float:
    """The first guess of the camera's height above the floor: from planted feet, else the lowest bounce, else 0."""
    bodies = evidence.bodies
    ankles, _ = planted_ankles(bodies)
    bounces, body = _at_ends(evidence, flights, up, *evidence.on_floor) @ up, bodies.body[ankles.key]
    if len(body) and not evidence.episodes.on_a_step and (bodies.shown or not len(bounces)):
        points = evidence.lens.rays(ankles.px) * (bodies.pelvis[ankles.key, 2:] + ankles.depth)
        above = (bodies.ankle_heights[body, 0] - points @ up) * heights[body]
        return float(np.median(above[body <= max(body.min(), bodies.shown - 1)]))
    return float(evidence.diameters_m[0] / 2 - bounces.min()) if len(bounces) else 0.0
