"""A camera's calibration, as OpenCV and the scripts of its tutorials save it."""

import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from gravicap_app.data.errors import InputError
from gravicap_app.data.record import Floats

MATRIX_KEYS = ("camera_matrix", "cameraMatrix", "K", "mtx")
DISTORTION_KEYS = ("distortion_coefficients", "distCoeffs", "dist_coeffs", "dist_coeff", "D", "dist")
SIZE_KEYS = ("image_width", "image_height")
FISHEYE_KEY = "fisheye_model"
KEYS = (*MATRIX_KEYS, *DISTORTION_KEYS, *SIZE_KEYS, FISHEYE_KEY)
LARGEST_BYTES = 2**24  # such a file may list every corner of every view, and is still far smaller
DEEPEST_NESTING = 2000  # OpenCV's reader recurses without a limit
SQUARE_WITHIN = 0.02
CENTRED_WITHIN = 0.15  # of the picture's side; a principal point further out belongs to another picture size


def read_calibration(path: Path, image_size: tuple[int, int]) -> dict[str, Any]:
    """The solve options that a calibration gives, for a picture of this size."""
    entries = _entries(path)
    matrix = next((entries[key] for key in MATRIX_KEYS if key in entries), np.empty(0))
    if matrix.size != 9:
        raise InputError(f"{path.name} has no 3×3 camera_matrix. Give the file that OpenCV's calibration wrote.")
    if entries.get(FISHEYE_KEY, np.zeros(1)).any():
        raise InputError(f"{path.name} uses the fisheye model. Calibrate again with OpenCV's standard model.")
    fx, _, cx, _, fy, cy = matrix[:6].tolist()
    if not abs(fx - fy) <= SQUARE_WITHIN * fx:
        raise InputError(f"{path.name}: fx ({fx:g}) and fy ({fy:g}) differ. Calibrate on pictures with square pixels.")
    size = np.concatenate([entries.get(key, [side]) for key, side in zip(SIZE_KEYS, image_size, strict=True)])
    scale = np.divide(image_size, np.maximum(size[:2], 1))
    principal = np.array([cx, cy]) * scale
    if abs(scale[0] / scale[1] - 1) > SQUARE_WITHIN or (np.abs(principal / image_size - 0.5) > CENTRED_WITHIN).any():
        raise InputError(
            f"{path.name} is for another picture shape or size than this clip's {image_size[0]}×{image_size[1]}. "
            "Calibrate with the camera held and set as for the clip, and store image_width and image_height."
        )
    distortion = next((entries[key] for key in DISTORTION_KEYS if key in entries), np.empty(0))
    return {
        "focal_px": float((fx + fy) / 2 * scale.mean()),
        "principal_px": tuple(principal.tolist()),
        "distortion": tuple(distortion.tolist()),
    }


def _entries(path: Path) -> dict[str, Floats]:
    import cv2

    if not path.is_file() or path.stat().st_size > LARGEST_BYTES:
        raise InputError(f"{path}: there is no such calibration file, or it is far too large to be one.")
    try:
        if zipfile.is_zipfile(path):
            with np.load(path) as arrays:
                return {key: arrays[key].astype(float).ravel() for key in KEYS if key in arrays}
        content = path.read_bytes()
        text = content.decode(json.detect_encoding(content)).lstrip("\ufeff \r\n")
        if text.startswith("{"):
            found = {key: value for key, value in json.loads(text).items() if key in KEYS}
            return {key: np.array(_data(value), float).ravel() for key, value in found.items()}
        if sum(map(text.count, "[{<")) > DEEPEST_NESTING:
            raise ValueError
        storage = cv2.FileStorage(text, cv2.FILE_STORAGE_READ | cv2.FILE_STORAGE_MEMORY)
        nodes = {key: storage.getNode(key) for key in KEYS if not storage.getNode(key).empty()}
        return {
            key: np.array(node.mat() if node.isMap() else node.real(), float).ravel() for key, node in nodes.items()
        }
    except (OSError, ValueError, TypeError, KeyError, RecursionError, SystemError, zipfile.BadZipFile, cv2.error):
        raise InputError(
            f"{path.name} cannot be read as a calibration. Give OpenCV's YAML, XML or JSON file, or a numpy .npz."
        ) from None


def _data(value: Any) -> Any:
    return value["data"] if isinstance(value, dict) else value
