"""MediaPipe's bundle, cut down to the work that we need. It gives the same landmarks in under half the time.

MediaPipe looks for a face before it places landmarks, and has no option to be told where the body is. That search
misses people seen from behind, and picks whom it likes where two overlap. So the detector is replaced by one that
always answers "upright, filling the frame": the landmark network then sees exactly the crop that it is given.
That network also spends two fifths of its time on a silhouette that is never asked for, and loses those layers.
"""

import io
import zipfile
from typing import Any

import numpy as np

from gravicap_app import weights
from gravicap_app.data.record import Floats
from gravicap_app.weights.task_bundle import DETECTOR_NAME, LANDMARKS_NAME, pack_flatbuffer

PRUNING_VERSION = 1  # raise it with any change here, or a bundle that was kept earlier is used
PRESENCE_OUTPUT, SILHOUETTE_OUTPUT = 1, 2  # indices among the landmark network's five outputs
REGION_MARGIN = 1.25  # MediaPipe's crop is this much wider than the circle around the body

# The form of the real detector's output, which MediaPipe's graph expects.
DETECTOR_SIDE_PX = 224
ANCHORS = 2254
FIRST_ANCHOR_PX = 4.0  # the middle of the top left cell, which is 8 pixels wide
CERTAIN_LOGIT = 20.0


def prune_bundle(bundle: bytes) -> bytes:
    """The bundle with a fixed detector and no silhouette. It is made once and then read from the cache."""
    return weights.converted(f"pose-pruned{PRUNING_VERSION}", bundle, ".task", lambda: _pruned(bundle))


def _pruned(bundle: bytes) -> bytes:
    """A new bundle, as a zip file's bytes: the constant detector and the landmark network without silhouette."""
    pruned = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(bundle)) as source, zipfile.ZipFile(pruned, "w") as target:
        target.writestr(DETECTOR_NAME, _constant_network(source.read(DETECTOR_NAME), _fixed_detection()))
        target.writestr(LANDMARKS_NAME, _without_silhouette(source.read(LANDMARKS_NAME)))
    return pruned.getvalue()


def _without_silhouette(network: bytes) -> bytes:
    """The TFLite landmark network without the layers that only the silhouette needs.

    MediaPipe counts the outputs, so a tensor that is computed anyway takes the silhouette's place.
    """
    from mediapipe.tasks.metadata import schema_py_generated as schema

    model = schema.ModelT.InitFromObj(schema.Model.GetRootAs(network, 0))
    graph = model.subgraphs[0]
    outputs = list(graph.outputs)
    outputs[SILHOUETTE_OUTPUT] = next(op.inputs[0] for op in graph.operators if outputs[PRESENCE_OUTPUT] in op.outputs)
    needed, kept = set(outputs), []
    for operator in reversed(graph.operators):
        if needed.intersection(operator.outputs):
            needed.update(operator.inputs)
            kept.append(operator)
    graph.operators, graph.outputs, model.signatureDefs = kept[::-1], outputs, None
    return pack_flatbuffer(model, b"TFL3")


def _fixed_detection() -> list[Floats]:
    """The detector's two outputs for one upright person who fills the frame.

    They are each anchor's box and four points (hips, top, ...), and each anchor's score.
    """
    middle, radius = DETECTOR_SIDE_PX / 2 - FIRST_ANCHOR_PX, DETECTOR_SIDE_PX / 2 / REGION_MARGIN
    places, scores = np.zeros((1, ANCHORS, 12)), np.full((1, ANCHORS, 1), -CERTAIN_LOGIT)
    places[0, 0] = [middle, middle, radius, radius, *[middle, middle, middle, middle - radius] * 2]
    scores[0, 0] = CERTAIN_LOGIT
    return [places, scores]


def _constant_network(detector: bytes, constants: list[Floats]) -> bytes:
    """A TFLite network with the detector's input and metadata, whose outputs are always `constants` (plus zero)."""
    from mediapipe.tasks.metadata import schema_py_generated as schema

    model, graph, add = schema.ModelT(), schema.SubGraphT(), schema.OperatorCodeT()
    add.builtinCode = add.deprecatedBuiltinCode = schema.BuiltinOperator.ADD
    model.version, model.operatorCodes, model.subgraphs, model.buffers = 3, [add], [graph], [schema.BufferT()]
    graph.tensors, graph.operators, graph.outputs = [], [], []

    def buffer(content: bytes) -> int:
        """The index of a new buffer in the model, which holds these bytes."""
        model.buffers.append(schema.BufferT())
        model.buffers[-1].data = np.frombuffer(content, np.uint8)
        return len(model.buffers) - 1

    def tensor(shape: tuple[int, ...], values: Floats | None = None) -> int:
        """The index of a new tensor in the graph, which is constant if `values` are given."""
        graph.tensors.append(schema.TensorT())
        graph.tensors[-1].shape, graph.tensors[-1].name = list(shape), f"tensor_{len(graph.tensors)}"
        graph.tensors[-1].buffer = 0 if values is None else buffer(values.astype("<f4").tobytes())
        return len(graph.tensors) - 1

    graph.inputs = [tensor((1, DETECTOR_SIDE_PX, DETECTOR_SIDE_PX, 3))]
    for constant in constants:
        operator = schema.OperatorT()
        operator.inputs, operator.outputs = (
            [tensor(constant.shape, constant), tensor((1,), np.zeros(1))],
            [tensor(constant.shape)],
        )
        operator.builtinOptionsType, operator.builtinOptions = schema.BuiltinOptions.AddOptions, schema.AddOptionsT()
        graph.operators.append(operator)
        graph.outputs += operator.outputs

    entry = schema.MetadataT()
    entry.name, entry.buffer = "TFLITE_METADATA", buffer(_metadata_of(schema.Model.GetRootAs(detector, 0)))
    model.metadata = [entry]
    return pack_flatbuffer(model, b"TFL3")


def _metadata_of(network: Any) -> bytes:
    """The bytes of a TFLite network's metadata."""
    entries = (network.Metadata(index) for index in range(network.MetadataLength()))
    entry = next(candidate for candidate in entries if candidate.Name() == b"TFLITE_METADATA")
    return network.Buffers(entry.Buffer()).DataAsNumpy().tobytes()
