"""The world's frame: Y up, the floor at y = 0, X along the picture, and the origin under the first release."""

from dataclasses import dataclass

import numpy as np

from gravicap_app.data.geometry import unit
from gravicap_app.data.record import Floats
from gravicap_app.physics.dual import Dual
from gravicap_app.solve.scene import Scene
from gravicap_app.solve.terms.body import planted_ankles


@dataclass(frozen=True)
class World:
    """`axes` has the world's axes as rows, and `origin` is its origin, both in the steady camera's frame."""

    axes: Floats
    origin: Floats
    camera_height: Dual | None  # above the floor; None where no floor was seen

    def points(self, in_camera: Floats) -> Floats:
        """These points of the steady camera's frame, as positions in the world's frame."""
        return (in_camera - self.origin) @ self.axes.T


def place_world(scene: Scene) -> World:
    """The world's frame for this scene. With no floor, y = 0 is the ball's lowest point."""
    evidence, up, flights = scene.evidence, scene.up.value[0], np.arange(len(scene.evidence.starts))
    right = unit(np.cross([0, 0, 1], up)) if abs(up[2]) < 0.999 else unit(np.cross(np.cross(up, [1, 0, 0]), up))
    starts, stops = (scene.ball_at(flights, ends).value for ends in (evidence.starts, evidence.stops))
    camera_height = _camera_height(scene)
    lowest = (np.vstack([starts, stops, scene.ball_seen.value]) @ up).min()
    level = lowest if camera_height is None else -camera_height.value.item()
    return World(np.array([right, up, np.cross(right, up)]), starts[0] + (level - starts[0] @ up) * up, camera_height)


def _camera_height(scene: Scene) -> Dual | None:
    """The camera's height above the floor in metres, or None where nothing shows the floor."""
    bodies = scene.evidence.bodies
    ankles, _ = planted_ankles(bodies)
    if len(scene.columns["floor"]):
        return scene.camera_height if scene.evidence.floor_seen else None
    # The paper solves for no floor, so it is read off afterwards.
    if len(ankles.key):
        above = scene.locate(ankles).dot(scene.up) - bodies.ankle_heights[bodies.body[ankles.key]]
        heights = -above * scene.height_at(ankles.key)
        return heights[np.argsort(heights.value[:, 0])[[len(heights) // 2]]]
    return None
