"""What depth shows and the picture could not: a rim taken for the floor, a bystander's hand, a false flight."""

import numpy as np

from gravicap_app.data.episodes import Fault, Misfits
from gravicap_app.data.geometry import extent
from gravicap_app.data.record import Bools, Floats
from gravicap_app.physics.body import PEOPLE_M
from gravicap_app.physics.flight import is_hard_for_an_adult
from gravicap_app.solve.noise import path_axes
from gravicap_app.solve.optimise import Fit
from gravicap_app.solve.scene import Scene
from gravicap_app.solve.terms.ball import NET_GRAVITIES
from gravicap_app.solve.terms.bounce import keeps_course, meetings
from gravicap_app.solve.terms.contact import depth_gaps

# A bounce was on something else if it is further from the floor than these three together: so many diameters, so many
# of the fit's standard deviations, and this share of its distance from the camera.
OFF_FLOOR_DIAMETERS, OFF_FLOOR_SIGMAS = 1.5, 2.5
OFF_FLOOR_SLOPE = 0.015
TURNED_BACK_SIGMAS = 4.0  # a residual of `keeps_course` this large needs a blow or a wall, not the floor
ANY_PITCH_SLOPE = 0.7  # a camera may look down by 35°
BLUR_PX = 2.0  # adds to a ball's size in quadrature, so one that is hardly wider may be much further than it looks
LOWEST_STEP_M = 0.3  # a flight must end this far under the people's floor to show that they stand on a step
HORIZON_SLOPE = 0.12  # a floor may seem this far above the horizon, through a poor vertical or a slope
LOWEST_PELVIS_HEIGHTS = 0.2  # a pelvis is at least this far above the floor, even sitting or crouching
HIGHEST_FLOOR_HEIGHTS = 0.3  # no floor is further above the pelvis than this, however far away
OUT_OF_REACH_HEIGHTS = 0.35  # a limb this far from the ball in depth did not touch it
SURE_TOUCHES = 3  # this many touches by one person are no accident
HEIGHT_MARGIN = 1.15  # no error of the fit explains a height that is beyond the possible ones by this factor
USUAL_BALLS_M = (0.035, 0.3)
MISFIT_SHARE = 0.7  # a flight that does not bring this share of its points
MISFIT_DIAMETERS = 0.4  # within this of its curve,
MISFIT_TRAVEL = 0.02  # or within this share of its travel, is not free
MOST_WIND_GRAVITIES = 0.2  # nor is one that needs this much force besides gravity, drag and lift


def misses_px(scene: Scene) -> list[Floats]:
    """For each flight, its reprojection errors, sightings × 2: the fitted centres less those that were seen."""
    return scene.evidence.per_flight(scene.pixels(scene.ball_from_camera).value - scene.evidence.ball.px)


def high_bounces(scene: Scene) -> Misfits:
    """The bounces that are far too high for the floor whatever the camera's pitch, as on a rim. It needs no fit."""
    evidence = scene.evidence
    flight, end = evidence.on_floor
    if not evidence.preset.frees("floor") or not evidence.bodies.shown:
        return Misfits({}, {})
    points = scene.ball_at(flight, end).value
    offsets, sizes_px = points - np.median(_pelvises(scene), axis=0), evidence.per_flight(evidence.ball.size_px)
    depth_margin_m = points[:, 2] * np.array([BLUR_PX / size_px.min() for size_px in sizes_px])[flight] ** 2
    high = offsets @ scene.up.value[0] > ANY_PITCH_SLOPE * (np.abs(offsets[:, 2]) + depth_margin_m)
    return Misfits({}, {evidence.ends[at].id: "off-floor" for at in end[high] if evidence.ends[at].kind == "floor"})


def misfits(fit: Fit) -> Misfits:
    """The flights and the ends that the solved scene contradicts."""
    scene, evidence = fit.scene, fit.scene.evidence
    if not evidence.preset.measures_noise:
        return Misfits({}, {})
    ends: dict[str, Fault] = {evidence.ends[end].id: "out-of-reach" for end in _false_touches(scene)}
    ends |= {evidence.ends[end].id: "off-floor" for end in _off_floor(fit)}
    flights = zip(evidence.episodes.flights, _flies_freely(scene), strict=True)
    faults: dict[str, Fault] = {flight.id: "not-free" for flight, free in flights if not free}
    if not ends and not faults and _falls_below_the_feet(fit):
        faults[evidence.episodes.main] = "under-floor"
    return Misfits(faults, ends)


def _falls_below_the_feet(fit: Fit) -> bool:
    """Whether the main flight surely ends under the floor that the people stand on, as from a balcony or a stage."""
    scene, evidence = fit.scene, fit.scene.evidence
    if evidence.episodes.on_a_step or not evidence.floor_seen:
        return False
    main = np.array([[flight.id for flight in evidence.episodes.flights].index(evidence.episodes.main)])
    height = scene.above_floor(scene.ball_at(main, evidence.stops[main]))
    return bool(-height.value.item() > LOWEST_STEP_M + 2 * OFF_FLOOR_SIGMAS * fit.sigma(height).item())


