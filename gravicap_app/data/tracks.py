"""`Tracks`: all that was seen in a clip, in 2D. Its JSON form is `tracks.json`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, Self, cast

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from gravicap_app.data import limits
from gravicap_app.data.bodies import PooledBody
from gravicap_app.data.geometry import transform
from gravicap_app.data.options import Aspect, BallAt, SolveOptions
from gravicap_app.data.record import Floats, Ints, Notice, Record, Rows, check_lengths, check_never_falls, row_count
from gravicap_app.data.skeleton import MIDLINE_JOINTS, MPII_JOINTS
from gravicap_app.data.span import FrameSpan, SpanRecord, check_room_for

LIKELY_CONFIDENCE = 0.25  # of one point of a track, whose neighbours speak for it too

Side = Annotated[int, Field(ge=16, le=limits.MAX_IMAGE_SIDE_PX)]


class BallTrack(Record):
    """A ball, held or free, or a thing that may be one. One track may follow different things at different times."""

    px: Annotated[Floats, Rows((2,), 2, gaps=True)]
    diameter_px: Annotated[Floats, Rows((), 2, gaps=True)] = Field(default_factory=lambda: np.empty(0))
    """Where it is not given, every entry is a gap."""
    confidence: Annotated[Floats, Rows((), 3, gaps=True)] | None = None
    """For each frame, the detector's probability that this is a ball. Without it, the track is surely a ball's."""

    @model_validator(mode="before")
    @classmethod
    def _with_diameters(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("diameter_px") is None:
            return given | {"diameter_px": [None] * row_count(given.get("px"))}
        return given

    def rearranged(self, rows: Callable[[Floats], Floats]) -> "BallTrack":
        """The track with each of its lists passed through `rows`, which may pick, pad or blank frames."""
        confidence = None if self.confidence is None else rows(self.confidence)
        return BallTrack(px=rows(self.px), diameter_px=rows(self.diameter_px), confidence=confidence)

    def moved(self, homography: Floats) -> "BallTrack":
        """The track in a picture that is turned or scaled by this."""
        zoom = np.sqrt(abs(np.linalg.det(homography[:2, :2])))
        return self.model_copy(update={"px": transform(homography, self.px), "diameter_px": zoom * self.diameter_px})

    def likely(self) -> "BallTrack":
        """The track less the points that are more likely something else."""
        if self.confidence is None:
            return self
        shown = np.where(self.confidence > LIKELY_CONFIDENCE, 1, np.nan)
        return self.rearranged(lambda rows: (rows.T * shown).T)


class FollowedClicks(Record):
    """The balls that were followed from these clicks. Their lists start at `first_slot`, and may end early."""

    clicks: tuple[BallAt, ...]
    first_slot: int = Field(ge=0)
    balls: tuple[BallTrack, ...] = Field(max_length=limits.MAX_BALL_TRACKS)

    def over_clip(self, count: int) -> list[BallTrack]:
        """The balls, with a row for each of the clip's `count` frames."""

        def padded(rows: Floats) -> Floats:
            whole = np.full((count, *rows.shape[1:]), np.nan)
            whole[self.first_slot : self.first_slot + len(rows)] = rows
            return whole

        return [ball.rearranged(padded) for ball in self.balls]


@dataclass(frozen=True)
class TrackSpan(FrameSpan):
    """A `PersonTrack`'s arrays from its first detection to its last. With no detection they have no rows."""

    px: Floats
    lifted: Floats | None
    confidence: Floats | None

    @property
    def lifted_or_gaps(self) -> Floats:
        """`lifted`, which is all NaN for a track in 2D alone."""
        has_rows = self.lifted is not None and self.lifted.size
        return cast(Floats, self.lifted) if has_rows else np.full((*self.px.shape[:2], 3), np.nan)


