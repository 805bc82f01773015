"""What trackers would report of a scene: `Tracks`, exact or with noise."""

from dataclasses import dataclass

import numpy as np

from gravicap_app.data.record import Bools, Floats
from gravicap_app.data.skeleton import JOINTS
from gravicap_app.data.tracks import BallTrack, CameraTrack, PersonTrack, Tracks
from simulator.keys import UP
from simulator.scene import Scene

LIFTED_LEG_M = 0.8  # a pose model gives everyone the same size, so the lifted pose says nothing of height
MEAN_GAP_FRAMES = 3  # a tracker that loses something loses it for a few frames
STRAY_DIAMETERS = (2.0, 10.0)  # a stray is another thing nearby
UPRIGHT_LINE_SHARE = 0.25  # of the picture's height: a door or a post


@dataclass(frozen=True)
class Noise:
    """Standard deviations for each coordinate, and shares of frames."""

    ball_px: float = 0.0
    diameter_share: float = 0.0
    joint_px: float = 0.0
    lifted_mm: float = 0.0
    """At the lifted pose's own scale."""
    slow_share: float = 0.6
    """The share of the joints' variance that drifts, as a pose model's error does. The rest is new in each frame."""
    slow_s: float = 0.3
    """How long that drift remembers."""
    ball_gaps: float = 0.0
    person_gaps: float = 0.0
    strays: float = 0.0
    """The share of frames in which the ball is reported far from where it is."""
    line_px: float = 0.0


EXACT = Noise()
TYPICAL = Noise(ball_px=1, diameter_share=0.05, joint_px=2.5, lifted_mm=25, ball_gaps=0.05, strays=0.01, line_px=0.7)
"""About what good trackers give at 720p."""


def observe(
    scene: Scene, noise: Noise = EXACT, *, joint_names: tuple[str, ...] = JOINTS, upright_lines: int = 0, seed: int = 0
) -> Tracks:
    """The scene's tracks, in its own order of balls and people. They hold neither focal length nor playback speed."""
    ball_rng, person_rng, line_rng = np.random.default_rng(seed).spawn(3)
    chosen = [JOINTS.index(name) for name in joint_names]
    return Tracks(
        image_size=scene.camera.image_size,
        time_s=scene.clip_time_s,
        joint_names=joint_names,
        balls=tuple(_ball(scene, path_m, noise, ball_rng) for path_m in scene.balls_m),
        people=tuple(_person(scene, index, chosen, noise, person_rng) for index in range(len(scene.joints_m))),
        camera=CameraTrack(
            reference_to_frame=first_to_frame(scene) if scene.filming.shake_deg or scene.filming.pan_deg else None,
            upright_lines=_upright_lines(scene, upright_lines, noise, line_rng) if upright_lines else None,
        ),
    )


def first_to_frame(scene: Scene) -> Floats:
    """For each frame, the homography from the first frame's pixels to its own."""
    focal_px, (x, y) = scene.camera.focal_px, scene.camera.principal_px
    lens = np.array([[focal_px, 0, x], [0, focal_px, y], [0, 0, 1]])
    rotations = scene.camera.world_to_camera[:, :, :3]
    return lens @ rotations @ rotations[0].T @ np.linalg.inv(lens)


def _ball(scene: Scene, path_m: Floats, noise: Noise, rng: np.random.Generator) -> BallTrack:
    count, px = len(path_m), scene.pixels(path_m)
    diameter_px = scene.camera.focal_px * scene.action.physics.ball.diameter_m / scene.in_camera(path_m)[:, 2]
    missing = ~scene.in_picture(px) | _gaps(count, noise.ball_gaps, rng)
    away_px = diameter_px * rng.uniform(*STRAY_DIAMETERS, count) * (rng.random(count) < noise.strays)
    bearing = rng.uniform(0, 2 * np.pi, count)
    px += noise.ball_px * rng.normal(size=px.shape) + (away_px * [np.cos(bearing), np.sin(bearing)]).T
    diameter_px *= np.exp(noise.diameter_share * rng.normal(size=count))
    missing |= ~scene.in_picture(px)
    px[missing] = diameter_px[missing] = np.nan
    return BallTrack(px=px, diameter_px=diameter_px)


def _person(scene: Scene, index: int, chosen: list[int], noise: Noise, rng: np.random.Generator) -> PersonTrack:
    bones_m, in_camera_m = scene.bones_m(index), scene.in_camera(scene.joints_m[index])
    lifted = in_camera_m * LIFTED_LEG_M / (bones_m["right_knee"] + bones_m["right_ankle"])
    lifted += noise.lifted_mm / 1000 * _drifting(lifted.shape, scene, noise, rng)
    lifted -= lifted[:, [JOINTS.index("pelvis")]]
    px = scene.pixels(scene.joints_m[index])
    px += noise.joint_px * _drifting(px.shape, scene, noise, rng)
    seen = scene.in_picture(px) & ~_gaps(len(px), noise.person_gaps, rng)[:, None]
    px[~seen] = lifted[~seen.any(axis=1)] = np.nan
    return PersonTrack(px=px[:, chosen], lifted=lifted[:, chosen])


def _drifting(shape: tuple[int, ...], scene: Scene, noise: Noise, rng: np.random.Generator) -> Floats:
    """Noise of unit variance, part white and part a first-order autoregression."""
    kept = np.exp(-scene.filming.speed / scene.filming.fps / noise.slow_s)
    slow = rng.normal(size=shape)
    for frame in range(1, len(slow)):
        slow[frame] = kept * slow[frame - 1] + (1 - kept**2) ** 0.5 * slow[frame]
    return noise.slow_share**0.5 * slow + (1 - noise.slow_share) ** 0.5 * rng.normal(size=shape)


def _gaps(count: int, share: float, rng: np.random.Generator) -> Bools:
    runs = np.cumsum(rng.random(count) < 1 / MEAN_GAP_FRAMES)
    return (rng.random(count + 1) < share)[runs]


def _upright_lines(scene: Scene, count: int, noise: Noise, rng: np.random.Generator) -> Floats:
    camera, size = scene.camera, np.array(scene.camera.image_size)
    feet_px = rng.uniform([0.1, 0.35], [0.9, 0.9], (count, 2)) * size
    rays = np.column_stack([(feet_px - camera.principal_px) / camera.focal_px, np.ones(count)])
    tops = rays + camera.world_to_camera[0, :, :3] @ UP * UPRIGHT_LINE_SHARE * size[1] / camera.focal_px
    ends_px = np.column_stack([feet_px, camera.focal_px * tops[:, :2] / tops[:, 2:] + camera.principal_px])
    return np.column_stack([np.zeros(count), ends_px + noise.line_px * rng.normal(size=ends_px.shape)])
