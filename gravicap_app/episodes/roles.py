"""Which flights matter: the one that the user filmed, and what each of the others is to it."""

import numpy as np

from gravicap_app.data.episodes import Episode, Episodes, Rejection
from gravicap_app.data.geometry import extent
from gravicap_app.data.observations import Observations
from gravicap_app.data.options import Role
from gravicap_app.data.record import Floats, Notice
from gravicap_app.episodes.clicks import clicks_on
from gravicap_app.episodes.proximity import RACKET_REACHES, limb_distances

BACKGROUND = 0.55  # a ball or a player that looks smaller than this share of the nearest is in another game
SMALLEST_BALL_HEIGHTS = 0.02  # a table-tennis ball beside a tall player
SERVE_GAIN = 1.5  # a blow that sends the ball on this much faster than it was tossed is a serve
# How far beside the head a serve is struck, in body heights; and how long the ball then goes unseen.
OVERHEAD_HEIGHTS, LOST_PICTURES = 0.4, 5
ROLE_WEIGHT: dict[Role, float] = {"throw": 1, "rebound": 0.3, "toss": 0.05, "dribble": 0.05}
ALIKE_SHARE = 0.8  # of flights within this share of the most prominent, the first is the main one
MISSED_HEIGHTS = 0.6  # a ball that leaves a player by this far was thrown or struck, whether or not it can be measured
FAR_BEHIND = "The ball is far behind the nearest ball or player."
ONLY_FAR_BEHIND = (
    "Something flies only far in the background, and nobody is seen to throw it. "
    "If that is the ball you filmed, point at it with --ball-at FRAME:X,Y."
)


def with_roles(observations: Observations, episodes: Episodes) -> Episodes:
    """The episodes with each flight's role and the main flight set, and without the flights in the background.

    The main flight is a clicked one, if any is. If the flight that matters was seen and not measured, the first warning
    says so.
    """
    far = [
        flight
        for flight in episodes.flights
        if not flight.by_user and _is_background(observations, flight, episodes.flights)
    ]
    episodes = episodes.without(*(flight.rejected("background", FAR_BEHIND) for flight in far))
    if not episodes.flights:
        return episodes.model_copy(update={"refusal": ONLY_FAR_BEHIND})
    flights = episodes.flights
    roles = [_role(observations, flight, flights) for flight in flights]
    flights = tuple(flight.model_copy(update={"role": role}) for flight, role in zip(flights, roles, strict=True))
    scores = np.array([ROLE_WEIGHT[flight.role] * _prominence(observations, flight) for flight in flights])
    clicked = np.array([bool(clicks_on(observations, flight)) for flight in flights])
    scores = np.where(clicked | ~clicked.any(), scores, -1)
    main = flights[int(np.argmax(scores >= ALIKE_SHARE * scores.max()))]
    missed = _missed_flight_warnings(observations, () if clicked.any() else episodes.rejected, main)
    if main.role == "rebound" and main.start.kind != "floor" and not missed:  # as from a hand that is out of view
        main = main.model_copy(update={"role": "throw"})
        flights = tuple(main if flight.id == main.id else flight for flight in flights)
    warnings = (*missed, *(warning for warning in episodes.warnings if warning.code != "main-flight-missed"))
    return episodes.model_copy(update={"flights": flights, "main": main.id, "warnings": warnings})


def _role(observations: Observations, flight: Episode, flights: tuple[Episode, ...]) -> Role:
    """The flight's role: `rebound` if nobody starts it, else `dribble`, `toss` (before a serve) or `throw`."""
    if flight.start.person is None:
        return "rebound"
    px, following = _px(observations, flight), [other for other in flights if other.start.id == flight.end.id]
    if flight.start.kind == "hand" and flight.end.kind == "floor" and np.argmin(px[:, 1]) == 0:
        within_reach = extent(px) < _height_px(observations, flight.start.person, flight.start.time_s)
        person = observations.people[flight.start.person]
        overhead = px[0, 1] < person.px[person.row_at(flight.start.time_s), observations.joint_names.index("neck"), 1]
        return "dribble" if within_reach and not overhead else "throw"
    if flight.start.kind == "hand" and not following and _lost_overhead(observations, flight):
        return "toss"
    same_player = flight.start.kind == "hand" and flight.end.person == flight.start.person
    served = any(
        _launch_px_s(observations, other) > SERVE_GAIN * _launch_px_s(observations, flight) for other in following
    )
    return "toss" if same_player and (served or flight.end.kind == "racket") else "throw"


