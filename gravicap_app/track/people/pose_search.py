"""Run the pose model from a predicted region, a detector's box or a bare position, and reject false poses."""

import cv2
import numpy as np
import scipy

from gravicap_app.data.frames import Image
from gravicap_app.data.record import Floats
from gravicap_app.track.people.joints import HEAD_TOP, PELVIS, THORAX, indices
from gravicap_app.track.people.pose import LIMB_RADIUS_HEIGHTS, SEEN, BodyPose, PoseModel, PoseRoi

CONVERGED = 0.18  # in radii, or the log of size: a crop that is off by more may cut off a raised hand
VERIFY_CROP_CHANGE = 0.25  # how much larger, and how many radians more tilted, the crop is that verifies a pose
MOST_RUNS = 3  # of the model, to refine one pose
BAR_LEVEL = 20  # the brightest that a letterbox bar gets on average, after compression
STANDING_WIDTHS = 2.5  # a whole person's box is about this many times as tall as it is wide
LEAST_OVERLAP = 0.35  # intersection over union of a body and its box
SAME_BODY_HEIGHTS = 0.09  # two trunks cannot be nearer than this and both be seen
AGREEMENT_HEIGHTS = 0.03  # two runs on a real body agree to 0.017 nine times in ten; at a hoop or a hand, not at all

MIDLINE = [PELVIS, THORAX, HEAD_TOP]
KNEES = indices("knee")
TRUNK_AND_LEGS = indices("shoulder", "hip", "knee")


def refine(model: PoseModel, image: Image, region: PoseRoi, known: bool = False) -> BodyPose | None:
    """The pose in this region, estimated again on a better crop until the crop converges.

    None if there is nobody, or only a head or an arm, around which the model would make up a body.
    Where someone is `known` to be there, a pose that the model doubts will do, if it is of their size.
    """
    body, expected = None, region
    for _ in range(MOST_RUNS):
        body = model.within(image, region)
        if body is None or not _has_trunk(body):
            return _low_confidence_pose(model, image, expected) if known else None
        if region.differs_by(body.region) < CONVERGED:
            break
        region = body.region
    return body


def body_in_box(model: PoseModel, image: Image, box: Floats) -> BodyPose | None:
    """The pose of the person who fills this box; None if there is none, as for a lone hand or a coat on a chair."""
    (width, height), middle = box[2:4] - box[:2], (box[:2] + box[2:4]) / 2
    region = PoseRoi(middle, max(width, height, 1) / 2)
    attempts = [(refine, region), (_search_and_refine, region)]
    if ends_at_lower_edge(image, box) and height < STANDING_WIDTHS * width:
        # The frame cuts this person off, so the pelvis lies under the box's middle. Search fails from behind.
        radius = STANDING_WIDTHS * width / 2
        whole = PoseRoi(np.array([middle[0], box[1] + radius]), radius)
        attempts = [(_search_and_refine, whole), (_search_and_refine, region), (refine, whole), attempts[0]]
    for estimate, start in attempts:
        body = estimate(model, image, start)
        if body is not None and overlaps(body, box[None], image)[0] >= LEAST_OVERLAP:
            return body
    return None


def ends_at_lower_edge(image: Image, box: Floats) -> bool:
    """Whether the box reaches the frame's lower edge, or a letterbox bar along it."""
    below = image[int(box[3] + LIMB_RADIUS_HEIGHTS * (box[3] - box[1])) :]
    return not below.size or bool(cv2.reduce(below, 0, cv2.REDUCE_AVG, dtype=cv2.CV_32F).mean(axis=2).max() < BAR_LEVEL)


def body_without_box(model: PoseModel, image: Image, region: PoseRoi) -> BodyPose | None:
    """A verified pose in a region where the detector found nobody, or None."""
    body = _search_and_refine(model, image, region)
    return body if body is not None and verify_person(model, image, body, box_score=0) else None


