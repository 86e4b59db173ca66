"""Exports `nvidia/segformer-b0-finetuned-ade-512-512` to ONNX."""

from pathlib import Path

import torch
from transformers import SegformerForSemanticSegmentation

from objnav.inference.manifest import Manifest
from objnav_models.hub import pretrained
from objnav_models.tracing import trace

REPOSITORY = "nvidia/segformer-b0-finetuned-ade-512-512"


def export(manifest: Manifest, path: Path) -> None:
    """Write the float model, for the manifest's size."""
    example = {manifest.input.name: torch.zeros(1, 3, *manifest.input.size[::-1])}
    trace(pretrained(SegformerForSemanticSegmentation, REPOSITORY), example, [manifest.output.tensors["logits"]], path)
