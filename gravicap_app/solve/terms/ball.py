"""Terms on the ball alone.

A length is divided by another unknown length, never by metres: else the solver could shrink the scene to shrink it.

A term returns residuals in sigmas: each difference that it names is divided by its standard deviation.
"""

import numpy as np

from gravicap_app.data.geometry import extent
from gravicap_app.data.record import Floats
from gravicap_app.physics.dual import Dual, side_by_side
from gravicap_app.physics.flight import DRAG_SPREAD, USUAL_DRAG_PER_M, spin_sigma
from gravicap_app.solve.noise import path_axes
from gravicap_app.solve.scene import Scene

SIZE_BIAS_SIGMA, SIZE_BIAS_PX = 0.03, 0.7  # light and background change a ball's apparent size from flight to flight
BLUR_BIAS_SIGMA = 0.04  # of `Unknowns.blur_bias`
EDGE_POWER_SIGMA = 0.2  # of `Unknowns.edge_bias`
WIND_GRAVITIES = 0.01  # in g: a flight's unexplained acceleration, from wind, the lens and a rolling shutter
UNFOLLOWED_GRAVITIES = 0.06  # the same with the acceleration of a carried camera whose path is not known
NET_GRAVITIES = 0.1  # more of it for a ball that comes off a rim or out of a net, and may still brush against them
# A further unexplained acceleration: this share of the usual lift at the launch speed, which counts up to this speed.
UNMODELLED_LIFT, MOST_LIFT_M_S = 0.2, 15
OWN_AIR_SHARE = 0.4  # the share of the sigmas of spin and wind by which a throw differs from the one that it repeats
KNOWN_DRAG_SIGMA = 0.25  # of the logarithm of a known ball's drag: its coefficient varies with the surface
CRISIS_SIGMA = 0.4  # of the log drop in drag at speed: from a felt ball, which has no drag crisis, to a smooth one
LOOSE_M_S, DRIBBLE_M_S = 12.0, 1.5  # standard deviations of the speed in depth: of a loose ball, and of a dribble
LEDGE_SIGMA = 0.06  # in radians: a ledge slopes a little, and a slow ball tips over its edge


def ball_pixels(scene: Scene) -> Dual:
    """One row of two for each sighting: the projected centre less the one seen, along the path and across it.

    The flight projects onto the centres that were seen. This is the paper's E_b.
    """
    points, noise = scene.evidence.ball, scene.evidence.noise
    across = np.hypot(noise.centre_px[points.flight], points.doubt_px)
    along = np.hypot(across, noise.timing_s[points.flight] * np.linalg.norm(points.velocity_px_s, axis=1))
    whitening = path_axes(points.velocity_px_s) / np.column_stack([along, across])[..., None]
    return (scene.pixels(scene.ball_from_camera) - points.px).merged().mapped(whitening)


def ball_size(scene: Scene) -> Dual:
    """One row for each sighting with a measured diameter: the logarithm of the predicted diameter over that one.

    One true diameter, at each depth, looks as large as the ball did.
    """
    points, noise = scene.evidence.ball, scene.evidence.noise
    rows = np.flatnonzero(np.isfinite(points.diameter_px))
    expected = scene.log_diameters_seen_px[rows]
    return (expected - np.log(points.diameter_px[rows, None])) / noise.diameter[points.flight[rows], None]


def clicked_depth(scene: Scene) -> Dual:
    """One row for each flight of clicks alone: the logarithm of its last distance from the camera over its first.

    A few clicks show no size and hardly any perspective, so such a flight is taken to go about as far in depth as
    across.
    """
    evidence = scene.evidence
    flight = np.flatnonzero(
        [evidence.observations.balls[episode.ball].clicks_only for episode in evidence.episodes.flights]
    )
    if not len(flight):
        return scene.up[:0].part(0, 1)
    across = np.array([extent(px) for px in evidence.per_flight(evidence.ball.px)])[flight] / evidence.lens.focal_px
    first, last = (scene.end_from_camera(flight, ends[flight]).norm() for ends in (evidence.starts, evidence.stops))
    return (last / first).log().merged() / across[:, None]


def modest_depth_speed(scene: Scene) -> Dual:
    """One row for each flight that is neither a throw nor the main one: its starting speed in depth.

    Such a ball, seen too briefly to show its depth, is not thereby any faster than a usual one.
    """
    evidence = scene.evidence
    flights = evidence.episodes.flights
    flight = np.flatnonzero([episode.role != "throw" and episode.id != evidence.episodes.main for episode in flights])
    sigma_m_s = np.array([DRIBBLE_M_S if flights[at].role == "dribble" else LOOSE_M_S for at in flight])
    return (
        scene.unknown("velocity")[flight].part(2, 3)
        * (evidence.diameters_m[evidence.groups[flight]] / sigma_m_s)[:, None]
    )


