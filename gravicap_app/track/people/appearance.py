"""Colour descriptors of a person's clothes, of the picture around each joint, and of the scene."""

import numpy as np

from gravicap_app.data.frames import Image
from gravicap_app.data.record import Floats
from gravicap_app.track.people.joints import indices
from gravicap_app.track.people.pose import BodyPose

COLOUR_LAB = 8.0  # standard deviation of one person's colours, as they turn and the light changes
MOST_DEVIATIONS = 5.0  # cap on one part's distance: its samples may miss the garment, as when a shirt rides up
PATCH_HEIGHTS = 0.05  # half the side of a joint's patch: it holds a limb's outline, even if the joint is a little off

# Shirt, thighs, shins and head: the start joints and the end joints of the lines along which each is sampled.
# A part's weight is its number of lines, so the shirt counts most.
PARTS = (
    (indices("thorax", "shoulder", "shoulder"), indices("pelvis", "hip") + indices("hip")[::-1]),
    (indices("hip"), indices("knee")),
    (indices("knee"), indices("ankle")),
    (indices("neck"), indices("head_top")),
)
PART_WEIGHTS = np.array([len(starts) for starts, _ in PARTS])
ALONG = np.linspace(0.2, 0.8, 9)[:, None, None]  # where a line is sampled: clear of the joints, where garments meet
PATCH = np.stack(np.meshgrid(*2 * [np.linspace(-1, 1, 5)]), axis=-1).reshape(-1, 2)
BGR_TO_XYZ = np.array([[0.190, 0.376, 0.434], [0.072, 0.715, 0.213], [0.873, 0.109, 0.018]])  # with white at 1
LIGHTNESS_WEIGHT = 0.6  # shade changes lightness more than hue


def clothes_colours(image: Image, body: BodyPose) -> Floats:
    """The Lab colour of each of `PARTS` (shirt, thighs, shins, head), of shape (4, 3); NaN for a part not seen."""
    colours = np.full((len(PARTS), 3), np.nan)
    for part, (starts, stops) in enumerate(PARTS):
        seen = body.seen[starts] | body.seen[stops]
        points = (body.px[starts] + ALONG * (body.px[stops] - body.px[starts]))[:, seen].reshape(-1, 2).round()
        x, y = points[((points >= 0) & (points < image.shape[1::-1])).all(axis=1)].astype(int).T
        if len(x):
            colours[part] = median_colours(image[y, x])
    return to_lab(colours)


def joint_patches(image: Image, body: BodyPose) -> Image:
    """BGR samples on a grid around each joint, of shape (joints, samples, 3). The middle sample is at the joint."""
    points = body.px[:, None] + PATCH_HEIGHTS * body.size_px * PATCH
    x, y = points.round().clip(0, np.subtract(image.shape[1::-1], 1)).astype(int).transpose(2, 0, 1)
    return image[y, x]


def scene_colours(image: Image) -> Floats:
    """The mean Lab colour of four bands from the picture's top to its bottom, (4, 3). A pan changes them little."""
    bands = np.array_split(image[:: max(len(image) // 32, 1), :: max(len(image) // 32, 1)], len(PARTS))
    return to_lab(np.array([band.mean(axis=(0, 1)) for band in bands]))


def median_colours(colours: np.ndarray) -> Floats:
    """The median along the first axis, of the entries that are not NaN. NaN where all are.

    Of an even number it is the higher of the middle two, not their mean.
    """
    middle = np.isfinite(colours).sum(axis=0, keepdims=True) // 2
    return np.take_along_axis(np.sort(colours, axis=0), middle, axis=0)[0].astype(float)


def to_lab(bgr: np.ndarray) -> Floats:
    """Approximate CIE Lab of BGR colours from 0 to 255, in the same shape.

    It is scaled so that one garment varies alike in all colours. OpenCV's own conversion is slow to start.
    """
    x, y, z = np.moveaxis(np.cbrt((bgr / 255) ** 2.2 @ BGR_TO_XYZ.T + 0.003), -1, 0)
    a, b = 500 * (x - y), 200 * (y - z)
    chroma = np.maximum(0.045 * np.hypot(a, b), 1e-9)  # compressed as in DIN99: vivid colours vary the most
    return np.stack(
        [LIGHTNESS_WEIGHT * (116 * y - 16), *(channel * np.log1p(chroma) / chroma for channel in (a, b))], axis=-1
    )


def colour_deviation(first: Floats, second: Floats, unknown: float = 0.0) -> float:
    """The weighted mean distance between two colour descriptors, in standard deviations of `COLOUR_LAB`.

    Only the parts that both hold count. Returns `unknown` if there is no such part.
    """
    distances = np.minimum(np.linalg.norm(first - second, axis=1) / COLOUR_LAB, MOST_DEVIATIONS)
    known = np.isfinite(distances)
    return float(np.average(distances[known], weights=PART_WEIGHTS[known])) if known.any() else unknown
