"""MediaPipe's pose landmarker, run on a crop around one person. It keeps nothing between frames, so nothing lags."""

import contextlib
import threading
from functools import cache, cached_property
from queue import SimpleQueue
from typing import Any

import cv2
import numpy as np

from gravicap_app import weights
from gravicap_app.data.frames import Image
from gravicap_app.data.record import Floats
from gravicap_app.runtime.processes import usable_cores
from gravicap_app.track.people.joints import PELVIS, joint_confidence, joint_places
from gravicap_app.track.people.mediapipe_loader import has_gpu, import_mediapipe, native_log_hidden
from gravicap_app.track.people.pose import GUESSED, BodyPose, PoseRoi
from gravicap_app.track.people.pruned_bundle import REGION_MARGIN, prune_bundle

CROP_SIDE_PX = 256  # the landmark network's input
MOST_THREADS = 3  # a key frame or a round of bisection seldom has more poses to find
ALIASING_ZOOM = 0.6  # shrunk further than this, a crop is sampled finely and then averaged
LEAST_PRESENCE = 0.01  # the presence score that `insist` accepts: the odds are a hundred to one that someone is there


class Landmarker:
    """The `PoseModel` that MediaPipe provides. `lanes` threads can run `within` at once, each on its own graph."""

    def __init__(self, on_gpu: bool) -> None:
        self.lanes = 1 if on_gpu else min(usable_cores(), MOST_THREADS)
        self._on_gpu = on_gpu
        self._lock = threading.RLock()  # for the full and the lenient graph, and for whatever hides the log
        self._done_logging: set[int] = set()
        self._idle: SimpleQueue[Any] | None = None

    def within(self, image: Image, region: PoseRoi) -> BodyPose | None:
        """The pose of the person who fills this region; None if the model finds nobody."""
        idle = self._idle or self.warm_up()
        graph = idle.get()
        try:
            return self._run(graph, image, region)
        finally:
            idle.put(graph)

    def insist(self, image: Image, region: PoseRoi) -> BodyPose | None:
        """The pose of a person known to be in this region, even if the model doubts it; None if nothing shows.

        Wires or blur make the model doubt a body that it can place.
        """
        with self._lock:
            return self._run(self._lenient_graph, image, region)

    def search(self, image: Image, region: PoseRoi) -> BodyPose | None:
        """The pose of any person whose face or head shows in this region; None if there is none."""
        with self._lock:
            return self._run(self._full_graph, image, region)

    def warm_up(self) -> SimpleQueue[Any]:
        """The queue of idle pruned graphs, one a thread. The first call loads them, as nearly every clip needs them."""
        with self._lock:
            if self._idle is None:
                idle, bundle = SimpleQueue[Any](), prune_bundle(self._bundle())
                for _ in range(self.lanes):
                    idle.put(self._create_graph(bundle))
                self._idle = idle
            return self._idle

    @cached_property
    def _mediapipe(self) -> Any:
        """The `mediapipe` package, imported on first use."""
        return import_mediapipe()

    @cached_property
    def _lenient_graph(self) -> Any:
        """The pruned graph for `insist`, which accepts a presence score as low as `LEAST_PRESENCE`."""
        return self._create_graph(prune_bundle(self._bundle()), min_pose_presence_confidence=LEAST_PRESENCE)

    @cached_property
    def _full_graph(self) -> Any:
        """The unpruned graph for `search`, which has MediaPipe's own person detector."""
        return self._create_graph(self._bundle())

    def _bundle(self) -> bytes:
        """The model file's bytes, since MediaPipe cannot open every path.

        Pruning needs the library, so that is loaded first.
        """
        _ = self._mediapipe
        return weights.pose_bundle().read_bytes()

    def _create_graph(self, bundle: bytes, **options: float) -> Any:
        """A new MediaPipe `PoseLandmarker` for this bundle: on the GPU if that is wanted and works, else on the CPU."""
        tasks = self._mediapipe.tasks

        def create(delegate: str) -> Any:
            """A graph on this delegate, "GPU" or "CPU", that has been run once."""
            base = tasks.BaseOptions(model_asset_buffer=bundle, delegate=tasks.BaseOptions.Delegate[delegate])
            graph = tasks.vision.PoseLandmarker.create_from_options(tasks.vision.PoseLandmarkerOptions(base, **options))
            self._detect(graph, np.zeros((CROP_SIDE_PX, CROP_SIDE_PX, 3), np.uint8))  # a GPU may fail only now
            graph.close = lambda: None  # it lasts as long as the process, and closing it at exit prints a traceback
            return graph

        with native_log_hidden():
            if self._on_gpu:
                with contextlib.suppress(RuntimeError, ValueError):
                    return create("GPU")
            return create("CPU")

    def _detect(self, graph: Any, crop: Image) -> Any:
        """MediaPipe's raw result for a BGR crop."""
        rgb = cv2.cvtColor(crop, cv2.COLOR_BGR2RGB)
        return graph.detect(self._mediapipe.Image(self._mediapipe.ImageFormat.SRGB, rgb))

    def _run(self, graph: Any, image: Image, region: PoseRoi) -> BodyPose | None:
        """The pose that this graph finds in the region, in the frame's pixels; None if it finds nobody."""
        if id(graph) in self._done_logging:
            result = self._detect(graph, crop_region(image, region))
        else:
            with self._lock, native_log_hidden():
                result = self._detect(graph, crop_region(image, region))
        if not result.pose_landmarks:
            return None
        self._done_logging.add(id(graph))  # a graph logs nothing after the first body that it finds
        in_image = np.array([(p.x, p.y, min(p.visibility, p.presence)) for p in result.pose_landmarks[0]])
        in_space = np.array([(p.x, p.y, p.z) for p in result.pose_world_landmarks[0]])
        return to_body(in_image, in_space, region, image.shape[1::-1])


