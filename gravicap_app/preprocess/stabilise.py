"""The lens, and the map from each picture's pixels to those of one still camera."""

from dataclasses import replace

import numpy as np
from scipy.special import softmax

from gravicap_app.data.clicks import click_runs
from gravicap_app.data.errors import InputError
from gravicap_app.data.geometry import quarter_turn, unit, warp
from gravicap_app.data.observations import Lens
from gravicap_app.data.options import LEVEL_CAMERA
from gravicap_app.data.record import Floats, Ints
from gravicap_app.data.tracks import Tracks
from gravicap_app.physics.lens import EQUIVALENT_SIGMA, PHONE_FOCAL, PHONE_FOCAL_SIGMA, focal_from_35mm, undistorted

BEND_SIDES = 0.01  # how far distortion and parallax take a picture's corners off a pure turn, in picture sides
WIDEST_TURN_DEG = 50  # further from the steady camera's axis, its picture plane is stretched beyond use


def choose_lens(tracks: Tracks) -> Lens:
    """The lens to start from: the one that the user gave, else what the clip showed, else a typical phone's."""
    options, camera, size = tracks.options, tracks.camera, np.array(tracks.image_size, float)
    principal = size / 2 if options.principal_px is None else np.array(options.principal_px)
    if options.focal_px:
        return Lens(options.focal_px, principal, 0, "the value given")
    if options.focal_35mm:
        return Lens(focal_from_35mm(options.focal_35mm) * size.max(), principal, EQUIVALENT_SIGMA, "the value given")
    if camera.focal_px and camera.focal_relative_sigma < PHONE_FOCAL_SIGMA:
        return Lens(camera.focal_px, principal, camera.focal_relative_sigma, camera.focal_source or "the clip")
    phone = Lens(PHONE_FOCAL * size.max(), principal, PHONE_FOCAL_SIGMA, "the scene and a typical phone")
    path_in_doubt = any(warning.code == "camera-travels" for warning in tracks.warnings)
    return phone if camera.reference_to_frame is None or path_in_doubt else _turning_lens(tracks, phone)


def _turning_lens(tracks: Tracks, phone: Lens) -> Lens:
    """The likeliest lens that can turn as the background did, or `phone` if the turning says too little.

    Through any other lens, a wide pan would bend the picture.
    """
    assert tracks.camera.reference_to_frame is not None
    size = np.array(tracks.image_size, float)
    corners = np.array([[[0.1, 0.1], [0.9, 0.1], [0.1, 0.9], [0.9, 0.9]]]) * size
    to_frame = tracks.camera.reference_to_frame
    slot = [
        int(
            np.nan_to_num(np.ptp(np.abs(warp(to_frame, corners.repeat(len(to_frame), 0)) - corners), axis=1))
            .max(1)
            .argmax()
        )
    ]
    zoom = np.ones(1) if tracks.camera.zoom is None else tracks.camera.zoom[slot]
    logs, bends = np.linspace(-1.2, 2.4, 73), []
    for lens in (replace(phone, focal_px=phone.focal_px * factor) for factor in np.exp(logs)):
        turned = lens.magnifying(zoom) @ lens.matrix @ lens.rotations(to_frame[slot], zoom) @ np.linalg.inv(lens.matrix)
        bends.append(np.sqrt(np.mean((warp(turned @ np.linalg.inv(to_frame[slot]), corners) - corners) ** 2)))
    bend = np.nan_to_num(bends, nan=size.max()) / size.max()
    posterior = softmax(
        -((logs / PHONE_FOCAL_SIGMA) ** 2 + (bend**2 - bend.min() ** 2) / (BEND_SIDES**2 + bend.min() ** 2)) / 2
    )
    mean = posterior @ logs
    sigma = float(np.hypot(np.sqrt(posterior @ (logs - mean) ** 2), EQUIVALENT_SIGMA))
    if sigma > 0.9 * PHONE_FOCAL_SIGMA:
        return phone
    return Lens(phone.focal_px * float(np.exp(mean)), phone.principal_px, sigma, "the camera's turning")


def _chosen_frame(tracks: Tracks, slots: Ints) -> int | None:
    """The frame among these slots whose picture `--view` names, or None without `--view`.

    Raises `InputError` if the tracks have no such frame.
    """
    frames, view = tracks.frame_numbers, tracks.options.view
    if view is None:
        return None
    if not frames[0] <= view <= frames[-1]:
        raise InputError(f"--view: there is no frame {view}. The tracks run from frame {frames[0]} to {frames[-1]}.")
    return int(frames[slots][np.searchsorted(frames[slots], view, side="right") - 1])


