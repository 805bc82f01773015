"""What a user would write without gravicap: both models on every frame, and a video of their boxes. No 3D.

python benchmarks/baseline.py CLIP MODELS_DIR
"""

import os
import sys
import tempfile
from pathlib import Path


def annotate(clip: str, models: Path, scratch: Path) -> None:
    """Each library is used as its own guide shows."""
    os.environ.update(YOLO_OFFLINE="1", YOLO_AUTOINSTALL="0", YOLO_CONFIG_DIR=str(scratch))
    import cv2
    import mediapipe
    from ultralytics import YOLO

    vision = mediapipe.tasks.vision
    bundle = mediapipe.tasks.BaseOptions(model_asset_path=str(models / "pose_landmarker_full.task"))
    settings = vision.PoseLandmarkerOptions(base_options=bundle, running_mode=vision.RunningMode.VIDEO)
    yolo, reader, writer = YOLO(models / "yolo26n.pt"), cv2.VideoCapture(clip), None
    with vision.PoseLandmarker.create_from_options(settings) as landmarker:
        while reader.grab():
            picture = reader.retrieve()[1]
            rgb = mediapipe.Image(mediapipe.ImageFormat.SRGB, picture[..., ::-1].copy())
            landmarker.detect_for_video(rgb, int(reader.get(cv2.CAP_PROP_POS_FRAMES)) * 33)
            if writer is None:
                writer = cv2.VideoWriter(
                    str(scratch / "boxes.mp4"), cv2.VideoWriter.fourcc(*"mp4v"), 30, picture.shape[1::-1]
                )
            writer.write(yolo(picture, classes=[0, 32], verbose=False)[0].plot())
    if writer:
        writer.release()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        annotate(sys.argv[1], Path(sys.argv[2]), Path(folder))
