"""Track the people in one shot: find everyone in key frames, then bisect the time between where their limbs move."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from gravicap_app.data.frames import Frame
from gravicap_app.data.record import Floats
from gravicap_app.track.people import pose_search, scheduling
from gravicap_app.track.people.appearance import scene_colours
from gravicap_app.track.people.association import MEMORY_S, PersonSighting, PersonTracklet, associate
from gravicap_app.track.people.pose import BodyPose, PoseModel, PoseRoi
from gravicap_app.track.people.pruned_bundle import REGION_MARGIN
from gravicap_app.track.people.scheduling import KEY_INTERVAL_S, LONGEST_INTERVAL_S, FlightEnds

MOST_PEOPLE = 5  # followed at one time
PROMINENT_SHARE = 0.35  # of the tallest box: smaller people are background, unless the ball comes to them
LEAST_BOX_PX = 32  # the model cannot place joints on fewer pixels
SEARCH_RADII = (0.15, 0.35)  # of the frame's longer side, around a flight's end where nobody is known

NO_BOXES = np.empty((0, 5))


class _Gap(NamedTuple):
    """Consecutive frames in which a person may need more poses."""

    person: PersonTracklet
    frames: list[Frame]
    prominence: float


class PoseTracker:
    """Tracks people through the distinct frames of a shot, given in order. `people` holds everyone who was found.

    Poses that do not depend on each other go through `run_all`, which does as `map` does, on several threads.
    """

    def __init__(self, model: PoseModel, ends: FlightEnds, shot: int, run_all: Callable[..., Iterator]) -> None:
        self.people: list[PersonTracklet] = []
        self._model, self._ends, self._shot, self._run_all = model, ends, shot, run_all
        self._present: list[PersonTracklet] = []
        self._frames: list[Frame] = []  # since the last key frame
        self._earlier: list[Frame] = []  # the interval before, kept only if its key frame missed someone
        self._key_s = self._searched_s = -np.inf
        self._opening_slot = -1
        self._past_halfway = self._has_player = False

    def add(self, frame: Frame, boxes: Floats | None, last: bool) -> None:
        """Take in the next frame: find everyone in it if it is a key frame, or else buffer it for bisection.

        `boxes` is None where the detector did not look at this frame; `last` says that the shot ends with it. Every
        frame with boxes is a key frame, so the two stay in step after a cut that the detector did not know of.
        """
        elapsed_s = frame.time_s - self._key_s
        if last or boxes is not None or elapsed_s > LONGEST_INTERVAL_S:
            self._add_key_frame(frame, NO_BOXES if boxes is None else boxes)
            if np.isinf(elapsed_s):  # the shot opens: whoever is found next may be in this frame already
                self._opening_slot = frame.slot
                self._frames.append(frame)
            return
        if not self._past_halfway and elapsed_s > KEY_INTERVAL_S - LONGEST_INTERVAL_S / 2:
            self._past_halfway = True
            moving = [person for person in self._present if person.last.time_s >= self._key_s and _outruns_crop(person)]
            self._assign(frame, self._predicted_bodies(frame, moving, NO_BOXES), NO_BOXES)
        if not self._frames or frame.time_s - self._frames[-1].time_s >= scheduling.SHORTEST_INTERVAL_S:
            self._frames.append(frame)

    def _add_key_frame(self, frame: Frame, boxes: Floats) -> None:
        """Find everyone in this frame, then add poses to the frames since the last key frame where they are needed.

        People are sought where they are predicted, then in the boxes that no pose matches, then where the detector may
        have missed someone.
        """
        present = [person for person in self._present if frame.time_s - person.last.time_s <= MEMORY_S]
        ranks = np.argsort(-self._importance([person.last.body.box for person in present], frame.time_s))
        self._present = [present[row] for row in ranks]
        bodies = self._predicted_bodies(frame, self._present[:MOST_PEOPLE], boxes)
        unmatched = self._unmatched_boxes(boxes, bodies, frame)
        for body in self._run_all(partial(pose_search.body_in_box, self._model, frame.image), unmatched):
            _append_if_new(bodies, body)
        self._assign(frame, bodies, boxes)
        known = len(bodies)
        for region in self._regions_to_search(frame, bodies):
            _append_if_new(bodies, pose_search.body_without_box(self._model, frame.image, region))
        self._assign(frame, bodies[known:], NO_BOXES, verified=True)

        recent = [person for person in self._present if person.verified and person.last.time_s >= self._key_s]
        sizes_px = np.array([person.size_px(frame.time_s) for person in recent])
        prominences = sizes_px / np.linalg.norm(sizes_px)
        gaps = [
            _Gap(person, self._frames_to_fill(person), share) for person, share in zip(recent, prominences, strict=True)
        ]
        while gaps:
            gaps = self._bisect(gaps)
        missed = any(person.last.slot != frame.slot for person in recent)
        self._earlier, self._frames = [*self._frames, frame] if missed else [], []
        self._key_s, self._past_halfway = frame.time_s, False

    def _frames_to_fill(self, person: PersonTracklet) -> list[Frame]:
        """The buffered frames in which this person may need poses: those since the last key frame.

        If that key frame missed the person, who is back now, they reach back to the person's pose before it.
        """
        before, after = person.either_side(self._key_s)
        if before and after and after.time_s > self._key_s:
            return [frame for frame in self._earlier if frame.slot > before.slot] + self._frames
        return self._frames

    def _predicted_bodies(self, frame: Frame, people: list[PersonTracklet], boxes: Floats) -> list[BodyPose]:
        """The poses found in this frame where these people are predicted, without failures or duplicates."""
        bodies: list[BodyPose] = []
        for body in self._refined_poses([(person, frame) for person in people], boxes):
            _append_if_new(bodies, body)
        return bodies

    def _refined_poses(self, wanted: list[tuple[PersonTracklet, Frame]], boxes: Floats) -> list[BodyPose | None]:
        """For each person and frame, the pose found where they are predicted, or None.

        `boxes` are the detector's, if the frame is a key frame.
        """
        images, regions = (
            [frame.image for _, frame in wanted],
            [person.predict(frame.time_s) for person, frame in wanted],
        )
        known = [_is_known_there(person, frame, boxes) for person, frame in wanted]
        return list(self._run_all(partial(pose_search.refine, self._model), images, regions, known))

    def _importance(self, boxes: list[Floats], time_s: float) -> Floats:
        """Each box's importance: its height in pixels, counted several times over near the end of a flight."""
        return np.array(
            [(box[3] - box[1]) * (1 + self._ends.closeness(box, time_s) / PROMINENT_SHARE) for box in boxes]
        )

    def _unmatched_boxes(self, boxes: Floats, bodies: list[BodyPose], frame: Frame) -> list[Floats]:
        """The boxes worth a new pose: those of the `MOST_PEOPLE` most important that are big enough and match none."""
        heights, importance = boxes[:, 3] - boxes[:, 1], self._importance(list(boxes), frame.time_s)
        wanted = (heights >= LEAST_BOX_PX) & (importance >= PROMINENT_SHARE * heights.max(initial=0))
        wanted[[box for _, box in pose_search.pair_with_boxes(bodies, boxes, frame.image)]] = False
        return [boxes[row] for row in np.argsort(-importance)[:MOST_PEOPLE] if wanted[row]]

    def _regions_to_search(self, frame: Frame, bodies: list[BodyPose]) -> list[PoseRoi]:
        """The regions in which to look for someone whom the detector missed.

        They are the whole frame, now and then, while it seems empty; and the surroundings of a flight's end, at those
        times or until someone in this shot has been seen near such an end.
        """
        size = np.array(frame.image.shape[1::-1], float)
        ends_px = self._ends.px[self._ends.between(self._key_s, frame.time_s)]
        distances_heights = [scheduling.outside_heights(body.box, ends_px).min(initial=np.inf) for body in bodies]
        self._has_player |= min(distances_heights, default=np.inf) < scheduling.FREE_STEP_HEIGHTS
        regions = []
        if not bodies and frame.time_s - self._searched_s >= MEMORY_S - KEY_INTERVAL_S / 2:
            self._searched_s = frame.time_s
            regions.append(PoseRoi(size / 2, size.max() / 2 / REGION_MARGIN))
        if len(ends_px) and (regions or (bodies and not self._has_player)):
            regions += [PoseRoi(ends_px[0], share * size.max()) for share in SEARCH_RADII]
        return regions

    def _assign(self, frame: Frame, bodies: list[BodyPose], boxes: Floats, verified: bool = False) -> None:
        """Add each pose to its person. One that matches nobody starts a tracklet, if it has a box or is `verified`."""
        sightings = [PersonSighting.of(frame, body) for body in bodies]
        free = [person for person in self._present if person.last.slot != frame.slot]
        scores = pose_search.box_scores(bodies, boxes, frame.image)
        for sighting, match, score in zip(sightings, associate(sightings, free), scores, strict=True):
            if match is None and not (verified or score):
                continue  # a crop that has slid off its person finds nobody new
            person = match or PersonTracklet([], self._shot, scene_colours(frame.image))
            person.add(sighting)
            if match is None:
                self.people.append(person)
                self._present.append(person)
            if not person.verified and (verified or score):
                person.verified = verified or pose_search.verify_person(self._model, frame.image, sighting.body, score)

    def _bisect(self, gaps: list[_Gap]) -> list[_Gap]:
        """Estimate a pose in the middle of each gap whose motion needs one. Returns the gaps that this leaves."""
        splits, wanted = [], []
        for gap in (gap for gap in gaps if gap.frames):
            slots = {sighting.slot for sighting in gap.person.around(gap.frames[0].time_s)}
            if done := [index for index, frame in enumerate(gap.frames) if frame.slot in slots]:
                splits.append((gap, done[0]))
            elif self._needs_pose(*gap):
                wanted.append((gap, len(gap.frames) // 2))
        bodies = self._refined_poses([(gap.person, gap.frames[middle]) for gap, middle in wanted], NO_BOXES)
        for (gap, middle), body in zip(wanted, bodies, strict=True):
            # If they are covered or out of view, the frames right beside this one would fail too.
            if self._accept(gap.person, gap.frames[middle], body) or len(gap.frames) > len(self._frames) // 2:
                splits.append((gap, middle))
        return [gap._replace(frames=part) for gap, at in splits for part in (gap.frames[:at], gap.frames[at + 1 :])]

    def _needs_pose(self, person: PersonTracklet, frames: list[Frame], prominence: float) -> bool:
        """Whether these frames need a pose, because the sightings on either side leave too much unknown."""
        before, after = person.either_side(frames[0].time_s)
        if not before and frames[0].slot == self._opening_slot:
            return True  # nothing shows yet that they came later
        start_s, end_s = (before or frames[0]).time_s, (after or frames[-1]).time_s
        poses = [sighting.body for sighting in (before, after) if sighting]
        longest_s = LONGEST_INTERVAL_S if before and after else KEY_INTERVAL_S / 4  # they come or go in this time
        return end_s - start_s > longest_s or self._ends.is_too_coarse(poses, prominence, start_s, end_s)

    def _accept(self, person: PersonTracklet, frame: Frame, body: BodyPose | None) -> bool:
        """Whether this pose from an earlier frame is the person's, in which case it is added to their tracklet.

        False if the model found nobody there, or someone else.
        """
        if body is None:
            return False
        sighting = PersonSighting.of(frame, body)
        cost = person.match_cost(sighting)
        for other in self._present:
            theirs = other.pose_at(frame.time_s) if other is not person else None
            taken = theirs is not None and pose_search.same_body(theirs, body)
            if taken and (other.nearest(frame.time_s).slot == frame.slot or other.match_cost(sighting) < cost):
                return False
        if np.isfinite(cost):
            person.add(sighting)
        return bool(np.isfinite(cost))


def _is_known_there(person: PersonTracklet, frame: Frame, boxes: Floats) -> bool:
    """Whether the person must be in this frame: they were seen before it and after, or a box is where they were."""
    before, after = person.either_side(frame.time_s)
    if not person.verified or not before:
        return False
    return bool(after or (pose_search.overlaps(before.body, boxes, frame.image) >= pose_search.LEAST_OVERLAP).any())


def _outruns_crop(person: PersonTracklet) -> bool:
    """Whether the person moves so fast that a prediction for the next key frame may miss them."""
    travel_px = np.linalg.norm(person.velocity_px_s()) * KEY_INTERVAL_S
    return bool(travel_px > scheduling.FREE_STEP_HEIGHTS * person.last.body.size_px)


def _append_if_new(bodies: list[BodyPose], body: BodyPose | None) -> None:
    """Append the pose to `bodies`, unless it is None or of someone who is in the list already."""
    if body is not None and not any(pose_search.same_body(body, other) for other in bodies):
        bodies.append(body)
