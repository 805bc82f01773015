"""The throws, kicks and serves of a clip, each with its toss and its bounces, and their series."""

from collections import defaultdict
from dataclasses import dataclass

from gravicap_app.data.options import Role
from gravicap_app.data.reconstruction import Flight, Reconstruction

SAME_TOUCH_S = 1e-3  # flights that meet at a bounce or a hit share its time
SERVE_GAIN = 1.5  # a hit that sends the ball on this much faster than it was tossed is a serve
SHOT_APEX_M, SHOT_RISE_M = 3.05, 0.8  # a shot clears the rim; with no floor, it rises this far
SHOT_ANGLE_DEG, SHOT_DISTANCE_M, SHOT_BALL_M = 25, 1.0, (0.17, 0.32)  # and is a basketball, lobbed some way
HOOP_BALL_M, LAY_UP_M, LOWEST_SHOT_M = (0.15, 0.35), 0.3, 2.2  # of any throw that may be at a hoop, even a child's
DROP_RISE_M, DROP_M_S = 0.05, 2.0  # a ball that was let go starts slowly, and does not rise
FEW_THROWS = 3  # up to so many are shown one by one where they are unlike
ALIKE_SPEEDS, ALIKE_ANGLES_DEG = 1.3, 20  # repeats of one skill stay within this ratio and this range


@dataclass(frozen=True)
class Throw:
    """A throw, shot, kick, header, serve or hit; with no player, a drop or a flight. `number` counts from 1.

    `place`, `toss` and `rebounds` are places in the result's `flights`.
    """

    number: int
    noun: str
    place: int
    flight: Flight
    toss: int | None
    rebounds: tuple[int, ...]

    @property
    def person(self) -> int | None:
        """The player's place in the result's `people`."""
        return self.flight.start.person

    @property
    def places(self) -> list[int]:
        """Of all its flights, in order of time."""
        return [*([] if self.toss is None else [self.toss]), self.place, *self.rebounds]

    @property
    def name(self) -> str:
        """Such as `shot 3`."""
        return f"{self.noun} {self.number}"


def find_throws(result: Reconstruction) -> list[Throw]:
    """In order of time, and at least one. Dribbles and tosses count only in a clip that has nothing else."""
    flights, before = result.flights, previous_flights(result)
    roles = flight_roles(result)
    heads = list(range(len(flights)))
    for place, earlier in enumerate(before):
        if roles[place] == "rebound" and earlier is not None and not flights[place].shot:
            heads[place] = heads[earlier]
    main = heads[_main_place(result, roles)]
    counted = {"throw", roles[main]} - {"rebound"}
    places = [place for place, role in enumerate(roles) if role in counted or place == main or flights[place].shot]
    tosses = {place: toss for place in places if (toss := before[place]) is not None and roles[toss] == "toss"}
    nouns = {place: "serve" if place in tosses else _noun(flights[place], roles[place]) for place in places}
    at_hoop = [place for place in places if flights[place].shot]
    nouns |= dict.fromkeys(at_hoop or _shots(result, [place for place in places if nouns[place] == "throw"]), "shot")
    return [
        Throw(
            number,
            nouns[place],
            place,
            flights[place],
            tosses.get(place),
            tuple(each for each, head in enumerate(heads) if head == place != each),
        )
        for number, place in enumerate(places, 1)
    ]


def hoop_lobs(result: Reconstruction) -> list[Flight]:
    """The flights that may be shots: a ball of about a basketball's size, sent up high and on, that nobody takes."""
    return [
        flight
        for flight in result.flights
        if (flight.role == "throw" or flight.start.kind in ("hand", "unseen"))
        and flight.diameter_m
        and HOOP_BALL_M[0] < flight.diameter_m.value < HOOP_BALL_M[1]
        and flight.figures.distance_m.value > LAY_UP_M
        and (flight.position_m[:, 1].max() > LOWEST_SHOT_M or not result.floor_seen)
        and (flight.end.person is None or flight.position_m[:, 1].max() > SHOT_APEX_M)
    ]


def main_throw(result: Reconstruction, throws: list[Throw]) -> Throw:
    """The one that the clip was filmed for."""
    main = _main_place(result, flight_roles(result))
    return next(throw for throw in throws if main == throw.place or main in throw.rebounds)