def _lost_overhead(observations: Observations, flight: Episode) -> bool:
    """Whether the ball comes down to just above its thrower's head, and is then neither held nor seen again at once."""
    assert flight.start.person is not None
    person, px = observations.people[flight.start.person], _px(observations, flight)
    row, last = person.row_at(flight.end.time_s), observations.pictures(flight.frames)[-1]
    aside, below = (px[-1] - person.px[row, observations.joint_names.index("head_top")]) / person.height_px[row]
    after = observations.balls[flight.ball].px[last + 2 : last + 2 + LOST_PICTURES, 0]
    lost = len(after) == LOST_PICTURES and np.isnan(after).mean() > 0.5 and not flight.end.held
    return bool(
        lost and px[-1, 1] > px[:, 1].min() and abs(aside) < OVERHEAD_HEIGHTS and -2 * OVERHEAD_HEIGHTS < below < 0
    )


def _is_background(observations: Observations, flight: Episode, flights: tuple[Episode, ...]) -> bool:
    """Whether the ball is far smaller in the picture than another, or than any ball beside the nearest person would be.

    One that touches link to a near flight or a near player is not, nor is the only ball that someone is seen to throw.
    """
    linked, grown = {flight.id}, True
    while grown:
        ends = {end.id for other in flights if other.id in linked for end in (other.start, other.end)}
        grown = bool(more := {other.id for other in flights if {other.start.id, other.end.id} & ends} - linked)
        linked |= more
    alike = [other for other in flights if other.group == flight.group]
    sizes = {
        other.id: observations.balls[other.ball].size_px[observations.pictures(other.frames)].max() for other in alike
    }
    players = {end.person for other in flights if other.id in linked for end in (other.start, other.end)} - {None}
    heights = {who: np.nanmedian(person.height_px) for who, person in observations.people.items()}
    if any(heights[who] > BACKGROUND * max(heights.values()) for who in players if who is not None):
        return False
    size_px = max(size for name, size in sizes.items() if name in linked)
    thrown = any(other.start.person is not None for other in flights if other.id in linked)
    speck = not thrown and size_px < SMALLEST_BALL_HEIGHTS * max(heights.values(), default=0)
    return bool(speck or size_px < BACKGROUND * max(sizes.values()))


def _missed_flight_warnings(observations: Observations, rejected: tuple[Rejection, ...], main: Episode) -> list[Notice]:
    """One `main-flight-missed` warning if the flight that matters was not measured; else empty.

    That is so if only a toss was measured, or a rejected candidate that left a player goes further than `main`.
    """
    advice = "Point at the ball there with --ball-at, or mark the flight with --set-flight."
    if main.role == "toss":
        message = f"Only the toss was measured: the ball was lost after the hit in frame {main.frames[-1]}. {advice}"
        return [Notice(code="main-flight-missed", message=message)]
    measured_px = ROLE_WEIGHT[main.role] * extent(_px(observations, main))
    for rejection in rejected:
        if rejection.by_user or rejection.code in ("carried", "background", "not-a-ball"):
            continue
        first, last = observations.pictures(np.array([rejection.first, rejection.last]))
        ball = observations.balls[rejection.ball]
        time_s, travel_px = observations.time_s[[first]], np.linalg.norm(ball.px[last] - ball.px[first])
        near = [
            limb
            for limb in limb_distances(observations, time_s, ball.px[[first]], ball.size_px[first])
            if limb.gaps[0] < RACKET_REACHES
        ]
        if travel_px > measured_px and any(
            travel_px > MISSED_HEIGHTS * _height_px(observations, limb.person, time_s[0]) for limb in near
        ):
            message = (
                f"The throw or kick in frames {rejection.first} to {rejection.last} was seen, but could not be "
                f"measured. {rejection.reason} The figures are those of other flights. {advice}"
            )
            return [Notice(code="main-flight-missed", message=message)]
    return []


def _px(observations: Observations, flight: Episode) -> Floats:
    """The ball's centre in each of the flight's frames, shape (n, 2)."""
    return observations.balls[flight.ball].px[observations.pictures(flight.frames)]


def _height_px(observations: Observations, who: int, time_s: float) -> float:
    """How tall this person would look at this time, standing straight."""
    person = observations.people[who]
    return float(person.height_px[person.row_at(time_s)])


def _launch_px_s(observations: Observations, flight: Episode) -> float:
    """The ball's speed over the flight's first few frames, with the change of depth that its size shows."""
    pictures, ball = observations.pictures(flight.frames[:5])[[0, -1]], observations.balls[flight.ball]
    away_px = observations.lens.focal_px * np.diff(np.log(ball.size_px[pictures]))
    return float(
        np.linalg.norm([*np.diff(ball.px[pictures], axis=0)[0], *away_px]) / np.ptp(observations.time_s[pictures])
    )


def _prominence(observations: Observations, flight: Episode) -> float:
    """A score of how much a flight stands out: the root of its duration times its extent in pixels."""
    return float(np.sqrt(flight.end.time_s - flight.start.time_s) * extent(_px(observations, flight)))
