"""Timing and naming both ends of each flight."""

from itertools import pairwise

import numpy as np

from gravicap_app.data.episodes import Episode, FlightEnd
from gravicap_app.data.observations import Observations
from gravicap_app.episodes.contact_timing import (
    Transition,
    after_rolling,
    apex_s,
    departure,
    is_braked,
    is_one_contact,
    junction,
)
from gravicap_app.episodes.segment import SURE_POINTS, Segment
from gravicap_app.episodes.touches import named_end, shot_s

REST_S, REST_DIAMETERS = 0.4, 0.12  # a ball that keeps this near to one spot for this long lies still


def candidate_id(observations: Observations, segment: Segment) -> str:
    """The segment's id, such as `b1f34`: the ball's track, and the frame in which the segment starts."""
    return f"b{segment.path.ball + 1}f{observations.frames(segment.path.pictures[segment.rows[:1]])[0]}"


def name_ends(observations: Observations, flights: list[Segment]) -> list[Episode]:
    """An episode, with both ends timed and named, for each of one path's flights, which are in order.

    A flight is left out if fewer than three rows lie between its ends.
    """
    ids = [candidate_id(observations, flight) for flight in flights]
    shared = [_shared_end(observations, *pair, name) for name, pair in zip(ids, pairwise(flights), strict=False)]
    episodes = []
    for name, flight, start, end in zip(ids, flights, [None, *shared], [*shared, None], strict=False):
        if start is None:
            start = _lone_end(observations, flight, -1)
            if start.person is None and (falling := after_rolling(flight)):
                start = FlightEnd(kind="other", time_s=apex_s(falling), sigma_s=flight.path.step_s, rolled_off=True)
            start = start.model_copy(update={"id": f"{name}-start"})
        end = end or _lone_end(observations, flight, 1).model_copy(update={"id": f"{name}-end"})
        start, end = (
            _unseen_if_at_shot_edge(observations, flight, start, end),
            _unseen_if_at_shot_edge(observations, flight, end, start),
        )
        # A frame that may still be in the hand would bend the arc, and at its end, where that counts most.
        margin_s = [contact.sigma_s * (contact.kind == "hand") for contact in (start, end)]
        free = flight.between(start.time_s + margin_s[0], end.time_s - margin_s[1])
        if free is None or len(free.rows) < SURE_POINTS:
            free = flight.between(start.time_s, end.time_s)
        if free:
            frames = observations.frames(flight.path.pictures[free.rows])
            episodes.append(Episode(id=name, ball=flight.path.ball, frames=frames, start=start, end=end))
    return episodes


def pinned_flight(observations: Observations, flight: Segment, span_s: tuple[float, float]) -> Episode:
    """The episode of a flight whose first and last pictures the user gave, by their times."""
    name, frames = candidate_id(observations, flight), observations.frames(flight.path.pictures[flight.rows])
    start = pinned_end(observations, flight, -1, span_s[0]).model_copy(update={"id": f"{name}-start"})
    end = pinned_end(observations, flight, 1, span_s[1]).model_copy(update={"id": f"{name}-end"})
    return Episode(id=name, ball=flight.path.ball, frames=frames, start=start, end=end, by_user=True)


def pinned_end(observations: Observations, flight: Segment, direction: int, edge_s: float) -> FlightEnd:
    """The start (`direction` -1) or end (1) of a flight, between the picture at `edge_s` and the next outside it."""
    moment, outside = departure(flight, direction), observations.picture_at(edge_s) + direction
    room_s = abs(observations.time_s.take(outside, mode="clip") - edge_s)
    time_s = edge_s + direction * np.clip(direction * (moment.time_s - edge_s), 0.01 * room_s, 0.99 * room_s)
    moment = Transition(time_s, moment.sigma_s, flight.arc.at(np.array([time_s]))[0], moment.kick_px_s)
    return _with_rest(named_end(observations, flight, moment, direction, fixed=True), flight, moment, direction)


def _shared_end(observations: Observations, first: Segment, second: Segment, name: str) -> FlightEnd | None:
    """The end of the flight `first`, whose id is `name`, if `second` starts there; else None."""
    if not (moment := junction(first, second)):
        return None
    end = named_end(observations, first, moment, 1, fixed=True).model_copy(update={"id": f"{name}-end"})
    held_up = not is_one_contact(first, second, moment) or (end.kind == "other" and is_braked(first, second, moment))
    return None if held_up and end.person is None else end


def _lone_end(observations: Observations, flight: Segment, direction: int) -> FlightEnd:
    """The start (`direction` -1) or end (1) of a flight, timed and named, where no other flight shares it."""
    moment = departure(flight, direction)
    return _with_rest(named_end(observations, flight, moment, direction, fixed=False), flight, moment, direction)


def _with_rest(end: FlightEnd, flight: Segment, moment: Transition, direction: int) -> FlightEnd:
    """The end, marked `from_rest` if it is the kick of a ball that lay still."""
    return end.model_copy(update={"from_rest": direction < 0 and end.kind == "foot" and _rested(flight, moment)})


def _rested(flight: Segment, moment: Transition) -> bool:
    """Whether the ball lay still before this moment. One that a foot then strikes lay on the floor."""
    path = flight.path
    px = path.px[(path.time_s < moment.time_s - path.step_s) & (path.time_s > moment.time_s - REST_S)]
    return len(px) >= 4 and bool(np.median(np.abs(px - np.median(px, axis=0))) < REST_DIAMETERS * flight.size_px)


def _unseen_if_at_shot_edge(observations: Observations, flight: Segment, end: FlightEnd, other: FlightEnd) -> FlightEnd:
    """The `end`, or an `unseen` one if it is a touch at the shot's edge and the `other` end is a touch within it.

    A shot that opens or closes in mid-flight may show the ball across a hand that is far from it in depth. The ball is
    not seen to change course there, so only the touch that was seen whole is kept.
    """
    if end.person is None or other.person is None:
        return end
    at_edge = [
        np.abs(shot_s(observations, flight) - contact.time_s).min() <= flight.path.step_s for contact in (end, other)
    ]
    return (
        FlightEnd(id=end.id, kind="unseen", time_s=end.time_s, sigma_s=end.sigma_s) if at_edge == [True, False] else end
    )
