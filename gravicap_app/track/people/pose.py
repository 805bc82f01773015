"""One person's pose in one frame, and the region of interest that the pose model is run on."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from gravicap_app.data.frames import Image
from gravicap_app.data.record import Bools, Floats
from gravicap_app.track.people.joints import PELVIS, THORAX

SEEN = 0.5  # the confidence under which a joint is a guess
GUESSED = SEEN / 2  # the most that a joint gets which is covered or beyond the frame's edge
REACH_SHARE = 0.97  # a region's radius over the farthest joint's distance: limbs stray less than at the model's 1.04
LEAST_REACH_TRUNKS = 1.55  # the least radius, in trunk lengths: the circle keeps its size when someone crouches
LEAST_TRUNK_SHARE = 0.15  # of the radius: a trunk that looks shorter points at the camera, and shows no tilt
LIFTED_HEIGHT = 1.65  # MediaPipe makes everyone about this tall, in its own units
LIMB_RADIUS_HEIGHTS = 0.04  # from a joint to the body's outline, in body heights


@dataclass(frozen=True, eq=False)
class PoseRoi:
    """A circle about the pelvis that reaches to the body's ends."""

    centre_px: Floats
    radius_px: float
    tilt_rad: float = 0.0  # of the trunk, clockwise from upright

    def differs_by(self, other: "PoseRoi") -> float:
        """How far apart two regions are: the larger of the centre's shift, in radii, and the change in log radius."""
        shift = np.linalg.norm(self.centre_px - other.centre_px) / self.radius_px
        return float(max(shift, abs(np.log(other.radius_px / self.radius_px))))


@dataclass(frozen=True, eq=False)
class BodyPose:
    """Joints in pixels and lifted into 3D, with their confidences. Rows follow `JOINTS`."""

    px: Floats
    lifted: Floats
    confidence: Floats

    @property
    def seen(self) -> Bools:
        """A mask of the joints whose confidence is at least `SEEN`."""
        return self.confidence >= SEEN

    def toward(self, other: "BodyPose", share: float) -> "BodyPose":
        """The pose that lies this share of the way to the other."""
        pairs = (self.px, other.px), (self.lifted, other.lifted), (self.confidence, other.confidence)
        return BodyPose(*(mine + share * (theirs - mine) for mine, theirs in pairs))

    @cached_property
    def size_px(self) -> float:
        """The rough standing height in pixels. The lifted pose makes up for bending and foreshortening."""
        in_image, in_space = self.px - self.px.mean(axis=0), self.lifted[:, :2] - self.lifted[:, :2].mean(axis=0)
        return float(max(LIFTED_HEIGHT * np.linalg.norm(in_image) / np.linalg.norm(in_space), 1))

    @cached_property
    def box(self) -> Floats:
        """The bounding box x1, y1, x2, y2 of the body, unseen parts included."""
        margin = LIMB_RADIUS_HEIGHTS * self.size_px
        return np.concatenate([self.px.min(axis=0) - margin, self.px.max(axis=0) + margin])

    @cached_property
    def region(self) -> PoseRoi:
        """The region of interest that fits this pose."""
        across, down = self.px[THORAX] - self.px[PELVIS]
        trunk = np.hypot(across, down)
        reach = np.linalg.norm(self.px - self.px[PELVIS], axis=1).max()
        radius = float(max(REACH_SHARE * reach, LEAST_REACH_TRUNKS * trunk, 1))
        tilt = float(np.arctan2(across, -down)) if trunk > LEAST_TRUNK_SHARE * radius else 0.0
        return PoseRoi(self.px[PELVIS], radius, tilt)


class PoseModel(Protocol):
    """The interface of a single-person pose estimator."""

    def within(self, image: Image, region: PoseRoi) -> BodyPose | None:
        """The pose of the person who fills this region; None if there is nobody."""

    def insist(self, image: Image, region: PoseRoi) -> BodyPose | None:
        """The pose of a person known to be in this region, though `within` doubts it; None if nothing shows."""

    def search(self, image: Image, region: PoseRoi) -> BodyPose | None:
        """The pose of any person in or near this region, of any size; None if there is nobody. It costs more."""
