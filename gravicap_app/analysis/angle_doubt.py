"""The ± of a joint angle in each frame: narrow where it opens across the picture, and wide where it opens in depth."""

from dataclasses import dataclass

import numpy as np

from gravicap_app.data.geometry import unit
from gravicap_app.data.reconstruction import SIGMAS_IN_95, Reconstruction
from gravicap_app.data.record import Bools, Floats

ACROSS_HEIGHTS, ACROSS_PX = 0.011, 1.0  # of one end of a bone against the other, across the picture
STEEP_FACTOR = 1.5  # the error in depth grows by this much from straight above, as pose models seldom see people
FLAT_FACTOR = 2.5  # on the error in depth, where only the bones' lengths say anything of it
HIDDEN_FACTOR = 1.5  # on both errors, for a joint that the pose model only guessed
STRAIGHT_SINE, STRAIGHT_DEPTH_SHARE = 0.3, 0.35  # a limb this straight has no plane, and errs in depth by this share
WIDEST_DEG = 90.0


@dataclass(frozen=True)
class View:
    """How the camera sees a person, in each frame of their span."""

    sight: Floats  # the unit vector from the camera to the pelvis
    height_m: float
    height_px: Floats
    is_flat: bool  # the tracks gave no depths

    @staticmethod
    def of(result: Reconstruction, place: int) -> "View":
        """The view of the person at `place` in `people`."""
        person, camera = result.people[place], result.camera
        poses, pelvis_m = (
            camera.world_to_camera[person.span.slots],
            person.span.joints_m[:, result.joint_names.index("pelvis")],
        )
        to_pelvis_m = pelvis_m + np.einsum("nji,nj->ni", poses[:, :, :3], poses[:, :, 3])
        focal_px = camera.focal_px * (1 if camera.zoom is None else camera.zoom[person.span.slots])
        height_px = focal_px * person.height_m / np.linalg.norm(to_pelvis_m, axis=1)
        is_flat = any(warning.code == "flat-poses" for warning in result.warnings)
        return View(unit(to_pelvis_m), person.height_m, height_px, is_flat)

    def plus_minus_deg(self, lines_m: list[Floats], normal: Floats, depth_heights: float, seen: Bools) -> Floats:
        """The 95% interval of an angle in the plane square to `normal`, from the errors of the lines that make it.

        The length of `normal` is the angle's sine. `depth_heights` is the error in depth of one line.
        """
        across = np.hypot(ACROSS_HEIGHTS, ACROSS_PX / self.height_px)
        depth = depth_heights * (1 + STEEP_FACTOR * self.sight[:, 1] ** 2) * (FLAT_FACTOR if self.is_flat else 1)
        has_plane = np.minimum(np.linalg.norm(normal, axis=1) / STRAIGHT_SINE, 1) ** 2
        variance = np.zeros(len(normal))
        for line_m in lines_m:
            opening = unit(np.cross(normal, line_m))  # the way in which this line's end moves to open the angle
            in_depth = has_plane * (opening * self.sight).sum(axis=1) ** 2 + (1 - has_plane) * STRAIGHT_DEPTH_SHARE**2
            variance += (across**2 + in_depth * depth**2) * self.height_m**2 / np.maximum((line_m**2).sum(axis=1), 1e-9)
        return np.minimum(SIGMAS_IN_95 * np.degrees(np.sqrt(variance)) * np.where(seen, 1, HIDDEN_FACTOR), WIDEST_DEG)
