"""A flight in its own upright plane: the fitted points, the points seen, their velocities, and the ball's energy."""

from dataclasses import dataclass

import numpy as np

from gravicap_app.analysis.figures import gravity_m_s2
from gravicap_app.data.reconstruction import Flight, Reconstruction
from gravicap_app.data.record import Floats
from gravicap_app.physics.body import body_axes
from gravicap_app.physics.lens import undistorted

UP = np.array([0.0, 1.0, 0.0])
END_ON_DEG = 20  # a plane nearer than this to the line of sight turns a pixel into too many centimetres
UPRIGHT = 0.3  # a flight that travels less than this share of its height has no plane of its own


@dataclass(frozen=True)
class PlaneFlight:
    """A row for each of the flight's frames. Pairs are along the floor from the flight's start, and up (the world's y).

    A point seen is where its pixel's ray meets the plane. It is NaN where the ball was hidden, or the plane is end on.
    """

    time_s: Floats
    fitted_m: Floats
    fitted_m_s: Floats
    seen_m: Floats
    seen_m_s: Floats
    """From the points seen in the pictures before and after."""
    kinetic_j_kg: Floats
    potential_j_kg: Floats

    @property
    def energy_j_kg(self) -> Floats:
        """Of motion and of height together, without that of spin."""
        return self.kinetic_j_kg + self.potential_j_kg


def in_plane(result: Reconstruction, flight: Flight) -> PlaneFlight:
    """The plane runs from the flight's start to its end. For a drop or a straight toss, it faces the camera."""
    slots, start_m = result.slots(flight.frames), np.array(flight.start.position_m)
    cameras_m, rays = _rays(result, flight)
    sight = _level(flight.position_m.mean(axis=0) - cameras_m.mean(axis=0))
    travel_m = (flight.end.position_m - start_m) * (1 - UP)
    along = _level(travel_m)
    if np.linalg.norm(travel_m) <= UPRIGHT * np.ptp(flight.position_m[:, 1]):
        along = np.cross(sight, UP) * (1 if np.cross(sight, UP) @ travel_m >= 0 else -1)
    normal, axes, origin_m = np.cross(along, UP), np.column_stack([along, UP]), start_m * (1 - UP)
    seen_m = np.full((len(slots), 2), np.nan)
    if abs(normal @ sight) > np.sin(np.radians(END_ON_DEG)):
        # One plane for all the points: at the fit's own depths, they would take on its fall.
        reach = ((flight.position_m.mean(axis=0) - cameras_m) @ normal) / (rays @ normal)
        seen_m = (cameras_m + reach[:, None] * rays - origin_m) @ axes
    return PlaneFlight(
        time_s=result.time_s[slots],
        fitted_m=(flight.position_m - origin_m) @ axes,
        fitted_m_s=flight.velocity_m_s @ axes,
        seen_m=seen_m,
        seen_m_s=_central_differences(result.time_s[slots], seen_m),
        kinetic_j_kg=(flight.velocity_m_s**2).sum(axis=1) / 2,
        potential_j_kg=gravity_m_s2(result) * flight.position_m[:, 1],
    )


def arc_m(flight: Flight) -> Floats:
    """The path from end to end, as distance along the floor from its start, and the world's y."""
    path_m = np.vstack([flight.start.position_m, flight.position_m, flight.end.position_m])
    return np.column_stack([np.hypot(*(path_m - path_m[0]).T[::2]), path_m[:, 1]])


def stance(result: Reconstruction, flight: Flight) -> tuple[Floats, Floats]:
    """The point of the floor under the thrower's hips at the release, and the level direction in which they throw.

    For a ball that goes straight up, that is the way they face. With no thrower, the point lies under the ball.
    """
    travel_m = np.subtract(flight.end.position_m, flight.start.position_m) * (1 - UP)
    if flight.start.person is None:
        return np.array(flight.start.position_m) * (1 - UP), _level(travel_m + 1e-6)
    span = result.people[flight.start.person].span
    from_release_s = np.where(span.in_view, np.abs(result.time_s[span.slots] - flight.start.time_s), np.inf)
    joints_m = span.joints_m[from_release_s.argmin()]
    floor_m = 0 if result.floor_seen else joints_m[:, 1].min()
    is_upright = np.linalg.norm(travel_m) <= UPRIGHT * np.ptp(flight.position_m[:, 1])
    forward = body_axes(joints_m[None], result.joint_names)[1][0] if is_upright else travel_m
    return joints_m[result.joint_names.index("pelvis")] * (1 - UP) + floor_m * UP, _level(forward)


def _level(vector: Floats) -> Floats:
    flat = vector * (1 - UP)
    return flat / max(float(np.linalg.norm(flat)), 1e-9)


def _rays(result: Reconstruction, flight: Flight) -> tuple[Floats, Floats]:
    """For each frame, the camera's place in the world and the direction in which it saw the ball."""
    camera, slots = result.camera, result.slots(flight.frames)
    flat = (flight.seen_px - camera.principal_px) / np.array([[camera.focal_px_at(slot)] for slot in slots])
    if camera.distortion:
        flat = undistorted(flat, camera.distortion)
    turns, shifts = camera.world_to_camera[slots, :, :3], camera.world_to_camera[slots, :, 3]
    rays = np.column_stack([flat, np.ones(len(flat))])
    return -np.einsum("nij,ni->nj", turns, shifts), np.einsum("nij,ni->nj", turns, rays)


def _central_differences(time_s: Floats, points_m: Floats) -> Floats:
    pictures_s, firsts, picture_of_row = np.unique(time_s, return_index=True, return_inverse=True)
    velocities_m_s = np.full((len(firsts), 2), np.nan)
    if len(firsts) > 2:
        velocities_m_s[1:-1] = np.gradient(points_m[firsts], pictures_s, axis=0)[1:-1]
    return velocities_m_s[picture_of_row]
