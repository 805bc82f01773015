"""The unknowns, and the scene in metres that they describe, in the steady camera's frame.

Where the camera travels, the ball and the floor count from where it started, and bodies from where it is.

No unknown can go invalid: lengths and the focal length are logarithms, and the vertical is two angles.
Depths are stored as if the focal length were the first guess, so a change of focal length leaves the picture as it is.
Flights are stored in diameters and bodies in heights for the same reason: a change of scale is then a straight step.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from gravicap_app.data.geometry import interpolate, unit
from gravicap_app.data.record import Floats, Ints
from gravicap_app.data.skeleton import bone_paths
from gravicap_app.physics import flight as air
from gravicap_app.physics.dual import Dual, side_by_side
from gravicap_app.solve.bodies import BodyPoints, bone_directions
from gravicap_app.solve.evidence import Evidence

# A ball that comes out larger than this, or than this factor times its given size, has its drag reduced in step.
LARGEST_USUAL_BALL_M, OVERSIZE = 0.3, 1.5
USUAL_DRAG_COEFFICIENT = 0.5
USUAL_CRISIS = -0.5  # log of the drag coefficient above the drag crisis over that below it
USUAL_EDGE_POWER = 0.35  # off the axis a sphere looks like an ellipse: 0 for its short axis, 1 for its long one
NEAREST_M = 1e-3  # the least depth, which keeps a bad trial step from dividing by zero


@dataclass(frozen=True)
class Unknowns:
    """All that the fit solves for. A field has one row for each thing that it describes, or none if it is not free."""

    up: Floats  # 1 × 2: tilt from `Scene.first_up`, in radians
    focal: Floats  # 1 × 1: log of the focal length over its first guess
    gravity: Floats  # 1 × 1: log of the apparent fall over the nominal one; it absorbs errors of shutter and lens
    true_g: Floats  # 1 × 1: log of g over the nominal one, where g is measured
    clock: Floats  # 1 × 1: log of the true seconds in one of the clip's, where its speed is not known
    blur_bias: Floats  # 1 × 1: log of the apparent diameter of the fastest ball over that of a still one
    edge_bias: Floats  # 1 × 1: the power of the ray's length by which a ball looks larger off the axis, less the usual
    floor: Floats  # 1 × 1: the camera's height above it, in the first flight's diameters
    step: Floats  # 1 × 1: log of how far above it the people stand, in heights, where they are on a step
    travel: Floats  # 1 × 1: log of the stored metres in a unit of the camera's travel
    drag: Floats  # balls × 1: log of the drag over the expected one
    crisis: Floats  # balls × 1: log of the drop in drag at speed over the usual one
    diameter: Floats  # balls × 1: log of metres
    start: Floats  # flights × 3: position at the start's first-guess time, in diameters of its ball, as is the next
    velocity: Floats  # flights × 3
    spin: Floats  # flights × 3: a vector along the axis of spin, whose length is the lift over the drag
    wind: Floats  # flights × 3: any other acceleration
    size_bias: Floats  # flights × 1: log of a flight's apparent diameter over its ball's
    delay: Floats  # ends × 1: seconds after the first guess
    height: Floats  # bodies × 1: log of metres
    stature: Floats  # 1 × 1: log of the usual height of the people in this clip
    lean: Floats  # bodies × 1: depth that the lifted pose lacks all through the clip, for each unit of rise
    reach: Floats  # bodies × 1: how far behind the limbs that touch it the ball tends to lie, in heights
    bones: Floats  # (bodies × bones) × 1: log of a bone over the height
    depth_bias: Floats  # (bodies × bones) × 1: depth that a lifted bone lacks all through the clip, in heights
    distance: Floats  # keyframes × 1: the pelvis's stored depth, in heights
    across: Floats  # keyframes × 2: its x and y, in heights, where it is not kept on its ray
    sway: Floats  # keyframes × 1: as `lean`, for one keyframe
    depth: Floats  # (keyframes × joints) × 1: how far each joint lies behind its place in the posture, in heights
    prop_origin: Floats  # props × 3: stored, in the prop's own metres. Props join later: see `props.py`
    prop_axis: Floats  # props × 3: the direction along it
    prop_size: Floats  # props × 1: log of the scene's metres in one of its own

    def vector(self) -> Floats:
        """All unknowns as one flat vector, field after field."""
        return np.concatenate([getattr(self, field.name).ravel() for field in fields(self)])

    @cached_property
    def columns(self) -> dict[str, Ints]:
        """For each field, the indices of its numbers in `vector`, in the field's own shape."""
        shapes = {field.name: getattr(self, field.name).shape for field in fields(self)}
        firsts = np.cumsum([0, *map(np.prod, shapes.values())])
        return {
            name: np.arange(first, first + np.prod(shape)).reshape(shape)
            for (name, shape), first in zip(shapes.items(), firsts, strict=False)
        }


