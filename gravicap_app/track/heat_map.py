"""Running one of the project's own networks, each of which outputs a heat map of centres, with widths."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from gravicap_app.data.record import Floats
from gravicap_app.track.onnx_runtime import load_onnxruntime

CELL_PX = 4  # input pixels along one cell of a network's output
SIDE_MULTIPLE_PX = 16  # the input is padded to a multiple of this, the network's coarsest stride


def find_peaks(weights: Path, channels: Sequence[np.ndarray], least_log_odds: float) -> Floats:
    """The heat map's local maxima that reach `least_log_odds`: rows of x, y, width and log odds, in input pixels."""
    height, width = channels[0].shape
    padded = np.zeros((1, len(channels), *(side + -side % SIDE_MULTIPLE_PX for side in (height, width))), np.float32)
    for plane, channel in zip(padded[0], channels, strict=True):
        plane[:height, :width] = channel
    log_odds, across, down, log_width = _session(weights).run(None, {"views": padded})[0][0]
    peaks = np.nonzero(log_odds >= np.maximum(cv2.dilate(log_odds, None), least_log_odds))
    centres_px = CELL_PX * np.column_stack([peaks[1] + across[peaks], peaks[0] + down[peaks]]) + (CELL_PX - 1) / 2
    found = np.column_stack([centres_px, np.exp(log_width[peaks]), log_odds[peaks]])
    return found[((centres_px > -0.5) & (centres_px < (width - 0.5, height - 0.5))).all(axis=1)]


@cache
def _session(weights: Path) -> Any:
    """The ONNX Runtime session for these weights, on one CPU thread. It is made once in a process."""
    onnxruntime = load_onnxruntime()
    settings = onnxruntime.SessionOptions()
    settings.intra_op_num_threads = settings.inter_op_num_threads = 1  # the other core decodes, or finds poses
    return onnxruntime.InferenceSession(weights.read_bytes(), settings, providers=["CPUExecutionProvider"])
