"""`Reconstruction`: the scene in metres, with Y up and the floor at y = 0. Its JSON form is `reconstruction.json`."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, Self, cast

import numpy as np
from pydantic import BeforeValidator, Field, field_serializer, model_validator

from gravicap_app.data import limits
from gravicap_app.data.bodies import Body, PooledBody
from gravicap_app.data.options import Role, SolveOptions, Touch
from gravicap_app.data.record import Bools, Floats, Ints, Notice, Record, Rows, check_lengths, check_never_falls
from gravicap_app.data.skeleton import MPII_JOINTS
from gravicap_app.data.span import FrameSpan, SpanRecord, check_room_for
from gravicap_app.data.tracks import Side

SIGMAS_IN_95 = 1.96
MOST_PADDED_PEOPLE = 32  # scripts count on whole-clip rows up to here


class Estimate(Record):
    """A figure with its 95% interval."""

    value: float
    plus_minus: float = Field(ge=0)

    @property
    def digits(self) -> int:
        """How many decimals the interval supports."""
        return 0 if self.plus_minus >= 2.5 else 1 if self.plus_minus >= 0.25 else 2 if self.plus_minus >= 0.01 else 3

    def text(self, unit: str = "") -> str:
        """Such as `7.2 ± 0.3 m/s`, with no more digits than the interval supports."""
        digits, gap = self.digits, "" if unit in ("", "°") else " "
        return f"{round(self.value, digits) + 0:.{digits}f} ± {max(self.plus_minus, 0.001):.{digits}f}{gap}{unit}"


class Camera(Record):
    """A pinhole camera with x right, y down and z forward."""

    image_size: tuple[Side, Side]
    focal_px: float = Field(gt=0)
    principal_px: tuple[float, float]
    distortion: tuple[float, ...] = ()
    world_to_camera: Annotated[Floats, Rows((3, 4), 7)]
    zoom: Annotated[Floats, Rows((), 5)] | None = None
    """For each frame, the focal length as a multiple of `focal_px`. None where the camera does not zoom."""
    focal_source: str = ""
    focal_relative_sigma: float = Field(default=0, ge=0)

    def focal_px_at(self, slot: int) -> float:
        """The focal length in the frame at `slot`."""
        return self.focal_px * (1 if self.zoom is None else float(self.zoom[slot]))

    def project(self, slot: int, points_m: Floats) -> Floats:
        """The pixels, in the frame at `slot`, of world points of shape (..., 3). NaN behind the camera."""
        pose = self.world_to_camera[slot]
        points = points_m @ pose[:, :3].T + pose[:, 3]
        rays = points[..., :2] / np.where(points[..., 2:] > 1e-3, points[..., 2:], np.nan)
        if self.distortion and rays.size:
            import cv2

            flat = np.column_stack([rays.reshape(-1, 2), np.ones(rays.size // 2)])
            bent, _ = cv2.projectPoints(flat, np.zeros(3), np.zeros(3), np.eye(3), np.array(self.distortion))
            rays = bent.reshape(rays.shape)
        return self.focal_px_at(slot) * rays + np.array(self.principal_px)


class Scale(Record):
    """What fixed the scale, and how well. It covers sizes across the picture; depth has its own sigma."""

    source: str
    relative_sigma: float = Field(ge=0)
    depth_relative_sigma: float = Field(default=0, ge=0)


class Contact(Record):
    """One end of a flight. Its time may fall between frames."""

    kind: Touch
    time_s: float
    position_m: tuple[float, float, float]
    person: int | None = Field(default=None, ge=0, description="place in `people`")
    joint: str | None = None
    racket: bool = Field(default=False, description="`person` struck it with a racket or a bat; `kind` is then other")


class Figures(Record):
    """What a coach reads of a flight. Heights are None where no floor was seen."""

    release_speed_m_s: Estimate
    release_angle_deg: Estimate
    """Above the horizontal."""
    release_height_m: Estimate | None
    apex_height_m: Estimate | None
    rise_m: Estimate
    """From the release to the highest point."""
    distance_m: Estimate
    """Along the floor, from one end to the other."""
    duration_s: Estimate
    arrival_speed_m_s: Estimate | None = None
    arrival_angle_deg: Estimate | None = None
    """Below the horizontal. Both arrival figures are None in a file from before they were stored."""


class Hoop(Record):
    """A basketball hoop's ring, which lies level."""

    centre_m: tuple[float, float, float]
    height_m: Estimate | None
    """None where no floor was seen."""
    measured_height_m: Estimate | None = None
    """As measured before its height was taken for a ruler. None where it was not."""


