"""Exports `PekingU/rtdetr_v2_r18vd` to ONNX."""

from pathlib import Path

import torch
from transformers import RTDetrV2ForObjectDetection

from objnav.inference.manifest import Manifest
from objnav_models.detr import LogitsAndBoxes
from objnav_models.hub import pretrained
from objnav_models.tracing import trace

REPOSITORY = "PekingU/rtdetr_v2_r18vd"


def export(manifest: Manifest, path: Path) -> None:
    """Write the float model, for the manifest's size."""
    example = {manifest.input.name: torch.zeros(1, 3, *manifest.input.size[::-1])}
    outputs = [manifest.output.tensors[role] for role in ("logits", "boxes")]
    trace(LogitsAndBoxes(pretrained(RTDetrV2ForObjectDetection, REPOSITORY)), example, outputs, path)
