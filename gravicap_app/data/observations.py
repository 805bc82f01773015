"""`Observations`: tracks made ready to measure from. It is derived, and never stored.

There is one row for each distinct picture, times are seconds of life, and pixels are those of one
upright, undistorted camera that neither turns nor zooms: the steady camera. It goes wherever the real one travels.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from gravicap_app.data.clicks import ClickRun
from gravicap_app.data.episodes import Episode
from gravicap_app.data.errors import InputError
from gravicap_app.data.geometry import unit
from gravicap_app.data.record import Bools, Floats, Ints, Notice
from gravicap_app.data.tracks import Tracks

Depths = Literal["scene", "crop", "none"]
"""What a pose's depths come from: a model that saw the scene, one that saw a crop around the person, or nothing."""

SIDES = ("right", "left")
DOUBTFUL_DIAMETERS = 0.15  # at the most; half of it where an outline shows


@dataclass(frozen=True)
class Lens:
    """The first belief about the camera. `relative_sigma` is 0 for a focal length that is held, as given in pixels."""

    focal_px: float
    principal_px: Floats
    relative_sigma: float
    source: str

    @property
    def matrix(self) -> Floats:
        """The camera matrix, K."""
        return np.array([[self.focal_px, 0, self.principal_px[0]], [0, self.focal_px, self.principal_px[1]], [0, 0, 1]])

    def magnifying(self, zooms: Floats) -> Floats:
        """The homography of each zoom."""
        return self.matrix * np.column_stack([zooms, zooms, np.ones_like(zooms)])[:, None] @ np.linalg.inv(self.matrix)

    def rotations(self, steady_to_frame: Floats, zooms: Floats) -> Floats:
        """The turns of this camera that, with these zooms, best match homographies over the middle of each picture."""
        in_frame = unit(np.array([[x, y, 1] for x in (-0.3, 0, 0.3) for y in (-0.2, 0, 0.2)]))
        between_rays = (
            np.linalg.inv(self.matrix) @ np.linalg.inv(steady_to_frame) @ self.magnifying(zooms) @ self.matrix
        )
        in_steady = unit(in_frame @ between_rays.transpose(0, 2, 1))
        left, _, right = np.linalg.svd(in_frame.T @ in_steady)
        return left @ right

    def rays(self, px: Floats) -> Floats:
        """The points at a depth of 1 that these pixels show."""
        across = (px - self.principal_px) / self.focal_px
        return np.concatenate([across, np.ones_like(across[..., :1])], axis=-1)

    def pixels(self, points: Floats) -> Floats:
        """Where these points of the camera's frame appear."""
        return self.focal_px * points[..., :2] / points[..., 2:] + self.principal_px


@dataclass(frozen=True)
class BallObservations:
    """A ball's track with its strays taken out."""

    px: Floats
    diameter_px: Floats
    size_px: Floats  # a typical diameter for every picture, also where none was measured
    log_odds: Floats  # the detector's, that the point is a ball
    noise_px: float  # standard deviation of a coordinate
    jitter_s: float  # that of a picture's time, as the scatter along the path shows it
    clicks_only: bool = False  # its points are the user's clicks, so its noise is known and not measured

    @cached_property
    def doubt_px(self) -> Floats:
        """The further error of each centre where the detector doubts the ball: it is blurred, or half hidden."""
        diameters = np.where(np.isnan(self.diameter_px), DOUBTFUL_DIAMETERS, DOUBTFUL_DIAMETERS / 2)
        return diameters * self.size_px / (1 + np.exp(self.log_odds))


@dataclass(frozen=True)
class ClickedBall:
    """A single click, or three or more on one flight, and the ball that they point at."""

    run: ClickRun
    ball: int | None  # place in `Observations.balls`; None for a single click on no track
    clicks_only: bool


@dataclass(frozen=True)
class PersonObservations:
    """A person's track over its own span, smoothed and with short gaps filled. Rows are NaN out of view."""

    first: int  # the picture of the first row
    time_s: Floats
    shot: Ints
    px: Floats
    raw_px: Floats  # as tracked, and NaN where the joint was not seen
    lifted: Floats  # in standing heights, with z along the ray to the pelvis
    seen: Bools
    height_px: Floats  # how tall the person would look, standing straight
    ankle_heights: float
    lean_sigma: float
    depths: Depths
    stance: Ints  # for the right and left foot, the number of the spell for which it stays put, else -1

    @property
    def in_view(self) -> Bools:
        """For each picture, whether the person has a pose."""
        return np.isfinite(self.height_px)

    def row_at(self, time_s: Floats | float) -> Ints:
        """The rows nearest to these times."""
        return np.rint(np.interp(time_s, self.time_s, np.arange(len(self.time_s)))).astype(int)


