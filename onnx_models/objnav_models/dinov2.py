"""Exports `facebook/dinov2-small` to ONNX, as a frozen backbone."""

from pathlib import Path
from typing import Any

import torch
from transformers import Dinov2Model

from objnav.inference.manifest import Manifest
from objnav_models.hub import pretrained
from objnav_models.tracing import trace

REPOSITORY = "facebook/dinov2-small"


def export(manifest: Manifest, path: Path) -> None:
    """Write the float model, for the manifest's size. It gives a feature for each patch, as [1, C, rows, columns]."""
    model = pretrained(Dinov2Model, REPOSITORY)
    example = {manifest.input.name: torch.zeros(1, 3, *manifest.input.size[::-1])}
    trace(_Patches(model), example, [manifest.output.tensors["features"]], path)


class _Patches(torch.nn.Module):
    def __init__(self, model: Any) -> None:
        super().__init__()
        self.model = model

    def forward(self, pixels: Any) -> Any:
        rows, columns = (int(side) // self.model.config.patch_size for side in pixels.shape[2:])
        return self.model(pixel_values=pixels).last_hidden_state[:, 1:].transpose(1, 2).reshape(1, -1, rows, columns)
