"""From a clip's frames to the tracks of the people who matter, the likeliest thrower first."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import chain, groupby, pairwise

import numpy as np

from gravicap_app.data import limits
from gravicap_app.data.frames import Frame
from gravicap_app.data.record import Floats, Notice
from gravicap_app.data.tracks import PersonTrack
from gravicap_app.track.people.association import PersonTracklet
from gravicap_app.track.people.landmarker import load_landmarker
from gravicap_app.track.people.left_right import mend_sides
from gravicap_app.track.people.occlusion import visible_poses
from gravicap_app.track.people.pose import BodyPose
from gravicap_app.track.people.pose_search import AGREEMENT_HEIGHTS
from gravicap_app.track.people.pose_tracker import PoseTracker
from gravicap_app.track.people.reidentification import group_tracklets
from gravicap_app.track.people.scheduling import FlightEnds

LEAST_SIGHTINGS = 3  # fewer are a slip of the model, or too few to give a body
STILL_S = 1.5  # a figure that stirs no more than the model's jitter for this long is a poster or a statue
SURE = 0.8  # joints of lower confidence wander by themselves

ANKLE_HEIGHTS = 0.065  # where MediaPipe puts an ankle above the sole, measured on real people
DEPTH_GAIN = 0.8  # true depth over MediaPipe's, which overstates how far a limb reaches toward the camera or away
LEAN_SIGMA = 0.15  # in radians: seen from the front, MediaPipe's bodies lean 10 to 13 degrees toward the camera

# Limits on the frames in all tracks' spans together, up to which a player or a bystander is still kept.
# Each frame takes 5 kB by the time it is solved, and up to 1 kB of tracks.json.
PLAYER_ROWS, BYSTANDER_ROWS = 250_000, 60_000


@dataclass(frozen=True)
class _Person:
    """One person's tracklets, and the figures by which people are ranked."""

    tracklets: list[PersonTracklet]
    touches: float  # about how many flights they start or stop
    prominence: float  # size, summed over the time in view

    @property
    def slots(self) -> range:
        """The slots from the person's first sighting to their last, absences included."""
        return range(self.tracklets[0].first.slot, max(tracklet.last.slot for tracklet in self.tracklets) + 1)

    @property
    def plays(self) -> bool:
        """Whether the person starts or stops at least one flight."""
        return round(self.touches) > 0


def track_people(
    frames: Iterable[Frame],
    times_s: Floats,
    person_boxes: Mapping[int, Floats],
    rough_balls: Floats,
    cuts: Sequence[int],
    device: str,
) -> tuple[list[PersonTrack], list[Notice]]:
    """The tracks of a clip's people, and a warning if any player had to be left out.

    People are in order of how near they come to the ends of the ball's flights. `person_boxes` gives rows of x1, y1,
    x2, y2, score for some slots; `rough_balls` has rows of slot, x, y; `cuts` are the first slots of new shots. A
    track's rows are NaN where the model was not run.
    """
    model, bounds = load_landmarker(device), sorted({0, *cuts, len(times_s)})
    ends = [FlightEnds(rough_balls, times_s, *shot) for shot in pairwise(bounds)]
    tracklets = []
    with ThreadPoolExecutor(model.lanes) as lanes:
        for shot, pictures in groupby(frames, lambda frame: bisect_right(bounds, frame.slot) - 1):
            tracker = PoseTracker(model, ends[shot], shot, lanes.map)
            for frame, last in _marking_last(pictures):
                tracker.add(replace(frame, time_s=float(times_s[frame.slot])), person_boxes.get(frame.slot), last)
            tracklets += [tracklet for tracklet in tracker.people if tracklet.verified]
    people = [_rated_person(group, ends) for group in group_tracklets(tracklets) if _is_real(group)]
    kept, in_view = _top_ranked(people, len(times_s)), [tracklet for person in people for tracklet in person.tracklets]
    lost = sum(person.plays for person in people) - sum(person.plays for person in kept)
    return [_to_track(person, in_view, len(times_s)) for person in kept], [_left_out(len(kept), lost)] if lost else []


