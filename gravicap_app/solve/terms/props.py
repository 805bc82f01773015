"""Terms on props: one for all their known points, and for each kind what ties it to the rest of the scene.

A term returns residuals in sigmas: each difference that it names is divided by its standard deviation.
"""

from collections.abc import Iterable

import numpy as np

from gravicap_app.physics.courts import find_court
from gravicap_app.physics.dual import Dual, stacked
from gravicap_app.solve.crossings import descent, net_gaps
from gravicap_app.solve.props import places_of, prop_pose
from gravicap_app.solve.scene import Scene

HELD_SIGMA = 0.003  # in radians, or as a share of a distance: for constraints that hold by definition
ON_FLOOR_SIGMA_M = 0.005  # so tight since, seen from head height, a floor 2 cm higher puts everything 1% nearer
GAUGE_SIGMA, ANY_SIZE_SIGMA = 0.1, 1.5  # of a prop's axis and log size: they only bound what nothing else fixes
STRAIGHT_DROP = 0.3  # a flight that goes sideways by less than this share of its extent has no plane of its own
NET_SIGMA_M, NETTED_S = 0.05, 0.15  # a net sags; a flight that meets something so soon after it may have met the net
AIM_DIAMETERS = 0.6  # by which shots scatter around a ring's centre, each way


def known_points(scene: Scene) -> Dual:
    """One row of two for each known point of a ruler, a court or a ring: its projection less its pixel."""

    def misses(place: int) -> Dual:
        """The reprojection errors of one prop's points, in sigmas."""
        prop = scene.evidence.props[place]
        points = prop_pose(scene, place).points(prop.places_m, scene.up) - scene.camera_at(prop.time_s)
        return (scene.pixels(points) - prop.px).merged() / prop.sigma_px[:, None]

    return _rows(map(misses, range(len(scene.evidence.props))))


def some_pose(scene: Scene) -> Dual:
    """Weak priors: a row for each prop's axis length less 1, each court's slope, and each prop's log size.

    A prop's stored axis is about a unit long, and a court's about level. Its size is some possible one.
    """
    axes, courts = scene.unknown("prop_axis", 0), places_of(scene, "court")
    gauges = [(axes.norm() - 1) / GAUGE_SIGMA, axes[courts].dot(scene.up) / GAUGE_SIGMA]
    return _rows([*gauges, scene.unknown("prop_size", 0) / ANY_SIZE_SIGMA] if len(axes) else [])


def court_on_floor(scene: Scene) -> Dual:
    """One row for each court: its origin's height above the floor, in the court's own metres.

    The floor of the known points is the one that feet stand on, and the ball bounces on.
    """
    return _rows(
        (scene.above_floor(pose.origin) / pose.size).merged() / ON_FLOOR_SIGMA_M
        for place in places_of(scene, "court")
        for pose in [prop_pose(scene, place)]
    )


def ball_over_net(scene: Scene) -> Dual:
    """One row for each flight, on a court with a net: how far the ball passes below the net's top, or 0.

    A flight that gets to the other side of the net has cleared it, unless it ends there.
    """
    evidence, court = scene.evidence, find_court(scene.evidence.options.court or "")
    if not evidence.surveyed or not court or not court.net:
        return _rows([])
    stop_s = scene.end_time_s.value[evidence.stops, 0] - NETTED_S * np.array(
        [evidence.ends[end].kind == "other" for end in evidence.stops]
    )
    gaps, crosses = net_gaps(scene, prop_pose(scene, places_of(scene, "court")[0]), court.net, stop_s)
    return (-gaps).at_least(0) * (crosses[:, None] / NET_SIGMA_M)


def ruler_in_plane(scene: Scene) -> Dual:
    """One row for each end of a ruler: its distance from the upright plane of its flight, over the ball's distance.

    A ruler lies in that plane. For a ball that drops straight down, the plane faces the camera.
    """

    def off_plane(place: int) -> Dual:
        """The residuals of one ruler's ends."""
        ball, prop = scene.evidence.ball, scene.evidence.props[place]
        rows = np.flatnonzero(ball.flight == prop.flights[0])
        first, middle, last = (scene.ball_seen[[row]] for row in rows[[0, len(rows) // 2, -1]])
        drops = np.ptp(ball.px[rows, 0]) <= STRAIGHT_DROP * np.ptp(ball.px[rows], axis=0).max()
        normal = middle - scene.up * middle.dot(scene.up) if drops else scene.up.cross((last - first).merged())
        ends = prop_pose(scene, place).points(prop.places_m, scene.up)
        return ((ends - middle).dot(normal.merged().unit()) / middle.norm()).merged() / HELD_SIGMA

    return _rows(map(off_plane, places_of(scene, "ruler")))


def ring_faces_camera(scene: Scene) -> Dual:
    """One row for each ring: the cosine between the line through its two ends and the line of sight.

    A ring's two ends, as the camera sees them, are equally far away.
    """
    poses = (prop_pose(scene, place) for place in places_of(scene, "ring"))
    return _rows(pose.along.dot(pose.origin.unit()).merged() / HELD_SIGMA for pose in poses)


def shots_meet_ring(scene: Scene) -> Dual:
    """One row of three for each shot: where it comes down to its ring's height, less the ring's centre, in diameters.

    Most shots come down within a ball of the centre. That gives the ring's distance, which its width hardly does.
    """

    def misses(place: int) -> Dual:
        """The residuals of the shots at one ring."""
        flight, centre = np.array(scene.evidence.props[place].flights), prop_pose(scene, place).origin
        gaps = (descent(scene, flight, centre.dot(scene.up)).position - centre) / scene.stretch
        return (gaps / scene.diameters[flight]).merged() / AIM_DIAMETERS

    return _rows(map(misses, places_of(scene, "ring")))


def _rows(parts: Iterable[Dual]) -> Dual:
    """These blocks of residuals stacked into one, which has no rows if there are none."""
    rows = list(parts)
    return stacked(rows) if rows else Dual.constant(np.empty((0, 1)))
