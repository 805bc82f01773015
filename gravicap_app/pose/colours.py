"""The colours of a person's head and clothes, which tell people apart where their paths cross."""

import cv2
import numpy as np

from gravicap_app.data.frames import Image
from gravicap_app.data.record import Floats
from gravicap_app.pose.body import Body
from gravicap_app.pose.joints import indices

# Each part is sampled along these lines between joints. A shirt is the largest and the most telling.
PARTS = (
    (indices("thorax", "shoulder", "shoulder"), indices("pelvis", "hip") + indices("hip")[::-1]),
    (indices("hip"), indices("knee")),
    (indices("knee"), indices("ankle")),
    (indices("neck"), indices("head_top")),
)
PART_WEIGHTS = np.array([3.0, 2.0, 1.0, 0.5])
ALONG = np.linspace(0.2, 0.8, 9)[:, None, None]  # clear of the joints, where one garment meets the next
LAB_WEIGHTS = np.array([0.6, 1.0, 1.0])  # shade changes lightness more than hue


def sample_colours(image: Image, body: Body) -> Floats:
    """A row of L, a, b for each part; NaN for a part that is not seen."""
    colours = np.full((len(PARTS), 3), np.nan)
    for part, (starts, stops) in enumerate(PARTS):
        seen = body.seen[starts] | body.seen[stops]
        points = (body.px[starts] + ALONG * (body.px[stops] - body.px[starts]))[:, seen].reshape(-1, 2).round()
        x, y = points[((points >= 0) & (points < image.shape[1::-1])).all(axis=1)].astype(int).T
        if len(x):
            lab = cv2.cvtColor(image[y, x][None].astype(np.float32) / 255, cv2.COLOR_BGR2Lab)
            colours[part] = np.median(lab[0], axis=0)
    return colours


def colour_distance(first: Floats, second: Floats) -> float:
    """In units of Lab, over the parts that both show. With none, nothing tells them apart."""
    gaps = np.linalg.norm((first - second) * LAB_WEIGHTS, axis=1)
    known = np.isfinite(gaps)
    return float(np.average(gaps[known], weights=PART_WEIGHTS[known])) if known.any() else 0.0


def blend_colours(old: Floats, new: Floats, share: float) -> Floats:
    """Move `old` toward `new`. A part that only one of them shows is taken from that one."""
    blend = old + share * (new - old)
    return np.where(np.isfinite(blend), blend, np.fmax(old, new))
