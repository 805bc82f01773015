"""Telling a picture that is shown again from a new one."""

from collections.abc import Iterator
from dataclasses import replace

import cv2

from gravicap_app.data.frames import Frame


def mark_repeats(frames: Iterator[Frame]) -> Iterator[Frame]:
    """The same frames, with `repeat` set on a lone unchanged one between two that change."""
    held, before, now = None, 0.0, 0.0
    for frame in frames:
        if held is not None:
            change = cv2.absdiff(frame.image, held.image)
            after = float(cv2.resize(change, None, fx=0.25, fy=0.25, interpolation=cv2.INTER_AREA).max())
            yield replace(held, repeat=min(before, after) > max(30, 5 * now))
            before, now = now, after
        held = frame
    if held is not None:
        yield held
