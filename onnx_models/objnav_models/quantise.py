"""int8 quantisation for the CPU: static for a convolutional backbone, dynamic for a transformer's feed-forward layers.

A detector's attention stays in float. It is a small part of the work, and quantising it costs recall.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import cv2
import numpy as np
import onnx
from onnxruntime.quantization import CalibrationDataReader, QuantFormat, QuantType, quantize_dynamic, quantize_static
from onnxruntime.quantization.shape_inference import quant_pre_process

from objnav.core.geometry import Array
from objnav.inference.manifest import Manifest
from objnav.perception.preprocess import Placement, image_tensor

_WEIGHTS = {
    "per_channel": True,
    "weight_type": QuantType.QInt8,
    "reduce_range": True,  # 8-bit weights overflow the sums of x86 processors without VNNI
}


def quantise(manifest: Manifest, path: Path) -> None:
    """Write `manifest.file` to `path` in int8. `path` must lie in a scratch folder."""
    folded, half_done = path.with_name("folded.onnx"), path.with_name("backbone.onnx")
    quant_pre_process(str(manifest.file), str(folded), skip_symbolic_shape=True)
    nodes = [node.name for node in onnx.load(str(folded)).graph.node]
    if backbone := [name for name in nodes if "/backbone/model/" in name]:
        quantize_static(
            str(folded),
            str(half_done),
            _Calibration(manifest),
            quant_format=QuantFormat.QDQ,
            nodes_to_quantize=backbone,
            activation_type=QuantType.QUInt8,
            **_WEIGHTS,
        )
    else:
        half_done = folded
    # At a fixed size, the layers have become Gemm nodes, which the quantiser renames as it splits them again.
    feed_forward = [name + suffix for name in nodes if "/mlp/" in name for suffix in ("", "_MatMul")]
    with _quietly():
        quantize_dynamic(
            str(half_done), str(path), op_types_to_quantize=["MatMul"], nodes_to_quantize=feed_forward, **_WEIGHTS
        )


def quantise_transformer(source: Path, path: Path, keep_float: str | None = None) -> None:
    """Write a transformer with its products and token table in int8, but for nodes with `keep_float` in their name."""
    nodes = [node.name for node in onnx.load(str(source)).graph.node]
    kept = [name for name in nodes if keep_float and keep_float in name]
    with _quietly():
        quantize_dynamic(
            str(source), str(path), op_types_to_quantize=["MatMul", "Gather"], nodes_to_exclude=kept, **_WEIGHTS
        )


@contextmanager
def _quietly() -> Iterator[None]:
    """Hide the quantiser's warnings: that part of a model is quantised already, and that it could be folded first."""
    logging.disable(logging.WARNING)
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)


def dead_leaves(rng: np.random.Generator, width: int = 320, height: int = 240) -> Array:
    """An image of overlapping shapes of all sizes, which has the edge statistics of a photo and needs no licence."""
    image = np.full((height, width, 3), 128, np.uint8)
    for size in np.sort(4 / np.sqrt(rng.uniform(0.001, 1, 900)))[::-1]:
        corners = rng.uniform(0, (width, height)) + rng.normal(0, size, (rng.integers(3, 9), 2))
        colour = np.clip(rng.uniform(0, 255) + rng.normal(0, 30, 3), 0, 255)
        cv2.fillConvexPoly(image, cv2.convexHull(corners.astype(np.int32)), colour.tolist(), cv2.LINE_AA)
    return image


class _Calibration(CalibrationDataReader):
    def __init__(self, manifest: Manifest, count: int = 12) -> None:
        rng = np.random.default_rng(0)
        whole = Placement((320, 240), (320, 240), (0, 0), (320, 240))
        self._feeds: Iterator[dict[str, Array]] = (
            {manifest.input.name: image_tensor(dead_leaves(rng), manifest.input, whole)} for _ in range(count)
        )

    def get_next(self) -> dict[str, Array] | None:
        return next(self._feeds, None)