class Shot(Record):
    """How a flight meets a hoop. The figures are of the ball's centre in the ring's plane, or None if not measured."""

    hoop: int = Field(default=0, ge=0, description="place in `hoops`")
    made: bool | None = Field(description="None for unknown")
    entry_angle_deg: Estimate | None
    """Below the horizontal."""
    depth_m: Estimate | None
    """Beyond the ring's centre, as the shooter sees it."""
    left_right_m: Estimate | None
    """To the shooter's right of it."""


class PlacedCourt(Record):
    """Where the axes of the known points lie in the world. Both are unit vectors along the floor."""

    name: str | None = Field(default=None, description="as `--court` gave it")
    origin_m: tuple[float, float, float]
    along: tuple[float, float, float]
    across: tuple[float, float, float]

    def to_world(self, places_m: Floats) -> Floats:
        """The world's points for places of shape (..., 3): along, across and up."""
        return np.asarray(places_m @ np.array([self.along, self.across, (0, 1, 0)]) + self.origin_m)


class Landing(Record):
    """A flight over a court: where it comes down, in the known points' axes. None for what it does not do."""

    along_m: Estimate | None
    across_m: Estimate | None
    net_clearance_m: Estimate | None
    """From the top of the net to the bottom of the ball."""


class Flight(Record):
    """The ball's centre in each frame of one free flight, also where it was hidden."""

    frames: Annotated[Ints, Rows(dtype=int)]
    position_m: Annotated[Floats, Rows((3,), 4)]
    velocity_m_s: Annotated[Floats, Rows((3,), 4)]
    seen_px: Annotated[Floats, Rows((2,), 2, gaps=True)]
    start: Contact
    end: Contact
    id: str = Field(default="", description="as in episodes.json")
    role: Role | None = Field(default=None, description="None in a file from before roles were stored")
    figures: Figures
    own_plus_minus: dict[str, Annotated[float, Field(ge=0)]] = Field(default_factory=dict)
    """For each figure, the part of its ± that the same player's other throws do not share. Empty with no others."""
    diameter_m: Estimate | None = None
    error_px: float = Field(ge=0, description="median distance from the fitted path to the points seen")
    shot: Shot | None = None
    landing: Landing | None = None


@dataclass(frozen=True)
class PersonSpan(FrameSpan):
    """A `Person`'s arrays from the first frame in view to the last."""

    joints_m: Floats
    seen: Bools

    @property
    def in_view(self) -> Bools:
        """For each row, whether the person is in view."""
        return np.asarray(np.isfinite(self.joints_m).any(axis=(1, 2)))

    def pose(self, slot: int) -> tuple[Floats, Bools]:
        """`joints_m` and `seen` at a slot of the clip that the span covers."""
        return self.joints_m[slot - self.first_slot], self.seen[slot - self.first_slot]


class Person(SpanRecord):
    """A body. `joints_m` is NaN in frames where the person is not in view."""

    ARRAYS: ClassVar = ("joints_m", "seen")
    SPAN: ClassVar = PersonSpan

    height_m: float = Field(gt=0)
    height_plus_minus_m: float = Field(ge=0)
    height_assumed: bool = Field(
        default=False, description="the scale rests on a usual adult, so this was not measured"
    )
    joints_m: Annotated[Floats, Rows((-1, 3), 4, gaps=True)]
    seen: Annotated[Bools, Rows((-1,), dtype=bool)]
    """False for a joint that was hidden or outside the picture, and so is estimated."""
    bones_m: dict[str, Estimate] = Field(default_factory=dict)
    own_body: Body | None = Field(default=None, description="by this clip alone; None where it cannot show that")
    pooled: bool = Field(default=False, description="the height and the bones are those of all the player's clips")
    track: int = Field(ge=1, description="number of the person's track in tracks.json, from 1")
    error_px: float = Field(ge=0, description="median distance from the fitted joints to those seen")

    @property
    def height(self) -> Estimate:
        """Standing height, sole to crown, in metres."""
        return Estimate(value=self.height_m, plus_minus=self.height_plus_minus_m)

    @property
    def height_text(self) -> str:
        """The height as people read it, which says so if it was not measured."""
        return f"about {self.height_m:.1f} m (assumed)" if self.height_assumed else self.height.text("m")

    @property
    def span(self) -> PersonSpan:
        """The arrays over the person's span only."""
        return cast(PersonSpan, self._with_edits()._span)

    def stored(self, *, pad_seen: bool = True) -> dict[str, Any]:
        """Its JSON form, with an entry for each frame. Outside the span `seen` is all false, or else `null`."""
        stored, (count, joints) = super().stored(), self.clip_shapes()["seen"]
        first = stored.pop("first_slot")
        for name, gap in (("joints_m", None), ("seen", [False] * joints if pad_seen else None)):
            stored[name] = [gap] * first + stored[name] + [gap] * (count - first - len(stored[name]))
        stored["own_body"] = self.own_body and self.own_body.model_dump()
        return {name: stored[name] for name in type(self).model_fields}


