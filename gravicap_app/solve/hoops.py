"""Hoops in the scene: which of the rings that were seen the shots go to, and how each shot meets its ring."""

from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import fclusterdata

from gravicap_app.data.observations import Prop
from gravicap_app.data.reconstruction import SIGMAS_IN_95, Estimate, Hoop, Shot
from gravicap_app.data.record import Floats, Ints
from gravicap_app.physics.balls import RING_DIAMETERS
from gravicap_app.physics.courts import RING_OUTSIDE_M
from gravicap_app.physics.dual import Dual
from gravicap_app.solve.crossings import descent
from gravicap_app.solve.props import places_of, prop_pose, ring_height, with_prop_facing
from gravicap_app.solve.scene import Scene
from gravicap_app.solve.terms.props import AIM_DIAMETERS
from gravicap_app.solve.terms.rulers import KNOWN_HOOP_SIGMA
from gravicap_app.solve.uncertainty import Uncertainty
from gravicap_app.solve.world import World

SAME_RING_WIDTHS = 0.4  # two sightings, or a click and a sighting, within so many ring widths are of one ring
# Ring widths by which a shot's path misses a ring in the picture: usually, and at most.
AIM_WIDTHS, FURTHEST_WIDTHS = 0.6, 3.0
WIDTH_SIGMA = 0.15  # of the logarithm of a ring's width, in diameters of the ball beside it
LEAST_LOG_ODDS = 1.0  # that a ring needs to be used: no hoop is better than a false one
END_SIGMA_WIDTHS = 0.05  # standard deviation of each end of a ring, which its bracket blurs
CARRIED_ON_S = {"unseen": 1.2, "other": 0.3, "floor": 0.3}  # how long a flight is extended, by the kind of its end
BANKED_DIAMETERS = 1.5  # a shot that meets something this far above the ring never gets to its plane
# A shot's place in the ring is given only if its sigma is under this share of the prior scatter of all shots. Otherwise
# it would mostly repeat that prior.
MOST_PRIOR_SHARE = 0.6


@dataclass(frozen=True)
class _Approach:
    """A flight on its way down, at even steps of time."""

    flight: int
    px: Floats
    depth_m: Floats
    ring_px: Floats  # how wide a ring beside it would look

    def nearest(self, centre_px: Floats) -> tuple[int, float]:
        """The step that is nearest to a ring's centre in the picture, and its distance from it in ring widths."""
        gaps = np.linalg.norm(self.px - centre_px, axis=1) / self.ring_px
        return int(gaps.argmin()), float(gaps.min())

    def goes_to(self, centre_px: Floats, width_px: float) -> bool:
        """Whether it comes down near this ring, from above it and at its distance, unlike a pass in front."""
        step, gap = self.nearest(centre_px)
        as_far = abs(np.log(width_px / self.ring_px[step])) < 2.5 * WIDTH_SIGMA
        return bool(gap < FURTHEST_WIDTHS and as_far and self.px[:, 1].min() < centre_px[1])


def with_rings(scene: Scene) -> Scene:
    """The scene with each ring that a shot goes to: the one that the user clicked, or else the likely ones."""
    observations = scene.evidence.observations
    if not scene.evidence.preset.frees("floor") or not (len(observations.rims) or len(observations.hoop_click)):
        return scene
    waiting = _approaches(scene)
    for sightings in _likely_rings(observations.rims, observations.hoop_click, waiting) if waiting else ():
        centre_px = np.median(sightings[:, 1:5].reshape(-1, 2, 2).mean(axis=1), axis=0)
        width_px = float(np.median(np.linalg.norm(sightings[:, 1:3] - sightings[:, 3:5], axis=1)))
        if shots := [approach for approach in waiting if approach.goes_to(centre_px, width_px)]:
            depth_m = np.median([shot.depth_m[shot.nearest(centre_px)[0]] for shot in shots])
            scene = with_prop_facing(scene, _ring(sightings).tied_to([shot.flight for shot in shots]), float(depth_m))
            waiting = [approach for approach in waiting if all(approach is not shot for shot in shots)]
    return scene


def _approaches(scene: Scene) -> list[_Approach]:
    """The falling part of each flight that may be a shot.

    Those are the throws, whatever their start was taken for, and the flights that come from out of sight.
    """
    evidence, found = scene.evidence, []
    for flight, episode in enumerate(evidence.episodes.flights):
        if not (episode.role == "throw" or (episode.role == "rebound" and episode.start.kind in ("hand", "unseen"))):
            continue
        time_s = np.linspace(episode.start.time_s, episode.end.time_s + CARRIED_ON_S.get(episode.end.kind, 0), 60)
        position, velocity = scene.ball(np.full(len(time_s), flight), Dual.constant(time_s[:, None]))
        seen = (position - scene.camera_at(time_s))[np.flatnonzero(velocity.dot(scene.up).value[:, 0] < 0)]
        if len(seen) and seen.value[:, 2].min() > 0:
            ball_px = scene.diameters.value[flight] * evidence.lens.focal_px * scene.zoom.value[0] / seen.value[:, 2]
            found.append(_Approach(flight, scene.pixels(seen).value, seen.value[:, 2], RING_DIAMETERS * ball_px))
    return found


