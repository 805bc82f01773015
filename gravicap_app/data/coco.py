"""Tracks with COCO's 17 joints, which lack the trunk's and the crown that a body is built on."""

import numpy as np

from gravicap_app.data.geometry import unit
from gravicap_app.data.record import Floats
from gravicap_app.data.skeleton import MIDLINE_JOINTS
from gravicap_app.data.tracks import PersonTrack, Tracks

FACE_JOINTS = ("nose", "left_eye", "right_eye", "left_ear", "right_ear")
NECK_TRUNKS, CROWN_TRUNKS = 0.207, 0.655  # above the shoulders, in lengths of the trunk, for usual proportions
FACE_SHARE = 0.5  # of the head's direction: a face lies ahead of the crown, so the trunk's direction counts as well
SEEN_CONFIDENCE = 0.5


def with_midline(tracks: Tracks) -> Tracks:
    """The tracks with whichever of the pelvis, the thorax, the neck and the crown they lack, after their own joints."""
    missing = [name for name in MIDLINE_JOINTS if name not in tracks.joint_names]
    if not missing or not tracks.people:
        return tracks
    people = tuple(_with_midline(person, tracks, missing) for person in tracks.people)
    return tracks.model_copy(update={"joint_names": (*tracks.joint_names, *missing), "people": people})


def has_guessed_crown(joint_names: tuple[str, ...]) -> bool:
    """Whether the crown was placed by `with_midline`, and so says nothing of this person's own height."""
    return "nose" in joint_names and joint_names[-1] == "head_top"


def _with_midline(person: PersonTrack, tracks: Tracks, missing: list[str]) -> PersonTrack:
    span, names = person.span, tracks.joint_names
    if not span.px.size:
        return person
    rated = span.confidence if span.confidence is not None and span.confidence.size else np.ones(span.px.shape[:2])
    rated = np.nan_to_num(rated) * np.isfinite(span.px[..., 0])

    def whole(points: Floats) -> Floats:
        points = np.where(rated[..., None] > 0, points, np.nan)  # many tools put a joint that they missed at 0, 0
        midline = _midline(points, rated >= SEEN_CONFIDENCE, names)
        return np.concatenate([points, np.stack([midline[name] for name in missing], axis=1)], axis=1)

    hips, shoulders = (rated[:, _pair(names, joint)].mean(axis=1) for joint in ("hip", "shoulder"))
    return PersonTrack.over_span(
        first_slot=span.first_slot,
        frame_count=len(tracks.time_s),
        px=whole(span.px),
        lifted=whole(span.lifted) if span.lifted is not None and span.lifted.size else None,
        confidence=np.column_stack([rated, *(hips if name == "pelvis" else shoulders for name in missing)]),
        **person.other_fields(),
    )


def _midline(points: Floats, seen: np.ndarray, names: tuple[str, ...]) -> dict[str, Floats]:
    """Each of `MIDLINE_JOINTS` in each pose, in as many dimensions as the points have."""
    pelvis, thorax = (_mean(points[:, _pair(names, joint)]) for joint in ("hip", "shoulder"))
    at_face = [names.index(name) for name in FACE_JOINTS if name in names]
    face = _mean(np.where(seen[:, at_face, None], points[:, at_face], np.nan))
    trunk = thorax - pelvis
    upward = unit((1 - FACE_SHARE) * unit(trunk) + FACE_SHARE * np.nan_to_num(unit(face - thorax)))
    head = upward * np.linalg.norm(trunk, axis=1, keepdims=True)
    neck, crown = thorax + NECK_TRUNKS * head, thorax + CROWN_TRUNKS * head
    return dict(zip(MIDLINE_JOINTS, (pelvis, thorax, neck, crown), strict=True))


def _pair(names: tuple[str, ...], joint: str) -> list[int]:
    return [names.index(f"{side}_{joint}") for side in ("right", "left")]


def _mean(points: Floats) -> Floats:
    """The mean over each row's points that are there, and NaN where none is."""
    count = np.isfinite(points).sum(axis=1)
    return np.asarray(np.nansum(points, axis=1) / np.where(count, count, np.nan))
