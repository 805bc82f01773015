"""Fits `CROP_DEPTHS` in `solve/posture.py`: how a bone's true depth follows from MediaPipe's lifted one.

    python -m benchmarks.pose_depth TRACKS TRUTH [TRACKS TRUTH ...]

Each TRACKS is a `tracks.json` of real video, processed with its true lens. Its TRUTH is a JSON file whose `truth` has
`height_m`, `up` (a vector a frame) and `people[0]` (the 16 MPII joints or null, a frame), in the camera's axes.
"""

import json
import sys
from pathlib import Path

import numpy as np

from benchmarks import table
from gravicap_app.data import storage
from gravicap_app.data.geometry import ray_frames, unit
from gravicap_app.data.record import Floats
from gravicap_app.data.skeleton import MPII_JOINTS, bone_indices, part_of
from gravicap_app.preprocess import preprocess
from gravicap_app.solve.posture import CROP_DEPTHS, PARTS, view_slope

PELVIS, (PARENTS, CHILDREN) = MPII_JOINTS.index("pelvis"), np.array(bone_indices(MPII_JOINTS)).T


def bone_depths(tracks_file: Path, truth_file: Path) -> Floats:
    """Frames × bones × the true depth, the lifted one, and that of an upright bone which rises as far."""
    seen, truth = preprocess(storage.load_tracks(tracks_file)), json.loads(truth_file.read_text())["truth"]
    joints = np.array([each or np.full((len(MPII_JOINTS), 3), np.nan) for each in truth["people"][0]])
    pairs = [(person, joints[person.first :][: len(person.px)]) for person in seen.people.values()]
    apart = [np.nanmedian(np.abs(person.px[:, PELVIS] - seen.lens.pixels(true[:, PELVIS]))) for person, true in pairs]
    person, true = pairs[np.nanargmin(apart)]
    rows = person.in_view & np.isfinite(true).all(axis=(1, 2))
    frames = ray_frames(true[rows, PELVIS])
    bones, up = (true[rows][:, CHILDREN] - true[rows][:, PARENTS]) @ frames / truth["height_m"], truth["up"][0] @ frames
    upright = view_slope(up[:, 2:]) * np.einsum("nba,na->nb", bones[..., :2], unit(up[:, :2]))
    lifted = person.lifted[rows][:, CHILDREN, 2] - person.lifted[rows][:, PARENTS, 2]
    return np.stack([bones[..., 2], lifted, upright], axis=2)


def main(files: list[Path]) -> None:
    """Print each part's fit, and its error on a view that was left out of the fit."""
    views = [bone_depths(*pair) for pair in zip(files[::2], files[1::2], strict=True)]
    table.header("part", "gain", "upright", "error as lifted", "error on a view left out")
    for part in CROP_DEPTHS:
        bones = [PARTS.get(part_of(MPII_JOINTS[child]), "rest") == part for child in CHILDREN]
        rows = [view[:, bones].reshape(-1, 3) for view in views]
        errors = [each[:, 0] - each[:, 1:] @ _fit(rows[:place] + rows[place + 1 :]) for place, each in enumerate(rows)]
        as_lifted = np.concatenate(rows) @ [1, -1, 0]
        table.row(
            part, *_fit(rows), *(f"{np.sqrt(np.mean(each**2)):.3f}" for each in (as_lifted, np.concatenate(errors)))
        )


def _fit(rows: list[Floats]) -> Floats:
    joined = np.concatenate(rows)
    return np.asarray(np.linalg.lstsq(joined[:, 1:], joined[:, 0], rcond=None)[0], float)


if __name__ == "__main__":
    main([Path(each) for each in sys.argv[1:]])
