"""Small trained networks: where their files are, and whether a file is the network that a skill needs."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from objnav.core import plugins
from objnav.core.config import LearnedConfig
from objnav.core.errors import InputError, SetupError, first_line
from objnav.core.geometry import Array

FORMAT = "1"

Shapes = tuple[tuple[str, tuple[int, ...]], ...]


@dataclass(frozen=True)
class Signature:
    """The name and tensors of a network. Tensors are float32, and their shapes leave out the batch, which is 1."""

    name: str
    inputs: Shapes
    outputs: Shapes
    statistics: tuple[str, ...] = ()
    """Numbers from training, which the file's metadata holds."""
    optional_statistics: tuple[str, ...] = ()
    """Those that a file from an earlier release lacks."""


def open_on_cpu(path: Path, threads: int) -> Any:
    """Open an `onnxruntime.InferenceSession` on the CPU."""
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = threads
    try:
        return onnxruntime.InferenceSession(str(path), options, ["CPUExecutionProvider"])
    except Exception as error:  # onnxruntime's exceptions share no base class
        raise InputError(f"{path} is not a usable ONNX model: {first_line(error)}") from None


class Network:
    def __init__(self, signature: Signature, path: Path) -> None:
        self._session = session = open_on_cpu(path, threads=1)  # these are too small to gain from more, or a GPU
        self.path, self._outputs = path, [name for name, _ in signature.outputs]
        metadata = session.get_modelmeta().custom_metadata_map
        if (found := (metadata.get("network"), metadata.get("format"))) != (signature.name, FORMAT):
            raise InputError(
                f"{path} holds the network {found[0]} in format {found[1]}, but {signature.name} in format {FORMAT} "
                f"is needed; `objnav train {signature.name}` makes one"
            )
        for tensors, shapes in ((session.get_inputs(), signature.inputs), (session.get_outputs(), signature.outputs)):
            real = {tensor.name: tensor.shape for tensor in tensors}
            for name, shape in shapes:
                if not _fits(real.get(name), shape):
                    raise InputError(f"{path} has the tensors {real}, but {name} of shape {[1, *shape]} is needed")
        try:
            names = (*signature.statistics, *(name for name in signature.optional_statistics if name in metadata))
            self.statistics = {name: float(metadata[name]) for name in names}
        except (KeyError, ValueError):
            raise InputError(f"{path} lacks numbers for {', '.join(signature.statistics)} in its metadata") from None

    def run(self, **inputs: Array) -> list[Array]:
        feed = {name: np.asarray(array, np.float32)[None] for name, array in inputs.items()}
        outputs = [array[0] for array in self._session.run(self._outputs, feed)]
        if not all(np.isfinite(array).all() for array in outputs):
            raise InputError(f"{self.path} gave values that are not finite; its weights are damaged")
        return outputs

    def shape_of(self, name: str) -> list[int]:
        """The shape of an input; empty if there is no such input."""
        return next((tensor.shape[1:] for tensor in self._session.get_inputs() if tensor.name == name), [])


Networks = Mapping[str, Network]


def load_networks(signatures: tuple[Signature, ...], config: LearnedConfig) -> Networks:
    return {
        signature.name: load_network(signature, trained_file(f"{signature.name}.onnx", signature.name, config))
        for signature in signatures
    }


def trained_file(file: str, network: str, config: LearnedConfig) -> Path:
    """The path of a trained file: in the user's folder if one is set, or else in a model package's `weights`."""
    folders = (
        [Path(config.weights).expanduser()]
        if config.weights
        else [Path(package.__file__).parent / "weights" for package in plugins.load_all("model").values()]
    )
    for folder in folders:
        if (path := folder / file).is_file():
            return path
    raise SetupError(f"there is no {file} in {' or '.join(map(str, folders))}; `objnav train {network}` makes one")


def load_network(signature: Signature, path: Path) -> Network:
    return _cached(signature, path, path.stat().st_mtime_ns)


@lru_cache(maxsize=8)
def _cached(signature: Signature, path: Path, modified: int) -> Network:
    return Network(signature, path)


def _fits(real: list[int] | None, shape: tuple[int, ...]) -> bool:
    """Whether a tensor has that shape, in which -1 stands for any size."""
    wanted = (1, *shape)
    return (
        real is not None and len(real) == len(wanted) and all(b in (a, -1) for a, b in zip(real, wanted, strict=True))
    )
