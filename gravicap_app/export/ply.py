"""`scene.ply`: the scene at the moment of release, as one coloured mesh."""

from pathlib import Path

import numpy as np

from gravicap_app.data.reconstruction import Reconstruction
from gravicap_app.graphics import palette, scenery
from gravicap_app.graphics.body import Mannequin
from gravicap_app.graphics.fixtures import fixtures
from gravicap_app.graphics.flights import flight_paths
from gravicap_app.graphics.mesh import Mesh, merge, sphere

STROBE_S = 0.15  # between the balls along a path, so that their spacing shows the speed
MOST_STROBED_FLIGHTS = 12  # with more, the balls would hide the paths
MOST_BALLS_A_FLIGHT = 30
VERTEX = np.dtype([("position_m", "<f8", 3), ("normal", "<f8", 3), ("colour", "u1", 3)])
FACE = np.dtype([("corner_count", "u1"), ("corners", "<u4", 3)])
HEADER = """\
ply
format binary_little_endian 1.0
comment Created by gravicap
element vertex {vertices}
property double x
property double y
property double z
property double nx
property double ny
property double nz
property uchar red
property uchar green
property uchar blue
element face {faces}
property list uchar uint vertex_indices
end_header
"""


def write_ply(result: Reconstruction, path: Path) -> None:
    """Write the `still_scene`."""
    mesh = still_scene(result)
    vertices, faces = np.empty(len(mesh.vertices_m), VERTEX), np.empty(len(mesh.triangles), FACE)
    vertices["position_m"], vertices["normal"] = mesh.vertices_m, mesh.normals
    vertices["colour"] = np.round(255 * mesh.colours)
    faces["corner_count"], faces["corners"] = 3, mesh.triangles
    header = HEADER.format(vertices=len(vertices), faces=len(faces))
    path.write_bytes(header.encode() + vertices.tobytes() + faces.tobytes())


def still_scene(result: Reconstruction) -> Mesh:
    """The floor, hoops and court, the camera, each person at their first touch of the ball, and every flight."""
    radius_m, flights = scenery.line_radius_m(result), flight_paths(result)
    parts = [scenery.floor_mesh(result), scenery.camera_mesh(result, scenery.key_slot(result))]
    parts += [fixture.mesh() for fixture in fixtures(result)]
    parts += [Mannequin(result, place).posed(scenery.key_slot(result, place)) for place in range(len(result.people))]
    parts += [scenery.path_mesh(arc, radius_m) for arc in flights]
    for arc in flights[:MOST_STROBED_FLIGHTS]:
        step_s = max(STROBE_S, np.ptp(arc.time_s) / MOST_BALLS_A_FLIGHT)
        centres_m = arc.at(np.arange(arc.time_s[0], arc.time_s[-1] + 1e-6, step_s))
        parts += [sphere(centre_m, arc.radius_m, palette.BALL) for centre_m in centres_m]
    return merge(parts)