@dataclass(frozen=True)
class Prop:
    """A rigid thing of known size, and a row for each sighting of one of its known points."""

    kind: Literal["ruler", "court", "ring"]
    time_s: Floats
    px: Floats
    places_m: Floats  # along, across and up, on the prop itself
    sigma_px: Floats
    flights: tuple[int, ...] = ()  # that tie it to the scene: the one beside a ruler, or the shots at a ring
    mirrored: bool = False  # across runs to the left of along

    def tied_to(self, flights: list[int]) -> "Prop":
        """The same prop, with these `flights`."""
        return replace(self, flights=tuple(flights))

    def without(self, row: int) -> "Prop":
        """The same prop, less one sighting."""
        time_s, px, places_m, sigma_px = (
            np.delete(rows, row, 0) for rows in (self.time_s, self.px, self.places_m, self.sigma_px)
        )
        return replace(self, time_s=time_s, px=px, places_m=places_m, sigma_px=sigma_px)


@dataclass(frozen=True)
class Observations:
    """All that the episodes and the solver work from."""

    tracks: Tracks  # with the user's balls among its `balls`
    lens: Lens
    time_s: Floats
    shot: Ints  # rises by one at each cut
    picture_of_slot: Ints  # for each frame of the tracks, the row that holds its picture
    steady_to_frame: Floats  # a homography for each picture
    zoom: Floats  # for each picture, its focal length over the steady camera's
    travel: Floats | None  # for each picture, as `CameraTrack.travel`, in steady pixels
    parallax_floor: Floats | None  # as a row of `CameraTrack.floors`, in steady pixels
    joint_names: tuple[str, ...]
    balls: tuple[BallObservations, ...]
    clicked: tuple[ClickedBall, ...]
    people: dict[int, PersonObservations]  # by place in Tracks.people
    upright_lines: Floats  # rows of two ends, each x and y
    ruler: Prop | None
    court: Prop | None  # of --point
    rims: Floats  # as `Tracks.rims`, with a time for each slot
    hoop_click: Floats  # a row of time, x and y for --hoop, or none
    down: Floats | None  # gravity's direction in the steady camera, where the user gave it
    warnings: tuple[Notice, ...]

    @property
    def travel_in_doubt(self) -> bool:
        """Whether the camera travelled along a path that could be followed only roughly, or not at all."""
        return any(notice.code == "camera-travels" for notice in self.tracks.warnings)

    def pictures(self, frames: Ints) -> Ints:
        """The rows of the pictures that these frames show. For a frame that is not there, the next one's."""
        slots = np.searchsorted(self.tracks.frame_numbers[:-1], frames)
        return self.picture_of_slot[slots]

    def frames(self, pictures: Ints) -> Ints:
        """The numbers of the frames that first show these pictures."""
        return self.tracks.frame_numbers[np.searchsorted(self.picture_of_slot, pictures)]

    def time_of(self, frame: int) -> float:
        """When a frame's picture was taken. Raises `InputError` if the tracks have no such frame."""
        frames = self.tracks.frame_numbers
        if not frames[0] <= frame <= frames[-1]:
            raise InputError(f"There is no frame {frame}: the tracks run from frame {frames[0]} to {frames[-1]}.")
        return float(self.time_s[self.pictures(np.array(frame))])

    def slots_of(self, flight: Episode) -> Ints:
        """The slot of every frame between a flight's ends, whether or not the ball was seen in it."""
        pictures = self.pictures(flight.frames)
        first = min(np.searchsorted(self.time_s, flight.start.time_s), pictures[0])
        stop = max(np.searchsorted(self.time_s, flight.end.time_s, "right"), pictures[-1] + 1)
        return np.arange(*np.searchsorted(self.picture_of_slot, [first, stop]))

    def frame_span(self, flight: Episode) -> tuple[int, int]:
        """A flight's first and last frame, as its result gives them."""
        first, last = self.tracks.frame_numbers[self.slots_of(flight)[[0, -1]]].tolist()
        return first, last

    def picture_at(self, time_s: float) -> int:
        """The row nearest to a time."""
        return int(np.rint(np.interp(time_s, self.time_s, np.arange(len(self.time_s)))))
