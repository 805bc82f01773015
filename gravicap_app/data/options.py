"""What a user may tell a run. Nothing here is needed."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, computed_field, model_validator

from gravicap_app.data.record import Record

EARTH_M_S2 = 9.81
HEIGHTS_M = (0.5, 2.75)  # of any person
HOOP_HEIGHTS_M = (0.5, 5.0)
GRAVITIES_M_S2 = {"earth": EARTH_M_S2, "moon": 1.62, "mars": 3.71}
SHORTEST_RULER_PX = 5
MOST_POINTS = 40
ASPECTS = (0.2, 5.0)  # beyond the widest screens, either way up
LEVEL_CAMERA = (0.0, 1.0, 0.0)

Touch = Literal["hand", "foot", "head", "racket", "floor", "other", "unseen"]
"""What starts or ends a flight. `other` is a wall or a rim; `unseen` is out of view or out of the clip."""

Role = Literal["throw", "toss", "dribble", "rebound"]
"""What a flight is to the user. A kick, a serve and a lone drop count as throws; a toss is a serve's."""

UnitSystem = Literal["metric", "imperial"]

Aspect = Annotated[float, Field(ge=ASPECTS[0], le=ASPECTS[1])]
"""A picture's true width over its height."""

FrameNumber = Annotated[int, Field(ge=0, le=10**9)]
Pixel = Annotated[float, Field(ge=-1e5, le=1e5)]
Metres = Annotated[float, Field(ge=-1000, le=1000)]


class Ball(Record):
    """A ball of known size and mass."""

    diameter_m: float = Field(ge=0.005, le=2)
    mass_kg: float = Field(ge=0.0005, le=50)
    drag_coefficient: float = Field(default=0.5, ge=0, le=2)


class PictureRuler(Record):
    """A known length between two pixels of one frame, in the plane of the flight."""

    frame: FrameNumber
    ends_px: tuple[Pixel, Pixel, Pixel, Pixel]
    length_m: float = Field(ge=0.005, le=500)

    @model_validator(mode="after")
    def _has_length(self) -> Self:
        if math.dist(self.ends_px[:2], self.ends_px[2:]) < SHORTEST_RULER_PX:
            raise ValueError(f"its ends must be at least {SHORTEST_RULER_PX} pixels apart")
        return self


class KnownPoint(Record):
    """A pixel of one frame, and its place: along two square axes on the floor, and above it."""

    frame: FrameNumber
    x: Pixel
    y: Pixel
    along_m: Metres
    across_m: Metres
    up_m: Metres = 0

    @property
    def place_m(self) -> tuple[float, float, float]:
        """Along, across and up."""
        return self.along_m, self.across_m, self.up_m

    def __str__(self) -> str:
        return f"{self.frame}:{self.x:g},{self.y:g}={self.along_m:g},{self.across_m:g}" + f",{self.up_m:g}" * bool(
            self.up_m
        )


class DropFlight(Record):
    """The flight that passes through `frame` is none."""

    action: Literal["drop-flight"] = "drop-flight"
    frame: FrameNumber


class SetFlight(Record):
    """The ball flies freely in just these frames."""

    action: Literal["set-flight"] = "set-flight"
    first: FrameNumber
    last: FrameNumber

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.last <= self.first:
            raise ValueError("a flight's last frame must come after its first")
        return self


class SetContact(Record):
    """What the ball meets at the end of a flight that is nearest to `frame`."""

    action: Literal["contact"] = "contact"
    frame: FrameNumber
    kind: Touch
    side: Literal["left", "right"] | None = None
    person: int | None = Field(default=None, ge=1, description="number of a person's track, from 1")


class JoinPeople(Record):
    """These two tracks, numbered from 1, are of one person."""

    action: Literal["join-people"] = "join-people"
    tracks: tuple[Annotated[int, Field(ge=1)], Annotated[int, Field(ge=1)]]

    @model_validator(mode="after")
    def _differ(self) -> Self:
        if self.tracks[0] == self.tracks[1]:
            raise ValueError("name two different tracks")
        return self