def _false_touches(scene: Scene) -> set[int]:
    """The ends whose unconfirmed touches give a person an impossible height, though the ball's size is a usual one.

    The ball only passed in front of them, or behind. A wrong speed would show in surer touches, or in the ball.
    """
    evidence, touches = scene.evidence, scene.evidence.touches
    body_of_touch, false_ends = evidence.bodies.body[touches.limb.key], set()
    within_reach = np.abs(depth_gaps(scene).value[:, 0]) < OUT_OF_REACH_HEIGHTS  # the others may be the true ones
    for body, height_m in enumerate(scene.heights.value[:, 0]):
        ends = set(touches.end[body_of_touch == body])
        seen = (evidence.ends[end] for end in touches.end[(body_of_touch == body) & touches.seen])
        sure = len(ends) >= SURE_TOUCHES or any(end.held or end.from_rest for end in seen)
        diameters_m = scene.diameters.value[touches.flight[body_of_touch == body]]
        fastest_m_s = evidence.launch_m_s[touches.flight[body_of_touch == body]].max(initial=0)
        explained_by_lift = height_m > PEOPLE_M[1] and is_hard_for_an_adult(fastest_m_s, height_m)
        possible = explained_by_lift or PEOPLE_M[0] / HEIGHT_MARGIN < height_m < PEOPLE_M[1] * HEIGHT_MARGIN
        if not sure and not possible and ((diameters_m > USUAL_BALLS_M[0]) & (diameters_m < USUAL_BALLS_M[1])).all():
            false_ends |= set(touches.end[(body_of_touch == body) & within_reach]) or ends
    return false_ends


def _flies_freely(scene: Scene) -> Bools:
    """For each flight, whether it fits as a free one: near its sightings, in front of the camera, with little wind."""
    evidence, ball = scene.evidence, scene.evidence.ball
    pieces = zip(misses_px(scene), evidence.per_flight(ball.velocity_px_s), evidence.episodes.flights, strict=True)
    miss = np.array(
        [
            _residual_quantile_px(misses, velocity, evidence.observations.balls[flight.ball].jitter_s)
            for misses, velocity, flight in pieces
        ]
    )
    allowed = [
        max(
            MISFIT_DIAMETERS * np.median(size),
            MISFIT_TRAVEL * extent(px),
            3 * evidence.observations.balls[flight.ball].noise_px,
        )
        for size, px, flight in zip(
            evidence.per_flight(ball.size_px), evidence.per_flight(ball.px), evidence.episodes.flights, strict=True
        )
    ]
    wind = np.linalg.norm(scene.unknown("wind", len(miss)).value, axis=1) / evidence.options.gravity_m_s2
    in_front = np.array([depths.min() > 0 for depths in evidence.per_flight(scene.ball_from_camera.value[:, 2])])
    return (miss < allowed) & in_front & (wind < MOST_WIND_GRAVITIES + 3 * NET_GRAVITIES * evidence.after_a_rim)


def _residual_quantile_px(misses: Floats, velocity_px_s: Floats, jitter_s: float) -> float:
    """The distance that `MISFIT_SHARE` of a flight's residuals stay within, less what uneven frame times explain."""
    along, across = np.abs(path_axes(velocity_px_s) @ misses[..., None])[..., 0].T
    along = np.maximum(along - 2 * jitter_s * np.linalg.norm(velocity_px_s, axis=1), 0)
    return float(np.quantile(np.hypot(along, across), MISFIT_SHARE))


def _off_floor(fit: Fit) -> set[int]:
    """The ends of bounces that are further from the floor than the fit's errors allow, or that turn the ball back."""
    scene, evidence = fit.scene, fit.scene.evidence
    flight, end = evidence.on_floor
    points, diameter_m = scene.ball_at(flight, end), scene.diameters.value[flight, 0]
    heights = scene.above_floor(points)
    allowed = OFF_FLOOR_DIAMETERS * diameter_m + OFF_FLOOR_SIGMAS * fit.sigma(heights)[:, 0]
    allowed += OFF_FLOOR_SLOPE * np.linalg.norm(points.value, axis=1)
    off = np.abs(heights.value[:, 0] - diameter_m / 2) > allowed
    suspects = (set(end[off]) - set(end[~off])) | set(end[_too_high(scene, points.value)])
    suspects |= set(meetings(scene, "floor")[0][np.linalg.norm(keeps_course(scene).value, axis=1) > TURNED_BACK_SIGMAS])
    return {index for index in suspects if evidence.ends[index].kind == "floor"}


def _too_high(scene: Scene, points: Floats) -> Bools:
    """For each point, whether it lies above any possible floor.

    Where no foot shows the floor, it is still below everyone, or with nobody there below the camera.
    """
    up = scene.up.value[0]
    if not scene.evidence.bodies.shown:
        return np.asarray(points @ up > scene.diameters.value.max() + HORIZON_SLOPE * np.linalg.norm(points, axis=1))
    offsets, height_m = points - np.median(_pelvises(scene), axis=0), scene.heights.value[0, 0]
    tilted = HORIZON_SLOPE * np.linalg.norm(offsets, axis=1) - LOWEST_PELVIS_HEIGHTS * height_m
    return np.asarray(offsets @ up > np.minimum(tilted, HIGHEST_FLOOR_HEIGHTS * height_m))


def _pelvises(scene: Scene) -> Floats:
    """The pelvis of each person in the result at each of their keyframes, rows × 3 in metres."""
    bodies = scene.evidence.bodies
    return scene.roots.value[bodies.body < bodies.shown]
