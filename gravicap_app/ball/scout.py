"""The first pass over a clip: where the people are, and what may be a ball in flight."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gravicap_app.ball.arcs import Arc, falling_arcs, pointed_at, without_doubles
from gravicap_app.ball.candidates import CANDIDATE, Candidates, Source, describe
from gravicap_app.ball.detector import Detector, load_detector
from gravicap_app.ball.hints import Pointers, Template
from gravicap_app.ball.linking import Linker
from gravicap_app.ball.motion import MotionFinder, Thumbnail, thumbnail
from gravicap_app.ball.timeline import Timeline
from gravicap_app.data.frames import CameraStep, Frame
from gravicap_app.data.options import TrackOptions
from gravicap_app.data.record import Floats

STEP_S = 1 / 30  # motion is sought about this often, whatever the frame rate
SLOW_STEP_S = 4 / 30  # and again this often, for slow motion and for large, slow balls
DETECTION_STEP_S = 8 / 30  # YOLO on the whole picture costs as much as all else in eight frames
EARLY_S = 0.4 * STEP_S  # a picture this early serves, as frames seldom fall on the step itself
LIKELY_SCORE = 0.1  # of YOLO, for its box to stand among the candidates
SURE_SCORE = 0.3  # of YOLO, for its box to be followed though no arc passes there
SURE_CORRELATION = 0.8  # likewise, of a template
LIKELY_ARC_SCORE = 15.0  # arcs with less are often a limb
LIKELY_SAG = 1.0  # diameters; likewise
POINTER_PX = 6.0  # the smallest ball that a user would point at


@dataclass(frozen=True)
class Survey:
    """What the first pass learned."""

    person_boxes: dict[int, Floats]  # by slot: rows of x1, y1, x2, y2, score
    rough_balls: Floats  # rows of slot, x, y on the likely flights
    count: int
    arcs: list[Arc]  # in order of time
    detections: Candidates  # all that YOLO and the template found
    timeline: Timeline
    detector: Detector


class Metronome:
    """Picks pictures at about one rate from a clip of any rate."""

    def __init__(self, step_s: float) -> None:
        self._step_s, self._latest_s = step_s, -np.inf

    def ticks(self, time_s: float, now: bool = False) -> bool:
        due = now or time_s - self._latest_s >= self._step_s - EARLY_S
        if due:
            self._latest_s = time_s
        return due


class Search:
    """Motion candidates at one tempo in one shot, linked as they come."""

    def __init__(self, timeline: Timeline, step_s: float) -> None:
        self.metronome = Metronome(step_s)
        self._finder, self._linker = MotionFinder(timeline), Linker(timeline, step_s)

    def add(self, picture: Thumbnail) -> None:
        self._link(self._finder.add(picture))

    def finish(self) -> list[tuple[float, Candidates]]:
        self._link(self._finder.finish())
        return self._linker.finish()

    def _link(self, answers: Iterator[tuple[int, Candidates]]) -> None:
        for slot, found in answers:
            self._linker.add(slot, found)


class Scout:
    """Takes each distinct picture once, in order, and keeps none for longer than a second."""

    def __init__(self, looking: TrackOptions, size: tuple[int, int], to_shown: Floats) -> None:
        to_shown = np.asarray(to_shown, float)
        self._pointers = Pointers(looking.ball_at, size, to_shown)
        self._template = Template(looking.ball_template, size, to_shown) if looking.ball_template else None
        self._detector = load_detector(looking)
        self.people_now: Floats = np.empty((0, 4))
        self._person_boxes: dict[int, Floats] = {}
        self._timeline, self._detecting = Timeline(), Metronome(DETECTION_STEP_S)
        self._searches: list[Search] = []
        self._arcs: list[Arc] = []
        self._pointed: list[Arc] = []
        self._detections = [np.zeros(0, CANDIDATE)]

    def add(self, frame: Frame, step: CameraStep) -> None:
        self._timeline.add(frame, step)
        if step.cut or not self._searches:
            self._end_shot()
            self._searches = [Search(self._timeline, STEP_S), Search(self._timeline, SLOW_STEP_S)]
        self._note_pointers(self._pointers.due(frame))
        quick, slow = self._searches
        if not quick.metronome.ticks(frame.time_s):
            return
        detecting = self._detecting.ticks(frame.time_s, now=step.cut)
        slow_tick = slow.metronome.ticks(frame.time_s, now=detecting)
        others = self._detect(frame, detecting, slow_tick)
        picture = thumbnail(frame, self.people_now, others)
        quick.add(picture)
        if slow_tick:
            slow.add(picture)

    def finish(self, count: int) -> Survey:
        self._note_pointers(self._pointers.remaining(count))
        self._end_shot()
        detections = np.concatenate(self._detections)
        arcs = without_doubles(sorted(self._arcs, key=lambda arc: -arc.score), self._timeline)
        arcs = [pointed_at(arc, self._pointed, self._timeline) for arc in arcs]
        sure = detections["strength"] >= np.where(detections["source"] == Source.YOLO, SURE_SCORE, SURE_CORRELATION)
        spots = [Arc(point, hinted=point["source"][0] == Source.TEMPLATE) for point in detections[sure, None]]
        return Survey(
            person_boxes=self._person_boxes,
            rough_balls=_rough_balls(arcs, spots + self._pointed),
            count=count,
            arcs=sorted(arcs + self._pointed + spots, key=lambda arc: arc.first),
            detections=detections,
            timeline=self._timeline,
            detector=self._detector,
        )

    def _detect(self, frame: Frame, with_yolo: bool, keep_matches: bool) -> Candidates:
        found = [np.zeros(0, CANDIDATE)]
        if with_yolo:
            self._person_boxes[frame.slot], balls = self._detector.whole(frame.image)
            self.people_now = self._person_boxes[frame.slot][:, :4]
            seen = describe(frame.image, frame.slot, balls[balls[:, 2] >= 2], Source.YOLO, self.people_now)
            self._detections.append(seen)
            found.append(seen[seen["strength"] >= LIKELY_SCORE])
        if self._template:
            matches = self._template.matches(frame.image)
            found.append(describe(frame.image, frame.slot, matches, Source.TEMPLATE, self.people_now))
            if keep_matches:
                self._detections.append(found[-1])
        return np.concatenate(found)

    def _note_pointers(self, places: list[tuple[Frame, Floats]]) -> None:
        for frame, px in places:
            disc = np.array([[*px, POINTER_PX, 1.0]])  # its size is measured in the second pass
            self._pointed.append(
                Arc(describe(frame.image, frame.slot, disc, Source.USER, self.people_now), hinted=True)
            )

    def _end_shot(self) -> None:
        for search in self._searches:
            self._arcs += falling_arcs(search.finish(), self._timeline)
        self._searches = []


def _rough_balls(arcs: list[Arc], spots: list[Arc]) -> Floats:
    likely = [arc for arc in arcs if arc.hinted or (arc.score >= LIKELY_ARC_SCORE and arc.sag >= LIKELY_SAG)]
    points = np.concatenate([np.zeros(0, CANDIDATE), *(arc.points for arc in (likely or arcs) + spots)])
    points = points[np.argsort(points["slot"], kind="stable")]
    return np.column_stack([points["slot"], points["px"]])
