"""Which joints were really seen. The pose model is often sure of a covered joint, and unsure of a blurred one."""

from dataclasses import replace

import numpy as np

from gravicap_app.data.record import Bools, Floats
from gravicap_app.data.skeleton import JOINTS, bone_indices
from gravicap_app.track.people.appearance import COLOUR_LAB, PATCH, median_colours, to_lab
from gravicap_app.track.people.association import LOG_SIZE, PersonTracklet
from gravicap_app.track.people.joints import indices
from gravicap_app.track.people.pose import GUESSED, LIMB_RADIUS_HEIGHTS, SEEN, BodyPose
from gravicap_app.track.people.scheduling import KEY_INTERVAL_S

OUTLIER_COLOUR_LAB = 2 * COLOUR_LAB  # in clips with little cover, this marks 2 in 1000 of the seen joints as covered
FLAT_LEVELS = 4  # levels of 255: a patch that varies less holds no limb's outline

TRUNK = indices("thorax", "shoulder", "pelvis", "hip")
LIMBS = indices("elbow", "wrist", "hand", "knee", "ankle", "heel", "toe")
WRISTS, HANDS, FEET = indices("wrist"), indices("hand"), indices("ankle", "heel", "toe")
BONES = np.array(bone_indices(JOINTS))
OUTLINE = np.array([*BONES, *((upper, lower) for upper in TRUNK[:3] for lower in TRUNK[3:])])


def visible_poses(person: PersonTracklet, others: list[PersonTracklet]) -> list[BodyPose]:
    """The person's poses, with the confidence of blurred limbs raised to `SEEN` and that of covered joints lowered."""
    bodies, times_s = (
        [sighting.body for sighting in person.sightings],
        np.array([sighting.time_s for sighting in person.sightings]),
    )
    confidence = np.array([body.confidence for body in bodies])
    confidence[_blurred(times_s, confidence)] = SEEN
    covered = _behind_objects(np.array([sighting.patches for sighting in person.sightings]), confidence >= SEEN)
    for other in others:
        for row in range(*np.searchsorted(times_s, [other.first.time_s, np.nextafter(other.last.time_s, np.inf)])):
            if front := other.pose_at(times_s[row]):
                covered[row] |= _behind_person(bodies[row], front)
    covered[_hallucinated(person)] = True
    confidence[covered] = np.minimum(confidence[covered], GUESSED)
    return [replace(body, confidence=row) for body, row in zip(bodies, confidence, strict=True)]


def _hallucinated(person: PersonTracklet) -> Bools:
    """A mask of the sightings whose pose is far smaller than the person.

    There the model has fitted a whole body into the arm or the head that shows.
    """
    usual_px = np.array([person.size_px(sighting.time_s) for sighting in person.sightings])
    return np.log(usual_px / [sighting.body.size_px for sighting in person.sightings]) > 2 * LOG_SIZE


def _blurred(times_s: Floats, confidence: Floats) -> Bools:
    """A mask (frames, joints) of limb joints that are half seen, for a moment between two frames that see them."""
    seen, times_s = confidence >= SEEN, times_s[:, None]
    before_s = np.maximum.accumulate(np.where(seen, times_s, -np.inf))
    after_s = np.minimum.accumulate(np.where(seen, times_s, np.inf)[::-1])[::-1]
    is_limb = np.isin(np.arange(len(JOINTS)), LIMBS)
    return is_limb & ~seen & (confidence > GUESSED) & (after_s - before_s <= KEY_INTERVAL_S / 2)


def _behind_objects(patches: np.ndarray, seen: Bools) -> Bools:
    """A mask (frames, joints) of joints whose patch is blank, or holds nothing of the joint's usual colour.

    Both ends of a bone must look so: blur, or a ball in the hand, changes only the end of the arm.
    """
    blank = np.zeros_like(seen)
    blank[:, LIMBS] = np.ptp(patches[:, LIMBS], axis=2).max(axis=2) < FLAT_LEVELS
    colours = to_lab(patches)
    usual = median_colours(np.where((seen & ~blank)[..., None], colours[:, :, len(PATCH) // 2], np.nan))
    nearest = np.linalg.norm(colours - usual[:, None], axis=3).min(axis=2)
    outlier, covered = blank | (nearest > OUTLIER_COLOUR_LAB), np.zeros_like(seen)
    for bone in BONES[~np.isin(BONES[:, 1], HANDS)]:
        covered[:, bone] |= outlier[:, bone].all(axis=1, keepdims=True)
    covered[:, HANDS] = covered[:, WRISTS]
    return covered


def _behind_person(body: BodyPose, other: BodyPose) -> Bools:
    """A mask of the joints within the other's outline. All False unless the other is nearer: lower in the picture."""
    if other.px[FEET, 1].max() <= body.px[FEET, 1].max():
        return np.zeros(len(JOINTS), bool)
    starts, stops = other.px[OUTLINE[other.seen[OUTLINE].any(axis=1)].T]
    lines, offsets = stops - starts, body.px[:, None] - starts
    along = ((offsets * lines).sum(axis=2) / np.maximum((lines**2).sum(axis=1), 1)).clip(0, 1)
    gaps_px = np.linalg.norm(offsets - along[..., None] * lines, axis=2).min(axis=1, initial=np.inf)
    return gaps_px < LIMB_RADIUS_HEIGHTS * other.size_px
