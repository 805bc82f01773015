"""The end of the first pass: the arcs that may matter, and so are measured in the second."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from gravicap_app.data.record import Floats
from gravicap_app.track.ball.candidates import Candidates, SearchedPicture, find_candidates
from gravicap_app.track.ball.linking import Arc, link_arcs
from gravicap_app.track.ball.timeline import Timeline

LIKELY_LOG_ODDS = -1.5  # an arc above this is followed beyond its ends, and people near it are posed more often
LEAST_LOG_ODDS = -5.0  # an arc below this is dropped: no flight makes up for a worse appearance
MOST_AT_ONCE = 12  # arcs in one picture, which bounds the cost of a crowd or a ball pit


@dataclass(frozen=True)
class Proposals:
    """The arcs that the second pass measures, in order of time, in a clip of `count` slots."""

    arcs: list[Arc]
    timeline: Timeline
    count: int

    @property
    def rough_balls(self) -> Floats:
        """Rows of slot, x, y on the likely arcs."""
        likely = (arc for arc in self.arcs if arc.log_odds > LIKELY_LOG_ODDS)
        return np.concatenate([np.empty((0, 3)), *(np.column_stack([arc.slots, arc.discs[:, :2]]) for arc in likely)])


def find_arcs(pictures: Iterable[SearchedPicture]) -> tuple[list[Arc], Timeline]:
    """The arcs that may matter, and the timeline, of a run of pictures: a whole clip, or the seconds around a click."""
    candidates = find_candidates(pictures)
    return arcs_that_matter(candidates), candidates.timeline


def arcs_that_matter(candidates: Candidates) -> list[Arc]:
    """The likeliest arcs above `LEAST_LOG_ODDS`, at most `MOST_AT_ONCE` in a picture, in order of time."""
    kept, crowd = [], Counter[int]()
    for arc in sorted(link_arcs(candidates), key=lambda arc: -arc.log_odds):
        slots = arc.slots.tolist()
        if arc.log_odds > LEAST_LOG_ODDS and max(crowd[slot] for slot in slots) < MOST_AT_ONCE:
            kept.append(arc)
            crowd.update(slots)
    return sorted(kept, key=lambda arc: arc.slots[0])
