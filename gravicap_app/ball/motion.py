"""Compact things that move: blobs in the difference between a picture and two others, with the camera's turn undone."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from gravicap_app.ball.candidates import Candidates, Source, describe
from gravicap_app.ball.timeline import Timeline
from gravicap_app.data.frames import Frame, Image
from gravicap_app.data.record import Floats

LONGEST_SIDE_PX = 720  # larger pictures are halved: an 8 px ball is still a blob, at a quarter of the cost
LAG = 3  # pictures between those compared: enough for a ball near its apex to leave its own outline
HALF_SURE_LEVELS = 30  # of difference. The response flattens above it, so that shape counts for more than contrast
FLICKER_RATE = 0.06  # of the running mean that discounts leaves, noise and edges that never quite line up
LEAST_RESPONSE = 7.0  # of 255; a disc that differs by five grey levels gives about this
FULL_RESPONSE = 70.0  # what a clear ball gives
LEAST_ROUNDNESS = 0.12  # ratio of a blob's two curvatures; moving edges have less
LARGEST_BALL = 0.3  # of the picture's shorter side
MOST_BLOBS = 14  # on people, and again off them, so that moving limbs never crowd out a faint ball
SIGMAS_PX = (1.2, 1.7, 2.4)  # of one octave; a disc answers most to a difference of Gaussians at 0.3 of its diameter
DIAMETERS_PER_SIGMA = 3.35
SATURATION = np.rint(255 * np.tanh(0.55 * np.arange(256) / HALF_SURE_LEVELS)).astype(np.uint8)


@dataclass(frozen=True)
class Thumbnail:
    """A picture at the size where motion is sought."""

    slot: int
    image: Image
    shrink: int
    people: Floats
    others: Candidates  # what other sources saw in it


def thumbnail(frame: Frame, people: Floats, others: Candidates) -> Thumbnail:
    height, width = frame.image.shape[:2]
    if max(height, width) <= LONGEST_SIDE_PX:
        return Thumbnail(frame.slot, frame.image, 1, people, others)
    even = frame.image[: height // 2 * 2, : width // 2 * 2]
    halved = cv2.resize(even, (width // 2, height // 2), interpolation=cv2.INTER_AREA)
    return Thumbnail(frame.slot, halved, 2, people, others)


class MotionFinder:
    """Takes the pictures of one shot, and answers for each once it has seen `LAG` more."""

    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline
        self._recent: deque[Thumbnail] = deque(maxlen=2 * LAG + 1)
        self._waiting = 0
        self._flicker: np.ndarray | None = None

    def add(self, picture: Thumbnail) -> Iterator[tuple[int, Candidates]]:
        self._recent.append(picture)
        self._waiting += 1
        if len(self._recent) > 2 * LAG:
            yield from self._answer(leaving=LAG)

    def finish(self) -> Iterator[tuple[int, Candidates]]:
        yield from self._answer(leaving=0)

    def _answer(self, leaving: int) -> Iterator[tuple[int, Candidates]]:
        while self._waiting > leaving:
            index = len(self._recent) - self._waiting
            self._waiting -= 1
            picture = self._recent[index]
            yield picture.slot, _pool(picture.others, self._moving(index))

    def _moving(self, index: int) -> Candidates:
        picture = self._recent[index]
        others = [other for other in range(len(self._recent)) if other != index]
        if len(others) < 2:
            return picture.others[:0]
        # At either end of a shot, both of the pictures compared lie on one side.
        first = min(others, key=lambda other: (abs(abs(other - index) - LAG), other))
        second = max(others, key=lambda other: min(abs(other - index), abs(other - first)))
        change = cv2.min(*(self._difference(picture, self._recent[other]) for other in (first, second)))
        discs = find_blobs(self._without_flicker(cv2.LUT(change, SATURATION).astype(np.float32)))
        offset = (picture.shrink - 1) / 2
        found = describe(picture.image, picture.slot, discs, Source.MOTION, (picture.people - offset) / picture.shrink)
        found["px"] = found["px"] * picture.shrink + offset
        found["diameter_px"] *= picture.shrink
        return np.concatenate([found[found["on_person"] == on][:MOST_BLOBS] for on in (False, True)])

    def _difference(self, picture: Thumbnail, other: Thumbnail) -> Image:
        image = other.image
        if (homography := self._timeline.homography(other.slot, picture.slot)) is not None:
            offset = (picture.shrink - 1) / 2
            enlarge = np.array([[picture.shrink, 0, offset], [0, picture.shrink, offset], [0, 0, 1]])
            warp = np.linalg.inv(enlarge) @ homography @ enlarge
            # What the other picture does not show counts as unchanged.
            image = cv2.warpPerspective(
                image, warp, image.shape[1::-1], dst=picture.image.copy(), borderMode=cv2.BORDER_TRANSPARENT
            )
        blue, green, red = cv2.split(cv2.absdiff(picture.image, image))
        return cv2.max(cv2.max(blue, green), red)

    def _without_flicker(self, change: np.ndarray) -> np.ndarray:
        if self._flicker is None:
            self._flicker = np.zeros_like(change)
        steady = cv2.max(cv2.subtract(change, self._flicker), 0.0)
        cv2.accumulateWeighted(cv2.min(change, 100.0), self._flicker, FLICKER_RATE)
        return steady


def find_blobs(change: np.ndarray) -> Floats:
    """Bright discs of any size in a map from 0 to 255, as rows of x, y, diameter, strength, strongest first."""
    found, step, largest_px = [np.empty((0, 4))], 1, LARGEST_BALL * min(change.shape)
    fine = cv2.GaussianBlur(change, (7, 7), SIGMAS_PX[0])
    while step * SIGMAS_PX[0] * DIAMETERS_PER_SIGMA < largest_px:
        for sigma in SIGMAS_PX[:2]:
            coarse = cv2.GaussianBlur(fine, (7, 7) if sigma < 1.5 else (11, 11), sigma)
            found.append(_peaks(cv2.subtract(fine, coarse), sigma * DIAMETERS_PER_SIGMA) * (step, step, step, 1))
            fine = coarse
        fine, step = np.ascontiguousarray(fine[::2, ::2]), step * 2
    return _strongest_apart(np.concatenate(found))


def _peaks(difference: np.ndarray, diameter: float) -> Floats:
    gain = 3.0  # a difference of Gaussians half an octave apart is about a third of the normalised Laplacian
    tops = cv2.compare(difference, cv2.max(cv2.dilate(difference, None), LEAST_RESPONSE / gain), cv2.CMP_GE)
    places = cv2.findNonZero(tops[1:-1, 1:-1])
    if places is None:
        return np.empty((0, 4))
    x, y = places.reshape(-1, 2).T + 1
    top, left, right = difference[y, x], difference[y, x - 1], difference[y, x + 1]
    above, below = difference[y - 1, x], difference[y + 1, x]
    xx, yy = 2 * top - left - right + 1e-6, 2 * top - above - below + 1e-6
    xy = (difference[y + 1, x + 1] + difference[y - 1, x - 1] - difference[y + 1, x - 1] - difference[y - 1, x + 1]) / 4
    spread = np.hypot(xx - yy, 2 * xy)
    roundness = (xx + yy - spread) / (xx + yy + spread)
    strength = gain * top * np.maximum(roundness, 0) ** 0.25 / FULL_RESPONSE
    rows = [x + (right - left) / (2 * xx), y + (below - above) / (2 * yy), np.full(len(x), diameter), strength]
    return np.column_stack(rows)[roundness > LEAST_ROUNDNESS]


def _strongest_apart(discs: Floats) -> Floats:
    """Drop a blob where a stronger one of a like size covers its centre."""
    discs = discs[np.argsort(-discs[:, 3], kind="stable")[: 12 * MOST_BLOBS]]
    x, y, diameter = discs[:, :3].T
    larger, smaller = np.maximum.outer(diameter, diameter), np.minimum.outer(diameter, diameter)
    near = np.hypot(x[:, None] - x, y[:, None] - y) < 0.55 * larger
    covered = np.tril(near & ((larger < 2.5 * smaller) | (diameter[:, None] < diameter)), -1).any(axis=1)
    discs[:, 3] = np.minimum(discs[:, 3], 1)
    return discs[~covered]


def _pool(others: Candidates, moving: Candidates) -> Candidates:
    """Another source's candidate stands for the motion blob in the same place."""
    apart_px = np.linalg.norm(moving["px"][:, None] - others["px"], axis=2)
    return np.concatenate([others, moving[(apart_px > 0.5 * others["diameter_px"]).all(axis=1)]])
