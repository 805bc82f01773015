"""Training crops from a labelled clip: five aligned views, recoloured and drawn into, and what to learn from each."""

from collections.abc import Iterator

import cv2
import numpy as np
from numpy.random import Generator

from gravicap_app import video
from gravicap_app.data.frames import halve, shrink_of
from gravicap_app.data.geometry import transform
from gravicap_app.data.record import Floats
from gravicap_app.track.ball.neighbours import neighbour_slots
from gravicap_app.track.ball.network import BEYOND_LEVEL, LARGEST_BALL_PX, Views, network_input
from gravicap_app.track.ball.timeline import Timeline
from gravicap_app.track.heat_map import CELL_PX
from gravicap_app.track.replay import Replay
from training.drawing import SMALLEST_BALL_PX, Target, draw_things
from training.labels import LabelledClip, Mark

SIDE_PX = 128
CELLS = SIDE_PX // CELL_PX
MAPS = ("ball", "empty", "placed", "across", "down", "log_diameter")
"""The weights of a cell as a ball, as none, and in the fit of the last three, which are the network's own outputs."""
ON_BALL, ON_CLUTTER, ON_MOTION = 0.35, 0.3, 0.25  # shares of the crops; the rest lie anywhere
_CELL_CENTRES = np.dstack(np.meshgrid(*2 * [CELL_PX * np.arange(CELLS) + (CELL_PX - 1) / 2]))


class CropMaker:
    """Holds one clip's pictures in memory."""

    def __init__(self, clip: LabelledClip) -> None:
        tracks = clip.tracks
        replay = Replay(tracks, video.probe(clip.path), range(len(tracks.time_s)))
        self._timeline, self._pyramids = Timeline(), {}
        for frame in replay.pictures("Reading"):
            self._timeline.add(frame.slot, frame.time_s, replay.camera_step(frame.slot))
            self._pyramids[frame.slot] = (frame.image, frame.half, halve(frame.half))
        self._searched_zoom = 1 / shrink_of(replay.size)
        first_showing = dict(zip(tracks.frame_numbers, np.searchsorted(tracks.time_s, tracks.time_s), strict=True))
        self._marks = {
            slot: [Mark(transform(replay.to_working, px), replay.zoom * size, kind) for px, size, kind in marks]
            for frame, marks in clip.marks.items()
            if (slot := int(first_showing[frame])) in self._pyramids
        }

    def crops(self, count: int, random: Generator) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Pairs of a `network_input`, as one image, and its `MAPS`."""
        for slot in np.sort(random.choice(list(self._marks), count)).tolist():
            to_crop = self._framing(slot, random)
            views = self._views(slot, to_crop, random)
            targets = [self._target(slot, mark, to_crop) for mark in self._marks[slot] if mark.kind != "clutter"]
            targets = [target for target in targets if np.abs(target.px - SIDE_PX / 2).max() < SIDE_PX / 2 + target[1]]
            targets += draw_things(views, random, targets)
            yield cv2.merge(network_input(Views(*_recoloured(views, random)))), target_maps(targets)

    def _framing(self, slot: int, random: Generator) -> Floats:
        """The homography from the picture to a crop, at about a zoom at which the network is run."""
        zoom = self._searched_zoom * np.exp(random.uniform(-0.6, 0.4)) * random.choice([1, 2, 0.35], p=[0.7, 0.2, 0.1])
        balls, clutter = ([mark for mark in self._marks[slot] if mark.kind == kind] for kind in ("ball", "clutter"))
        choice, small = random.random(), self._pyramids[slot][2]
        if balls and choice < ON_BALL:
            centre_px, diameter_px, _ = balls[random.integers(len(balls))]
            zoom = random.uniform(8, 16) / diameter_px if random.random() < 0.3 else zoom
            zoom = np.clip(min(zoom, 2), 2.5 / diameter_px, LARGEST_BALL_PX * random.uniform(0.6, 1) / diameter_px)
        elif clutter and choice < ON_BALL + ON_CLUTTER:
            centre_px = clutter[random.integers(len(clutter))].px
        else:
            other = self._neighbours(slot)[0]
            change = cv2.absdiff(small, self._pyramids[other][2])[::2, ::2, 1].astype(float) ** 2
            weights = np.cumsum(change + 1e-3 if choice < ON_BALL + ON_CLUTTER + ON_MOTION else np.ones_like(change))
            place = np.searchsorted(weights, random.random() * weights[-1])
            centre_px = 8.0 * np.array(np.unravel_index(place, change.shape)[::-1])
        angle = random.normal(0, 0.1) + np.pi / 2 * random.choice(4, p=[0.88, 0.04, 0.04, 0.04])
        linear = zoom * np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
        shift = SIDE_PX * random.uniform(0.15, 0.85, 2) - linear @ centre_px
        return np.vstack([np.column_stack([linear, shift]), [0, 0, 1]])

    def _neighbours(self, slot: int) -> list[int]:
        shots = self._timeline.shot
        held = [other for other in range(slot - 40, slot + 41) if shots.get(other) == shots[slot]]
        return neighbour_slots(slot, held, self._timeline.time_s)

    def _views(self, slot: int, to_crop: Floats, random: Generator) -> np.ndarray:
        level = int(np.clip(np.log2(1.4 / np.hypot(*to_crop[0, :2])), 0, 2))
        offset = (2**level - 1) / 2
        enlarge = np.array([[2**level, 0, offset], [0, 2**level, offset], [0, 0, 1]])
        misfit_px = random.choice([0, 0.25, 1.2], p=[0.6, 0.3, 0.1])  # parallax, or a camera that was followed badly
        views: list[np.ndarray] = []
        for other in (slot, *self._neighbours(slot)):
            turn = self._timeline.homography(other, slot)
            warp = to_crop @ (enlarge if turn is None else turn @ enlarge)
            warp[:2] += np.outer(random.normal(0, misfit_px * (other != slot), 2), warp[2])
            image = self._pyramids[other][level]
            beyond = views[0].copy() if views else np.full((SIDE_PX, SIDE_PX, 3), BEYOND_LEVEL, np.uint8)
            views.append(
                cv2.warpPerspective(image, warp, (SIDE_PX, SIDE_PX), beyond, borderMode=cv2.BORDER_TRANSPARENT)
            )
        return np.array(views)

    def _target(self, slot: int, mark: Mark, to_crop: Floats) -> Target:
        """A real ball's streak is taken as half its way to the nearest ball in the picture before or after."""
        zoom = float(np.hypot(*to_crop[0, :2]))
        steps = [
            self._timeline.warp(other.px, near, slot) - mark.px
            for near in (slot - 1, slot + 1)
            for other in self._marks.get(near, ())
            if other.kind == "ball"
        ]
        streak_px = to_crop[:2, :2] @ min(steps, key=np.linalg.norm, default=np.zeros(2)) / 2
        diameter_px = zoom * mark.diameter_px
        sure = mark.kind == "ball" and SMALLEST_BALL_PX < diameter_px <= LARGEST_BALL_PX
        return Target(transform(to_crop, mark.px), diameter_px, streak_px, sure)