class Scene:
    """The scene at one value of the unknowns. Every quantity comes with its derivatives."""

    def __init__(self, evidence: Evidence, first_up: Floats, columns: dict[str, Ints], vector: Floats) -> None:
        self.evidence, self.first_up, self.columns, self.vector = evidence, first_up, columns, vector

    def moved_to(self, vector: Floats) -> "Scene":
        """A scene with the same evidence, and this vector of unknowns."""
        return Scene(self.evidence, self.first_up, self.columns, vector)

    def given(self, **changes: Any) -> "Scene":
        """A scene with the same unknowns, and these fields of the evidence changed."""
        return Scene(replace(self.evidence, **changes), self.first_up, self.columns, self.vector)

    def unknown(self, name: str, rows: int = 1) -> Dual:
        """A field of `Unknowns`, or `rows` of zeros where it is not free."""
        columns = self.columns[name]
        if not len(columns):
            return Dual.constant(np.zeros((rows, columns.shape[1])))
        return Dual.of_unknowns(self.vector, columns)

    @cached_property
    def up(self) -> Dual:
        """The unit vector against gravity, 1 × 3."""
        across = unit(np.cross(self.first_up, np.eye(3)[np.argmin(np.abs(self.first_up))]))
        tangents = np.column_stack([across, np.cross(self.first_up, across)])
        return (self.unknown("up").mapped(tangents) + self.first_up).unit()

    @cached_property
    def zoom(self) -> Dual:
        """The focal length over its first guess."""
        return self.unknown("focal").exp()

    @cached_property
    def log_focal_over_expected(self) -> Dual:
        """The logarithm of the focal length over the one that was given, or that the clip's cues gave."""
        return self.unknown("focal") + np.log(self.evidence.lens.focal_px / self.evidence.observations.lens.focal_px)

    @cached_property
    def stretch(self) -> Dual:
        """The factors (1, 1, zoom) that turn stored positions into true ones."""
        return self.zoom * np.array([0.0, 0, 1]) + np.array([1.0, 1, 0])

    def camera_at(self, time_s: Floats) -> Dual:
        """The camera's position at these times, as times × 3 in metres. Zeros where its travel is not solved."""
        observations = self.evidence.observations
        if observations.travel is None or not len(self.columns["travel"]):
            return Dual.constant(np.zeros((len(time_s), 3)))
        path = (
            interpolate(time_s, observations.time_s, observations.travel) @ np.linalg.inv(self.evidence.lens.matrix).T
        )
        return self.unknown("travel").exp() * self.stretch * path

    @cached_property
    def diameters(self) -> Dual:
        """The diameter of each flight's ball in metres, flights × 1. It is 1 where the preset solves for none."""
        return self.of_ball("diameter").exp()

    @cached_property
    def seen_diameters(self) -> Dual:
        """The diameter that each flight's pictures show, in metres: its ball's, times the flight's bias of size."""
        return self.diameters * self.unknown("size_bias", len(self.evidence.starts)).exp()

    def of_ball(self, name: str) -> Dual:
        """A field of `Unknowns` that has a row for each ball, spread to a row for each flight."""
        groups = self.evidence.groups
        return self.unknown(name, groups.max() + 1)[groups]

    @cached_property
    def forces(self) -> tuple[Dual, Dual, Dual, Dual]:
        """The first four fields of `air.Forces`, with a row for each flight.

        They are the steady acceleration (gravity and wind), the drag, the drag crisis and the lift.
        """
        evidence, ball, count = self.evidence, self.evidence.options.ball, len(self.evidence.starts)
        in_air = evidence.preset.frees("drag") and air.has_air(evidence.options.gravity_m_s2)
        known = (evidence.groups[:, None] == evidence.known_group) & (ball is not None)
        expected = in_air * np.where(known, air.drag_per_m(ball) if ball else 0, air.USUAL_DRAG_PER_M)
        # In slow motion the scene comes out too large, and its air too thin, by one factor.
        largest_m = np.where(known, OVERSIZE * ball.diameter_m if ball else 1, LARGEST_USUAL_BALL_M)
        drag = (self.of_ball("drag").exp() * expected / (self.diameters / largest_m).at_least(1)).merged()
        # Buoyancy and drag both go with the air's density over the ball's, so the one gives the other.
        log_weight = drag * self.diameters * (-2 / USUAL_DRAG_COEFFICIENT * ~known)
        log_weight += in_air * known * np.log(1 - air.buoyancy(ball) if ball else 1)
        fall = (log_weight + self.unknown("true_g")).exp() * evidence.options.gravity_m_s2
        pace = (self.unknown("gravity") + self.unknown("clock") * 2).exp()
        steady = (self.unknown("wind", count) * self.stretch - self.up * fall) * pace
        return steady.merged(), drag, self.of_ball("crisis") + USUAL_CRISIS, self.unknown("spin", count) * drag

    @cached_property
    def end_time_s(self) -> Dual:
        """The solved time of each end, ends × 1."""
        return self.unknown("delay", len(self.evidence.ends)) + self.evidence.end_time_s[:, None]

    def ball(self, flight: Ints, time_s: Dual) -> tuple[Dual, Dual]:
        """The ball's position and velocity, each rows × 3 in metres and seconds, for these flights at these times."""
        elapsed_s = time_s - self.evidence.end_time_s[self.evidence.starts[flight], None]
        velocity = (self.unknown("velocity") * self.diameters)[flight] * self.stretch
        steady, drag, crisis, lift = (force[flight] for force in self.forces)
        crisis_m_s = air.CRISIS_M2_S / self.evidence.diameters_m[self.evidence.groups[flight]]
        travel, now = air.fly(velocity, air.Forces(steady, drag, crisis, lift, crisis_m_s), elapsed_s)
        return ((self.unknown("start") * self.diameters)[flight] * self.stretch + travel).merged(), now

    @cached_property
    def _ball_everywhere(self) -> tuple[Dual, Dual]:
        """The ball's position and velocity at each sighting, then at each flight's start, then at each one's stop.

        So one integration serves all terms.
        """
        evidence, flights = self.evidence, np.arange(len(self.evidence.starts))
        end = np.concatenate([evidence.starts[evidence.ball.flight], evidence.starts, evidence.stops])
        is_end = (np.arange(len(end)) >= len(evidence.ball.flight))[:, None]
        time_s = (
            self.end_time_s[end] * is_end.astype(float)
            + np.append(evidence.ball.time_s, [0] * 2 * len(flights))[:, None]
        )
        return self.ball(np.concatenate([evidence.ball.flight, flights, flights]), time_s)

    @cached_property
    def ball_seen(self) -> Dual:
        """The ball's position at each sighting, sightings × 3 in metres."""
        return self._ball_everywhere[0][: len(self.evidence.ball.flight)]

    def ball_at(self, flight: Ints, end: Ints) -> Dual:
        """The ball's position at these ends of these flights, rows × 3 in metres."""
        return self._ball_everywhere[0][self._rows_at(flight, end)]

    def velocity_at(self, flight: Ints, end: Ints) -> Dual:
        """The ball's velocity at these ends of these flights, rows × 3 in m/s."""
        return self._ball_everywhere[1][self._rows_at(flight, end)]

    def _rows_at(self, flight: Ints, end: Ints) -> Ints:
        """The rows of `_ball_everywhere` that hold these ends of these flights."""
        evidence = self.evidence
        return len(evidence.ball.flight) + flight + len(evidence.starts) * (evidence.stops[flight] == end)

    @cached_property
    def ball_from_camera(self) -> Dual:
        """The ball's position at each sighting, relative to where the camera then is."""
        return (self.ball_seen - self.camera_at(self.evidence.ball.time_s)).merged()

    def end_from_camera(self, flight: Ints, end: Ints) -> Dual:
        """The ball's position at these ends of these flights, relative to where the camera then is."""
        return self.ball_at(flight, end) - self.camera_at(self.evidence.end_time_s[end])

    def pixels(self, points: Dual) -> Dual:
        """The pixels, rows × 2, at which these points appear. The points are relative to the camera."""
        return self.stored_pixels(points / self.stretch)

    def stored_pixels(self, points: Dual) -> Dual:
        """The pixels at which these stored positions appear, by the first guess of the focal length."""
        lens = self.evidence.lens
        return points.part(0, 2) / points.part(2, 3).at_least(NEAREST_M) * lens.focal_px + lens.principal_px

    def log_diameter_px(self, flight: Ints, stored_depth: Dual, px: Floats) -> Dual:
        """The logarithm of the apparent diameter in pixels of these flights' balls, at these depths and pixels."""
        bias = self.of_ball("diameter") + self.unknown("size_bias", len(self.evidence.starts))
        slant = np.log(np.linalg.norm(self.evidence.lens.rays(px), axis=1, keepdims=True))
        return (
            bias[flight]
            + (self.unknown("edge_bias") + USUAL_EDGE_POWER) * slant
            - (stored_depth.at_least(NEAREST_M) / self.evidence.lens.focal_px).log()
        )

    @cached_property
    def log_diameters_seen_px(self) -> Dual:
        """The logarithm of the ball's predicted diameter in pixels at each sighting, with the bias from blur."""
        ball = self.evidence.ball
        looks = self.log_diameter_px(ball.flight, self.ball_from_camera.part(2, 3) / self.zoom, ball.px)
        return looks + self.unknown("blur_bias") * ball.relative_speed[:, None]

    @cached_property
    def camera_height(self) -> Dual:
        """The height of the camera's starting point above the floor, in metres."""
        return self.unknown("floor") * self.diameters[:1]

    def above_floor(self, points: Dual) -> Dual:
        """The height of each point above the floor, in metres."""
        return points.dot(self.up) + self.camera_height

    @cached_property
    def heights(self) -> Dual:
        """Each body's standing height, bodies × 1 in metres."""
        return self.unknown("height", 0).exp()

    def camera_in_heights(self, key: Ints) -> Dual:
        """The camera's position at these keyframes, in heights of their bodies."""
        camera = self.camera_at(self.evidence.bodies.time_s[key])
        return camera / self.height_at(key) if camera.columns.size else camera

    def height_at(self, key: Ints) -> Dual:
        """The standing height, in metres, of the body that each of these keyframes belongs to."""
        return self.heights[self.evidence.bodies.body[key]]

    @cached_property
    def bones(self) -> Dual:
        """The length of each bone in metres, body after body, as (bodies × bones) × 1."""
        bodies = self.evidence.bodies
        return (
            self.unknown("bones", 0).exp() * self.heights[np.repeat(np.arange(len(bodies.people)), len(bodies.bones))]
        )

    def behind(self, points: BodyPoints) -> Dual:
        """How far points on bodies lie behind the pelvis, in heights."""
        columns = self.columns["depth"].reshape(-1, len(self.evidence.bodies.names))
        if not len(columns):
            return Dual.constant(points.depth)
        return (
            Dual.of_unknowns(self.vector, columns[points.key[:, None], points.joints]).dot(points.shares) + points.depth
        )

    def stored_depth(self, points: BodyPoints) -> Dual:
        """The depth of points on bodies, in heights, as if the focal length were its first guess."""
        return self.unknown("distance", 0)[points.key] + self.behind(points)

    def locate(self, points: BodyPoints) -> Dual:
        """The positions of points on bodies, relative to the camera, as rows × 3 in heights."""
        flat = self.evidence.lens.rays(points.px)[:, :2]
        depth = self.unknown("distance", 0)[points.key] * self.zoom + self.behind(points)
        return (side_by_side([Dual.constant(flat) / self.zoom, Dual.constant(1.0)]) * depth).merged()

    @cached_property
    def roots(self) -> Dual:
        """The pelvis's position at each keyframe, relative to the camera, as keyframes × 3 in metres."""
        bodies, distance = self.evidence.bodies, self.unknown("distance", 0)
        on_ray = distance * (bodies.pelvis[:, :2] / bodies.pelvis[:, 2:])
        across = self.unknown("across") if len(self.columns["across"]) else on_ray
        return side_by_side([across, distance * self.zoom]) * self.height_at(np.arange(len(distance)))

    def limbs(self, key: Ints, joint: Ints) -> Dual:
        """The vectors from the pelvis to these joints at these keyframes, in metres: the paper's s(P, l).

        They follow the posture's bones, at the bones' unknown lengths.
        """
        bodies = self.evidence.bodies
        paths = bone_paths(bodies.names)
        bones = np.argsort(-paths, axis=1, kind="stable")[joint, : int(paths.sum(axis=1).max())]
        directions = (
            bone_directions(bodies.joints, bodies.names)[key[:, None], bones] * paths[joint[:, None], bones, None]
        )
        columns = self.columns["bones"].reshape(len(bodies.people), len(bodies.bones))[bodies.body[key][:, None], bones]
        return Dual.of_unknowns(self.vector, columns).exp().mapped(directions.transpose(0, 2, 1)) * self.height_at(key)
