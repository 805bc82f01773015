"""Props in the scene: where a ruler, a court or a ring lies, and how one joins a scene that has none yet.

A prop's place is stored in its own metres, and `prop_size` turns those into the scene's. So its points fix the lens,
the vertical and the floor whatever the scale, and its size can be checked against gravity like any ruler's.
"""

from dataclasses import dataclass

import numpy as np

from gravicap_app.data.observations import Prop
from gravicap_app.data.record import Floats
from gravicap_app.physics.dual import Dual
from gravicap_app.solve.scene import Scene


@dataclass(frozen=True)
class PropPose:
    """Where a prop lies, in the steady camera's frame and the scene's metres.

    Only a court lies level, and has a meaningful `across`.
    """

    origin: Dual
    along: Dual
    across: Dual
    size: Dual  # the scene's metres in one of its own

    def points(self, places_m: Floats, up: Dual) -> Dual:
        """The positions in the scene of points on the prop, which are given as rows of along, across and up."""
        along, across, height = places_m.T[..., None]
        return (self.origin + (self.along * along + self.across * across + up * height) * self.size).merged()

    def places(self, points: Dual) -> tuple[Dual, Dual]:
        """How far along and how far across the prop these points of the scene lie, in its own metres."""
        offsets = ((points - self.origin) / self.size).merged()
        return offsets.dot(self.along).merged(), offsets.dot(self.across).merged()


def places_of(scene: Scene, kind: str) -> list[int]:
    """The indices in `evidence.props` of the props of this kind."""
    return [place for place, prop in enumerate(scene.evidence.props) if prop.kind == kind]


def prop_pose(scene: Scene, place: int) -> PropPose:
    """The pose of the prop at this index in `evidence.props`."""
    prop, size = scene.evidence.props[place], scene.unknown("prop_size")[[place]].exp()
    axis = scene.unknown("prop_axis")[[place]]
    along = (axis - scene.up * axis.dot(scene.up) if prop.kind == "court" else axis).merged().unit().merged()
    across = along.cross(scene.up).merged() * (-1 if prop.mirrored else 1)
    return PropPose(scene.unknown("prop_origin")[[place]] * scene.stretch * size, along, across, size)


def ring_height(scene: Scene, place: int) -> Dual:
    """The height above the floor, in metres, of the ring at this index in `evidence.props`."""
    return scene.above_floor(prop_pose(scene, place).origin).merged()


def with_prop(scene: Scene, prop: Prop, origin_m: Floats, along: Floats, size: float) -> Scene:
    """The scene with one more prop, which starts at this pose."""
    columns, vector = dict(scene.columns), scene.vector
    starts = {"prop_origin": origin_m / size / scene.stretch.value[0], "prop_axis": along, "prop_size": [np.log(size)]}
    for name, start in starts.items():
        columns[name] = np.vstack([columns[name], len(vector) + np.arange(len(start))])
        vector = np.append(vector, start)
    return Scene(scene.given(props=(*scene.evidence.props, prop)).evidence, scene.first_up, columns, vector)


def with_prop_facing(scene: Scene, prop: Prop, depth_m: float) -> Scene:
    """The scene with a prop of two ends, which starts square to the camera's axis at this depth."""
    ends_m = scene.evidence.lens.rays(prop.px[:2]) * scene.stretch.value * depth_m / scene.zoom.value
    span_m = ends_m[1] - ends_m[0]
    size = np.linalg.norm(span_m) / np.linalg.norm(prop.places_m[1] - prop.places_m[0])
    origin_m = ends_m.mean(axis=0) + scene.camera_at(prop.time_s[:1]).value[0]
    return with_prop(scene, prop, origin_m, span_m / np.linalg.norm(span_m), float(size))


def with_ruler(scene: Scene) -> Scene:
    """The scene with `--ruler`, if there is one, beside the flight that is nearest in time."""
    evidence, ruler = scene.evidence, scene.evidence.observations.ruler
    if not ruler:
        return scene
    flight = int(evidence.ball.flight[np.argmin(np.abs(evidence.ball.time_s - ruler.time_s[0]))])
    depth_m = np.median(scene.ball_from_camera.value[evidence.ball.flight == flight, 2])
    return with_prop_facing(scene, ruler.tied_to([flight]), float(depth_m))
