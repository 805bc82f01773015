"""Data association: match the poses in a frame to the known people, by position, size and colours."""

from bisect import bisect_left, insort
from dataclasses import dataclass, replace

import numpy as np
import scipy

from gravicap_app.data.frames import Frame, Image
from gravicap_app.data.record import Floats
from gravicap_app.track.people.appearance import clothes_colours, colour_deviation, joint_patches, median_colours
from gravicap_app.track.people.joints import PELVIS
from gravicap_app.track.people.pose import BodyPose, PoseRoi
from gravicap_app.track.people.scheduling import KEY_INTERVAL_S, LONGEST_INTERVAL_S

MEMORY_S = 2 * LONGEST_INTERVAL_S  # a tracklet outlasts one missed key frame

# Standard deviations of a person's position (in body heights) and log size about their prediction,
# and how much each grows with every second unseen.
PLACE_HEIGHTS, PLACE_HEIGHTS_PER_S = 0.1, 1.0
LOG_SIZE, LOG_SIZE_PER_S = 0.12, 0.08
MOST_CHI_SQUARE = 16.0  # the gate on the sum of squared deviations: a body beyond it is someone else


@dataclass(frozen=True, eq=False)
class PersonSighting:
    """A pose in one frame, with its time and what the picture shows there."""

    slot: int
    time_s: float
    body: BodyPose
    colours: Floats
    patches: Image

    @classmethod
    def of(cls, frame: Frame, body: BodyPose) -> "PersonSighting":
        """The sighting of this pose, with its colours and patches sampled from the frame."""
        return cls(frame.slot, frame.time_s, body, clothes_colours(frame.image, body), joint_patches(frame.image, body))


@dataclass(eq=False)
class PersonTracklet:
    """The sightings of one person, in order of time, with no long gap and no cut."""

    sightings: list[PersonSighting]
    shot: int
    scene: Floats  # the scene's colours when it began
    verified: bool = False  # a second crop has shown that this is a person

    @property
    def first(self) -> PersonSighting:
        """The earliest sighting."""
        return self.sightings[0]

    @property
    def last(self) -> PersonSighting:
        """The latest sighting."""
        return self.sightings[-1]

    def add(self, sighting: PersonSighting) -> None:
        """Insert a sighting, keeping the order of time."""
        insort(self.sightings, sighting, key=lambda other: other.time_s)

    def around(self, time_s: float) -> list[PersonSighting]:
        """The sightings within `MEMORY_S` of the one that is nearest to this time. Never empty."""
        time_s = self.nearest(time_s).time_s
        return self.sightings[self._index_at(time_s - MEMORY_S) : self._index_at(time_s + MEMORY_S)]

    def either_side(self, time_s: float) -> tuple[PersonSighting | None, PersonSighting | None]:
        """The last sighting before this time, and the first at it or after; None for one that does not exist."""
        at = self._index_at(time_s)
        return self.sightings[at - 1] if at else None, self.sightings[at] if at < len(self.sightings) else None

    def nearest(self, time_s: float) -> PersonSighting:
        """The sighting that is nearest to this time."""
        return min(filter(None, self.either_side(time_s)), key=lambda sighting: abs(sighting.time_s - time_s))

    def size_px(self, time_s: float) -> float:
        """The person's standing height in pixels: the median over the sightings around this time."""
        return float(np.median([sighting.body.size_px for sighting in self.around(time_s)]))

    def pose_at(self, time_s: float) -> BodyPose | None:
        """The pose at this time, interpolated between sightings. None before the first and after the last."""
        before, after = self.either_side(time_s)
        if after and after.time_s == time_s:
            return after.body
        if not before or not after:
            return None
        return before.body.toward(after.body, (time_s - before.time_s) / (after.time_s - before.time_s))

    def velocity_px_s(self) -> Floats:
        """The pelvis's velocity (x, y) leading up to the last sighting, in pixels a second."""
        before = self.nearest(self.last.time_s - KEY_INTERVAL_S / 2)
        elapsed_s = max(self.last.time_s - before.time_s, KEY_INTERVAL_S / 4)  # over less, jitter would pass for speed
        return (self.last.body.px[PELVIS] - before.body.px[PELVIS]) / elapsed_s

    def predict(self, time_s: float) -> PoseRoi:
        """The region of interest at this time: interpolated, or after the last sighting at constant velocity."""
        if time_s <= self.last.time_s:
            return (self.pose_at(time_s) or self.first.body).region
        moved_px = self.velocity_px_s() * min(time_s - self.last.time_s, MEMORY_S)
        return replace(self.last.body.region, centre_px=self.last.body.px[PELVIS] + moved_px)

    def deviations(self, body: BodyPose, time_s: float) -> tuple[float, float, float]:
        """How far a pose is from this person's prediction, as (place, size, sigma).

        `place` and `size` are the residuals of the pelvis's position and of the log size, in standard deviations.
        `sigma` is the position's standard deviation, in body heights.
        """
        unseen_s, size_px = abs(time_s - self.nearest(time_s).time_s), self.size_px(time_s)
        sigma = PLACE_HEIGHTS + PLACE_HEIGHTS_PER_S * unseen_s
        place = np.linalg.norm(body.px[PELVIS] - self.predict(time_s).centre_px) / size_px / sigma
        return float(place), float(np.log(body.size_px / size_px) / (LOG_SIZE + LOG_SIZE_PER_S * unseen_s)), sigma

    def match_cost(self, sighting: PersonSighting) -> float:
        """The association cost: twice the negative log-likelihood that the sighting is of this person.

        It is infinite outside the gate, `MOST_CHI_SQUARE`.
        """
        place, size, sigma = self.deviations(sighting.body, sighting.time_s)
        usual_colours = median_colours(np.array([nearby.colours for nearby in self.around(sighting.time_s)]))
        chi_square = place**2 + size**2 + colour_deviation(usual_colours, sighting.colours) ** 2
        return np.inf if chi_square > MOST_CHI_SQUARE else float(chi_square + 4 * np.log(sigma / PLACE_HEIGHTS))

    def _index_at(self, time_s: float) -> int:
        """The index of the first sighting at this time or after; the number of sightings if there is none."""
        return bisect_left(self.sightings, time_s, key=lambda sighting: sighting.time_s)


def associate(sightings: list[PersonSighting], people: list[PersonTracklet]) -> list[PersonTracklet | None]:
    """The person matched to each sighting of one frame, by the Hungarian method; None where there is none."""
    no_match = 3 * MOST_CHI_SQUARE  # dearer than any match that is allowed
    costs = np.full((len(sightings), len(people) + len(sightings)), no_match)
    for row, sighting in enumerate(sightings):
        costs[row, : len(people)] = [person.match_cost(sighting) for person in people]
    return [
        people[column] if column < len(people) else None for column in scipy.optimize.linear_sum_assignment(costs)[1]
    ]