def verify_person(model: PoseModel, image: Image, body: BodyPose, box_score: float) -> bool:
    """Whether a second crop gives the same pose. The model fits almost anything, but repeatably only a person."""
    region = body.region
    other = PoseRoi(region.centre_px, (1 + VERIFY_CROP_CHANGE) * region.radius_px, region.tilt_rad + VERIFY_CROP_CHANGE)
    if box_score >= SEEN and _agree(body, model.within(image, other)):
        return True
    return _agree(body, model.search(image, PoseRoi(other.centre_px, other.radius_px)))


def overlaps(body: BodyPose, boxes: Floats, image: Image) -> Floats:
    """Intersection over union of each box with the part of the body that is in the frame."""
    return box_overlaps(np.clip(body.box, 0, 2 * image.shape[1::-1]), boxes)


def box_overlaps(box: Floats, boxes: Floats) -> Floats:
    """Intersection over union of one box with each of several."""
    low, high = box[:2], box[2:4]
    intersection = (np.minimum(high, boxes[:, 2:4]) - np.maximum(low, boxes[:, :2])).clip(min=0).prod(axis=1)
    return intersection / np.maximum(
        (high - low).prod() + (boxes[:, 2:4] - boxes[:, :2]).prod(axis=1) - intersection, 1
    )


def box_scores(bodies: list[BodyPose], boxes: Floats, image: Image) -> Floats:
    """For each pose, the detector's score of the box matched to it, or 0 if none is. No two poses share a box."""
    scores = np.zeros(len(bodies))
    for body, box in pair_with_boxes(bodies, boxes, image):
        scores[body] = boxes[box, 4]
    return scores


def pair_with_boxes(bodies: list[BodyPose], boxes: Floats, image: Image) -> list[tuple[int, int]]:
    """Pairs of (pose index, box index), matched one to one by intersection over union of at least `LEAST_OVERLAP`."""
    overlap = np.reshape([overlaps(body, boxes, image) for body in bodies], (len(bodies), len(boxes)))
    pairs = zip(*scipy.optimize.linear_sum_assignment(overlap, maximize=True), strict=True)
    return [(body, box) for body, box in pairs if overlap[body, box] >= LEAST_OVERLAP]


def same_body(first: BodyPose, second: BodyPose) -> bool:
    """Whether two poses in one frame are of the same person."""
    gaps = first.px - second.px
    apart_px = np.linalg.norm([*gaps[MIDLINE], gaps[KNEES].mean(axis=0)], axis=1)
    return bool(np.median(apart_px) < SAME_BODY_HEIGHTS * max(first.size_px, second.size_px))


def _agree(first: BodyPose, second: BodyPose | None) -> bool:
    """Whether `second` exists and puts the seen joints where `first` does, to a median of `AGREEMENT_HEIGHTS`."""
    if second is None:
        return False
    return bool(np.median(np.linalg.norm(first.px - second.px, axis=1)[first.seen]) < AGREEMENT_HEIGHTS * first.size_px)


def _has_trunk(body: BodyPose) -> bool:
    """Whether at least two of the six shoulders, hips and knees are seen."""
    return bool(body.seen[TRUNK_AND_LEGS].sum() >= 2)


def _low_confidence_pose(model: PoseModel, image: Image, expected: PoseRoi) -> BodyPose | None:
    """The pose that the model gives when told someone is there; None unless it has a trunk and the region's size.

    Of someone who is partly covered, the model makes a smaller body.
    """
    body = model.insist(image, expected)
    if body is None or not _has_trunk(body):
        return None
    return body if abs(np.log(body.region.radius_px / expected.radius_px)) < CONVERGED else None


def _search_and_refine(model: PoseModel, image: Image, region: PoseRoi) -> BodyPose | None:
    """The pose of anyone whom the model's own detector finds in this region, refined; None if it finds nobody."""
    body = model.search(image, region)
    return None if body is None else refine(model, image, body.region)