def series_of(result: Reconstruction, throws: list[Throw]) -> list[list[Throw]]:
    """The throws in groups whose mean means something: one player's repeats of one skill. The main one's is first."""
    alike: dict[tuple[int | None, str], list[Throw]] = defaultdict(list)
    for throw in throws:
        alike[throw.person, throw.noun].append(throw)
    main = main_throw(result, throws).number
    found = [part for group in alike.values() for part in ([group] if group[0].flight.shot else _split_unlike(group))]
    return sorted(found, key=lambda group: (all(throw.number != main for throw in group), -len(group)))


def previous_flights(result: Reconstruction) -> list[int | None]:
    """For each flight, the place of the one that ends at the touch where it starts."""
    flights = result.flights
    return [
        next((at for at in reversed(range(place)) if _meet(flights[at], flight)), None)
        for place, flight in enumerate(flights)
    ]


def flight_roles(result: Reconstruction) -> list[Role]:
    """Each flight's role. Where a file stores none, it is read from the flight's ends."""
    return [flight.role or _role(flight, result.flights) for flight in result.flights]


def is_drop(flight: Flight) -> bool:
    """Whether the ball was let fall, and not sent anywhere."""
    is_slow = flight.figures.rise_m.value < DROP_RISE_M and flight.figures.release_speed_m_s.value < DROP_M_S
    return is_slow and flight.start.kind in ("hand", "unseen", "other")


def _meet(first: Flight, second: Flight) -> bool:
    return (
        first.end.kind == second.start.kind != "unseen" and abs(first.end.time_s - second.start.time_s) < SAME_TOUCH_S
    )


def _role(flight: Flight, flights: tuple[Flight, ...]) -> Role:
    start, figures = flight.start, flight.figures
    if start.person is None:
        return "rebound"
    if start.kind == "hand" and flight.end.kind == "floor" and figures.release_angle_deg.value < 0:
        return "dribble"
    hit_m_s = max((each.figures.release_speed_m_s.value for each in flights if _meet(flight, each)), default=0)
    served = flight.end.person == start.person and hit_m_s > SERVE_GAIN * figures.release_speed_m_s.value
    return "toss" if start.kind == "hand" and served else "throw"


def _main_place(result: Reconstruction, roles: list[Role]) -> int:
    if result.main_flight is not None:
        return result.main_flight
    return max(range(len(roles)), key=lambda at: (roles[at] == "throw", result.flights[at].figures.duration_s.value))


def _noun(flight: Flight, role: Role) -> str:
    start = flight.start
    if is_drop(flight):
        return "drop"
    if role in ("toss", "dribble"):
        return role
    return "hit" if start.racket else {"hand": "throw", "foot": "kick", "head": "header"}.get(start.kind, "flight")


def _shots(result: Reconstruction, places: list[int]) -> list[int]:
    """Of these throws, the lobs of a basketball that nobody catches, if one of them would clear a rim."""

    def is_lob(flight: Flight) -> bool:
        ball, figures = result.options.ball, flight.figures
        diameter_m = ball.diameter_m if ball else flight.diameter_m.value if flight.diameter_m else 0
        far = figures.release_angle_deg.value > SHOT_ANGLE_DEG and figures.distance_m.value > SHOT_DISTANCE_M
        return far and flight.end.kind in ("other", "unseen") and SHOT_BALL_M[0] < diameter_m < SHOT_BALL_M[1]

    def is_high(flight: Flight) -> bool:
        apex = flight.figures.apex_height_m
        return apex.value > SHOT_APEX_M if apex else flight.figures.rise_m.value > SHOT_RISE_M

    lobs = [place for place in places if is_lob(result.flights[place])]
    if not any(is_high(result.flights[place]) for place in lobs):
        return []
    misses = [place for place in places if result.flights[place].end.kind == "floor" and is_high(result.flights[place])]
    return lobs + misses


def _split_unlike(group: list[Throw]) -> list[list[Throw]]:
    speeds_m_s = [throw.flight.figures.release_speed_m_s.value for throw in group]
    angles_deg = [throw.flight.figures.release_angle_deg.value for throw in group]
    differ = max(speeds_m_s) > ALIKE_SPEEDS * min(speeds_m_s) or max(angles_deg) - min(angles_deg) > ALIKE_ANGLES_DEG
    return [[throw] for throw in group] if differ and len(group) <= FEW_THROWS else [group]
