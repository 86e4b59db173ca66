"""A real, tiny ONNX segmenter that tells the classes of `boxworld` by their paint."""

import numpy as np
import onnx
import yaml
from boxworld import PAINT, SIZE
from onnx import TensorProto, helper, numpy_helper


def write_model(folder, **changes):
    """Writes the model and its manifest, and returns the manifest's path."""
    weights = np.vstack([np.zeros(3), 20 * np.array(list(PAINT.values())) / 255]).astype(np.float32)[..., None, None]
    bias = np.array([10] + [0] * len(PAINT), np.float32)
    graph = helper.make_graph(
        [helper.make_node("Conv", ["image", "weights", "bias"], ["logits"])],
        "paint",
        [helper.make_tensor_value_info("image", TensorProto.FLOAT, [1, 3, SIZE[1], SIZE[0]])],
        [helper.make_tensor_value_info("logits", TensorProto.FLOAT, [1, len(bias), SIZE[1], SIZE[0]])],
        [numpy_helper.from_array(weights, "weights"), numpy_helper.from_array(bias, "bias")],
    )
    onnx.save(
        helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8), folder / "paint.onnx"
    )
    manifest = {
        "format": 1,
        "file": "paint.onnx",
        "input": {"name": "image", "size": list(SIZE)},
        "output": {"kind": "logits", "layout": "nchw", "tensors": {"logits": "logits"}},
        "classes": [None, *PAINT],
    }
    (folder / "paint.yaml").write_text(yaml.safe_dump(manifest | changes))
    return folder / "paint.yaml"
