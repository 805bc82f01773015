"""YOLO through ONNX Runtime: people and balls in a whole frame, and balls in a zoomed crop."""

import ast
import os
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import cv2
import numpy as np

from gravicap_app import weights
from gravicap_app.data.errors import InputError
from gravicap_app.data.frames import Image
from gravicap_app.data.options import TrackOptions
from gravicap_app.data.record import Floats
from gravicap_app.track.ball.onnx_export import onnx_model
from gravicap_app.track.ball.patches import cut
from gravicap_app.track.onnx_runtime import load_onnxruntime

# The longer side at which YOLO sees a frame: two thirds of the cost at 640. The ball network finds the small balls.
WHOLE_SIDE_PX = 512
CROP_SIDE_PX = 160  # in smaller crops YOLO misses more
CROP_BALL_PX = 24  # a crop is zoomed until the ball is this wide
STRIDE_PX = 32  # the network's input is a multiple of this
PADDING_GREY = 114  # as in training
LEAST_PERSON_SCORE = 0.25
LEAST_BALL_SCORE = 0.03  # faint boxes are worth having, since motion and shape judge them too
SAME_OBJECT_OVERLAP = 0.55  # the intersection over union at which non-maximum suppression drops a box
GPU_PROVIDERS = ("CUDAExecutionProvider", "ROCMExecutionProvider", "DmlExecutionProvider", "CoreMLExecutionProvider")


class YoloModel:
    """One YOLO detection model."""

    def __init__(self, source: Path, device: str) -> None:
        onnxruntime = load_onnxruntime()
        providers = _providers(device, onnxruntime.get_available_providers())
        model, settings = onnx_model(source), onnxruntime.SessionOptions()
        settings.intra_op_num_threads = settings.inter_op_num_threads = 1  # the other core decodes, or finds poses
        settings.log_severity_level = 4
        try:
            self._session = onnxruntime.InferenceSession(model, settings, providers=providers)
            self._input = self._session.get_inputs()[0]
            self._read_description(self._session.get_modelmeta().custom_metadata_map)
            self.boxes(np.zeros((CROP_SIDE_PX, CROP_SIDE_PX, 3), np.uint8), CROP_SIDE_PX)
        except Exception as error:  # ONNX Runtime's errors share no narrower base
            cause = " ".join(str(error).split())[:160]
            raise InputError(f"{source} is no YOLO detector ({cause}). Give one made by ultralytics.") from None
        if device == "gpu" and self._session.get_providers()[0] not in GPU_PROVIDERS:
            raise InputError("ONNX Runtime could not start the GPU. Check its driver, or use --device cpu.")

    def _read_description(self, metadata: dict[str, str]) -> None:
        """Set the output's layout, and which classes are people and balls. ValueError for an unsupported task."""
        if metadata.get("task", "detect") not in ("detect", "segment", "pose"):
            raise ValueError(f"its task is {metadata['task']}")
        shape = self._session.get_outputs()[0].shape
        self._lists_boxes = metadata.get("end2end") == "True" or shape[-1] == 6  # else a score for every class
        if "names" in metadata:
            names = ast.literal_eval(metadata["names"])
        else:
            names = dict.fromkeys(range(1 if self._lists_boxes else shape[1] - 4), "")
        self._classes = len(names)
        self.person_classes = [number for number, name in names.items() if name.lower() in ("person", "player")]
        balls = [number for number, name in names.items() if name.lower().endswith(("ball", "balls"))]
        self.ball_classes = balls or [number for number in names if number not in self.person_classes]

    def boxes(self, image: Image, side_px: int) -> tuple[Floats, Floats]:
        """People and balls, each as rows of x1, y1, x2, y2, score, best first."""
        blob, zoom = self._letterbox(image, side_px)
        output = self._session.run(None, {self._input.name: blob})[0][0].astype(np.float32, copy=False)
        people = self._decode_boxes(output, self.person_classes, LEAST_PERSON_SCORE)
        balls = self._decode_boxes(output, self.ball_classes, LEAST_BALL_SCORE)
        for rows in (people, balls):
            rows[:, :4] = rows[:, :4] / zoom - 0.5  # YOLO counts from a pixel's corner, we from its centre
        return people, balls

    def _letterbox(self, image: Image, side_px: int) -> tuple[np.ndarray, float]:
        """The image scaled and padded as the model's input, 1 × RGB × height × width, and the zoom applied.

        Its longer side becomes `side_px`, unless the model has a fixed input size.
        """
        height, width = image.shape[:2]
        rows, columns = self._input.shape[2:]
        fixed = isinstance(rows, int) and isinstance(columns, int)
        zoom = min(rows / height, columns / width) if fixed else side_px / max(height, width)
        height, width = max(1, round(height * zoom)), max(1, round(width * zoom))
        if not fixed:
            rows, columns = height + -height % STRIDE_PX, width + -width % STRIDE_PX
        padded = np.full((rows, columns, 3), PADDING_GREY, np.uint8)
        padded[:height, :width] = cv2.resize(image, (width, height))
        blob = cv2.dnn.blobFromImage(padded, 1 / 255, swapRB=True)
        return blob.astype(np.float16) if "float16" in self._input.type else blob, zoom

    def _decode_boxes(self, output: np.ndarray, classes: list[int], least_score: float) -> Floats:
        """Rows of x1, y1, x2, y2, score for these classes, in the input's pixels, after non-maximum suppression."""
        if not classes:
            return np.empty((0, 5))
        if self._lists_boxes:
            scores = output[:, 4] * np.isin(output[:, 5], classes)
            corners, sizes = output[:, :2], output[:, 2:4] - output[:, :2]
        else:
            scores = output[4 : 4 + self._classes][classes].max(axis=0)
            corners, sizes = (output[:2] - output[2:4] / 2).T, output[2:4].T
        rows = np.column_stack([corners, sizes, scores])[scores > least_score].astype(float)
        kept = cv2.dnn.NMSBoxes(rows[:, :4].tolist(), rows[:, 4].tolist(), least_score, SAME_OBJECT_OVERLAP)
        rows = rows[np.array(kept, int).ravel()]
        rows[:, 2:4] += rows[:, :2]
        return rows


