"""Exports both towers of `google/siglip-base-patch16-224` to ONNX."""

import shutil
from pathlib import Path
from typing import Any

import torch
from transformers import SiglipTextModel, SiglipVisionModel

from objnav.inference.manifest import Manifest, TextTower
from objnav_models.hub import download, pretrained
from objnav_models.tracing import trace

REPOSITORY = "google/siglip-base-patch16-224"


def load_image_tower(side: int) -> Any:
    """The image tower for square images of `side` pixels. Each patch takes the nearest of the trained positions."""
    model = pretrained(SiglipVisionModel, REPOSITORY)
    patches = next(module for module in model.modules() if hasattr(module, "patch_embedding"))
    trained = patches.image_size // patches.patch_size
    nearest = torch.linspace(0, trained - 1, side // patches.patch_size).round().long()
    patches.position_ids = (nearest[:, None] * trained + nearest).reshape(1, -1)
    return model


def export(manifest: Manifest, path: Path) -> None:
    side = manifest.input.size[0]
    example = {manifest.input.name: torch.zeros(1, 3, side, side)}
    trace(_Pooled(load_image_tower(side)), example, [manifest.output.tensors["embedding"]], path)


def export_text(tower: TextTower, path: Path) -> None:
    example = {tower.input: torch.ones(1, tower.length, dtype=torch.long)}
    trace(_Pooled(pretrained(SiglipTextModel, REPOSITORY)), example, ["embedding"], path)


def export_tokenizer(path: Path) -> None:
    shutil.copyfile(download(REPOSITORY, "tokenizer.json"), path)


class _Pooled(torch.nn.Module):
    def __init__(self, model: Any) -> None:
        super().__init__()
        self.model = model

    def forward(self, values: Any) -> Any:
        return self.model(values).pooler_output
