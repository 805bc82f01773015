"""Telling a picture that is shown again from a new one.

Compression leaves no repeat exact, and a scene at rest changes no more than a repeat does. So a repeat is known by
its neighbours: motion stops dead for a few frames and then goes on, as nothing real does.
"""

from collections.abc import Iterator
from dataclasses import replace

import cv2
import numpy as np

from gravicap_app.data.frames import Frame, Image

# A change is the largest difference between two pictures in any block of 4×4 pixels, which an 8 pixel ball fills.
LONGEST_RUN = 7  # repeats in a row, as when 30 frames a second are saved as 240; a longer halt is a scene at rest
LONE_REPEAT_CHANGE = 32  # of 255: the most that hard compression alters a picture that it codes again
RUN_CHANGE = 16  # several in a row must be cleaner, since a faint ball alone in the picture changes it little more
MOTION_RATIO = 4  # the changes before and after are this many times a repeat's
NOISE_CHANGE = 2  # added to a repeat's change, so that flicker in a clean, still picture is no motion


def mark_repeats(frames: Iterator[Frame]) -> Iterator[Frame]:
    """The same frames with `repeat` set, at most `LONGEST_RUN` frames late."""
    held: list[tuple[Frame, float]] = []  # frames that changed little, until it shows whether motion goes on
    before, last_run = np.inf, 0
    for frame, change in _changes(frames):
        if held and _are_repeats(held, min(before, change)) and (before < np.inf or len(held) == 1):
            yield from (replace(each, repeat=True) for each, _ in held)
            last_run, held = len(held), []
        held.append((frame, change))
        while held and not _are_repeats(held, before):
            fresh, before = held.pop(0)
            yield fresh
    yield from (replace(each, repeat=len(held) <= last_run) for each, _ in held)


def _are_repeats(run: list[tuple[Frame, float]], motion: float) -> bool:
    change = max(change for _, change in run)
    most = LONE_REPEAT_CHANGE if len(run) == 1 else RUN_CHANGE
    return len(run) <= LONGEST_RUN and change <= most and MOTION_RATIO * (change + NOISE_CHANGE) <= motion


def _changes(frames: Iterator[Frame]) -> Iterator[tuple[Frame, float]]:
    previous = None
    for frame in frames:
        blocks = halve(halve(frame.image))
        yield frame, np.inf if previous is None else cv2.norm(blocks, previous, cv2.NORM_INF)
        previous = blocks


def halve(image: Image) -> Image:
    """The means of 2×2 pixels, which OpenCV takes several times faster than any other reduction."""
    height, width = image.shape[0] // 2, image.shape[1] // 2
    if not height or not width:
        return image
    return cv2.resize(image[: 2 * height, : 2 * width], (width, height), interpolation=cv2.INTER_AREA)
