"""`--set-flight`: a flight in just the frames that the user marked, among the flights that were found."""

import numpy as np
from scipy.special import expit

from gravicap_app.data.episodes import Episode, Episodes, FlightEnd, Rejection
from gravicap_app.data.errors import InputError
from gravicap_app.data.observations import Observations
from gravicap_app.data.options import SetFlight
from gravicap_app.episodes.contacts import pinned_end, pinned_flight
from gravicap_app.episodes.segment import SURE_POINTS, BallPath, Segment

ON_ARC_SIGMAS = 4  # a point within this many standard deviations of an arc counts as on it
REPLACED = "A flight from --set-flight took its place."
COVERED = "A flight from --set-flight took all its frames, or too many of them."


def with_marked_flight(
    observations: Observations, paths: list[BallPath], episodes: Episodes, marked: SetFlight, dropped: list[Episode]
) -> Episodes:
    """The episodes with the marked flight in the place of the one that it overlaps most, and its neighbours trimmed.

    That one may be among those that were `dropped`. Its ids stay, and so does each end that the mark does not move.
    """
    segment = _marked_segment(observations, paths, marked)
    flight = pinned_flight(observations, segment, _span_s(observations, marked))

    def overlap(ball: int, first: int, last: int) -> int:
        """How many of these frames are marked, or 0 for another ball than the marked flight's."""
        return max(min(last, marked.last) - max(first, marked.first) + 1, 0) * (ball == flight.ball)

    live = {episode.id for episode in episodes.flights}
    known = [*episodes.flights, *(episode for episode in reversed(dropped) if episode.id not in live)]
    overlaps = {episode.id: overlap(episode.ball, *observations.frame_span(episode)) for episode in reversed(known)}
    if old := max(
        (episode for episode in known if overlaps[episode.id]), key=lambda episode: overlaps[episode.id], default=None
    ):
        flight = _in_place_of(observations, episodes, flight, old)
        episodes = episodes.without(old.rejected("replaced", REPLACED)) if old.id in live else episodes
    elif turned_down := [
        rejection for rejection in episodes.rejected if overlap(rejection.ball, rejection.first, rejection.last)
    ]:
        flight = _named(
            flight, max(turned_down, key=lambda rejection: overlap(rejection.ball, rejection.first, rejection.last)).id
        )
    for other in [episode for episode in episodes.flights if overlaps[episode.id] and not _meet(episode, flight)]:
        episodes, flight = _with_trimmed(observations, segment.path, episodes, other, flight, old)
    rejected = _still_rejected(episodes.rejected, flight.id, marked)
    return episodes.model_copy(update={"flights": (*episodes.flights, flight), "rejected": rejected})


def _span_s(observations: Observations, marked: SetFlight) -> tuple[float, float]:
    """The times of the first and the last marked frame."""
    return observations.time_of(marked.first), observations.time_of(marked.last)


def _marked_segment(observations: Observations, paths: list[BallPath], marked: SetFlight) -> Segment:
    """The sightings in the marked frames: of a clicked ball, or else of the one that best keeps to an arc."""
    span_s = _span_s(observations, marked)
    parts = [part for path in paths if (part := Segment(path, np.arange(len(path.time_s))).between(*span_s))]
    if not parts:
        raise InputError(
            f"The ball was tracked in fewer than 3 of frames {marked.first} to {marked.last}, so they cannot be a "
            "flight. Point at the ball there with --ball-at."
        )
    clicked = {clicked_ball.ball for clicked_ball in observations.clicked}
    parts = [part for part in parts if part.path.ball in clicked] or parts
    return max(parts, key=lambda part: (part.residual_sigmas < ON_ARC_SIGMAS) @ expit(part.path.log_odds[part.rows]))


def _named(flight: Episode, name: str) -> Episode:
    """The flight under this id, with ids for its ends to match."""
    ends = {which: getattr(flight, which).model_copy(update={"id": f"{name}-{which}"}) for which in ("start", "end")}
    return flight.model_copy(update={"id": name, **ends})


def _in_place_of(observations: Observations, episodes: Episodes, flight: Episode, old: Episode) -> Episode:
    """The old flight, changed only at the ends that the marked `flight` moves."""
    (first, last), (old_first, old_last) = observations.frame_span(flight), observations.frame_span(old)
    neighbours_ends = episodes.without(old.rejected("replaced", REPLACED)).ends

    def end(which: str, outward: int) -> FlightEnd:
        """The `start` or `end` to use: the old one, or the marked one if the mark moves it `outward` frames."""
        was: FlightEnd = getattr(old, which)
        if not outward:
            return episodes.ends.get(was.id, was)
        new: FlightEnd = getattr(flight, which)
        in_mid_air = outward < 0 and new.kind == "other"
        name = f"{old.id}-marked-{which}" if was.id in neighbours_ends else was.id
        return new.model_copy(update={"id": name, "kind": "unseen" if in_mid_air else new.kind})

    earlier = flight.frames[flight.frames < old.frames[0]] if first != old_first else []
    later = flight.frames[flight.frames > old.frames[-1]] if last != old_last else []
    frames = np.union1d(old.frames[(first <= old.frames) & (old.frames <= last)], [*earlier, *later]).astype(int)
    ends = {"start": end("start", old_first - first), "end": end("end", last - old_last)}
    return old.model_copy(update={"frames": frames if len(frames) >= 3 else flight.frames, "by_user": True, **ends})


def _meet(one: Episode, other: Episode) -> bool:
    """Whether one of these flights starts at the contact at which the other ends."""
    return one.start.id == other.end.id or one.end.id == other.start.id


def _with_trimmed(
    observations: Observations, path: BallPath, episodes: Episodes, other: Episode, flight: Episode, old: Episode | None
) -> tuple[Episodes, Episode]:
    """The episodes with `other` cut back to the frames beside the marked `flight`, and that flight.

    A contact that `other` shared with the `old` flight moves to the marked end, and the two still share it.
    """
    first, last = observations.frame_span(flight)
    before, after = other.frames[other.frames < first], other.frames[other.frames > last]
    frames, theirs, ours = (after, "start", "end") if len(after) > len(before) else (before, "end", "start")
    if len(frames) < SURE_POINTS:
        return episodes.without(other.rejected("covered", COVERED)), flight
    end: FlightEnd = getattr(other, theirs)
    if old and getattr(old, ours).id == end.id:
        marked_end: FlightEnd = getattr(flight, ours)
        end = end.model_copy(update={"time_s": marked_end.time_s, "sigma_s": marked_end.sigma_s})
        flight = flight.model_copy(update={ours: end})
    else:
        rest = Segment(path, np.flatnonzero(np.isin(path.pictures, observations.pictures(frames))))
        direction, edge = (-1, 0) if theirs == "start" else (1, -1)
        end = pinned_end(observations, rest, direction, rest.time_s[edge]).model_copy(
            update={"id": f"{other.id}-trimmed"}
        )
    trimmed = other.model_copy(update={"frames": frames, theirs: end})
    flights = tuple(trimmed if episode is other else episode for episode in episodes.flights)
    return episodes.model_copy(update={"flights": flights}), flight


def _still_rejected(rejected: tuple[Rejection, ...], name: str, marked: SetFlight) -> tuple[Rejection, ...]:
    """The rejections without the one whose id, `name`, the marked flight took.

    If that one reaches beyond the marked frames it stays, under another id, so that it can be dropped.
    """
    return tuple(
        rejection.model_copy(update={"id": f"{name}-was"}) if rejection.id == name else rejection
        for rejection in rejected
        if rejection.id != name or rejection.first < marked.first or rejection.last > marked.last
    )
