"""Clips that lie on their side or upside down with no tag. They are tracked upright, and stored as shown."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from gravicap_app import video
from gravicap_app.data.errors import InputError
from gravicap_app.data.frames import Image
from gravicap_app.data.geometry import picture_turn, quarter_turn, transform
from gravicap_app.data.options import TrackOptions
from gravicap_app.data.record import Floats
from gravicap_app.data.tracks import CameraTrack, Tracks
from gravicap_app.track.ball.detector import load_detector
from gravicap_app.track.people import load_landmarker
from gravicap_app.track.people.pose import PoseModel, PoseRoi

SAMPLES = (0.1, 0.5, 0.9)  # where pictures are sampled, as shares of the part processed
LEAST_PERSON_SCORE = 0.7  # of a YOLO box that counts as a person: a lone arm scores less
CLEAR_RATIO = 1.3  # a turn must win by this factor, since the pose model also makes some sense of a body on its head
POSE_DRIFT_HEIGHTS = 0.3  # in body heights: a pose that moves this far when it is estimated again is a false one


def find_turn(clip: video.Clip, options: TrackOptions) -> int:
    """The quarter turns anticlockwise that set the people upright. 0 unless that is clear."""
    scores, end_s = np.zeros(4), min(options.end_s or np.inf, clip.duration_s)
    for share in SAMPLES:
        time_s = options.start_s + share * (end_s - options.start_s)
        with suppress(InputError):  # a damaged file is used as far as it goes
            scores += _turn_scores(video.picture_at(clip, video.working_size(clip), time_s), options)
        if scores[0] > CLEAR_RATIO * scores[1:].max():
            return 0
    return int(scores.argmax()) if scores.max() > max(CLEAR_RATIO * scores[0], 1) else 0  # one sample gives under 1


def _turn_scores(image: Image, options: TrackOptions) -> Floats:
    """Four scores from 0 to 1: how surely someone stands upright after 0, 1, 2 and 3 quarter turns anticlockwise.

    The detector shows along which axis someone stands, the pose model which end is up.
    """
    scores = np.zeros(4)
    for axis in (0, 1):
        turned = np.ascontiguousarray(np.rot90(image, axis))
        boxes = load_detector(options).detect(turned)[0]
        boxes = boxes[(boxes[:, 4] > LEAST_PERSON_SCORE) & (boxes[:, 3] - boxes[:, 1] > boxes[:, 2] - boxes[:, 0])]
        if len(boxes):
            box = boxes[boxes[:, 4].argmax()]
            regions = (PoseRoi((box[:2] + box[2:4]) / 2, (box[3] - box[1]) / 2, tilt) for tilt in (0, np.pi))
            scores[axis::2] = [_standing_score(load_landmarker(options.device), turned, region) for region in regions]
            break
    return scores


def _standing_score(model: PoseModel, image: Image, region: PoseRoi) -> float:
    """How surely someone stands in the region with their head at its top, from 0 to 1."""
    first = model.within(image, region)
    again = first and model.within(image, first.region)
    if not first or not again:
        return 0
    drift = np.linalg.norm(again.px - first.px, axis=1).mean() / (2 * region.radius_px * POSE_DRIFT_HEIGHTS)
    return max(float(first.confidence.mean() * np.cos(first.region.tilt_rad - region.tilt_rad) - drift), 0)


def upright(clip: video.Clip, turns: int) -> video.Clip:
    """The same clip, set to be decoded with these quarter turns anticlockwise."""
    return replace(clip, image_size=(clip.image_size[turns % 2], clip.image_size[1 - turns % 2]), quarter_turns=turns)


def as_shown(tracks: Tracks, turns: int, size: tuple[int, int]) -> Tracks:
    """The tracks of a clip that was turned upright, turned back to the pixels and axes of the clip as shown.

    `size` is the width and height of the pictures as shown.
    """
    back, camera = picture_turn(-turns, tracks.image_size, size), tracks.camera
    forth, changes = np.linalg.inv(back), {}
    if camera.reference_to_frame is not None:
        changes["reference_to_frame"] = back @ camera.reference_to_frame @ forth
    if camera.travel is not None:
        changes["travel"] = camera.travel @ back.T
    if camera.floors is not None:
        changes["floors"] = np.column_stack([camera.floors[:, 0], camera.floors[:, 1:] @ forth])
    if camera.upright_lines is not None:
        ends = transform(back, camera.upright_lines[:, 1:].reshape(-1, 2, 2))
        changes["upright_lines"] = np.column_stack([camera.upright_lines[:, 0], ends.reshape(-1, 4)])
    people = tuple(
        person.over_span(
            first_slot=person.span.first_slot,
            frame_count=len(tracks.time_s),
            px=transform(back, person.span.px),
            lifted=person.span.lifted_or_gaps @ quarter_turn(turns),
            confidence=person.span.confidence,
            **person.other_fields(),
        )
        for person in tracks.people
    )
    turned = {
        "image_size": size,
        "balls": tuple(ball.moved(back) for ball in tracks.balls),
        "people": people,
        "camera": CameraTrack.model_validate(dict(camera) | changes | {"quarter_turns": turns}),
    }
    return tracks.model_copy(update=turned)