class PersonTrack(SpanRecord):
    """One person. `lifted` is relative to the pelvis, in that frame's camera axes, at no particular scale."""

    ARRAYS: ClassVar = ("px", "lifted", "confidence")
    SPAN: ClassVar = TrackSpan

    px: Annotated[Floats, Rows((-1, 2), 1, gaps=True)]
    lifted: Annotated[Floats, Rows((-1, 3), 3, gaps=True)] | None = None
    confidence: Annotated[Floats, Rows((-1,), 2, gaps=True)] | None = None
    """From 0 to 1 for each joint; under a half, the joint is the pose model's guess and was not seen."""
    lifted_along_ray: bool = False
    """The z of `lifted` runs along the ray to the pelvis, as MediaPipe has it. Turning it takes the focal length."""
    ankle_heights: float = Field(default=0.05, ge=0, le=0.15)
    """How far above the sole the pose model puts an ankle, as a share of standing height."""
    lean_sigma: float = Field(default=0.04, gt=0, le=1)
    """How far the pose model's `lifted` may lean toward the camera or away all through a clip, in radians."""

    @property
    def span(self) -> TrackSpan:
        """The arrays over the person's span only."""
        return cast(TrackSpan, self._with_edits()._span)

    def resampled(self, source_slots: Ints, zoom: Floats) -> Self:
        """The track of a clip whose frames show these slots, which never fall, with its pixels multiplied by `zoom`."""
        span = self.span
        first, stop = np.searchsorted(source_slots, [span.first_slot, span.stop_slot])
        rows = source_slots[first:stop] - span.first_slot
        return self.over_span(
            first_slot=first,
            frame_count=len(source_slots),
            px=span.px[rows] * zoom,
            lifted=None if span.lifted is None else span.lifted[rows],
            confidence=None if span.confidence is None else span.confidence[rows],
            **self.other_fields(),
        )


class CameraTrack(Record):
    """How the camera moved, and what the background says about it.

    A view is a stretch of the clip, cuts and all, that one background ties to one reference picture.
    """

    reference_to_frame: Annotated[Floats, Rows((3, 3), 10)] | None = None
    """For each frame, the homography from the pixels of its view's reference. None for a still camera."""
    zoom: Annotated[Floats, Rows((), 5)] | None = None
    """For each frame, the focal length over the reference's. The homographies include it."""
    travel: Annotated[Floats, Rows((3,), 6)] | None = None
    """For each frame, the camera's place as a homogeneous pixel of the reference, in depths of the nearer background.
    The homographies are then those of what is infinitely far."""
    floors: Annotated[Floats, Rows((4,), 10)] | None = None
    """View, a, b, c: at the reference's pixel x, y, the floor's inverse depth is ax + by + c, in `travel`'s unit."""
    quarter_turns: int = Field(default=0, ge=0, le=3)
    """How many quarter turns anticlockwise set the picture upright."""
    cuts: tuple[int, ...] = ()
    """The slot (place in `time_s`) of the first frame after each cut."""
    views: Annotated[Ints, Rows(dtype=int)] | None = None
    """For each frame, the number of its view. None where there is one."""
    upright_lines: Annotated[Floats, Rows((5,), 2)] | None = None
    """Edges that stand upright in the world: view, x1, y1, x2, y2, in the pixels of that view's reference."""
    focal_px: float | None = Field(default=None, ge=50, le=1e5)
    focal_relative_sigma: float = Field(default=0.1, ge=0.001, le=10)
    focal_source: str = ""