def _marking_last(frames: Iterable[Frame]) -> Iterator[tuple[Frame, bool]]:
    """Each frame, paired with whether it is the last."""
    return ((frame, following is None) for frame, following in pairwise(chain(frames, [None])) if frame)


def _is_real(tracklets: list[PersonTracklet]) -> bool:
    """Whether these tracklets are of a live person: seen often enough, and not as still as a poster or a statue."""
    bodies = [sighting.body for tracklet in tracklets for sighting in tracklet.sightings]
    lasted_s = sum(tracklet.last.time_s - tracklet.first.time_s for tracklet in tracklets)
    return len(bodies) >= LEAST_SIGHTINGS and (lasted_s < STILL_S or _motion_heights(bodies) > AGREEMENT_HEIGHTS)


def _motion_heights(bodies: list[BodyPose]) -> float:
    """The largest displacement of any joint from its median position in the body, in body heights.

    Joints of low confidence do not count, nor does each joint's farthest frame.
    """
    px = np.array([(body.px - body.px.mean(axis=0)) for body in bodies]) / np.median([body.size_px for body in bodies])
    strays = np.linalg.norm(px - np.median(px, axis=0), axis=2) * [body.confidence > SURE for body in bodies]
    return float(np.sort(strays, axis=0)[-2].max())  # one stray frame is the model's slip


def _rated_person(tracklets: list[PersonTracklet], ends: list[FlightEnds]) -> _Person:
    """The person made of these tracklets, with their touches and prominence summed over them."""
    touches = prominence = 0.0
    for tracklet in tracklets:
        times_s, bodies = (
            np.array([seen.time_s for seen in tracklet.sightings]),
            [seen.body for seen in tracklet.sightings],
        )
        touches += ends[tracklet.shot].touches(times_s, bodies)
        prominence += float(np.diff(times_s) @ [body.size_px for body in bodies[1:]])
    return _Person(tracklets, touches, prominence)


def _top_ranked(people: list[_Person], slots: int) -> list[_Person]:
    """The people to keep, the likeliest players first: as many as the stored files have room for."""
    kept, rows = list[_Person](), 0
    for person in sorted(people, key=lambda person: (person.touches, person.prominence), reverse=True):
        if not kept or rows + len(person.slots) <= (PLAYER_ROWS if person.touches > 0 else BYSTANDER_ROWS):
            kept.append(person)
            rows += len(person.slots)
    return kept[: min(limits.MAX_PERSON_TRACKS, limits.MAX_PERSON_FRAMES // max(slots, 1))]


def _left_out(kept: int, lost: int) -> Notice:
    """The warning that there was room for only `kept` people, so that `lost` players were left out."""
    message = (
        f"There is room for {kept} of this clip's person tracks, so {lost} at the ball were left out. "
        "Their flights are measured without them. Process the clip in parts, with --start and --end."
    )
    return Notice(code="people-left-out", message=message)


def _to_track(person: _Person, everyone: list[PersonTracklet], slots: int) -> PersonTrack:
    """The person's `PersonTrack` in a clip of `slots` frames, with covered joints marked and sides corrected."""
    others = [tracklet for tracklet in everyone if tracklet not in person.tracklets]
    parts = [
        mend_sides(np.array([sighting.time_s for sighting in tracklet.sightings]), visible_poses(tracklet, others))
        for tracklet in person.tracklets
    ]
    px, lifted, confidence = map(np.concatenate, zip(*parts, strict=True))
    seen_slots = np.array([sighting.slot for tracklet in person.tracklets for sighting in tracklet.sightings])

    def spread(rows: Floats) -> Floats:
        """These rows, one for each sighting, placed at their slots in the person's span, with NaN between."""
        span = np.full((len(person.slots), *rows.shape[1:]), np.nan)
        span[seen_slots - person.slots.start] = rows
        return span

    return PersonTrack.over_span(
        first_slot=person.slots.start,
        frame_count=slots,
        px=spread(px),
        lifted=spread(lifted * (1, 1, DEPTH_GAIN)),
        confidence=spread(confidence),
        lifted_along_ray=True,
        ankle_heights=ANKLE_HEIGHTS,
        lean_sigma=LEAN_SIGMA,
    )
