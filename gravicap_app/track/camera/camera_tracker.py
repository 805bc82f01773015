"""From a clip's frames to its `CameraTrack`: turning, zoom, travel, cuts, vertical lines and the focal length."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import cv2
import numpy as np

from gravicap_app.data.frames import CameraStep, Frame, Image, shrink_of
from gravicap_app.data.geometry import transform
from gravicap_app.data.record import Floats, Notice
from gravicap_app.data.tracks import CameraTrack
from gravicap_app.physics.lens import PHONE_FOCAL_SIGMA
from gravicap_app.track.camera import cuts, focal
from gravicap_app.track.camera.features import FeatureTracker
from gravicap_app.track.camera.keyframe_tracker import KeyframeTracker, Registration
from gravicap_app.track.camera.mesh import Mesh, find_mesh
from gravicap_app.track.camera.rotation import MOST_ZOOM, POINT_NOISE_PX
from gravicap_app.track.camera.stills import StillFrame, StillSampler, read_edges

if TYPE_CHECKING:
    from gravicap_app.track.camera.travel import Travel

STILL_PX = 0.5  # of the small frame: a camera that never moved any part of it further stood still
LEAST_ZOOM = 0.01  # of the zoom's logarithm: less is the noise of the fit
MOST_TRAVEL_FRAMES = 4000  # of one view: its features and their derivatives then fill about 400 MB
MOST_PARALLAX_DEG = 1.5  # what a step of 20 cm sideways makes between things 5 and 15 m away


class CameraTracker:
    """Tracks the camera through a clip's distinct frames, each given once, in order.

    `image_size` is the size as shown, `working_size` the frames'.
    """

    def __init__(self, image_size: tuple[int, int], working_size: tuple[int, int], focal_35mm: float | None) -> None:
        self._image_size = image_size
        self._tagged = [focal.from_tag(focal_35mm)] if focal_35mm else []
        self._shrink = shrink_of(working_size)
        self._side_px = max(working_size) / self._shrink
        self._focal_px = self._side_px * (self._tagged[0].length if self._tagged else focal.USUAL_FOCAL)
        # The background's pixels count from the middle of the halved frame.
        self._half_size = np.array(working_size) // self._shrink / 2
        self._to_working = _scaling(self._shrink, self._shrink * self._half_size - 0.5)
        self._to_shown = _scaling(np.divide(image_size, working_size), 0) @ self._to_working
        self._registrations: dict[int, Registration] = {}
        self._boxes: list[Floats] = []
        self._cuts: list[int] = []
        self._mesh: Mesh | None = None  # the fence or net that this shot is filmed through
        self._meshed_views: set[int] = set()
        self._lost_slots: list[int] = []  # slots in which the background was not found
        self._pan = focal.FocalEstimate(focal.USUAL_FOCAL, np.inf, "")
        self._stills = StillSampler()
        self._time_s = 0.0

    def add(self, frame: Frame, people_boxes: Floats) -> CameraStep:
        """Take in the next distinct frame. Returns the background's motion since the last, and whether it is a cut.

        `people_boxes` has rows of x1, y1, x2, y2. A jump cut before an unchanged background shows only in what follows
        it, so only `cuts` reports those.
        """
        boxes = np.asarray(people_boxes, float).reshape(-1, 4)
        if self._registrations:
            step = self._track(frame, boxes / self._shrink)
        else:
            self._mesh = find_mesh(frame.small_grey)
            small = self._background(frame)
            self._tracker = KeyframeTracker(small, boxes / self._shrink, self._focal_px)
            self._jumps, step = cuts.JumpCutDetector(cuts.thumbnail(small)), CameraStep(np.eye(3))
        registration = self._registrations[frame.slot] = self._tracker.registration
        self._time_s, self._size_in_file = frame.time_s, frame.size_in_file
        self._boxes.append(boxes / self._shrink)
        self._note_pan(registration)
        if self._mesh:
            self._meshed_views.add(registration.view)
        if self._stills.wants(registration.view):
            grey = cv2.cvtColor(frame.image, cv2.COLOR_BGR2GRAY)
            self._stills.keep(registration.view, StillFrame(frame.slot, grey, boxes))
        return step

    def cuts(self) -> tuple[int, ...]:
        """The slot of the first frame after each cut so far."""
        return tuple(sorted({*self._cuts, *self._jumps.jumps()}))

    def finish(self, count: int, frames: Iterable[Frame]) -> tuple[CameraTrack, list[Notice]]:
        """The camera's track over `count` slots, in the pixels of the frame as shown, and its warnings.

        `frames` are the distinct frames once more. They are read only if a view shows parallax or a change of scale.
        """
        registrations = list(self._registrations.values())
        picture = np.searchsorted(list(self._registrations), np.arange(count), "right") - 1
        views, zooms, parallaxes_px = np.array(
            [(registration.view, registration.zoom, registration.parallax_px) for registration in registrations]
        ).T
        homographies, centres, floors = self._homographies(), np.zeros((len(views), 3)), []
        suspect_views = np.unique(views[(parallaxes_px > POINT_NOISE_PX) | (np.abs(np.log(zooms)) > 2 * LEAST_ZOOM)])
        # What is left of a mesh would pass for the near things that show a camera's travel.
        suspect_views = np.setdiff1d(suspect_views, list(self._meshed_views))
        travels = self._travels(frames, homographies, views, suspect_views) if len(suspect_views) else {}
        for view, travel in travels.items():
            rows = views == view
            homographies[rows], centres[rows] = travel.first_to_frame, travel.centres
            zooms[rows], parallaxes_px[rows] = travel.zooms, 0 if travel.exact else parallaxes_px[rows]
            floors += [] if travel.floor is None else [[view, *travel.floor @ np.linalg.inv(self._to_shown)]]
        stood_still = not travels and self._stood_still(homographies)
        lines, from_edges = self._read_stills(homographies, last_only=stood_still)
        lens = focal.combined([*self._tagged, *([] if travels else [self._pan]), *from_edges])
        as_shown = self._to_shown @ homographies[picture] @ np.linalg.inv(self._to_shown)
        track = CameraTrack(
            reference_to_frame=None if stood_still else as_shown,
            zoom=zooms[picture] if np.abs(np.log(zooms)).max() > LEAST_ZOOM else None,
            travel=centres[picture] @ self._to_shown.T if travels else None,
            floors=np.array(floors) if floors else None,
            cuts=self.cuts(),
            views=views[picture] if views.any() else None,
            upright_lines=lines if len(lines) else None,
        )
        if lens is not None and (focal_px := round(lens.length * max(self._image_size), 1)) >= 50:
            estimate = {"focal_px": focal_px, "focal_relative_sigma": round(lens.sigma, 3), "focal_source": lens.source}
            track = track.model_copy(update=estimate)
        return track, _notices(views, zooms, parallaxes_px / (self._focal_px * zooms))

    def _travels(
        self, frames: Iterable[Frame], homographies: Floats, views: Floats, suspect_views: Floats
    ) -> dict[int, "Travel"]:
        """The camera's travel by view number, for those `suspect_views` in which travel is found."""
        from gravicap_app.track.camera.travel import find_travel  # it brings scipy, which the first pass does without

        trackers = {
            int(view): FeatureTracker() for view in suspect_views if (views == view).sum() <= MOST_TRAVEL_FRAMES
        }
        before = dict.fromkeys(trackers, np.eye(3))
        for frame, view, homography, boxes in zip(frames, views, homographies, self._boxes, strict=True):
            if view in trackers:
                trackers[view].add(frame.small_grey, frame.time_s, boxes, homography @ np.linalg.inv(before[view]))
                before[view] = homography
        lens = focal.combined([*self._tagged, *self._read_stills(homographies, last_only=True)[1]])
        length, sigma = (lens.length, lens.sigma) if lens else (focal.USUAL_FOCAL, PHONE_FOCAL_SIGMA)
        found = {
            view: find_travel(tracker.tracks(), homographies[views == view], length * self._side_px, sigma)
            for view, tracker in trackers.items()
        }
        return {view: travel for view, travel in found.items() if travel}

    def _background(self, frame: Frame) -> Image:
        """The small grey frame, without the mesh that its shot is filmed through."""
        return self._mesh.erased_from(frame.small_grey) if self._mesh else frame.small_grey

    def _track(self, frame: Frame, boxes: Floats) -> CameraStep:
        """The background's motion since the frame before, found by registering this frame, which is not the first.

        At a cut, tracking goes on in an earlier view that matches, or else in a new one.
        """
        small = self._background(frame)
        thumbnail, resized = cuts.thumbnail(small), frame.size_in_file != self._size_in_file
        step = None if resized else self._tracker.track(small, boxes)
        cut = step is None and (
            resized or cuts.is_hard_cut(self._jumps.latest, thumbnail) or not self._tracker.hold(small, boxes)
        )
        if cut:
            self._cuts.append(frame.slot)
            self._mesh = find_mesh(frame.small_grey)
            small = self._background(frame)
            thumbnail = cuts.thumbnail(small)
            if not self._tracker.relocalise(small, boxes):
                self._tracker.start_view(small, boxes)
        elif step is None:
            self._lost_slots.append(frame.slot)
        step = np.eye(3) if step is None else step
        size = np.array(thumbnail.shape[::-1])
        to_thumbnail = _scaling(size / self._half_size / 2, (size - 1) / 2)
        self._jumps.add(frame.slot, frame.time_s - self._time_s, thumbnail, _change_basis(to_thumbnail, step))
        return CameraStep(_change_basis(self._to_working, step), cut)

    def _homographies(self) -> Floats:
        """Each distinct frame's homography from its view's reference, (frames, 3, 3), in centred small-frame pixels.

        Where the background was lost for a moment, they are interpolated.
        """
        slots = np.array(list(self._registrations))
        homographies = np.array([registration.reference_to_frame for registration in self._registrations.values()])
        placed, shots = ~np.isin(slots, self._lost_slots), np.searchsorted(self._cuts, slots, "right")
        for shot in np.unique(shots[~placed]):
            known, lost = placed & (shots == shot), ~placed & (shots == shot)
            for row, column in np.ndindex(3, 3):
                homographies[lost, row, column] = np.interp(slots[lost], slots[known], homographies[known, row, column])
        return homographies

    def _note_pan(self, registration: Registration) -> None:
        """Keep the most precise focal length that any one frame's rotation gives."""
        match = self._tracker.match
        if match.focal_sigma < focal.USEFUL_SIGMA and 1 / MOST_ZOOM < registration.zoom < MOST_ZOOM:
            turn = match.turn
            parallax_share = match.parallax_px / (turn.focal_px * np.hypot(*turn.rotation[:2, 2]) + 1e-9)
            estimate = focal.from_pan(turn.focal_px / self._side_px, match.focal_sigma, parallax_share)
            self._pan = min(self._pan, estimate, key=lambda candidate: candidate.sigma)

    def _stood_still(self, homographies: Floats) -> bool:
        """Whether no homography moves any of four points, out toward the frame's corners, by `STILL_PX` or more."""
        corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * self._half_size * 0.7
        return all(np.abs(transform(homography, corners) - corners).max() < STILL_PX for homography in homographies)

    def _read_stills(self, homographies: Floats, last_only: bool) -> tuple[Floats, list[focal.FocalEstimate]]:
        """The vertical edges in the kept stills, and a list of at most one focal length, from the longest view.

        Edges are rows of view, x1, y1, x2, y2, in pixels as shown. `last_only` reads only each view's latest still.
        """
        rows, focals = [np.empty((0, 5))], []
        of_slot = dict(zip(self._registrations, homographies, strict=True))
        for view, kept in self._stills.by_view.items():
            stills = kept[-1:] if last_only else kept
            to_frames = [self._to_working @ of_slot[still.slot] @ _scaling(self._side_px, 0) for still in stills]
            edges, estimate = read_edges(stills, list(np.linalg.inv(to_frames)), view == self._stills.longest_view())
            ends = transform(self._to_shown, edges * self._side_px).reshape(-1, 4)
            rows.append(np.column_stack([np.full(len(ends), view), ends]))
            focals += [estimate] if estimate else []
        return np.concatenate(rows), focals


