"""Telling a person who is hidden behind another from one who has left."""

from functools import cached_property

import numpy as np

from gravicap_app.data.record import Floats
from gravicap_app.data.tracks import PersonTrack, Tracks


class Occluders:
    """The box around every pose of every person in some tracks."""

    def __init__(self, tracks: Tracks) -> None:
        self._people = tracks.people

    def hid(self, person: PersonTrack, last_slot: int, next_slot: int) -> bool:
        """Whether, between this person's poses in these two slots, one other person stood over both of them."""
        rows = self._rows[slice(*np.searchsorted(self._rows[:, 0], [last_slot + 1, next_slot]))]
        before, after = (
            rows[((rows[:, 2:4] <= box[2:]) & (rows[:, 4:] >= box[:2])).all(axis=1), 1]
            for box in _boxes(person.span.take(person.span.px, np.array([last_slot, next_slot])))
        )
        return any(self._people[int(track)] is not person for track in np.intersect1d(before, after))

    @cached_property
    def _rows(self) -> Floats:
        """Rows of slot, track, left, top, right and bottom, in order of time."""
        parts = [np.empty((0, 6))]
        for track, span in enumerate(person.span for person in self._people):
            if span.px.size:
                posed = np.flatnonzero(np.isfinite(span.px).any(axis=(1, 2)))
                parts.append(np.column_stack([span.first_slot + posed, [track] * len(posed), _boxes(span.px[posed])]))
        rows = np.concatenate(parts)
        return np.asfortranarray(rows[np.argsort(rows[:, 0])])


def _boxes(poses_px: Floats) -> Floats:
    """The bounding box of each pose, as rows of left, top, right and bottom."""
    return np.hstack([np.nanmin(poses_px, axis=1), np.nanmax(poses_px, axis=1)])
