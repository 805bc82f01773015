"""Cuts cases of tracks down to what a COCO keypoint detector gives: 17 joints in 2D, and a ball with no size.

    python -m benchmarks.coco_tracks CASES NEW_FOLDER

The face's five joints are put between the neck and the crown. With `--no-face` they are left as gaps.
"""

import json
import shutil
import sys
from pathlib import Path

import numpy as np

from gravicap_app import BallTrack, PersonTrack, Tracks, load_tracks
from gravicap_app.data import storage
from gravicap_app.data.coco import FACE_JOINTS

LIMB_JOINTS = tuple(
    f"{side}_{joint}" for joint in ("shoulder", "elbow", "wrist", "hip", "knee", "ankle") for side in ("left", "right")
)


def as_coco(tracks: Tracks, *, face: bool = True) -> Tracks:
    """The same tracks with COCO's joints, no lifted poses and no diameters."""
    at = tracks.joint_names.index

    def cut_down(person: PersonTrack) -> PersonTrack:
        middle_px = person.px[:, [at("neck"), at("head_top")]].mean(axis=1, keepdims=True) * (1 if face else np.nan)
        limbs_px = person.px[:, [at(name) for name in LIMB_JOINTS]]
        return PersonTrack(px=np.concatenate([middle_px.repeat(len(FACE_JOINTS), axis=1), limbs_px], axis=1))

    return Tracks(
        image_size=tracks.image_size,
        time_s=tracks.time_s,
        joint_names=(*FACE_JOINTS, *LIMB_JOINTS),
        balls=tuple(BallTrack(px=ball.px) for ball in tracks.balls),
        people=tuple(map(cut_down, tracks.people)),
    )


def main(cases: Path, new: Path, *, face: bool) -> None:
    """Copy each case, with its tracks cut down."""
    new.mkdir(parents=True, exist_ok=True)
    for case in cases.glob("*.case.json"):
        name = json.loads(case.read_bytes())["input"]
        shutil.copyfile(case, new / case.name)
        storage.save(as_coco(load_tracks(cases / name), face=face), new / name)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), face="--no-face" not in sys.argv)
