"""Applying `--join-people`: several tracks of one person become one."""

from collections import defaultdict

import numpy as np

from gravicap_app.data.errors import InputError
from gravicap_app.data.options import JoinPeople
from gravicap_app.data.tracks import PersonTrack, Tracks


def joined_people(tracks: Tracks) -> dict[int, PersonTrack]:
    """Each person's whole track, by the first place in `tracks.people` that holds a part of it."""
    count = len(tracks.people)
    for join in tracks.options.corrections:
        if isinstance(join, JoinPeople) and max(join.tracks) > count:
            raise InputError(
                f"--join-people names track {max(join.tracks)}, but there are {count} person tracks. "
                "Check the numbers in the overlay; --forget clears a join that was stored."
            )
    places = defaultdict(list)
    for place, person in enumerate(tracks.people):
        if person.span.px.size:
            places[tracks.options.joined_track(place + 1) - 1].append(place)
    return {first: _joined(tracks, group) if group[1:] else tracks.people[group[0]] for first, group in places.items()}


def _joined(tracks: Tracks, places: list[int]) -> PersonTrack:
    """One track made of the tracks at these places. In a frame where two have a pose, the first one's is kept.

    Raises `InputError` if two stand apart in most of the frames that they share.
    """
    spans = [tracks.people[place].span for place in places]
    slots = np.arange(min(span.first_slot for span in spans), max(span.stop_slot for span in spans))
    px, lifted = spans[0].take(spans[0].px, slots), spans[0].take(spans[0].lifted_or_gaps, slots)
    confidence, owner = np.full(px.shape[:2], np.nan), np.full(len(slots), -1)
    for place, span in zip(places, spans, strict=True):
        own_px = span.take(span.px, slots)
        posed = np.isfinite(own_px).any(axis=(1, 2))
        shared = np.flatnonzero(posed & (owner >= 0))
        apart = [row for row in shared if _are_apart(px[row], own_px[row])]
        if 2 * len(apart) > len(shared):
            raise InputError(
                f"Tracks {owner[apart[0]] + 1} and {place + 1} stand apart in frame "
                f"{tracks.frame_numbers[slots[apart[0]]]}, so --join-people cannot make them one person. "
                "Check the numbers in the overlay; --forget clears a join that was stored."
            )
        rows = posed & (owner < 0)
        px[rows], lifted[rows], owner[rows] = own_px[rows], span.take(span.lifted_or_gaps, slots[rows]), place
        rated = span.confidence if span.confidence is not None and span.confidence.size else np.ones(span.px.shape[:2])
        confidence[rows] = span.take(rated, slots[rows])
    return PersonTrack.over_span(
        first_slot=int(slots[0]),
        frame_count=len(tracks.time_s),
        px=px,
        lifted=lifted,
        confidence=confidence,
        **tracks.people[places[0]].other_fields(),
    )


def _are_apart(first_px: np.ndarray, second_px: np.ndarray) -> bool:
    """Whether the boxes around two poses do not overlap."""
    low = np.maximum(np.nanmin(first_px, axis=0), np.nanmin(second_px, axis=0))
    return bool((low > np.minimum(np.nanmax(first_px, axis=0), np.nanmax(second_px, axis=0))).any())
