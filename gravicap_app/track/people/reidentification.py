"""Re-identification: group the tracklets that are of one person, across absences and cuts."""

from collections import defaultdict
from itertools import combinations

import numpy as np

from gravicap_app.track.people.appearance import colour_deviation, median_colours
from gravicap_app.track.people.association import PersonTracklet
from gravicap_app.track.people.pose_search import LEAST_OVERLAP, box_overlaps

# In standard deviations of one sighting's colours: the noise of a tracklet's colours, and a stranger's usual distance.
TRACKLET_DEVIATIONS, STRANGER_DEVIATIONS = 0.5, 1.0
SCENE_HEIGHTS = 2.0  # standard deviation of a stranger's position, in body heights
LEAST_LOG_ODDS = 0.7  # two to one: joining two people gives a wrong skeleton, which is worse than a split
FORGET_S = 30.0  # the longest absence that is bridged: a stored track has a row for every frame of it


def group_tracklets(tracklets: list[PersonTracklet]) -> list[list[PersonTracklet]]:
    """The tracklets grouped into one list for each person, each in order of starting time.

    The likeliest pairs are joined first, and never two that were seen side by side.
    """
    tracklets = sorted(tracklets, key=lambda tracklet: tracklet.first.time_s)
    colours = [
        median_colours(np.array([sighting.colours for sighting in tracklet.sightings])) for tracklet in tracklets
    ]
    seen_with = _seen_together(tracklets)

    def colour_distance(first: int, second: int) -> float:
        return colour_deviation(colours[first], colours[second], unknown=STRANGER_DEVIATIONS)

    def log_odds(first: int, second: int) -> float:
        """The log odds that the tracklets at these two indices are of one person. `first` starts no later."""
        if _lies_on_path(tracklets[first], tracklets[second]):
            return np.inf
        # Where someone else wears the same kit, colours say nothing, and the place must decide.
        rivals = [colour_distance(rival, second) for rival in seen_with[first]] + [
            colour_distance(first, rival) for rival in seen_with[second]
        ]
        by_colours = (min([STRANGER_DEVIATIONS, *rivals]) ** 2 - colour_distance(first, second) ** 2) / 2
        return by_colours / TRACKLET_DEVIATIONS**2 + _place_log_odds(tracklets[first], tracklets[second])

    pairs = []
    for first, earlier in enumerate(tracklets):
        for second in range(first + 1, len(tracklets)):
            if tracklets[second].first.time_s - earlier.last.time_s > FORGET_S:
                break
            if second not in seen_with[first] and (odds := log_odds(first, second)) > LEAST_LOG_ODDS:
                pairs.append((odds, first, second))
    groups = [frozenset([index]) for index in range(len(tracklets))]
    for _, first, second in sorted(pairs, reverse=True):
        if not any(seen_with[member] & groups[second] for member in groups[first]):
            joined = groups[first] | groups[second]
            for member in joined:
                groups[member] = joined
    return [[tracklets[index] for index in sorted(group)] for group in dict.fromkeys(groups)]


def _seen_together(tracklets: list[PersonTracklet]) -> list[set[int]]:
    """For each tracklet, the indices of the others that share a frame with it."""
    in_slot, beside = defaultdict(list), [set[int]() for _ in tracklets]
    for index, tracklet in enumerate(tracklets):
        for sighting in tracklet.sightings:
            in_slot[sighting.slot].append(index)
    for together in in_slot.values():
        for first, second in combinations(together, 2):
            beside[first].add(second)
            beside[second].add(first)
    return beside


def _lies_on_path(longer: PersonTracklet, other: PersonTracklet) -> bool:
    """Whether `other` lies on the path of `longer` from start to end: the same body, in a pose that hid its colours."""
    return all(
        (expected := longer.pose_at(sighting.time_s))
        and box_overlaps(sighting.body.box, expected.box[None])[0] > LEAST_OVERLAP
        for sighting in other.sightings
    )


def _place_log_odds(earlier: PersonTracklet, later: PersonTracklet) -> float:
    """The log odds, from position and size, that `later` continues `earlier` and is not a stranger.

    Across a cut, only the likeness of the two scenes counts.
    """
    place, size, sigma = earlier.deviations(later.first.body, later.first.time_s)
    if earlier.shot != later.shot:  # any time may have passed, but it must be the same scene
        return -((colour_deviation(earlier.scene, later.scene) / TRACKLET_DEVIATIONS) ** 2) / 2
    if sigma >= SCENE_HEIGHTS:
        return -(size**2) / 2
    as_stranger = place * sigma / SCENE_HEIGHTS
    return float(2 * np.log(SCENE_HEIGHTS / sigma) - (place**2 - as_stranger**2 + size**2) / 2)
