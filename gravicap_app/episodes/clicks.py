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
    """Three or more clicks on one parabola are a flight from the first to the last, unless a found one holds them."""
    for clicked in (each for each in observations.clicked if each.ball is not None):
        flight = next((each for each in episodes.flights if _holds(observations, each, clicked).all()), None)
        if flight is None and len(clicked.run.slots) >= FLIGHT_CLICKS:
            flight = _first_to_last(observations, paths, clicked)
        if flight is None:
            continue
        rivals = [each for each in episodes.flights if each is not flight and _coincide(observations, each, flight)]
        if all(each is not flight for each in episodes.flights):
            groups = [each.group for each in rivals if each.ball == flight.ball]
            group = groups[0] if groups else 1 + max((each.group for each in episodes.flights), default=-1)
            flight = flight.model_copy(update={"group": group})
        episodes = episodes.without(*(each.rejected("replaced", REPLACED) for each in rivals))
        first, last = flight.frames[[0, -1]]
        rejected = tuple(
            each
            for each in episodes.rejected
            if each.id != flight.id and not (each.ball == flight.ball and first <= each.first and each.last <= last)
        )
        others = (each for each in episodes.flights if each.id != flight.id)
        episodes = episodes.model_copy(update={"flights": (*others, flight), "rejected": rejected})
    return episodes


def clicks_on(observations: Observations, flight: Episode) -> list[BallAt]:
    """The clicks that lie on a flight."""
    return [
        click
        for clicked in observations.clicked
        for click, held in zip(clicked.run.clicks, _holds(observations, flight, clicked), strict=True)
        if held
    ]


def with_clicks_noted(observations: Observations, episodes: Episodes) -> Episodes:
    """With the flights that hold a click marked as the user's, and with what the user should know of their clicks."""
    flights = tuple(
        each.model_copy(update={"by_user": True}) if clicks_on(observations, each) else each
        for each in episodes.flights
    )
    notices = [
        Notice(code="hint-not-followed", message=text) for text in [unused_clicks(observations, episodes)] if text
    ]
    notices += [
        Notice(
            code="clicks-only",
            message=f"The flight in frames {each.frames[0]} to {each.frames[-1]} rests on {len(each.frames)} clicks "
            "alone, as the ball was not followed between them. More clicks, spread over it, make it more exact.",
        )
        for each in flights
        if observations.balls[each.ball].clicks_only
    ]
    return episodes.model_copy(update={"flights": flights, "warnings": (*episodes.warnings, *notices)})


def unused_clicks(observations: Observations, episodes: Episodes) -> str:
    """What to do about the clicks that led to no flight. Empty if there are none."""
    known = [(each.ball, each.frames[0], each.frames[-1]) for each in episodes.flights]
    known += [(each.ball, each.first, each.last) for each in episodes.rejected if each.by_user]
    frames = [
        each.run.clicks[0].frame
        for each in observations.clicked
        if not any(_within(observations, each, *flight).any() for flight in known)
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


def _holds(observations: Observations, flight: Episode, clicked: ClickedBall) -> Bools:
    return _within(observations, clicked, flight.ball, flight.frames[0], flight.frames[-1])


def _within(observations: Observations, clicked: ClickedBall, ball: int, first: int, last: int) -> Bools:
    """For each click, whether it lies on this ball in or beside these frames."""
    pictures, (start, stop) = (
        observations.picture_of_slot[clicked.run.slots],
        observations.pictures(np.array([first, last])),
    )
    return (clicked.ball == ball) & (pictures >= start - NEAR_END_PICTURES) & (pictures <= stop + NEAR_END_PICTURES)


def _first_to_last(observations: Observations, paths: list[BallPath], clicked: ClickedBall) -> Episode | None:
    span_s = observations.time_s[observations.picture_of_slot[clicked.run.slots[[0, -1]]]]
    parts = (Segment(path, np.arange(len(path.time_s))).between(*span_s) for path in paths if path.ball == clicked.ball)
    if (segment := next(filter(None, parts), None)) is None:
        return None
    # The hand or the foot may lie a little beyond the outer clicks, but no click is given up for it.
    reaching = [each for each in name_ends(observations, [segment]) if len(each.frames) == len(segment.rows)]
    return reaching[0] if reaching else pinned_flight(observations, segment, (segment.time_s[0], segment.time_s[-1]))


def _coincide(observations: Observations, other: Episode, flight: Episode) -> bool:
    """Whether another flight is in the same place in the frames that both span."""
    ours, theirs = observations.pictures(flight.frames), observations.pictures(other.frames)
    shared = theirs[(theirs >= ours[0]) & (theirs <= ours[-1])]
    if other.ball == flight.ball or len(shared) < FLIGHT_CLICKS:
        return other.ball == flight.ball and len(shared) > 1
    ball, rival, time_s = observations.balls[flight.ball], observations.balls[other.ball], observations.time_s
    curve = np.polyfit(time_s[ours] - time_s[ours[0]], ball.px[ours], 2)
    apart_px = np.linalg.norm(np.vander(time_s[shared] - time_s[ours[0]], 3) @ curve - rival.px[shared], axis=1)
    return bool(np.median(apart_px / np.maximum(ball.size_px, rival.size_px)[shared]) < SAME_PLACE_DIAMETERS)
