"""Exports `facebook/dinov2-small` to ONNX, as a frozen backbone."""

import warnings
from pathlib import Path
from typing import Any

import torch
from transformers import Dinov2Model
from transformers.utils import logging as transformers_logging

from objnav.errors import SetupError, first_line
from objnav.perception.manifest import Manifest

REPOSITORY = "facebook/dinov2-small"


def export(manifest: Manifest, path: Path) -> None:
    """Write the float model, for the manifest's size. It gives a feature for each patch, as [1, C, rows, columns]."""
    transformers_logging.disable_progress_bar()
    try:
        model = Dinov2Model.from_pretrained(REPOSITORY, attn_implementation="eager")
    except OSError as error:
        raise SetupError(f"could not download {REPOSITORY} from huggingface.co: {first_line(error)}") from None
    with warnings.catch_warnings(), torch.no_grad():
        warnings.simplefilter("ignore")  # the tracer warns of every shape check in transformers
        torch.onnx.export(
            _Patches(model).eval(),
            (torch.zeros(1, 3, *manifest.input.size[::-1]),),
            str(path),
            input_names=[manifest.input.name],
            output_names=[manifest.output.tensors["features"]],
            opset_version=17,
            dynamo=False,
        )


class _Patches(torch.nn.Module):
    def __init__(self, model: Any) -> None:
        super().__init__()
        self.model = model

    def forward(self, pixels: Any) -> Any:
        rows, columns = (int(side) // self.model.config.patch_size for side in pixels.shape[2:])
        return self.model(pixel_values=pixels).last_hidden_state[:, 1:].transpose(1, 2).reshape(1, -1, rows, columns)
