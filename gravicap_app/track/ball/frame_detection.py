"""What the first pass finds in a picture besides the ball network: people, and balls by YOLO or a template."""

import numpy as np

from gravicap_app.data.frames import CameraStep, Frame
from gravicap_app.data.options import TrackOptions
from gravicap_app.data.record import Floats
from gravicap_app.track.ball.candidates import SearchedPicture
from gravicap_app.track.ball.detector import load_detector
from gravicap_app.track.ball.template import TemplateMatcher

YOLO_STEP_S = 0.5  # between runs of YOLO on the whole picture, which costs as much as all else in several frames
EARLY_S = 0.015  # a frame this early serves, as frames seldom fall on the step itself


class FrameDetector:
    """Runs YOLO on a schedule, and the user's own detector or template on every picture.

    `detect` takes each distinct frame once, in order.
    """

    def __init__(self, options: TrackOptions, size: tuple[int, int], to_shown: Floats) -> None:
        self._template = TemplateMatcher(options.ball_template, size, to_shown) if options.ball_template else None
        self._detector = load_detector(options)
        self._detected_s = -np.inf
        self.people_now: Floats = np.empty((0, 4))
        self.person_boxes: dict[int, Floats] = {}
        """By slot, rows of x1, y1, x2, y2 and score."""

    def detect(self, frame: Frame, step: CameraStep) -> SearchedPicture:
        """The frame as `find_arcs` takes it, with the balls that YOLO or the template finds in it.

        Where the stock YOLO runs, it also updates `people_now` and `person_boxes`.
        """
        discs = [self._detector.own_balls(frame.image)]
        if step.cut or frame.time_s - self._detected_s >= YOLO_STEP_S - EARLY_S:
            self.person_boxes[frame.slot], balls = self._detector.detect(frame.image)
            self.people_now, self._detected_s = self.person_boxes[frame.slot][:, :4], frame.time_s
            discs.append(balls)
        if self._template:
            discs.append(self._template.matches(frame.image))
        return SearchedPicture(
            frame.slot, frame.time_s, frame.small, frame.shrink, step, np.concatenate(discs), bool(self._template)
        )
