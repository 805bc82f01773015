"""`Episodes`: the flights as seen in 2D, and the candidates that were turned down. Stored as `episodes.json`.

Ids come from where a flight was first found, so a correction changes none of them.
"""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import Field

from gravicap_app.data.options import Role, Touch
from gravicap_app.data.record import Ints, Notice, Record, Rows

BODY_TOUCHES = ("hand", "foot", "head", "racket")


class FlightEnd(Record):
    """When and how a flight starts or stops. Two flights that meet at a bounce or a kick share one, and its id."""

    id: str = ""
    kind: Touch
    time_s: float
    sigma_s: float
    person: int | None = Field(default=None, description="place in the tracks' `people`, from 0")
    joints: tuple[str, ...] = Field(default=(), description="the nearest first; two where both hands hold the ball")
    held: bool = Field(
        default=False, description="the ball moves with that hand beside the flight, so the touch is sure"
    )
    from_rest: bool = Field(default=False, description="the ball lay on the floor until then")
    rolled_off: bool = Field(default=False, description="the ball rolled off a ledge, and so leaves level")
    by_user: bool = False
    note: str = Field(default="", description="what it was first taken for, and why that was turned down")
    runner_up: "FlightEnd | None" = Field(default=None, description="another person's touch, or else a bounce")

    def refused(self, note: str) -> "FlightEnd":
        """What it is instead, where the 3D fit refuses it: the runner-up, or else `as_other`."""
        return (
            self.runner_up.model_copy(update={"id": self.id, "note": note}) if self.runner_up else self.as_other(note)
        )

    def as_other(self, note: str) -> "FlightEnd":
        """The same moment, as a touch by something that is neither a body nor the floor."""
        return FlightEnd(id=self.id, kind="other", time_s=self.time_s, sigma_s=self.sigma_s, note=note)


class Episode(Record):
    """One free flight."""

    id: str
    ball: int = Field(description="place in the tracks' `balls`, from 0")
    frames: Annotated[Ints, Rows(dtype=int)] = Field(description="those in which the ball was seen flying")
    group: int = Field(default=0, description="flights of one group are of one ball, or of balls alike")
    diameter_m: float | None = Field(default=None, description="of its ball, roughly: what the fit starts from")
    role: Role = "rebound"
    start: FlightEnd
    end: FlightEnd
    by_user: bool = False

    def rejected(self, code: str, reason: str) -> "Rejection":
        """The record of turning this flight down."""
        first, last = self.frames[[0, -1]].tolist()
        return Rejection(id=self.id, ball=self.ball, first=first, last=last, code=code, reason=reason)


class Rejection(Record):
    """A candidate flight that was turned down: `code` is for scripts, `reason` for people."""

    id: str
    ball: int
    first: int
    last: int
    code: str
    reason: str

    @property
    def by_user(self) -> bool:
        """Whether a correction removed it."""
        return self.code in ("dropped", "replaced", "covered")


class Hold(Record):
    """The frames, next to a flight, in which a person holds its ball."""

    ball: int
    frames: Annotated[Ints, Rows(dtype=int)]
    person: int
    joints: tuple[str, ...]


class Episodes(Record):
    """Flights are in order of time. With none, `refusal` says why."""

    format: Literal["gravicap-episodes"] = "gravicap-episodes"
    version: Literal[1] = 1
    source: str = ""
    flights: tuple[Episode, ...] = ()
    main: str = Field(default="", description="the id of the flight that the clip was filmed for")
    holds: tuple[Hold, ...] = ()
    rejected: tuple[Rejection, ...] = ()
    warnings: tuple[Notice, ...] = ()
    refusal: str = ""
    on_a_step: bool = Field(default=False, description="the people stand higher than the floor that the ball falls to")
    quarter_turns: int = Field(default=0, description="anticlockwise, of the picture in which the flights fall")

    @property
    def ends(self) -> dict[str, FlightEnd]:
        """Every end once, by its id."""
        return {end.id: end for flight in self.flights for end in (flight.start, flight.end)}

    def with_ends(self, *ends: FlightEnd) -> Self:
        """With each of these in the place of the end that has its id."""
        new = self.ends | {end.id: end for end in ends}
        flights = (
            each.model_copy(update={"start": new[each.start.id], "end": new[each.end.id]}) for each in self.flights
        )
        return self.model_copy(update={"flights": tuple(flights)})

    def without(self, *rejections: Rejection) -> Self:
        """With the flights of these ids moved to `rejected`."""
        ids = {each.id for each in rejections}
        flights = tuple(each for each in self.flights if each.id not in ids)
        holds = tuple(hold for hold in self.holds if any(hold.ball == flight.ball for flight in flights))
        return self.model_copy(update={"flights": flights, "holds": holds, "rejected": self.rejected + rejections})


Fault = Literal[
    "not-free", "off-floor", "out-of-reach", "impossible-height",
    "no-fall", "too-fast", "off-its-points", "under-floor", "jumps", "gains-energy",
]  # fmt: skip


@dataclass(frozen=True)
class Misfits:
    """What a 3D fit contradicts: the fault of each flight and each end, by id."""

    flights: dict[str, Fault]
    ends: dict[str, Fault]