def _likely_rings(rims: Floats, click: Floats, approaches: list[_Approach]) -> list[Floats]:
    """For each likely ring, the rows of `rims` that show it; the likeliest ring first.

    With a click, only the clicked ring comes back. A click on no sighting makes a ring of the usual width.
    """
    centres_px, widths_px = (rims[:, 1:3] + rims[:, 3:5]) / 2, np.linalg.norm(rims[:, 1:3] - rims[:, 3:5], axis=1)
    if len(click):
        on_it = np.linalg.norm(centres_px - click[0, 1:], axis=1) < SAME_RING_WIDTHS * widths_px
        if (sure := on_it & (rims[:, 5] > 0)).any():
            return [rims[sure]]
        nearest = min(approaches, key=lambda approach: approach.nearest(click[0, 1:])[1])
        half_px = [nearest.ring_px[nearest.nearest(click[0, 1:])[0]] / 2, 0]
        return [np.array([[click[0, 0], *(click[0, 1:] - half_px), *(click[0, 1:] + half_px), 0]])]
    apart_px = SAME_RING_WIDTHS * np.median(widths_px)
    groups = fclusterdata(centres_px, apart_px, "distance", method="average") if len(rims) > 1 else np.ones(1)
    rings = [rims[groups == group] for group in np.unique(groups)]
    log_odds = [_log_odds(ring, approaches) for ring in rings]
    return [rings[at] for at in np.argsort(log_odds)[::-1] if log_odds[at] > LEAST_LOG_ODDS]


def _log_odds(sightings: Floats, approaches: list[_Approach]) -> float:
    """The log odds that these sightings are of the ring that is shot at.

    They count its looks, its width, and how near the best shot passes.
    """
    ends_px = np.median(sightings[:, 1:5], axis=0).reshape(2, 2)
    costs = [
        3 * np.log1p((gap / AIM_WIDTHS) ** 2)
        + (np.log(np.linalg.norm(ends_px[0] - ends_px[1]) / approach.ring_px[step]) / WIDTH_SIGMA) ** 2
        for approach in approaches
        for step, gap in [approach.nearest(ends_px.mean(axis=0))]
    ]
    return float(np.median(sightings[:, 5]) - min(costs) / 2)


def _ring(sightings: Floats) -> Prop:
    """The prop for these sightings of a ring. They share their errors, so together they count as one."""
    ends_px = sightings[:, 1:5].reshape(-1, 2)
    sigma_px = END_SIGMA_WIDTHS * np.linalg.norm(ends_px[::2] - ends_px[1::2], axis=1) * np.sqrt(len(sightings))
    places_m = np.tile(np.outer([-1, 1], [RING_OUTSIDE_M / 2, 0, 0]), (len(sightings), 1))
    return Prop("ring", sightings[:, 0].repeat(2), ends_px, places_m, sigma_px.repeat(2))


def solved_hoops(uncertainty: Uncertainty, world: World, measured: Estimate | None) -> tuple[Hoop, ...]:
    """A `Hoop` for each ring in the scene, in the world's frame.

    `measured` is the first one's height as measured before it was used as a ruler, or None.
    """
    scene, hoops = uncertainty.fit.scene, list[Hoop]()
    extra_sigma = 0 if "known_hoop" in scene.evidence.rulers else KNOWN_HOOP_SIGMA
    for place in places_of(scene, "ring"):
        x, y, z = world.points(prop_pose(scene, place).origin.value[0]).round(4).tolist()
        height_m = (
            None
            if world.camera_height is None
            else uncertainty.estimates(ring_height(scene, place), more=extra_sigma)[0]
        )
        hoops.append(Hoop(centre_m=(x, y, z), height_m=height_m, measured_height_m=None if hoops else measured))
    return tuple(hoops)


def solved_shots(uncertainty: Uncertainty) -> dict[int, Shot]:
    """The `Shot` of each flight that goes to a ring, by the flight's index: its figures in the ring's plane.

    Whether each was made is for `analysis` to say.
    """
    scene, shots = uncertainty.fit.scene, {}
    for hoop, place in enumerate(places_of(scene, "ring")):
        flight, centre = np.array(scene.evidence.props[place].flights), prop_pose(scene, place).origin
        entry = descent(scene, flight, centre.dot(scene.up))
        toward = (centre - scene.ball_at(flight, scene.evidence.starts[flight])).merged()
        right = toward.cross(scene.up).merged().unit().merged()
        offsets = (entry.position - centre).merged()
        angles = uncertainty.angles(entry.velocity.unit().dot(scene.up).arcsin().merged() * (-180 / np.pi))
        depths, sides = (
            uncertainty.estimates(offsets.dot(axis).merged(), scales=False)
            for axis in (scene.up.cross(right).merged(), right)
        )
        reached = _reach_its_plane(scene, flight, centre, entry.position)
        widest_m = MOST_PRIOR_SHARE * SIGMAS_IN_95 * AIM_DIAMETERS * scene.diameters.value[flight, 0]
        for row, at in enumerate(flight.tolist()):
            depth, side = (
                estimates[row] if reached[row] and estimates[row].plus_minus < widest_m[row] else None
                for estimates in (depths, sides)
            )
            angle = angles[row] if reached[row] else None
            shots[at] = Shot(hoop=hoop, made=None, entry_angle_deg=angle, depth_m=depth, left_right_m=side)
    return shots


def _reach_its_plane(scene: Scene, flight: Ints, centre: Dual, entry: Dual) -> np.ndarray:
    """For each shot, whether it comes down through the ring's plane. Not if it stays under it, or meets the board."""
    stops, diameter_m = scene.evidence.stops[flight], scene.diameters.value[flight, 0]
    off_m, end_m = ((points - centre).dot(scene.up).value[:, 0] for points in (entry, scene.ball_at(flight, stops)))
    unseen = np.array([scene.evidence.ends[end].kind == "unseen" for end in stops])
    return (np.abs(off_m) < diameter_m / 10) & (unseen | (end_m < BANKED_DIAMETERS * diameter_m))
