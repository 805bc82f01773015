"""Terms on where flights meet each other and the floor. Most are laws: see `Term.law`.

A term returns residuals in sigmas: each difference that it names is divided by its standard deviation.
"""

import numpy as np

from gravicap_app.data.record import Floats, Ints
from gravicap_app.physics.dual import Dual
from gravicap_app.solve.scene import Scene

JOIN_DIAMETERS = {"floor": 0.15, "other": 0.4, "hand": 0.6, "foot": 0.4, "head": 0.3, "racket": 0.6, "unseen": 0.6}
"""How far apart two flights may be as they meet, in the first fit. A ball travels with whatever strikes it."""
# Standard deviations of a bounce's height: the ball flattens; and through a lens, no floor looks quite flat.
BOUNCE_DIAMETERS, FLOOR_RADIANS = 0.2, 0.003
GAIN_SIGMA = 0.03  # of the logarithm of the speed after a bounce over that before, where that is a gain
# A bounce keeps this share of its speed along the floor. Spin changes that by about this share of its whole speed.
KEPT_ALONG, COURSE_SHARE = 0.75, 0.2


def flights_join(scene: Scene) -> Dual:
    """One row of three for each end that two flights share: the gap between them there, in diameters.

    After a bounce or a blow, a flight starts where the one before ended. This is the paper's E_co.
    """
    end, before, after = meetings(scene, *JOIN_DIAMETERS)
    sigma = np.array([JOIN_DIAMETERS[scene.evidence.ends[index].kind] for index in end])[:, None]
    gaps = (scene.ball_at(before, end) - scene.ball_at(after, end)) / scene.stretch  # or a short lens would close them
    return gaps / (scene.seen_diameters[before] * sigma)  # or an inflated ball would


def bounces_on_floor(scene: Scene) -> Dual:
    """One row for each end of a flight on the floor: the gap between the ball and the floor, in diameters.

    At a bounce, or as it is kicked from rest, the ball's centre is one radius above the one floor.
    """
    return _clearance(scene, *scene.evidence.on_floor)


def ball_above_floor(scene: Scene) -> Dual:
    """One row for each end of a flight that is not on the floor: how far the ball is under the floor, or 0.

    No flight goes under the floor, and a flight is lowest at one of its ends. No rows where no floor was seen.
    """
    evidence = scene.evidence
    flight = np.tile(np.arange(len(evidence.starts) * evidence.floor_seen), 2)
    end = np.concatenate([evidence.starts, evidence.stops])[: len(flight)]
    aloft = ~np.isin(end, evidence.on_floor[1])
    return (-_clearance(scene, flight[aloft], end[aloft])).at_least(0)


def no_energy_from_floor(scene: Scene) -> Dual:
    """One row for each bounce between two flights: the logarithm of the speed after over that before, or 0 if slower.

    A ball leaves the floor no faster than it came.
    """
    return _gain(scene, "floor")


def no_energy_from_things(scene: Scene) -> Dual:
    """One row for each rebound off an object: the logarithm of the speed after over that before, or 0 if slower.

    A rim or a wall does not speed a ball up. This is no law, since the thing may be a player who was not tracked.
    """
    return _gain(scene, "other")


def keeps_course(scene: Scene) -> Dual:
    """One row of three for each bounce between two flights: the level velocity after it, less the expected one.

    The difference is a share of the arriving speed. Along the floor, a ball goes on much as it came. That shows the
    depth of a rebound too brief to show its own.
    """
    end, before, after = meetings(scene, "floor")
    arriving, leaving = scene.velocity_at(before, end), scene.velocity_at(after, end)
    change = (leaving - arriving * KEPT_ALONG).merged()
    return ((change - scene.up * change.dot(scene.up)) / arriving.norm()).merged() / COURSE_SHARE


def meetings(scene: Scene, *kinds: str) -> tuple[Ints, Ints, Ints]:
    """Three matching arrays: the ends of these kinds that two flights share, and the flights before and after."""
    evidence = scene.evidence
    end, before, after = np.intersect1d(evidence.stops, evidence.starts, return_indices=True)
    wanted = np.array([evidence.ends[index].kind in kinds for index in end], bool)
    return end[wanted], before[wanted], after[wanted]


def _gain(scene: Scene, kind: str) -> Dual:
    """How much faster the ball leaves each contact of this kind than it came, in sigmas, or 0."""
    end, before, after = meetings(scene, kind)
    ratio = scene.velocity_at(after, end).norm() / scene.velocity_at(before, end).norm()
    return ratio.log().merged().at_least(0) / GAIN_SIGMA


def _clearance(scene: Scene, flight: Ints, end: Ints) -> Dual:
    """The gap between the ball and the floor at these ends of these flights, in sigmas."""
    gaps = scene.above_floor(scene.ball_at(flight, end)) / scene.diameters[flight] - 0.5
    return gaps / np.hypot(BOUNCE_DIAMETERS, FLOOR_RADIANS * _diameters_away(scene, flight, end))[:, None]


def _diameters_away(scene: Scene, flight: Ints, end: Ints) -> Floats:
    """The ball's distance from the camera in diameters, at these ends of these flights, by its size in the picture."""
    evidence = scene.evidence
    first, stop = (np.searchsorted(evidence.ball.flight, flight, side) for side in ("left", "right"))
    return evidence.lens.focal_px / evidence.ball.size_px[np.where(evidence.starts[flight] == end, first, stop - 1)]