class Tracks(Record):
    """Lists have one entry a frame. Pixels are those of the picture as shown."""

    format: Literal["gravicap-tracks"] = "gravicap-tracks"
    version: Literal[2] = 2
    source: str = ""
    """The clip's file name, without its folder."""
    image_size: tuple[Side, Side]
    aspect: Aspect | None = None
    """From `--aspect`: the clip's pictures were stretched to this shape, which `image_size` has."""
    time_s: Annotated[Floats, Rows()]
    """When each picture was taken, on the clip's own clock. A repeat has the time of its first showing."""
    frames: Annotated[Ints, Rows(dtype=int)] | None = None
    clip_time_s: Annotated[Floats, Rows()] | None = None
    """When a player shows each frame. It differs from `time_s` where frames were dropped or repeated."""
    tagged_speed: float | None = Field(default=None, ge=0.001, le=20)
    """How many times faster than life the clip plays, where its file says so."""
    joint_names: tuple[str, ...] = Field(default=MPII_JOINTS, max_length=limits.MAX_JOINTS)
    balls: tuple[BallTrack, ...] = Field(max_length=limits.MAX_BALL_TRACKS)
    outlines: Annotated[Floats, Rows((6,), 3)] | None = None
    """A sample of the balls' outlines: slot, x, y, the pixels across that it was measured on, ovality and slant."""
    rims: Annotated[Floats, Rows((6,), 2)] | None = None
    """What may be a hoop's ring: slot, x and y of its two ends, and the log odds. None where none was sought yet."""
    followed: tuple[FollowedClicks, ...] = Field(default=(), max_length=limits.MAX_FOLLOWED)
    """One counts only while its clicks stand among the corrections."""
    people: Annotated[tuple[PersonTrack, ...], BeforeValidator(check_room_for)] = Field(
        default=(), max_length=limits.MAX_PERSON_TRACKS
    )
    camera: CameraTrack = Field(default_factory=CameraTrack)
    options: SolveOptions = Field(default_factory=SolveOptions)
    bodies: tuple[PooledBody, ...] = Field(default=(), max_length=limits.MAX_PERSON_TRACKS)
    """Those of the named players, pooled over their clips."""
    warnings: tuple[Notice, ...] = ()
    clip_digest: str = ""
    """Of the clip's content, by which a later run knows the same clip. Empty where it is not known."""
    run_options: tuple[str, ...] = ()
    """The names of the options that `process` or `batch` gave, as opposed to `solve`."""

    @property
    def frame_numbers(self) -> Ints:
        """Each frame's number in the clip's file."""
        return np.arange(len(self.time_s)) if self.frames is None else self.frames

    @property
    def speed(self) -> float:
        """How many times faster than life the clip plays: the user's word, else the file's, else 1."""
        return self.options.speed or self.tagged_speed or 1

    def with_options(self, options: SolveOptions) -> Self:
        """The tracks with other options. In another view, the hoop is yet to be sought."""
        return self.model_copy(
            update={"options": options, "rims": self.rims if options.view == self.options.view else None}
        )

    @model_validator(mode="before")
    @classmethod
    def _from_stored(cls, given: Any) -> Any:
        """Migrate version 1, where no person has a `first_slot`, and tell each stored person the clip's length."""
        if not isinstance(given, dict):
            return given
        old, people, time_s = given.get("version") == 1, given.get("people", ()), given.get("time_s")
        count = row_count(time_s)

        def placed(person: dict[str, Any]) -> dict[str, Any]:
            return {key: person[key] for key in person if not (old and key == "first_slot")} | {"frame_count": count}

        if isinstance(people, list | tuple):
            people = [placed(each) if isinstance(each, dict) else each for each in people]
        return given | {"people": people} | ({"version": 2} if old else {})

    @model_validator(mode="after")
    def _check_clock(self) -> Self:
        count = len(self.time_s)
        if not 1 <= count <= limits.MAX_FRAMES:
            raise ValueError(f"time_s: expected 1 to {limits.MAX_FRAMES} frames, got {count}")
        check_lengths(count, frames=self.frames, clip_time_s=self.clip_time_s)
        check_never_falls("time_s", self.time_s)
        check_never_falls("frames", self.frame_numbers, strictly=True)
        if self.clip_time_s is not None:
            check_never_falls("clip_time_s", self.clip_time_s)
        return self

    @model_validator(mode="after")
    def _check_camera(self) -> Self:
        count, turns = len(self.time_s), self.camera.reference_to_frame
        names = ("reference_to_frame", "views", "zoom", "travel")
        check_lengths(count, **{f"camera.{name}": getattr(self.camera, name) for name in names})
        if self.camera.zoom is not None and (self.camera.zoom <= 0).any():
            raise ValueError("camera.zoom: expected factors above 0")
        if turns is not None and (np.abs(np.linalg.det(turns)) < 1e-9).any():
            raise ValueError("camera.reference_to_frame: expected homographies that can be inverted")
        if any(not 0 <= cut < count for cut in self.camera.cuts):
            raise ValueError(f"camera.cuts: expected places from 0 to {count - 1}")
        return self

    @model_validator(mode="after")
    def _check_tracks(self) -> Self:
        count, joints = len(self.time_s), len(self.joint_names)
        for index, ball in enumerate(self.balls):
            check_lengths(count, **{f"balls[{index}].{name}": rows for name, rows in ball})
        if self.outlines is not None and not all(0 <= row[0] < count and row[3] > 0 for row in self.outlines):
            raise ValueError(f"outlines: expected places from 0 to {count - 1}, and diameters above 0")
        if self.rims is not None and not all(0 <= row[0] < count and (row[1:3] != row[3:5]).any() for row in self.rims):
            raise ValueError(f"rims: expected places from 0 to {count - 1}, and two different ends")
        for index, followed in enumerate(self.followed):
            for ball in followed.balls:
                check_lengths(len(ball.px), **{f"followed[{index}].balls.{name}": rows for name, rows in ball})
                if followed.first_slot + len(ball.px) > count:
                    raise ValueError(f"followed[{index}].balls: expected to end within the clip's {count} frames")
        limbs = (name for name in MPII_JOINTS if self.people and name not in MIDLINE_JOINTS)
        if missing := [name for name in limbs if name not in self.joint_names]:
            raise ValueError(f"joint_names: expected MPII's or COCO's joints, but it lacks {', '.join(missing)}")
        for index, person in enumerate(self.people):
            for name, (frames, width) in person.clip_shapes().items():
                field = f"people[{index}].{name}"
                if frames != count:
                    raise ValueError(f"{field}: expected {count} entries, one a frame, got {frames}")
                if width not in (0, joints):  # 0: a person who is never seen
                    raise ValueError(f"{field}: expected {joints} joints, as in joint_names, got {width}")
        return self
