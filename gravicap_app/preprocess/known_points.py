"""The known points of the place, in steady pixels: a ruler's, a court's, and what may be a hoop's ring."""

import numpy as np

from gravicap_app.data.observations import Prop
from gravicap_app.data.options import HoopAt, NoHoop
from gravicap_app.data.record import Floats
from gravicap_app.preprocess.stabilise import Stabiliser

CLICK_PX, CLICKED_SIDE_PX = 1.5, 1280  # a careful click is off by so much, and more in a larger picture than this
CORNER_BEND = 0.008  # lens distortion left at a phone picture's corner, as a share of its distance from the middle


def ruler(camera: Stabiliser, time_s: Floats) -> Prop | None:
    """The two ends of `--ruler` as a prop, or None if it was not given."""
    if not (given := camera.tracks.options.ruler):
        return None
    pictures, px = camera.clicked("--ruler", [given.frame] * 2, np.reshape(given.ends_px, (2, 2)))
    return Prop("ruler", time_s[pictures], px, np.outer([-1, 1], [given.length_m / 2, 0, 0]), np.full(2, CLICK_PX))


def court(camera: Stabiliser, time_s: Floats) -> Prop | None:
    """The points of `--point` as a prop, or None if there are none."""
    options, size_px = camera.tracks.options, camera.tracks.image_size
    if not options.points:
        return None
    frame_px = np.array([(point.x, point.y) for point in options.points])
    pictures, px = camera.clicked("--point", [point.frame for point in options.points], frame_px)
    corner_px = np.hypot(*size_px) / 2
    bend_px = CORNER_BEND * corner_px * (np.linalg.norm(frame_px - camera.lens.principal_px, axis=1) / corner_px) ** 3
    sigma_px = np.hypot(CLICK_PX * max(max(size_px) / CLICKED_SIDE_PX, 1), bend_px * (not options.distortion))
    return Prop("court", time_s[pictures], px, np.array([point.place_m for point in options.points]), sigma_px)


def rims(camera: Stabiliser, time_s: Floats) -> Floats:
    """The tracks' possible hoop rings in the view measured: rows of time, x and y of both ends, and log odds.

    There are no rows after `--hoop none`.
    """
    rows = camera.tracks.rims
    if rows is None or isinstance(camera.tracks.options.hoop, NoHoop):
        return np.empty((0, 6))
    pictures = np.searchsorted(camera.slots, rows[:, 0], "right") - 1
    ends_px = camera.pixels(rows[:, 1:5].reshape(-1, 2, 2), pictures).reshape(-1, 4)
    return np.column_stack([time_s[pictures], ends_px, rows[:, 5]])[np.isfinite(ends_px).all(axis=1)]


def hoop_click(camera: Stabiliser, time_s: Floats) -> Floats:
    """The last `--hoop`, as a row of time, x and y. No row without one."""
    if not isinstance(click := camera.tracks.options.hoop, HoopAt):
        return np.empty((0, 3))
    pictures, px = camera.clicked("--hoop", [click.frame], np.array([[click.x, click.y]]))
    return np.column_stack([time_s[pictures], px])