def _scaling(factor: float | Floats, then_shift: float | Floats) -> Floats:
    """The 3×3 homography that scales by `factor` and then shifts."""
    matrix = np.eye(3)
    matrix[[0, 1], [0, 1]], matrix[:2, 2] = factor, then_shift
    return matrix


def _change_basis(to_other: Floats, homography: Floats) -> Floats:
    """The homography in the pixels that `to_other` leads to. The identity stays exact."""
    if np.array_equal(homography, np.eye(3)):
        return homography
    other = to_other @ homography @ np.linalg.inv(to_other)
    return other / other[2, 2]


def _notices(views: Floats, zooms: Floats, parallaxes_rad: Floats) -> list[Notice]:
    """The warnings that the camera travelled or zoomed, from each frame's view, zoom and parallax in radians."""
    notices = []
    if np.degrees(parallaxes_rad.max()) > MOST_PARALLAX_DEG:
        message = (
            "The camera travelled, and the background shows its path poorly or not at all, so every ± is wider. "
            "Film from one spot, or pick a part where it stays put with --start and --end."
        )
        notices.append(Notice(code="camera-travels", message=message))
    zoom = max(zooms[views == view].max() / zooms[views == view].min() for view in np.unique(views))
    if zoom > MOST_ZOOM:
        message = (
            f"The picture's scale changes by {zoom - 1:.0%}. That was taken for a zoom, and undone. If the camera "
            "moved along its line of sight instead, sizes may be off: pick a steady part with --start and --end."
        )
        notices.append(Notice(code="camera-zooms", message=message))
    return notices
