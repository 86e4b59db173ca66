"""Exports `facebook/detr-resnet-50` to ONNX."""

import json
import re
from pathlib import Path
from typing import Any

import torch
from safetensors.torch import load_file
from transformers import DetrConfig, DetrForObjectDetection, ResNetConfig
from transformers.utils import logging as transformers_logging

from objnav.core.errors import SetupError
from objnav.inference.manifest import Manifest
from objnav_models.hub import download
from objnav_models.tracing import trace

REPOSITORY = "facebook/detr-resnet-50"

# The checkpoint names its backbone as timm does. timm needs torchvision, so we use transformers' own ResNet.
_BACKBONE = "model.backbone.conv_encoder.model."
_RENAMES = (
    (r"^conv1", "embedder.embedder.convolution"),
    (r"^bn1", "embedder.embedder.normalization"),
    (r"^layer(\d)\.", lambda match: f"encoder.stages.{int(match[1]) - 1}.layers."),
    (r"\.conv(\d)", lambda match: f".layer.{int(match[1]) - 1}.convolution"),
    (r"\.bn(\d)", lambda match: f".layer.{int(match[1]) - 1}.normalization"),
    (r"downsample\.0", "shortcut.convolution"),
    (r"downsample\.1", "shortcut.normalization"),
)


def load_model() -> Any:
    """The pretrained `DetrForObjectDetection`, downloaded on first use."""
    settings, checkpoint = (download(REPOSITORY, name) for name in ("config.json", "model.safetensors"))
    labels = json.loads(settings.read_text())["id2label"]
    config = DetrConfig(backbone_config=ResNetConfig(out_features=["stage4"]), id2label=labels)
    weights = {_rename(key): value for key, value in load_file(checkpoint).items() if "num_batches" not in key}
    transformers_logging.disable_progress_bar()
    model, report = DetrForObjectDetection.from_pretrained(
        None, config=config, state_dict=weights, attn_implementation="eager", output_loading_info=True
    )
    if report["missing_keys"]:
        raise SetupError(f"this transformers does not fit {REPOSITORY}: no weights for {min(report['missing_keys'])}")
    return model.eval()


def export(manifest: Manifest, path: Path) -> None:
    """Write the float model, for images of any size."""
    name, tensors = manifest.input.name, manifest.output.tensors
    example, outputs = {name: torch.zeros(1, 3, 224, 320)}, [tensors["logits"], tensors["boxes"]]
    trace(LogitsAndBoxes(load_model()), example, outputs, path, {name: {2: "height", 3: "width"}})


class LogitsAndBoxes(torch.nn.Module):
    """A detector of transformers that gives only its two outputs."""

    def __init__(self, model: Any) -> None:
        super().__init__()
        self.model = model

    def forward(self, pixels: Any) -> tuple[Any, Any]:
        result = self.model(pixel_values=pixels)
        return result.logits, result.pred_boxes


def _rename(key: str) -> str:
    if not key.startswith(_BACKBONE):
        return key
    key = key.removeprefix(_BACKBONE)
    for pattern, replacement in _RENAMES:
        key = re.sub(pattern, replacement, key)  # type: ignore[call-overload]
    return _BACKBONE + key
