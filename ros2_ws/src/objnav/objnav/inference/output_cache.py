"""Keeps a model's outputs on disk, so that the stages after it can be tried again without inference."""

import hashlib
import io
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from objnav.core.errors import InputError, first_line
from objnav.core.geometry import Array
from objnav.core.storage import write_bytes
from objnav.inference.manifest import Manifest

Feed = Mapping[str, Array]


class OutputCache:
    """An output is found by a digest of the model's files and of its input, so a change to either runs the model."""

    def __init__(self, folder: Path, manifest: Manifest, provider: str) -> None:
        files = [file for file in (manifest.file, manifest.cpu_file) if file and file.is_file()]
        versions = [(file.name, file.stat().st_size, file.stat().st_mtime_ns) for file in files]
        self._folder, self._model = folder, repr((versions, provider, [*manifest.output.tensors.values()]))

    def run(self, feed: Feed, infer: Callable[[Feed], list[Array]]) -> list[Array]:
        digest = hashlib.sha256(self._model.encode())
        for name, array in feed.items():
            digest.update(repr((name, array.shape, array.dtype.str)).encode())
            digest.update(np.ascontiguousarray(array).data)
        key = digest.hexdigest()
        if not (path := self._folder / key[:2] / f"{key[2:]}.npz").exists():
            np.savez(file := io.BytesIO(), *(outputs := infer(feed)))
            write_bytes(path, file.getvalue())
            return outputs
        try:
            with np.load(path) as stored:
                return [stored[name] for name in stored.files]
        except Exception as error:  # damage surfaces as whatever zipfile or NumPy raises
            raise InputError(f"{path} is damaged: {first_line(error)}; delete it") from None