class BallAt(Record):
    """A click on the ball, in the pixels of the picture as shown."""

    action: Literal["ball-at"] = "ball-at"
    frame: FrameNumber
    x: Pixel
    y: Pixel

    def __str__(self) -> str:
        return f"{self.frame}:{self.x:g},{self.y:g}"


class HoopAt(Record):
    """A click on the middle of a hoop's ring, in the pixels of the picture as shown."""

    action: Literal["hoop"] = "hoop"
    frame: FrameNumber
    x: Pixel
    y: Pixel

    def __str__(self) -> str:
        return f"{self.frame}:{self.x:g},{self.y:g}"


class NoHoop(Record):
    """What was taken for a hoop is none."""

    action: Literal["no-hoop"] = "no-hoop"


class SetMade(Record):
    """Whether the shot that passes through `frame` went in."""

    action: Literal["made"] = "made"
    frame: FrameNumber
    made: bool


Correction = Annotated[
    BallAt | DropFlight | SetFlight | SetContact | JoinPeople | HoopAt | NoHoop | SetMade, Field(discriminator="action")
]


class _CorrectionsByKind(Record):
    """How version 1 of the files lists corrections. They applied in the order of these fields."""

    drop_flights: tuple[FrameNumber, ...] = ()
    set_flights: tuple[tuple[FrameNumber, FrameNumber], ...] = ()
    contacts: tuple[SetContact, ...] = ()


