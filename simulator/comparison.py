"""How far a `Reconstruction` is from the truth. Places are compared in the camera's frame, with nothing aligned."""

from dataclasses import dataclass

import numpy as np

from gravicap_app.data.reconstruction import Flight, Person, Reconstruction
from gravicap_app.data.record import Floats
from gravicap_app.data.skeleton import JOINTS, MPII_JOINTS, bone_indices
from simulator.keys import UP, unit
from simulator.scene import Scene, in_camera

PELVIS = MPII_JOINTS.index("pelvis")
LIMB_JOINTS = [index for index, name in enumerate(MPII_JOINTS) if name.startswith(("left", "right"))]


@dataclass(frozen=True)
class Errors:
    """Means over frames, people and flights. A body's errors are NaN where the result has nobody."""

    scale_percent: float
    """Signed: metres per pixel at the pelvis, or at the ball where there is nobody."""
    height_percent: float
    """Signed."""
    pelvis_mm: float
    pose_mm: float
    """The twelve limb joints, relative to the pelvis."""
    bone_mm: float
    smoothness_mm: float
    """The paper's e_smooth: the error in how far each joint moves from one frame to the next."""
    ball_mm: float
    ball_height_mm: float
    gravity_deg: float
    gravity_cosine: float


def compare(result: Reconstruction, scene: Scene) -> Errors:
    """The errors of a result. Each of its people and flights is set against the true one nearest in the picture."""
    bodies = [_body_errors(result, person, scene) for person in result.people if len(scene.joints_m)]
    scale, height, pelvis, pose, bone, smoothness = np.array(bodies).mean(axis=0) if bodies else np.full(6, np.nan)
    balls = np.concatenate([_ball_errors(result, flight, scene) for flight in result.flights])
    ball_scale, ball, ball_height = balls.mean(axis=0)
    down = unit(-result.camera.world_to_camera[:, :, :3] @ UP)
    cosines = np.clip(np.sum(down * unit(scene.gravity_direction[result.frames]), axis=1), -1, 1)
    percents = 100 * (np.array([scale if bodies else ball_scale, height]) - 1)
    millimetres = 1000 * np.array([pelvis, pose, bone, smoothness, ball, ball_height])
    return Errors(*map(float, [*percents, *millimetres, np.degrees(np.arccos(cosines)).mean(), cosines.mean()]))


def _body_errors(result: Reconstruction, person: Person, scene: Scene) -> list[float | np.floating]:
    joints_m = person.joints_m[:, [result.joint_names.index(name) for name in MPII_JOINTS]]
    found = in_camera(result.camera.world_to_camera, joints_m)
    true_m = scene.joints_m[:, result.frames][:, :, [JOINTS.index(name) for name in MPII_JOINTS]]
    everyone = [in_camera(scene.camera.world_to_camera[result.frames], joints) for joints in true_m]
    index = _nearest(found, everyone, result, scene)
    true = everyone[index]
    parents, children = np.transpose(bone_indices(MPII_JOINTS))
    bones = [np.nanmedian(_lengths(joints[:, children] - joints[:, parents]), axis=0) for joints in (found, true)]
    steps = [_lengths(np.diff(joints, axis=0)) for joints in (joints_m, true_m[index])]
    miss = found - true
    return [
        np.nanmedian(_scales(found[:, PELVIS], true[:, PELVIS], result, scene)),
        person.height_m / scene.heights_m[index],
        np.nanmean(_lengths(miss[:, PELVIS])),
        np.nanmean(_lengths(miss[:, LIMB_JOINTS] - miss[:, [PELVIS]])),
        np.mean(np.abs(bones[0] - bones[1])),
        np.nanmean(np.abs(steps[0] - steps[1])),
    ]


def _ball_errors(result: Reconstruction, flight: Flight, scene: Scene) -> Floats:
    found = in_camera(result.camera.world_to_camera[result.slots(flight.frames)], flight.position_m)
    balls = [in_camera(scene.camera.world_to_camera[flight.frames], path[flight.frames]) for path in scene.balls_m]
    index = _nearest(found, balls, result, scene)
    height_m = np.abs(flight.position_m[:, 1] - scene.balls_m[index, flight.frames, 1])
    return np.column_stack([_scales(found, balls[index], result, scene), _lengths(found - balls[index]), height_m])


def _nearest(found: Floats, candidates: list[Floats], result: Reconstruction, scene: Scene) -> int:
    found_px = result.camera.focal_px * found[..., :2] / found[..., 2:]
    true_px = [scene.camera.focal_px * true[..., :2] / true[..., 2:] for true in candidates]
    return int(np.argmin([np.nanmean(_lengths(found_px - px)) for px in true_px]))


def _scales(found: Floats, true: Floats, result: Reconstruction, scene: Scene) -> Floats:
    return (found[:, 2] / result.camera.focal_px) / (true[:, 2] / scene.camera.focal_px)


def _lengths(vectors: Floats) -> Floats:
    return np.linalg.norm(vectors, axis=-1)
