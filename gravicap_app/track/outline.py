"""How oval the ball looks, from pictures and its rough place and size. It knows nothing of how the ball was found.

An outline's *ovality* is the logarithm of its width over its height. Its *slant* is the same for its two diagonals.
"""

from contextlib import closing, suppress
from itertools import product

import cv2
import numpy as np

from gravicap_app import video
from gravicap_app.data.errors import InputError
from gravicap_app.data.frames import Image
from gravicap_app.data.record import Floats
from gravicap_app.data.tracks import BallTrack, Tracks

SMALLEST_PX = 10  # a smaller ball is a blob, with no outline
MOVING_DIAMETERS = 0.05  # the least step in a frame: a thrown basketball moves further even at 240 frames a second
WINDOW_FRAMES, MOST_SIGHTINGS = 300, 150  # a few flights are enough, and a long clip is not decoded whole again
ANGLES = np.linspace(0, 2 * np.pi, 48, endpoint=False)  # of the rays from the ball's centre on which its edge is sought
RADII = np.arange(0.4, 1.9, 0.03)  # the samples along each ray, in units of the rough radius
# An oval's log radius on each ray is near enough a sum of these: its size, its centre's x and y, ovality and slant.
HARMONICS = np.column_stack(
    [np.ones(len(ANGLES)), np.cos(ANGLES), np.sin(ANGLES), np.cos(2 * ANGLES) / 2, np.sin(2 * ANGLES) / 2]
)
# The fit starts from the best of a grid of ovals, `STARTS`. `START_STEPS` is each one's index in `RADII` on each ray.
SHIFTS = (-0.08, 0, 0.08)
STARTS = np.array(
    list(product(np.linspace(-0.14, 0.14, 5), SHIFTS, SHIFTS, np.linspace(-0.6, 0.6, 9), np.linspace(-0.3, 0.3, 5)))
)
START_STEPS = np.searchsorted((RADII[1:] + RADII[:-1]) / 2, np.exp(STARTS @ HARMONICS.T))
REACHES = (0.18, 0.135, 0.105)  # of the radius: how far from the last outline each round looks for the edge
COLOUR_GAINS = np.array([1, 2, 2])  # weights of Y, Cr and Cb: the colour channels span less than the brightness
# An edge supports the outline if it is this near to it, and this strong on a scale of 0 to 1.
ON_OUTLINE_RADII, CLEAR_EDGE = 0.04, 0.3
# Share of rays with such an edge: with fewer, the ball is hidden, streaked or lost in its background.
LEAST_SUPPORT = 0.7


def with_outlines(tracks: Tracks, clip: video.Clip) -> Tracks:
    """The tracks with `outlines`, measured on the moving balls of a few seconds of their clip."""
    size = video.working_size(clip)
    to_working = np.divide(size, clip.image_size)
    sightings = _sample_sightings(tracks, float(to_working.mean()))
    if not len(sightings):
        return tracks
    slots, rows = sightings[:, 0].astype(int), []
    numbers = tracks.frame_numbers[slots]
    start_s = (tracks.time_s if tracks.clip_time_s is None else tracks.clip_time_s)[slots[0]]
    # A damaged file is used as far as it goes.
    with suppress(InputError), closing(video.read_frames(clip, size, float(start_s))) as frames:
        for frame in frames:
            for sighting in sightings[numbers == frame.number]:
                if found := ovality_and_slant(frame.image, sighting[1:3] * to_working, sighting[3]):
                    rows.append([*sighting, *found])
            if frame.number >= numbers[-1]:
                break
    return tracks.model_copy(update={"outlines": np.round(rows, 3) if rows else None})


def _sample_sightings(tracks: Tracks, zoom: float) -> Floats:
    """Up to `MOST_SIGHTINGS` sightings of moving balls: rows of slot, x, y and diameter × `zoom`, in order of time.

    They come from the first window of `WINDOW_FRAMES` that holds that many, or else from the fullest.
    """
    rows = [np.empty((0, 4))]
    for ball in map(BallTrack.likely, tracks.balls):
        steps = np.linalg.norm(np.diff(ball.px, axis=0, prepend=np.nan), axis=1)
        slots = np.flatnonzero((steps > MOVING_DIAMETERS * ball.diameter_px) & (zoom * ball.diameter_px >= SMALLEST_PX))
        rows.append(np.column_stack([slots, ball.px[slots], zoom * ball.diameter_px[slots]]))
    sightings = np.concatenate(rows)
    if not len(sightings):
        return sightings
    sightings = sightings[np.argsort(sightings[:, 0], kind="stable")]
    counts = np.searchsorted(sightings[:, 0], sightings[:, 0] + WINDOW_FRAMES) - np.arange(len(sightings))
    first = np.minimum(counts, MOST_SIGHTINGS).argmax()
    return sightings[first + np.unique(np.linspace(0, counts[first] - 1, MOST_SIGHTINGS).round().astype(int))]


def ovality_and_slant(image: Image, centre_px: Floats, diameter_px: float) -> tuple[float, float] | None:
    """The ovality and slant of the oval fitted to the edges around a rough circle. None without a clear outline."""
    edges = _radial_edges(image, centre_px, diameter_px / 2)
    if edges is None:
        return None
    shape = STARTS[edges[np.arange(len(ANGLES)), START_STEPS].sum(axis=1).argmax()]
    for reach in REACHES:
        offsets = np.log(RADII) - (HARMONICS @ shape)[:, None]
        near = edges * np.exp(-0.5 * (offsets / reach) ** 2)
        strength = near.max(axis=1)
        peak = np.maximum(near - 0.7 * strength[:, None], 1e-12)  # the top of each ray's edge, whose middle is taken
        residual = (peak * offsets).sum(axis=1) / peak.sum(axis=1)
        weights = np.sqrt(strength / (1 + (3 * residual / reach) ** 2))
        shape = shape + np.linalg.lstsq(HARMONICS * weights[:, None], residual * weights)[0]
    support = np.mean((np.abs(residual) < ON_OUTLINE_RADII) & (strength > CLEAR_EDGE))
    return (float(shape[3]), float(shape[4])) if support > LEAST_SUPPORT else None


def _radial_edges(image: Image, centre_px: Floats, radius_px: float) -> Floats | None:
    """How fast the colour changes at each of `RADII` on each ray, from 0 to 1. None at the picture's border."""
    reach_px = int(RADII[-1] * radius_px) + 3
    (left, top), side = np.round(centre_px).astype(int) - reach_px, 2 * reach_px + 1
    if min(left, top) < 0 or left + side > image.shape[1] or top + side > image.shape[0]:
        return None
    patch = cv2.cvtColor(image[top : top + side, left : left + side], cv2.COLOR_BGR2YCrCb).astype(np.float32)
    smooth = cv2.GaussianBlur(patch, (0, 0), max(ON_OUTLINE_RADII * radius_px, 0.5))
    places = centre_px - (left, top) + radius_px * HARMONICS[:, None, 1:3] * RADII[:, None]
    rays = cv2.remap(smooth, places.astype(np.float32), None, cv2.INTER_CUBIC)
    edges = np.linalg.norm(np.gradient(rays, axis=1) * COLOUR_GAINS, axis=2)
    strongest = edges.max(axis=1, keepdims=True)
    return edges / (strongest + 0.5 * np.median(strongest) + 1e-6)  # so that a ray with no edge stays faint
