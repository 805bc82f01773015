"""What a user may tell a run. Nothing here is needed."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from gravicap_app.data.record import Record

EARTH_M_S2 = 9.81
GRAVITIES_M_S2 = {"earth": EARTH_M_S2, "moon": 1.62, "mars": 3.71}
LEVEL_CAMERA = (0.0, 1.0, 0.0)

Touch = Literal["hand", "foot", "head", "floor", "other", "unseen"]
"""What starts or ends a flight. `other` is a wall, rim or racket; `unseen` is out of view or out of the clip."""

FrameNumber = Annotated[int, Field(ge=0, le=10**9)]
Pixel = Annotated[float, Field(ge=-1e5, le=1e5)]


class Ball(Record):
    """A ball of known size and mass."""

    diameter_m: float = Field(ge=0.005, le=2)
    mass_kg: float = Field(ge=0.0005, le=50)
    drag_coefficient: float = Field(default=0.5, ge=0, le=2)


BALLS = {
    "basketball": Ball(diameter_m=0.24, mass_kg=0.61),
    "football": Ball(diameter_m=0.22, mass_kg=0.43, drag_coefficient=0.4),
    "volleyball": Ball(diameter_m=0.21, mass_kg=0.27, drag_coefficient=0.4),
    "tennis": Ball(diameter_m=0.067, mass_kg=0.058, drag_coefficient=0.55),
    "table-tennis": Ball(diameter_m=0.04, mass_kg=0.0027, drag_coefficient=0.45),
    "baseball": Ball(diameter_m=0.074, mass_kg=0.145, drag_coefficient=0.4),
}


class ContactFix(Record):
    """The user's word on the end of a flight that is nearest to `frame`."""

    frame: FrameNumber
    kind: Touch
    side: Literal["left", "right"] | None = None
    person: int | None = Field(default=None, ge=1, description="number of a person's track, from 1")


class SolveOptions(Record):
    """What is known about the camera, the world and the people, and corrections to what was found."""

    focal_px: float | None = Field(default=None, ge=50, le=1e5)
    focal_35mm: float | None = Field(default=None, ge=5, le=2000)
    principal_px: tuple[Pixel, Pixel] | None = None
    distortion: tuple[float, ...] = Field(default=(), description="OpenCV's coefficients: k1, k2, p1, p2, k3...")
    speed: float | None = Field(default=None, ge=0.005, le=20, description="times faster than life")
    gravity_direction: tuple[float, float, float] | None = Field(default=None, description="in the camera's axes")
    gravity_m_s2: float = Field(default=EARTH_M_S2, ge=0.1, le=100)
    ball: Ball | None = None
    height_m: float | None = Field(default=None, ge=0.5, le=2.75, description="of the main thrower")
    preset: Literal["default", "paper"] = "default"
    people: tuple[Annotated[int, Field(ge=1)], ...] | None = Field(default=None, description="tracks, from 1")
    drop_flights: tuple[FrameNumber, ...] = Field(default=(), description="a frame within each")
    set_flights: tuple[tuple[FrameNumber, FrameNumber], ...] = Field(default=(), description="first and last frames")
    contacts: tuple[ContactFix, ...] = ()

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.focal_px and self.focal_35mm:
            raise ValueError("give the focal length in pixels or as a 35 mm equivalent, not both")
        if self.gravity_direction and not 1e-6 < max(map(abs, self.gravity_direction)) < 1e6:
            raise ValueError("gravity_direction: expected a direction such as 0,1,0")
        if len(self.distortion) not in (0, 4, 5, 8, 12, 14):
            raise ValueError(f"distortion: expected 4, 5, 8, 12 or 14 coefficients, got {len(self.distortion)}")
        if any(last <= first for first, last in self.set_flights):
            raise ValueError("set_flights: a flight's last frame must come after its first")
        return self


class TrackOptions(Record):
    """Which part of a clip to look at, and how to find its ball. Never stored, as it holds paths."""

    model_config = ConfigDict(extra="forbid")

    start_s: float = Field(default=0, ge=0, le=1e6)
    end_s: float | None = Field(default=None, gt=0, le=1e6)
    ball_at: tuple[tuple[FrameNumber, Pixel, Pixel], ...] = Field(default=(), description="frame, x, y")
    ball_template: Path | None = None
    detector: Path | None = None
    device: Literal["cpu", "auto", "gpu"] = "cpu"

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.end_s is not None and self.end_s <= self.start_s:
            raise ValueError(f"the end ({self.end_s:g} s) must come after the start ({self.start_s:g} s)")
        return self
