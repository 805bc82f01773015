"""Looking for a ring where each shot comes down, in a few pictures around its arrival."""

from collections.abc import Iterator
from contextlib import closing

import cv2
import numpy as np

from gravicap_app import video
from gravicap_app.data.frames import Image
from gravicap_app.data.geometry import transform, unit
from gravicap_app.data.reconstruction import Flight, Reconstruction
from gravicap_app.data.record import Floats, Ints
from gravicap_app.data.tracks import Tracks
from gravicap_app.physics.balls import RING_DIAMETERS
from gravicap_app.physics.courts import RING_HEIGHT_M
from gravicap_app.track.replay import Replay
from gravicap_app.track.rim.network import RING_PX, find_rings

VIEW_PX = 240  # the side of the view searched, some 3 m: a lower hoop, a bank shot or an air ball is still in it
# When to look, from the arrival: the ball is clear of the ring then, and a panning camera sees the ring.
MOMENTS_S = (-0.5, -0.3, -0.15, 0.6)
MOST_SHOTS, MOST_RINGS = 12, 3  # the most shots searched, spread over the clip; the most rings kept from one picture
LONGEST_UNSEEN_S = 1.2  # how long a shot that leaves the picture is extrapolated


def with_rims(tracks: Tracks, result: Reconstruction, lobs: list[Flight], clip: video.Clip, first_frame: int) -> Tracks:
    """The tracks with their `rims`. The clip may be a smaller copy, whose frame 0 is the tracks' `first_frame`."""
    chosen = np.unique(np.linspace(0, len(lobs) - 1, MOST_SHOTS).round().astype(int))
    rows = [row for place in chosen for row in _rims_near(tracks, result, lobs[place], clip, first_frame)]
    return tracks.model_copy(update={"rims": np.reshape(rows, (-1, 6)).round(2)})


def _rims_near(
    tracks: Tracks, result: Reconstruction, lob: Flight, clip: video.Clip, first_frame: int
) -> Iterator[list[float]]:
    """Yield the rings seen where this lob comes down, as rows of `Tracks.rims`.

    A row is the slot, x and y of each of the ring's two ends in the pixels of the clip as shown, and the log odds.
    """
    arrival_s, target_m = _arrival(result, lob)
    slots = _slots_around(tracks, result, lob, arrival_s)
    assert lob.diameter_m
    corners_m = _view_corners_m(
        result, int(slots[0]), target_m, VIEW_PX / RING_PX * RING_DIAMETERS * lob.diameter_m.value
    )
    replay = Replay(tracks, clip, range(slots[0], slots[-1] + 1), first_frame)
    in_view = np.array([[0, 0], [VIEW_PX, 0], [VIEW_PX, VIEW_PX], [0, VIEW_PX]], np.float32)
    with closing(replay.pictures("Looking for the hoop")) as pictures:
        for frame in (frame for frame in pictures if frame.slot in slots):
            if not np.isfinite(corners_px := result.camera.project(frame.slot, corners_m)).all():
                continue
            to_shown = cv2.getPerspectiveTransform(in_view, corners_px.astype(np.float32))
            rings = find_rings(_view(frame.image, replay.to_working @ to_shown))
            for x, y, width, log_odds in rings[np.argsort(-rings[:, 3])[:MOST_RINGS]]:
                ends_px = transform(to_shown, np.array([[x - width / 2, y], [x + width / 2, y]]))
                if ((ends_px >= 0) & (ends_px <= tracks.image_size)).all():
                    yield [frame.slot, *ends_px.ravel(), log_odds]


def _arrival(result: Reconstruction, lob: Flight) -> tuple[float, Floats]:
    """The time and 3D position at which the lob comes down through a hoop's usual height, or else ends."""
    time_s, position_m, velocity_m_s = result.time_s[result.slots(lob.frames)], lob.position_m, lob.velocity_m_s
    if lob.end.kind == "unseen":
        later_s = np.linspace(0, LONGEST_UNSEEN_S, 30)[:, None]
        onward_m = position_m[-1] + later_s * velocity_m_s[-1] - later_s**2 / 2 * [0, result.options.gravity_m_s2, 0]
        time_s, position_m = np.append(time_s, time_s[-1] + later_s), np.vstack([position_m, onward_m])
    heights_m = position_m[:, 1]
    level_m = min(RING_HEIGHT_M, heights_m.max() - 0.5) if result.floor_seen else lob.end.position_m[1]
    last = np.flatnonzero(heights_m >= min(level_m, heights_m.max()))[-1]
    return float(time_s[last]), position_m[last]


def _slots_around(tracks: Tracks, result: Reconstruction, lob: Flight, arrival_s: float) -> Ints:
    """The slots to search, in order: those at `MOMENTS_S` from the arrival, with no cut between them and the lob.

    A repeated frame gives way to the slot that first shows its picture.
    """
    own, cuts = result.slots(lob.frames)[-1], np.array([0, *tracks.camera.cuts, len(tracks.time_s)])
    slots = np.searchsorted(result.time_s, arrival_s + np.array(MOMENTS_S))
    slots = np.clip(slots, cuts[cuts <= own].max(), cuts[cuts > own].min() - 1)
    return np.unique(np.searchsorted(tracks.time_s, tracks.time_s[slots]))


def _view_corners_m(result: Reconstruction, slot: int, middle_m: Floats, side_m: float) -> Floats:
    """The 3D corners, 4 × 3, of an upright square around `middle_m` that faces the camera, clockwise from top left."""
    pose = result.camera.world_to_camera[slot]
    sight = unit(middle_m + pose[:, :3].T @ pose[:, 3])
    right = unit(np.cross(sight, [0, 1, 0]))
    return middle_m + side_m / 2 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) @ [right, np.cross(sight, right)]


def _view(image: Image, to_image: Floats) -> Image:
    """The square of `VIEW_PX` that the homography `to_image` maps into the image.

    It is sampled finely and averaged, or a thin ring would alias.
    """
    step_px = np.linalg.norm(np.diff(transform(to_image, VIEW_PX / 2 + np.array([[0, 0], [1, 0]])), axis=0))
    fine = int(np.clip(np.ceil(step_px), 1, 4))
    offset = (1 / fine - 1) / 2
    warp = to_image @ [[1 / fine, 0, offset], [0, 1 / fine, offset], [0, 0, 1]]
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    view = cv2.warpPerspective(image, warp, (fine * VIEW_PX,) * 2, flags=flags, borderMode=cv2.BORDER_REPLICATE)
    return cv2.resize(view, (VIEW_PX, VIEW_PX), interpolation=cv2.INTER_AREA)
