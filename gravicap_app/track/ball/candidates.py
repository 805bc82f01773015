"""Ball candidates in each picture: the ball network's discs, with the evidence of YOLO, a template or a click added."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import cv2
import numpy as np

from gravicap_app.data.frames import CameraStep, Image, halve
from gravicap_app.data.geometry import transform
from gravicap_app.data.record import Floats
from gravicap_app.runtime.streams import map_ahead
from gravicap_app.track.ball.neighbours import FAR_S, neighbour_slots
from gravicap_app.track.ball.network import LARGEST_BALL_PX, SAME_DISC, Views, distinct_discs, find_discs
from gravicap_app.track.ball.timeline import Timeline
from gravicap_app.track.heat_map import CELL_PX

STEADY_PX = 0.25  # less camera motion than this is not undone: warping would blur edges more than it aligns them
COARSE_SHRINK = 4  # the network looks again at a picture this much smaller, for balls up to a third of it
LARGE_PX = 0.7 * LARGEST_BALL_PX  # only discs wider than this are taken from that second look
MOST_CANDIDATES = 16  # kept in one picture
MOST_HELD = 120  # pictures held at once, which bounds the memory where timestamps hardly advance
NO_TEMPLATE_MATCH_LOG_ODDS = -3.0  # the cap on a disc that does not match the user's template, if one was given


class SearchedPicture(NamedTuple):
    """A picture at the reduced size at which it is searched. Discs are rows of x, y, diameter and log odds."""

    slot: int
    time_s: float
    image: Image
    shrink: int
    step: CameraStep
    other_discs: Floats  # what YOLO, a template or a click says, in working pixels. A click's diameter is NaN
    has_template: bool = False


class Candidates(NamedTuple):
    """For each slot of a distinct picture, rows of x, y, diameter and log odds, in working pixels."""

    discs: dict[int, Floats]
    timeline: Timeline
    size: tuple[int, int]


def find_candidates(pictures: Iterable[SearchedPicture]) -> Candidates:
    """The ball candidates in each of these pictures, likeliest first. The pictures must come in order of time."""
    timeline, discs, size = Timeline(), {}, (0, 0)
    with_views = (
        (picture, Views(picture.image, *(_aligned(other, picture, timeline) for other in others)))
        for picture, others in _with_neighbours(pictures, timeline)
    )
    for picture, found in map_ahead(lambda pair: (pair[0], _network_discs(pair[1])), with_views):
        found = _scaled(found, picture.shrink)
        if picture.has_template:
            found[:, 3] = np.minimum(found[:, 3], NO_TEMPLATE_MATCH_LOG_ODDS)
        discs[picture.slot] = _with_evidence(found, picture.other_discs)[:MOST_CANDIDATES]
        size = picture.shrink * picture.image.shape[1], picture.shrink * picture.image.shape[0]
    return Candidates(discs, timeline, size)


def _with_neighbours(
    pictures: Iterable[SearchedPicture], timeline: Timeline
) -> Iterator[tuple[SearchedPicture, list[SearchedPicture]]]:
    """Yield each picture with its four neighbours in time, as soon as those have come. It also fills `timeline`."""
    held: dict[int, SearchedPicture] = {}
    waiting: deque[SearchedPicture] = deque()

    def oldest() -> tuple[SearchedPicture, list[SearchedPicture]]:
        """The oldest waiting picture, taken off the queue, and its neighbours. It drops pictures that are too old."""
        picture = waiting.popleft()
        others = [held[slot] for slot in neighbour_slots(picture.slot, list(held), timeline.time_s)]
        while len(held) > MOST_HELD or picture.time_s - next(iter(held.values())).time_s > 2 * FAR_S:
            del held[next(iter(held))]
        return picture, others

    for picture in pictures:
        if picture.step.cut:
            yield from (oldest() for _ in range(len(waiting)))
            held.clear()
        timeline.add(picture.slot, picture.time_s, picture.step)
        held[picture.slot] = picture
        waiting.append(picture)
        while len(waiting) > MOST_HELD / 2 or (len(waiting) > 2 and picture.time_s - waiting[0].time_s > 2 * FAR_S):
            yield oldest()
    yield from (oldest() for _ in range(len(waiting)))


def _aligned(other: SearchedPicture, picture: SearchedPicture, timeline: Timeline) -> Image:
    """The other image as this picture's camera would see it. What it does not show counts as unchanged."""
    homography, size = timeline.homography(other.slot, picture.slot), picture.image.shape[1::-1]
    corners = picture.shrink * np.array([[0, 0], size], float)
    if homography is None or np.abs(transform(homography, corners) - corners).max() <= STEADY_PX * picture.shrink:
        return other.image
    offset = (picture.shrink - 1) / 2
    enlarge = np.array([[picture.shrink, 0, offset], [0, picture.shrink, offset], [0, 0, 1]])
    warp = np.linalg.inv(enlarge) @ homography @ enlarge
    return cv2.warpPerspective(other.image, warp, size, picture.image.copy(), borderMode=cv2.BORDER_TRANSPARENT)


def _network_discs(views: Views) -> Floats:
    """The network's rows of x, y, diameter and log odds: from the views as they are, and for large balls reduced."""
    large = _scaled(find_discs(Views(*(halve(halve(view)) for view in views))), COARSE_SHRINK)
    return distinct_discs(np.concatenate([find_discs(views), large[large[:, 2] > LARGE_PX]]))


def _scaled(discs: Floats, factor: int) -> Floats:
    """The discs, scaled up from a picture that was shrunk by this factor to the pixels of the full one."""
    return discs * (factor, factor, factor, 1) + np.array([1, 1, 0, 0]) * (factor - 1) / 2


def _with_evidence(discs: Floats, others: Floats) -> Floats:
    """The discs merged with the other detectors' discs, likeliest first. It may change `discs` in place.

    One of `others` that lies on a disc of about its size adds its odds to that disc. Any other becomes a new row.
    """
    for other in others:
        apart_px = np.linalg.norm(discs[:, :2] - other[:2], axis=1)
        similar_size = ~(np.abs(np.log2(discs[:, 2] / other[2])) > 1)
        matches = np.flatnonzero(similar_size & (apart_px < SAME_DISC * np.fmax(discs[:, 2], other[2]) + CELL_PX))
        if len(matches):
            discs[matches[0], 3] = np.logaddexp(discs[matches[0], 3], other[3])
        else:
            discs = np.vstack([discs, other])
    return discs[np.argsort(-discs[:, 3], kind="stable")]
