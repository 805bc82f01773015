"""Applying the user's corrections to the flights and contacts that were found, in the order given."""

from contextlib import suppress

import numpy as np

from gravicap_app.data.episodes import BODY_TOUCHES, Episodes, FlightEnd
from gravicap_app.data.errors import InputError
from gravicap_app.data.observations import Observations
from gravicap_app.data.options import BallAt, Correction, DropFlight, SetContact, SetFlight
from gravicap_app.data.record import Notice
from gravicap_app.episodes.clicks import clicks_on
from gravicap_app.episodes.marking import with_marked_flight
from gravicap_app.episodes.proximity import limb_distances
from gravicap_app.episodes.segment import BallPath

NEAR_END_S = 0.3  # a corrected contact names the end of a flight within this time
DROPPED = "It was dropped with --drop-flight."


def corrected(observations: Observations, paths: list[BallPath], episodes: Episodes, new: int) -> Episodes:
    """The episodes after the user's corrections.

    One of the last `new` that names nothing raises an `InputError`; an older one gives a warning.
    """
    corrections = observations.tracks.options.corrections
    problems: dict[int, InputError] = {}
    found, dropped = episodes, []
    for place, correction in enumerate(corrections):
        try:
            if isinstance(correction, BallAt):
                observations.time_of(correction.frame)
            elif isinstance(correction, DropFlight):
                before, episodes = (
                    episodes,
                    _without_flight_at(observations, episodes, correction.frame, corrections[place:]),
                )
                dropped += [flight for flight in before.flights if all(flight is not kept for kept in episodes.flights)]
            elif isinstance(correction, SetContact):
                episodes = _with_contact(observations, episodes, correction)
            elif isinstance(correction, SetFlight):
                episodes = with_marked_flight(observations, paths, episodes, correction, dropped)
                # An end that moved is fresh, so the contacts that the user named there are named again.
                for earlier, contact in enumerate(corrections[:place]):
                    if isinstance(contact, SetContact):
                        with suppress(InputError):
                            episodes = _with_contact(observations, episodes, contact)
                            problems.pop(earlier, None)
        except InputError as problem:
            problems[place] = problem
    if fresh := [problem for place, problem in problems.items() if place >= len(corrections) - new]:
        raise fresh[0]
    unused = (
        Notice(code="correction-unused", message=f"A stored correction was not used. {problem}")
        for problem in problems.values()
    )
    warnings = (*episodes.warnings, *_lost_touch_warnings(observations, found, episodes), *unused)
    return _with_chosen_people(observations, episodes.model_copy(update={"warnings": warnings}))


def _lost_touch_warnings(observations: Observations, found: Episodes, episodes: Episodes) -> list[Notice]:
    """A `touch-lost` warning for each release that was `found`, and that a marked flight moved off the player."""
    released = {flight.id for flight in found.flights if flight.start.person is not None}
    return [
        Notice(
            code="touch-lost",
            message=f"Nobody touches the ball in frame {observations.frame_span(flight)[0]}, where that flight now "
            "starts. So its figures are of that moment and not of a release, and it does not measure the player. "
            "If the ball does leave them there, say so with --contact.",
        )
        for flight in episodes.flights
        if flight.id in released and flight.start.person is None and not flight.start.by_user
    ]


def _without_flight_at(
    observations: Observations, episodes: Episodes, frame: int, later: tuple[Correction, ...]
) -> Episodes:
    """The episodes without the flight through this frame. One that is clicked on `later` stays.

    Raises `InputError` if no flight passes through the frame, and the user removed none there.
    """
    time_s = observations.time_of(frame)
    during = [flight for flight in episodes.flights if flight.start.time_s <= time_s <= flight.end.time_s]
    if unclicked := [
        flight for flight in during if not any(click in later for click in clicks_on(observations, flight))
    ]:
        flight = min(unclicked, key=lambda flight: abs(flight.start.time_s + flight.end.time_s - 2 * time_s))
        span = dict(zip(("first", "last"), observations.frame_span(flight), strict=True))
        return episodes.without(flight.rejected("dropped", DROPPED).model_copy(update=span))
    if during or any(
        rejection.first <= frame <= rejection.last and rejection.by_user for rejection in episodes.rejected
    ):
        return episodes
    raise InputError(f"No flight passes through frame {frame}. Give a frame from the middle of the flight to drop.")


def _with_contact(observations: Observations, episodes: Episodes, fix: SetContact) -> Episodes:
    """The episodes with the flight end nearest to the correction's frame made the contact that the user named.

    Raises `InputError` if no end is near that frame, or no such limb is in view.
    """
    time_s = observations.time_of(fix.frame)
    ends = [(end, flight) for flight in episodes.flights for end in (flight.start, flight.end)]
    ends = [pair for pair in ends if abs(pair[0].time_s - time_s) < NEAR_END_S]
    if not ends:
        raise InputError(f"No flight starts or ends near frame {fix.frame}. Give the frame of the contact to correct.")
    old, episode = min(ends, key=lambda pair: abs(pair[0].time_s - time_s))
    new = FlightEnd(id=old.id, kind=fix.kind, time_s=old.time_s, sigma_s=old.sigma_s, by_user=True)
    if fix.kind in BODY_TOUCHES:
        edge = observations.pictures(episode.frames)[0 if old.id == episode.start.id else -1]
        ball = observations.balls[episode.ball]
        limbs = [
            limb
            for limb in limb_distances(observations, np.array([old.time_s]), ball.px[edge][None], ball.size_px[edge])
            if limb.kind == fix.kind.replace("racket", "hand")
            and (fix.kind == "head" or limb.joint.startswith(fix.side or ""))
            if fix.person is None or observations.tracks.options.joined_track(fix.person) == limb.person + 1
        ]
        if not limbs:
            who = f"Person track {fix.person} is not" if fix.person else "Nobody is"
            raise InputError(f"{who} in view at frame {fix.frame}. Check the track numbers in the overlay.")
        limb = min(limbs, key=lambda limb: limb.gaps[0])
        new = new.model_copy(update={"person": limb.person, "joints": (limb.joint,)})
    return episodes.with_ends(new)


def _with_chosen_people(observations: Observations, episodes: Episodes) -> Episodes:
    """The episodes with each touch by someone whom `--people` leaves out made a touch by something else.

    Raises `InputError` if `--people` names a track that does not exist.
    """
    chosen, known = observations.tracks.options.people, [who + 1 for who in observations.people]
    if chosen is None or not episodes.flights:
        return episodes
    chosen = tuple(map(observations.tracks.options.joined_track, chosen))
    if missing := [number for number in chosen if number not in known]:
        raise InputError(
            f"There is no person track {missing[0]}. The tracks are: {', '.join(map(str, known)) or 'none'}."
        )
    others = [end for end in episodes.ends.values() if end.person is not None and end.person + 1 not in chosen]
    return episodes.with_ends(*(end.as_other("Touched by someone whom --people leaves out.") for end in others))