class SolveOptions(Record):
    """What is known about the camera, the world and the people, and corrections to what was found."""

    focal_px: float | None = Field(default=None, ge=50, le=1e5)
    focal_35mm: float | None = Field(default=None, ge=5, le=2000)
    principal_px: tuple[Pixel, Pixel] | None = None
    distortion: tuple[float, ...] = Field(default=(), description="OpenCV's coefficients: k1, k2, p1, p2, k3...")
    speed: float | None = Field(default=None, ge=0.005, le=20, description="times faster than life")
    speed_source: Literal["given", "guessed", "auto"] = Field(default="given", description="auto: from the rulers")
    suggested_speed: float | None = Field(default=None, description="the guess that a run last printed")
    gravity_direction: tuple[float, float, float] | None = Field(default=None, description="in the camera's axes")
    gravity_m_s2: float = Field(default=EARTH_M_S2, ge=0.1, le=100)
    measure_gravity: bool = False
    ruler: PictureRuler | None = None
    points: tuple[KnownPoint, ...] = Field(default=(), max_length=MOST_POINTS)
    court: str | None = Field(default=None, max_length=40, description="the one whose places the points give")
    hoop_height_m: float | None = Field(default=None, ge=HOOP_HEIGHTS_M[0], le=HOOP_HEIGHTS_M[1])
    ball: Ball | None = None
    height_m: float | None = Field(default=None, ge=HEIGHTS_M[0], le=HEIGHTS_M[1], description="of the main thrower")
    preset: Literal["default", "paper"] = "default"
    units: UnitSystem = Field(default="metric", description="of what people read; data files are always metric")
    people: tuple[Annotated[int, Field(ge=1)], ...] | None = Field(default=None, description="tracks, from 1")
    view: FrameNumber | None = Field(default=None, description="a frame of the view to measure, in an edited clip")
    corrections: tuple[Correction, ...] = Field(default=(), description="applied in this order")

    @computed_field  # type: ignore[prop-decorator]
    @property
    def drop_flights(self) -> tuple[int, ...]:
        """The frames of `--drop-flight`."""
        return tuple(each.frame for each in self.corrections if isinstance(each, DropFlight))

    @computed_field  # type: ignore[prop-decorator]
    @property
    def set_flights(self) -> tuple[tuple[int, int], ...]:
        """The first and last frames of `--set-flight`."""
        return tuple((each.first, each.last) for each in self.corrections if isinstance(each, SetFlight))

    @computed_field  # type: ignore[prop-decorator]
    @property
    def contacts(self) -> tuple[SetContact, ...]:
        """Those of `--contact`."""
        return tuple(each for each in self.corrections if isinstance(each, SetContact))

    @property
    def hoop(self) -> HoopAt | NoHoop | None:
        """The user's last word on where the hoop is."""
        return next((each for each in reversed(self.corrections) if isinstance(each, HoopAt | NoHoop)), None)

    @property
    def has_length(self) -> bool:
        """Whether some length is given, by which gravity or the clip's speed could be measured."""
        return bool(self.height_m or self.ball or self.ruler or self.points or self.hoop_height_m)

    def without(self, *fields: str) -> Self:
        """The options with these fields at their defaults, and less whatever means nothing without them."""
        less = self.model_copy(update={field: SolveOptions.model_fields[field].default for field in fields})
        unfounded = ["court"] * bool(less.court and not less.points)
        unfounded += ["measure_gravity"] * (less.measure_gravity and not less.has_length)
        if less.speed_source == "auto" and not less.has_length:
            unfounded += ["speed", "speed_source"]
        return less.without(*unfounded) if unfounded else less

    def joined_track(self, number: int) -> int:
        """The number that a person's track goes by after `--join-people`: the lowest of those joined to it."""
        joins, group = [each.tracks for each in self.corrections if isinstance(each, JoinPeople)], {number}
        for _ in joins:
            group.update(*(pair for pair in joins if not group.isdisjoint(pair)))
        return min(group)

    def stretched(self, old_size: tuple[int, int], new_size: tuple[int, int]) -> Self:
        """The same options for the same picture at another size: clicks, ruler and principal point move with it."""
        across, down = (new / old for old, new in zip(old_size, new_size, strict=True))

        def moved(click: Any) -> Any:
            has_pixel = isinstance(click, BallAt | HoopAt | KnownPoint)
            return click.model_copy(update={"x": across * click.x, "y": down * click.y}) if has_pixel else click

        changes: dict[str, Any] = {name: tuple(map(moved, getattr(self, name))) for name in ("corrections", "points")}
        if self.principal_px:
            changes["principal_px"] = (across * self.principal_px[0], down * self.principal_px[1])
        if self.ruler:
            x1, y1, x2, y2 = self.ruler.ends_px
            ends_px = (across * x1, down * y1, across * x2, down * y2)
            changes["ruler"] = self.ruler.model_copy(update={"ends_px": ends_px})
        return self.model_copy(update=changes)

    @model_validator(mode="wrap")
    @classmethod
    def _take_lists_by_kind(cls, stored: Any, validate: Callable[[Any], Self]) -> Self:
        """A correction that stands only in `drop_flights`, `set_flights` or `contacts` joins the end of the list."""
        options = validate(stored)
        if not isinstance(stored, dict):
            return options
        lists = _CorrectionsByKind.model_validate(stored)
        listed: list[Correction] = [DropFlight(frame=frame) for frame in lists.drop_flights]
        listed += [*(SetFlight(first=first, last=last) for first, last in lists.set_flights), *lists.contacts]
        more = tuple(each for each in listed if each not in options.corrections)
        return validate(stored | {"corrections": options.corrections + more}) if more else options

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.focal_px and self.focal_35mm:
            raise ValueError("give the focal length in pixels or as a 35 mm equivalent, not both")
        if self.gravity_direction and not 1e-6 < max(map(abs, self.gravity_direction)) < 1e6:
            raise ValueError("gravity_direction: expected a direction such as 0,1,0")
        if len(self.distortion) not in (0, 4, 5, 8, 12, 14):
            raise ValueError(f"distortion: expected 4, 5, 8, 12 or 14 coefficients, got {len(self.distortion)}")
        return self


class TrackOptions(Record):
    """Which part of a clip to look at, and how to find its ball. Never stored, as it holds paths."""

    model_config = ConfigDict(extra="forbid")

    start_s: float = Field(default=0, ge=0, le=1e6)
    end_s: float | None = Field(default=None, gt=0, le=1e6)
    fps: float | None = Field(default=None, ge=1, le=5000, description="of a folder of pictures")
    aspect: Aspect | None = None
    ball_template: Path | None = None
    detector: Path | None = None
    device: Literal["cpu", "auto", "gpu"] = "cpu"

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.end_s is not None and self.end_s <= self.start_s:
            raise ValueError(f"the end ({self.end_s:g} s) must come after the start ({self.start_s:g} s)")
        return self