def same_ball(scene: Scene) -> Dual:
    """One row for each flight: its `size_bias`, the logarithm of its apparent diameter over its ball's.

    Flights are of one ball, unless their sizes say otherwise.
    """
    evidence = scene.evidence
    sizes_px = np.bincount(evidence.ball.flight, evidence.ball.size_px) / np.bincount(evidence.ball.flight)
    return scene.unknown("size_bias") / np.hypot(SIZE_BIAS_SIGMA, SIZE_BIAS_PX / sizes_px)[:, None]


def small_blur_bias(scene: Scene) -> Dual:
    """One row: the `blur_bias`, which is expected to be near 0.

    Blur makes a fast ball look larger or smaller, alike in every flight. Unmodelled, that would read as depth.
    """
    return scene.unknown("blur_bias") / BLUR_BIAS_SIGMA


def usual_edge_bias(scene: Scene) -> Dual:
    """One row: the `edge_bias`, which is expected to be near 0.

    Away from the picture's middle a ball looks larger, by as much as its tracker follows the ellipse's long axis.
    """
    return scene.unknown("edge_bias") / EDGE_POWER_SIGMA


def usual_spin(scene: Scene) -> Dual:
    """One row of three for each flight: its spin, which is expected to be near 0.

    A lob turns gently, and a ball that was kicked or hit may spin hard about any axis.
    """
    return scene.unknown("spin") / (_spin_sigmas(scene) * np.sqrt(scene.evidence.series_sizes)[:, None])


def little_wind(scene: Scene) -> Dual:
    """One row of three for each flight: its `wind`, the acceleration that the flight model does not explain.

    Gravity, drag and lift are nearly all that acts on a flight. Real lift follows our formula only roughly.
    """
    return scene.unknown("wind") / (_wind_sigmas(scene) * np.sqrt(scene.evidence.series_sizes)[:, None])


def repeated_air(scene: Scene) -> Dual:
    """One row of six for each repeated throw: its spin and wind, less those of the throw that it repeats.

    Repeats of one throw have much the same spin, wind and faults of the lens, which therefore do not average out.
    """
    later, earlier = scene.evidence.repeats
    air = side_by_side([scene.unknown("spin") / _spin_sigmas(scene), scene.unknown("wind") / _wind_sigmas(scene)])
    return (air[later] - air[earlier]) / OWN_AIR_SHARE


def _wind_sigmas(scene: Scene) -> Floats:
    """The prior standard deviation of each flight's `wind`, flights × 1 in m/s²."""
    evidence = scene.evidence
    lift = USUAL_DRAG_PER_M * np.minimum(evidence.launch_m_s[:, None], MOST_LIFT_M_S) ** 2 * _spin_sigmas(scene)
    gravities = UNFOLLOWED_GRAVITIES if evidence.observations.travel_in_doubt else WIND_GRAVITIES
    brushing = NET_GRAVITIES * evidence.after_a_rim[:, None]
    return np.hypot(np.hypot(gravities, brushing) * evidence.options.gravity_m_s2, UNMODELLED_LIFT * lift)


def _spin_sigmas(scene: Scene) -> Floats:
    """The prior standard deviation of each flight's spin, flights × 1, by what launched it and how fast."""
    launches = zip(scene.evidence.starts, scene.evidence.launch_m_s, strict=True)
    return np.array([[spin_sigma(scene.evidence.ends[end].kind, speed)] for end, speed in launches])


def usual_drag(scene: Scene) -> Dual:
    """One row for each ball: the logarithm of its drag over the expected one.

    Where the flight does not show its drag, this prior's width reaches the error bars.
    """
    evidence, drag = scene.evidence, scene.unknown("drag")
    known = (np.arange(len(drag)) == evidence.known_group) & (evidence.options.ball is not None)
    return drag / np.where(known, KNOWN_DRAG_SIGMA, DRAG_SPREAD)[:, None]


def usual_crisis(scene: Scene) -> Dual:
    """One row for each ball: the logarithm of its drop in drag at speed over the usual drop.

    At speed the air around a ball turns turbulent, and its drag drops: the drag crisis.
    """
    return scene.unknown("crisis") / CRISIS_SIGMA


def end_times(scene: Scene) -> Dual:
    """One row for each end: its solved time less its first guess.

    Releases, catches and bounces happen about when the track turns.
    """
    return scene.unknown("delay") / np.array([[end.sigma_s] for end in scene.evidence.ends])


def leaves_level(scene: Scene) -> Dual:
    """One row for each flight that rolled off a ledge: the sine of its starting angle above level.

    Such a ball starts to fall there, and neither climbs nor dives.
    """
    evidence = scene.evidence
    flight = np.flatnonzero([evidence.ends[end].rolled_off for end in evidence.starts])
    return scene.velocity_at(flight, evidence.starts[flight]).unit().dot(scene.up).merged() / LEDGE_SIGMA