def _recoloured(views: np.ndarray, random: Generator) -> np.ndarray:
    """The views in another light. Some are dim, noisy or soft."""
    strip = views.reshape(-1, SIDE_PX, 3)
    gain = random.uniform(0.3, 0.7) if random.random() < 0.15 else random.uniform(0.8, 1.2)
    levels = (np.arange(256)[:, None] / 255) ** random.lognormal(0, 0.25) * 255 * gain * random.normal(1, 0.06, 3)
    strip = cv2.LUT(strip, np.clip(levels + random.uniform(-8, 20), 0, 255).astype(np.uint8)[None])
    if random.random() < 0.3:  # so that a real ball is not known by its colour alone
        mixture = np.eye(3)[random.permutation(3)] * (share := random.uniform(0.3, 1)) + (1 - share) / 3
        strip = cv2.transform(strip, mixture)
    if random.random() < 0.15:
        noise = random.standard_normal(strip.shape[:2], np.float32) * random.uniform(1, 4)
        strip = cv2.add(strip, cv2.cvtColor(noise, cv2.COLOR_GRAY2BGR), dtype=cv2.CV_8U)
    if random.random() < 0.15:
        strip = cv2.GaussianBlur(strip, (5, 5), random.uniform(0.5, 1.1))
    return strip.reshape(views.shape)


def target_maps(targets: list[Target]) -> np.ndarray:
    """The `MAPS` of a crop. The middle of a ball is asked for, and the rest of it is neither that nor forbidden."""
    maps = np.zeros((len(MAPS), CELLS, CELLS), np.float32)
    ball, empty, placed, across, down, log_diameter = maps
    empty[:] = 1
    for px, diameter_px, streak_px, sure in targets:
        offsets = px - _CELL_CENTRES
        along = np.clip(offsets @ streak_px / (streak_px @ streak_px + 1e-9), -0.5, 0.5)[..., None]
        off_streak, off_middle = (np.linalg.norm(offsets - part * along * streak_px, axis=2) for part in (1, 0.2))
        empty[off_streak < (0.6 if sure else 0.9) * diameter_px + CELL_PX] = 0
        core = off_middle < max(0.2 * diameter_px, 0.72 * CELL_PX)
        if sure and core.any():
            covered = off_streak < 0.5 * diameter_px + CELL_PX
            ball[core] = 1 / np.sqrt(core.sum())
            placed[covered] = (core / core.sum() + 0.3 / covered.sum())[covered]
            across[covered], down[covered] = offsets[covered].T / CELL_PX
            log_diameter[covered] = np.log(diameter_px)
    return maps