class Stabiliser:
    """The camera of one view's most central picture, upright and unzoomed.

    That view is the one of `--view`, else the one with most clicks, else the one that shows a ball longest.
    """

    def __init__(self, tracks: Tracks, slots: Ints, lens: Lens) -> None:
        self.tracks, self.slots, self.lens = tracks, slots, lens
        views = np.zeros(len(slots), int) if tracks.camera.views is None else tracks.camera.views[slots]
        balls_seen = sum((np.isfinite(ball.likely().px[slots, 0]) for ball in tracks.balls), np.full(len(slots), 1e-6))
        clicked = np.isin(slots, [slot for run in click_runs(tracks) for slot in run.slots])
        chosen = tracks.frame_numbers[slots] == _chosen_frame(tracks, slots)
        self._view = max(
            np.unique(views), key=lambda view: [votes[views == view].sum() for votes in (chosen, clicked, balls_seen)]
        )
        in_view = views == self._view

        stored = tracks.camera.reference_to_frame
        to_frame = np.tile(np.eye(3), (len(slots), 1, 1)) if stored is None else stored[slots]
        to_frame = to_frame / np.cbrt(np.linalg.det(to_frame))[:, None, None]
        axes = unit(np.linalg.inv(to_frame) @ np.append(lens.principal_px, 1) @ np.linalg.inv(lens.matrix).T)
        central = np.argmax(np.where(in_view, axes @ (balls_seen * in_view @ axes), -np.inf))

        self.usable = in_view & (axes @ axes[central] > np.cos(np.radians(WIDEST_TURN_DEG)))
        self.zoom = np.where(in_view, 1 if tracks.camera.zoom is None else tracks.camera.zoom[slots], 1.0)
        self.to_upright = quarter_turn(tracks.camera.quarter_turns)
        upright = lens.matrix @ self.to_upright @ np.linalg.inv(lens.matrix)
        to_steady = upright @ lens.magnifying(1 / self.zoom[[central]])[0] @ to_frame[central]
        self._reference_to_steady = to_steady / np.cbrt(np.linalg.det(to_steady))
        to_reference = np.linalg.inv(self._reference_to_steady)
        self.steady_to_frame = np.where(in_view[:, None, None], to_frame @ to_reference, np.linalg.inv(upright))
        self._frame_to_steady = np.linalg.inv(self.steady_to_frame)

        travel, floors = tracks.camera.travel, tracks.camera.floors
        self.travel: Floats | None = None
        self.floor: Floats | None = None
        if travel is not None and travel[slots[in_view]].any():
            self.travel = in_view[:, None] * travel[slots] @ self._reference_to_steady.T
            if floors is not None and self._view in floors[:, 0]:
                self.floor = floors[floors[:, 0] == self._view][0, 1:] @ to_reference

    def pixels(self, frame_px: Floats, pictures: slice | Ints = slice(None)) -> Floats:
        """The steady pixels of `frame_px`, which has a row for each of these pictures. NaN in unusable pictures."""
        steady = warp(self._frame_to_steady[pictures], self._undistorted(frame_px))
        steady[~self.usable[pictures]] = np.nan
        return steady

    def floor_parallax_px(self, px: Floats, pictures: slice) -> Floats:
        """How far the camera's travel has moved the floor at `px` since the first of these pictures, shape (n, 2).

        `px` is one steady pixel for each picture.
        """
        if self.travel is None:
            return np.zeros_like(px)
        centres, rays = self.travel[pictures], np.column_stack([px, np.ones(len(px))])
        nearness = np.ones(len(px))
        if self.floor is not None:
            nearness = np.maximum(rays @ self.floor, 0) / np.maximum(1 - centres @ self.floor, 1e-3)
        steps = np.diff(centres, axis=0, prepend=centres[:1])
        return np.nancumsum(nearness[:, None] * (px * steps[:, 2:] - steps[:, :2]), axis=0)

    def magnification(self, frame_px: Floats) -> Floats:
        """How much larger something small at these pixels, one a picture, looks to the steady camera."""
        here = self.pixels(frame_px)
        (a, b), (c, d) = ((self.pixels(frame_px + step) - here).T for step in np.eye(2))
        return np.sqrt(np.abs(a * d - b * c))

    def upright_lines(self) -> Floats:
        """The view's upright edges, as pairs of steady pixels."""
        lines = self.tracks.camera.upright_lines
        ends = np.empty((0, 2, 2)) if lines is None else lines[lines[:, 0] == self._view, 1:].reshape(-1, 2, 2)
        ends = warp(self._reference_to_steady[None], self._undistorted(ends)[None])[0]
        return ends[np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1) > 1]

    def clicked(self, flag: str, frames: list[int], frame_px: Floats) -> tuple[Ints, Floats]:
        """The pictures and the steady pixels of what the user clicked in these frames, and gave with this flag."""
        numbers = self.tracks.frame_numbers
        pictures = np.searchsorted(numbers[self.slots], frames, "right") - 1
        for frame, picture in zip(frames, pictures, strict=True):
            if not numbers[0] <= frame <= numbers[-1] or not self.usable[picture]:
                usable = numbers[self.slots[self.usable]]
                raise InputError(f"{flag} names frame {frame}. Give one from {usable[0]} to {usable[-1]}.")
        return pictures, self.pixels(frame_px, pictures)

    def down(self) -> Floats | None:
        """Gravity's direction in the steady camera's axes, or None if the user gave none for the first picture."""
        if self.tracks.options.gravity_direction is None:
            return None
        turn = self.lens.rotations(self.steady_to_frame[self.usable][:1], self.zoom[self.usable][:1])[0]
        if self.tracks.options.gravity_direction == LEVEL_CAMERA:  # on whichever side it lies
            turn = self.to_upright @ turn
        return unit(np.array(self.tracks.options.gravity_direction) @ turn)

    def _undistorted(self, px: Floats) -> Floats:
        """These pixels with the lens distortion that the user gave taken out."""
        if not any(self.tracks.options.distortion) or not px.size:
            return px
        straight = undistorted(self.lens.rays(px)[..., :2], self.tracks.options.distortion)
        return straight * self.lens.focal_px + self.lens.principal_px