class Reconstruction(Record):
    """Per-frame lists have one entry for each of `frames`. Flights are in order of time."""

    format: Literal["gravicap-reconstruction"] = "gravicap-reconstruction"
    version: Literal[1] = 1
    source: str = ""
    frames: Annotated[Ints, Rows(dtype=int)]
    time_s: Annotated[Floats, Rows()]
    """True times, in seconds of life. A repeat has the time of the picture that it repeats."""
    clip_time_s: Annotated[Floats, Rows()]
    """When a player shows each frame of the clip."""
    cuts: tuple[int, ...] = Field(default=(), description="the frames that start a new shot")
    joint_names: tuple[str, ...] = Field(max_length=limits.MAX_JOINTS)
    camera: Camera
    scale: Scale
    vertical_plus_minus_deg: float = Field(default=0, ge=0)
    gravity_m_s2: Estimate | None = Field(default=None, description="with --gravity measure")
    playback_speed: Estimate | None = Field(default=None, description="with --speed auto, or a speed that is a guess")
    floor_seen: bool = True
    flights: tuple[Flight, ...] = Field(min_length=1)
    main_flight: int | None = Field(default=None, ge=0, description="place in `flights` of the one that was filmed for")
    people: Annotated[tuple[Person, ...], BeforeValidator(check_room_for)] = Field(max_length=limits.MAX_PERSON_TRACKS)
    hoops: tuple[Hoop, ...] = ()
    court: PlacedCourt | None = None
    warnings: tuple[Notice, ...] = ()
    advice: tuple[str, ...] = ()
    """Sentences on which options would tighten the result."""
    options: SolveOptions = Field(default_factory=SolveOptions)
    bodies: tuple[PooledBody, ...] = ()
    """The pooled bodies that its tracks held."""

    def slots(self, frames: Ints) -> Ints:
        """The places of these frame numbers in the per-frame lists."""
        return np.searchsorted(self.frames, frames)

    @property
    def is_large(self) -> bool:
        """Whether there are so many people that `seen` and the marker files cover only each person's span."""
        places = len(self.people) * len(self.frames) * len(self.joint_names)
        return len(self.people) > MOST_PADDED_PEOPLE or places > limits.MAX_JOINT_PLACES

    @field_serializer("people", when_used="json")
    def _one_person_at_a_time(self, people: tuple[Person, ...]) -> Iterable[dict[str, Any]]:
        return (person.stored(pad_seen=not self.is_large) for person in people)

    @model_validator(mode="after")
    def _check_clock(self) -> Self:
        count = len(self.frames)
        if not 1 <= count <= limits.MAX_FRAMES:
            raise ValueError(f"frames: expected 1 to {limits.MAX_FRAMES} frames, got {count}")
        check_lengths(count, time_s=self.time_s, clip_time_s=self.clip_time_s)
        check_lengths(count, **{"camera.world_to_camera": self.camera.world_to_camera, "camera.zoom": self.camera.zoom})
        check_never_falls("frames", self.frames, strictly=True)
        check_never_falls("time_s", self.time_s)
        check_never_falls("clip_time_s", self.clip_time_s)
        return self

    @model_validator(mode="after")
    def _check_flights(self) -> Self:
        if (self.main_flight or 0) >= len(self.flights):
            raise ValueError(f"main_flight: expected a place under {len(self.flights)}")
        for index, flight in enumerate(self.flights):
            name = f"flights[{index}]"
            rows = {f"{name}.{field}": getattr(flight, field) for field in ("position_m", "velocity_m_s", "seen_px")}
            check_lengths(len(flight.frames), **rows)
            check_never_falls(f"{name}.frames", flight.frames, strictly=True)
            if not len(flight.frames) or not np.isin(flight.frames, self.frames).all():
                raise ValueError(f"{name}.frames: expected one or more of the top-level frames")
            if flight.shot and flight.shot.hoop >= len(self.hoops):
                raise ValueError(f"{name}.shot: names hoop {flight.shot.hoop}, but hoops has {len(self.hoops)} entries")
            for end in (flight.start, flight.end):
                if end.person is not None and end.person >= len(self.people):
                    raise ValueError(f"{name}: names person {end.person}, but people has {len(self.people)} entries")
        return self

    @model_validator(mode="after")
    def _check_people(self) -> Self:
        if missing := [name for name in MPII_JOINTS if name not in self.joint_names]:
            raise ValueError(f"joint_names: expected the 16 MPII joints, but it lacks {', '.join(missing)}")
        shape = (len(self.frames), len(self.joint_names))
        for index, person in enumerate(self.people):
            if not person.span.in_view.any():
                raise ValueError(f"people[{index}].joints_m: expected a person who is in view in one frame or more")
            for field, found in person.clip_shapes().items():
                if found != shape:
                    raise ValueError(f"people[{index}].{field}: expected frames × joints {shape}, got {found}")
        return self
