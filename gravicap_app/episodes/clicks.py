"""The flights through the user's clicks on the ball. They take the place of any that were found there."""

import numpy as np

from gravicap_app.data.clicks import FLIGHT_CLICKS
from gravicap_app.data.episodes import Episode, Episodes
from gravicap_app.data.observations import ClickedBall, Observations
from gravicap_app.data.options import BallAt
from gravicap_app.data.record import Bools, Notice
from gravicap_app.episodes.contacts import name_ends, pinned_flight
from gravicap_app.episodes.segment import BallPath, Segment

NEAR_END_PICTURES = 1  # a click this near to a flight is on it: few can tell the frame of a release
SAME_PLACE_DIAMETERS = 1.5  # two flights that keep this close are of one ball
REPLACED = "The flight through the clicks on the ball took its place."


def with_clicked_flights(observations: Observations, paths: list[BallPath], episodes: Episodes) -> Episodes:
    """The episodes with a flight through each run of clicks, in the place of any others that coincide with it.

    Three or more clicks on one parabola are a flight from the first to the last, unless a found one contains them.
    """
    for clicked in (clicked for clicked in observations.clicked if clicked.ball is not None):
        flight = next((found for found in episodes.flights if _within_flight(observations, found, clicked).all()), None)
        if flight is None and len(clicked.run.slots) >= FLIGHT_CLICKS:
            flight = _first_to_last(observations, paths, clicked)
        if flight is None:
            continue
        rivals = [found for found in episodes.flights if found is not flight and _coincide(observations, found, flight)]
        if all(found is not flight for found in episodes.flights):
            groups = [rival.group for rival in rivals if rival.ball == flight.ball]
            group = groups[0] if groups else 1 + max((found.group for found in episodes.flights), default=-1)
            flight = flight.model_copy(update={"group": group})
        episodes = episodes.without(*(rival.rejected("replaced", REPLACED) for rival in rivals))
        first, last = flight.frames[[0, -1]]
        rejected = tuple(
            rejection
            for rejection in episodes.rejected
            if rejection.id != flight.id
            and not (rejection.ball == flight.ball and first <= rejection.first and rejection.last <= last)
        )
        others = (found for found in episodes.flights if found.id != flight.id)
        episodes = episodes.model_copy(update={"flights": (*others, flight), "rejected": rejected})
    return episodes


def clicks_on(observations: Observations, flight: Episode) -> list[BallAt]:
    """The clicks that lie on a flight."""
    return [
        click
        for clicked in observations.clicked
        for click, on_flight in zip(clicked.run.clicks, _within_flight(observations, flight, clicked), strict=True)
        if on_flight
    ]


def with_clicks_noted(observations: Observations, episodes: Episodes) -> Episodes:
    """The episodes with each clicked flight marked `by_user`, and warnings of unused clicks and click-only flights."""
    flights = tuple(
        flight.model_copy(update={"by_user": True}) if clicks_on(observations, flight) else flight
        for flight in episodes.flights
    )
    notices = [
        Notice(code="hint-not-followed", message=text) for text in [unused_clicks(observations, episodes)] if text
    ]
    notices += [
        Notice(
            code="clicks-only",
            message=f"The flight in frames {flight.frames[0]} to {flight.frames[-1]} rests on {len(flight.frames)} "
            "clicks alone, as the ball was not followed between them. More clicks, spread over it, make it "
            "more exact.",
        )
        for flight in flights
        if observations.balls[flight.ball].clicks_only
    ]
    return episodes.model_copy(update={"flights": flights, "warnings": (*episodes.warnings, *notices)})


def unused_clicks(observations: Observations, episodes: Episodes) -> str:
    """A message that tells the user what to do about the clicks that led to no flight. Empty if there are none."""
    known = [(flight.ball, flight.frames[0], flight.frames[-1]) for flight in episodes.flights]
    known += [(rejection.ball, rejection.first, rejection.last) for rejection in episodes.rejected if rejection.by_user]
    frames = [
        clicked.run.clicks[0].frame
        for clicked in observations.clicked
        if not any(_within(observations, clicked, *flight).any() for flight in known)
    ]
    if not frames:
        return ""
    where = f"click in frame {frames[0]}" if len(frames) == 1 else f"clicks in frames {', '.join(map(str, frames))}"
    more = FLIGHT_CLICKS - len(frames)
    advice = (
        f"Click the ball in {more} more {'frame' if more == 1 else 'frames'} of that flight"
        if more > 0
        else "They do not lie on one falling arc. Click the ball in three frames of one flight"
    )
    return f"No flight was followed from the {where}. {advice} (--ball-at): near its start, its middle and its end."


def _within_flight(observations: Observations, flight: Episode, clicked: ClickedBall) -> Bools:
    """For each click, whether it lies on this flight's ball, in or beside its frames."""
    return _within(observations, clicked, flight.ball, flight.frames[0], flight.frames[-1])


def _within(observations: Observations, clicked: ClickedBall, ball: int, first: int, last: int) -> Bools:
    """For each click, whether it lies on this ball in or beside these frames."""
    pictures, (start, stop) = (
        observations.picture_of_slot[clicked.run.slots],
        observations.pictures(np.array([first, last])),
    )
    return (clicked.ball == ball) & (pictures >= start - NEAR_END_PICTURES) & (pictures <= stop + NEAR_END_PICTURES)


def _first_to_last(observations: Observations, paths: list[BallPath], clicked: ClickedBall) -> Episode | None:
    """The flight from the first click to the last, or None if the ball was seen in under three pictures of them."""
    span_s = observations.time_s[observations.picture_of_slot[clicked.run.slots[[0, -1]]]]
    parts = (Segment(path, np.arange(len(path.time_s))).between(*span_s) for path in paths if path.ball == clicked.ball)
    if (segment := next(filter(None, parts), None)) is None:
        return None
    # The hand or the foot may lie a little beyond the outer clicks, but no click is given up for it.
    reaching = [episode for episode in name_ends(observations, [segment]) if len(episode.frames) == len(segment.rows)]
    return reaching[0] if reaching else pinned_flight(observations, segment, (segment.time_s[0], segment.time_s[-1]))


def _coincide(observations: Observations, other: Episode, flight: Episode) -> bool:
    """Whether two flights overlap in time, and are of one track or in the same place meanwhile."""
    ours, theirs = observations.pictures(flight.frames), observations.pictures(other.frames)
    shared = theirs[(theirs >= ours[0]) & (theirs <= ours[-1])]
    if other.ball == flight.ball or len(shared) < FLIGHT_CLICKS:
        return other.ball == flight.ball and len(shared) > 1
    ball, rival, time_s = observations.balls[flight.ball], observations.balls[other.ball], observations.time_s
    curve = np.polyfit(time_s[ours] - time_s[ours[0]], ball.px[ours], 2)
    apart_px = np.linalg.norm(np.vander(time_s[shared] - time_s[ours[0]], 3) @ curve - rival.px[shared], axis=1)
    return bool(np.median(apart_px / np.maximum(ball.size_px, rival.size_px)[shared]) < SAME_PLACE_DIAMETERS)
