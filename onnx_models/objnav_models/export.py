"""Puts a model's ONNX files into the user's cache."""

import logging
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from objnav.core.config import PerceptionConfig
from objnav.core.errors import InputError, SetupError
from objnav.core.storage import atomic
from objnav.inference.manifest import Manifest, load_manifest

EXPORTERS = {
    "detr-resnet-50": "objnav_models.detr",
    "rt-detr-v2": "objnav_models.rt_detr",
    "segformer-ade20k": "objnav_models.segformer",
    "siglip-base": "objnav_models.siglip",
    **dict.fromkeys(("dinov2-head", "dinov2-views", "segmatron"), "objnav_models.dinov2"),
}
"""For each model that we can fetch, a module with `export(manifest, path)`, and `export_text` for a text tower."""

_log = logging.getLogger("objnav.models")


def needs_export(model: str) -> bool:
    """Whether `export_model` has a file to make. Raises `InputError` if one is missing that it cannot make."""
    manifest = load_manifest(model)
    if model in EXPORTERS:
        is_whole = all(file.is_file() for file in manifest.files)
        return not is_whole or bool(manifest.verifier and needs_export(manifest.verifier.model))
    if not manifest.file.is_file():
        raise _cannot_export(model, manifest)
    return False


def export_model(model: str, *, force: bool = False) -> Manifest:
    """Make whichever files of the model and of its verifier are missing. Needs torch only if there are any."""
    manifest = load_manifest(model)
    if model not in EXPORTERS and (force or not manifest.file.is_file()):
        raise _cannot_export(model, manifest)
    for path, step, make in _steps(model, manifest) if model in EXPORTERS else ():
        if path and (force or not path.is_file()):
            _log.info("%s: %s to %s", model, step, path)
            with atomic(path) as scratch:
                make(scratch)
    if manifest.verifier:
        export_model(manifest.verifier.model)
    return manifest


def _steps(model: str, manifest: Manifest) -> Iterator[tuple[Path | None, str, Callable[[Path], None]]]:
    """Each file of a model, with what making it is called and how it is made. Later ones need the earlier."""

    def exporter() -> Any:
        if not find_spec("torch"):
            raise SetupError(
                f"exporting {model} needs torch, which is not installed; run `make models MODELS={model}`, install "
                f"the extra objnav[export], or copy another computer's files to {manifest.file.parent}"
            )
        return import_module(EXPORTERS[model])

    def quantiser() -> Any:
        return import_module("objnav_models.quantise")

    yield manifest.file, "downloading and exporting", lambda path: exporter().export(manifest, path)
    if (text := manifest.text) is None:
        yield manifest.cpu_file, "quantising for the CPU", lambda path: quantiser().quantise(manifest, path)
        return
    yield (
        manifest.cpu_file,
        "quantising for the CPU",
        lambda path: quantiser().quantise_transformer(manifest.file, path),
    )
    yield text.file, "exporting the text tower", lambda path: exporter().export_text(text, path)
    # A few huge activations enter the text tower's second feed-forward layers, and int8 would lose all the others.
    yield text.cpu_file, "quantising it", lambda path: quantiser().quantise_transformer(text.file, path, "/fc2/")
    yield text.tokenizer, "copying the tokenizer", lambda path: exporter().export_tokenizer(path)
    yield text.vocabulary, "embedding the vocabulary", partial(_embed_vocabulary, model)


def _embed_vocabulary(model: str, path: Path) -> None:
    from objnav.perception.image_text import ImageTextModel

    classes = load_manifest("detr-resnet-50").categories
    ImageTextModel(model, PerceptionConfig(device="cpu")).write_vocabulary(path, classes)


def _cannot_export(model: str, manifest: Manifest) -> InputError:
    return InputError(f"objnav cannot export {model} to {manifest.file}; {manifest.obtain}")
