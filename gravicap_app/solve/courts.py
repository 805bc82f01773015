"""The court in the solved scene: where it lies, where each flight lands on it, and how high each clears its net."""

import numpy as np

from gravicap_app.data.reconstruction import Landing, PlacedCourt
from gravicap_app.data.record import Floats
from gravicap_app.physics.courts import find_court
from gravicap_app.solve.crossings import descent, net_gaps
from gravicap_app.solve.props import places_of, prop_pose
from gravicap_app.solve.scene import Scene
from gravicap_app.solve.uncertainty import Uncertainty
from gravicap_app.solve.world import World

LANDED_S = 0.05  # a flight that would reach the surface this soon after its end lands on it
LONGEST_UNSEEN = 1.0  # a flight that was lost from sight is carried on for this share of its own duration


def placed_court(scene: Scene, world: World) -> PlacedCourt | None:
    """The court's origin and axes in the world's frame, or None without known points."""
    for place in places_of(scene, "court"):
        pose = prop_pose(scene, place)
        origin_m = world.points(pose.origin.value[0]) * [1, 0, 1]
        along, across = (world.axes @ axis.value[0] for axis in (pose.along, pose.across))
        parts = {"origin_m": origin_m, "along": along, "across": across}
        name = scene.evidence.options.court
        return PlacedCourt.model_validate({"name": name} | {key: part.round(6).tolist() for key, part in parts.items()})
    return None


def landings(uncertainty: Uncertainty) -> dict[int, Landing]:
    """The `Landing` of each flight that comes down on the court or crosses its net, by the flight's index.

    Places are in the court's own metres. Empty unless the court has enough known points.
    """
    scene, evidence = uncertainty.fit.scene, uncertainty.fit.scene.evidence
    if not evidence.surveyed:
        return {}
    court, pose, flight = (
        find_court(evidence.options.court or ""),
        prop_pose(scene, places_of(scene, "court")[0]),
        np.arange(len(evidence.starts)),
    )
    surface = pose.origin.dot(scene.up) + pose.size * (court.surface_m if court else 0)
    down = descent(scene, flight, surface + scene.diameters / 2)
    kinds, latest_s = np.array([evidence.ends[end].kind for end in evidence.stops]), _latest_landing_s(scene)
    lands = np.flatnonzero((kinds == "floor") | (down.time_s < latest_s))
    along, across = (uncertainty.estimates(part[lands], scales=False) for part in pose.places(down.position))
    spots = dict(zip(lands.tolist(), zip(along, across, strict=True), strict=True))
    clearances = {}
    if court and court.net:
        gaps, crosses = net_gaps(scene, pose, court.net, np.minimum(down.time_s, latest_s))
        clearances = {at: gap for at, gap in enumerate(uncertainty.estimates(gaps, scales=False)) if crosses[at]}
    return {
        at: Landing(along_m=along_m, across_m=across_m, net_clearance_m=clearances.get(at))
        for at in spots.keys() | clearances.keys()
        for along_m, across_m in [spots.get(at, (None, None))]
    }


def _latest_landing_s(scene: Scene) -> Floats:
    """For each flight, the latest time at which coming down still counts as its landing."""
    evidence = scene.evidence
    start_s, stop_s = (scene.end_time_s.value[ends, 0] for ends in (evidence.starts, evidence.stops))
    unseen = [evidence.ends[end].kind == "unseen" for end in evidence.stops]
    return stop_s + np.where(unseen, LONGEST_UNSEEN * (stop_s - start_s), LANDED_S)