@dataclass(frozen=True)
class Detector:
    """The stock model, and the user's own for balls. A ball is a row of x, y, diameter and log odds."""

    stock: YoloModel
    own: YoloModel | None = None

    def detect(self, image: Image) -> tuple[Floats, Floats]:
        """People as rows of x1, y1, x2, y2, score, and balls, by the stock model."""
        people, balls = self.stock.boxes(image, WHOLE_SIDE_PX)
        return people, _as_discs(balls)

    def own_balls(self, image: Image) -> Floats:
        """The balls that the user's own model finds in the whole image. No rows without such a model."""
        return _as_discs(self.own.boxes(image, WHOLE_SIDE_PX)[1] if self.own else np.empty((0, 5)))

    def detect_near(self, image: Image, centre_px: Floats, diameter_px: float) -> Floats:
        """Balls around this place, in a crop that is zoomed for this diameter, best first."""
        patch = cut(image, centre_px, CROP_BALL_PX / diameter_px, CROP_SIDE_PX)
        return patch.discs_in_frame(_as_discs((self.own or self.stock).boxes(patch.image, CROP_SIDE_PX)[1]))


def load_detector(options: TrackOptions) -> Detector:
    """The detector with the models that these options ask for. Each is loaded once in a process."""
    own = _model(options.detector, options.device) if options.detector else None
    return Detector(_model(weights.yolo_weights(), options.device), own)


def prepare_detector(options: TrackOptions) -> None:
    """Make the ONNX exports that these options need, where they are missing, and try a GPU that was asked for."""
    if options.device == "gpu":
        load_detector(options)
    for source in (options.detector, weights.yolo_weights()):
        if source:
            onnx_model(source)


def _model(source: Path, device: str) -> YoloModel:
    """The model in this file, loaded again only if the file has changed."""
    return _cached_model(source.absolute(), device, source.stat().st_mtime_ns if os.access(source, os.R_OK) else 0)


@lru_cache(maxsize=4)
def _cached_model(source: Path, device: str, modified_ns: int) -> YoloModel:
    """The model in this file. `modified_ns` is in the cache's key, so that weights trained again are loaded again."""
    return YoloModel(source, device)


def _providers(device: str, available: list[str]) -> list[str]:
    """ONNX Runtime's execution providers for this device, a GPU first. InputError if "gpu" finds none."""
    gpus = [name for name in GPU_PROVIDERS if name in available and device != "cpu"]
    if device == "gpu" and not gpus:
        raise InputError("ONNX Runtime finds no GPU. Install onnxruntime-gpu in its place, or use --device cpu.")
    return [*gpus[:1], "CPUExecutionProvider"]


def _as_discs(boxes: Floats) -> Floats:
    """The boxes as rows of x, y, diameter and log odds. The diameter is the shorter side: blur stretches the other."""
    sizes = boxes[:, 2:4] - boxes[:, :2]
    odds = boxes[:, 4] / np.maximum(1 - boxes[:, 4], 1e-3)
    return np.column_stack([boxes[:, :2] + sizes / 2, np.maximum(sizes.min(axis=1), 1), np.log(odds)])
