"""When each picture was really taken."""

from collections.abc import Sequence

import numpy as np

from gravicap_app.data.frames import Frame
from gravicap_app.data.record import Floats, Ints, Notice
from gravicap_app.data.tracks import BallTrack
from gravicap_app.video.clip import Clip


class Clock:
    """Gathers every frame's number and timestamp."""

    def __init__(self, clip: Clip) -> None:
        self._clip = clip
        self.numbers: list[int] = []
        self.times_s: list[float] = []
        self._shows: list[int] = []

    def add(self, frame: Frame) -> None:
        """Take in the next frame, a repeat too."""
        self._shows.append(self._shows[-1] if frame.repeat else len(self.numbers))
        self.numbers.append(frame.number)
        self.times_s.append(frame.time_s)

    def first_showings(self) -> Ints:
        """For each slot, the slot of the picture that it shows."""
        return np.array(self._shows, dtype=np.int64)

    def true_times(self, balls: Sequence[BallTrack], cuts: Sequence[int]) -> tuple[Floats, list[Notice]]:
        """When each slot's picture was taken."""
        return np.array(self.times_s)[self.first_showings()], []
