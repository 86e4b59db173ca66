"""Static int8 quantisation of a model's convolutional backbone, for the CPU."""

from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np
import onnx
from onnxruntime.quantization import CalibrationDataReader, QuantFormat, QuantType, quantize_static
from onnxruntime.quantization.shape_inference import quant_pre_process

from objnav.geometry import Array
from objnav.perception.manifest import Manifest
from objnav.perception.preprocess import Placement, image_tensor


def quantise(manifest: Manifest, path: Path) -> None:
    """Write `manifest.file` to `path` with an int8 backbone. `path` must lie in a scratch folder."""
    folded = path.with_name("folded.onnx")
    quant_pre_process(str(manifest.file), str(folded), skip_symbolic_shape=True)
    nodes = [node.name for node in onnx.load(str(folded)).graph.node if "/backbone/model/" in node.name]
    quantize_static(
        str(folded),
        str(path),
        _Calibration(manifest),
        quant_format=QuantFormat.QDQ,
        nodes_to_quantize=nodes,
        per_channel=True,
        activation_type=QuantType.QUInt8,
        weight_type=QuantType.QInt8,
        reduce_range=True,  # 8-bit weights overflow the sums of x86 processors without VNNI
    )


def dead_leaves(rng: np.random.Generator, width: int = 320, height: int = 240) -> Array:
    """Overlapping shapes of all sizes. They have the edge statistics of photos, and need no download or licence."""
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