@cache
def load_landmarker(device: str) -> Landmarker:
    """The pose model for this device, created once in a process."""
    return Landmarker(on_gpu=device != "cpu" and has_gpu())


def crop_region(image: Image, region: PoseRoi) -> Image:
    """The network's square input: the region with its margin, turned upright. What lies beyond the frame is black."""
    zoom = CROP_SIDE_PX / _side_px(region)
    oversampling = 1 if zoom > ALIASING_ZOOM else 2
    side = CROP_SIDE_PX * oversampling
    axes = _rotation(region) * _side_px(region) / side
    to_picture = np.column_stack([axes, region.centre_px - axes @ np.full(2, (side - 1) / 2)])
    crop = cv2.warpAffine(image, to_picture, (side, side), flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP)
    return cv2.resize(crop, (CROP_SIDE_PX, CROP_SIDE_PX), interpolation=cv2.INTER_AREA)


def to_body(in_image: Floats, in_space: Floats, region: PoseRoi, image_size: tuple[int, ...]) -> BodyPose:
    """The pose in the frame's pixels and axes, from a crop's landmarks.

    Rows of `in_image` are x, y in crop widths, and visibility. Rows of `in_space` are x, y, z.
    """
    rotation = _rotation(region)
    px = joint_places(region.centre_px + (in_image[:, :2] - 0.5) * _side_px(region) @ rotation.T)
    lifted = joint_places(np.column_stack([in_space[:, :2] @ rotation.T, in_space[:, 2]]))
    inside = ((px >= 0) & (px <= np.subtract(image_size, 1))).all(axis=1)
    confidence = np.minimum(joint_confidence(in_image[:, 2]), np.where(inside, 1, GUESSED))
    return BodyPose(px, lifted - lifted[PELVIS], confidence)


def _side_px(region: PoseRoi) -> float:
    """The side of the square crop around this region, in the frame's pixels."""
    return 2 * REGION_MARGIN * region.radius_px


def _rotation(region: PoseRoi) -> Floats:
    """The 2×2 rotation from the crop's axes to the frame's."""
    cos, sin = np.cos(region.tilt_rad), np.sin(region.tilt_rad)
    return np.array([[cos, -sin], [sin, cos]])
