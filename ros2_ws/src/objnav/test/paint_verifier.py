"""A real, tiny ONNX image-text model that knows `boxworld`'s things by their paint."""

from dataclasses import replace

import numpy as np
import onnx
import yaml
from boxworld import observe
from onnx import TensorProto, helper, numpy_helper
from paint_model import write_model
from tokenizers import Tokenizer, models, pre_tokenizers

from objnav.core.vocabulary import COLOURS, MATERIALS
from objnav.perception.image_text import NAMES

PAINTS = {
    "bed": (255, 0, 0),
    "desk": (255, 70, 0),  # the paint model takes it for a bed
    "red chair": (70, 255, 0),
    "blue chair": (0, 255, 70),
    "washing machine": (100, 100, 0),  # the paint model sees none of these three
    "mug": (0, 100, 100),
    "poster": (100, 0, 100),
}
_SIDE, _LENGTH = 32, 6
_NAMES = (*NAMES, *(concept[0] for concept in (*COLOURS, *MATERIALS)))
_WORDS = ["[PAD]", "[UNK]", *sorted({word for name in _NAMES for word in name.split()})]
_VECTORS = np.random.default_rng(0).normal(size=(len(_WORDS), 128)).astype(np.float32)
_VECTORS[0] = 0


def see(boxes, pose=(0, 0, 0), size=(320, 240)):
    """An observation with no masks, in which each box has the paint of its category."""
    seen = observe(boxes, pose, size)
    rgb = np.zeros_like(seen.rgb)
    for name, mask in seen.masks.items():
        rgb[mask] = PAINTS[name]
    return replace(seen, rgb=rgb, masks=None)


def write_verified_model(folder):
    """Writes the paint model with this verifier, and returns the former's manifest."""
    paints = np.array([*PAINTS.values(), (0, 0, 0), (114, 114, 114)]) / 255
    meanings = [_meaning(name) for name in PAINTS] + [0.02 * _meaning("wall"), 0 * _meaning("wall")]
    _save(
        folder / "image.onnx",
        [
            helper.make_node("Conv", ["image", "paints", "bias"], ["likeness"]),
            helper.make_node("Softmax", ["likeness"], ["shares"], axis=1),
            helper.make_node("ReduceMean", ["shares"], ["mean"], axes=[2, 3], keepdims=0),
            helper.make_node("MatMul", ["mean", "meanings"], ["embedding"]),
        ],
        helper.make_tensor_value_info("image", TensorProto.FLOAT, [1, 3, _SIDE, _SIDE]),
        paints=800 * paints[..., None, None],
        bias=-400 * np.square(paints).sum(axis=1),
        meanings=np.array(meanings),
    )
    _save(
        folder / "text.onnx",
        [
            helper.make_node("Gather", ["vectors", "ids"], ["words"]),
            helper.make_node("ReduceMean", ["words"], ["embedding"], axes=[1], keepdims=0),
        ],
        helper.make_tensor_value_info("ids", TensorProto.INT64, [1, _LENGTH]),
        vectors=_VECTORS,
    )
    tokenizer = Tokenizer(models.WordLevel({word: index for index, word in enumerate(_WORDS)}, "[UNK]"))
    tokenizer.pre_tokenizer = pre_tokenizers.Whitespace()
    tokenizer.save(str(folder / "tokenizer.json"))
    text = {"file": "text.onnx", "tokenizer": "tokenizer.json", "vocabulary": "vocabulary.npz", "input": "ids"}
    manifest = {
        "format": 1,
        "file": "image.onnx",
        "input": {"name": "image", "size": [_SIDE, _SIDE], "resize": "letterbox"},
        "output": {"kind": "embedding", "layout": "vector", "tensors": {"embedding": "embedding"}},
        "text": text | {"length": _LENGTH, "pad": 0, "scale": 30, "prompt": "{}"},
        "classes": [],
    }
    (folder / "verifier.yaml").write_text(yaml.safe_dump(manifest))
    return write_model(folder, verifier={"model": "verifier.yaml"})


def _meaning(name):
    return sum(_VECTORS[_WORDS.index(word)] for word in name.split())


def _save(path, nodes, given, **constants):
    output = helper.make_tensor_value_info("embedding", TensorProto.FLOAT, [1, _VECTORS.shape[1]])
    weights = [numpy_helper.from_array(values.astype(np.float32), name) for name, values in constants.items()]
    graph = helper.make_graph(nodes, path.stem, [given], [output], weights)
    onnx.save(helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8), path)
