"""Downloads from the Hugging Face hub, at pinned revisions and with errors that name the model."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from huggingface_hub import hf_hub_download
from transformers.utils import logging as transformers_logging

from objnav.core.errors import SetupError, first_line

_REVISIONS = {
    "PekingU/rtdetr_v2_r18vd": "5650961749fa93567c0d46fc7f43ea4f9e914107",
    "facebook/detr-resnet-50": "1d5f47bd3bdd2c4bbfa585418ffe6da5028b4c0b",
    "facebook/dinov2-small": "ed25f3a31f01632728cabb09d1542f84ab7b0056",
    "google/siglip-base-patch16-224": "7fd15f0689c79d79e38b1c2e2e2370a7bf2761ed",
    "nvidia/segformer-b0-finetuned-ade-512-512": "489d5cd81a0b59fab9b7ea758d3548ebe99677da",
}
"""The commit that is taken from each repository. Our calibrations and trained heads fit these weights alone."""


def download(repository: str, file: str) -> Path:
    with _downloading(repository) as revision:
        return Path(hf_hub_download(repository, file, revision=revision))


def pretrained(architecture: Any, repository: str) -> Any:
    """A model of transformers with its weights, and with the plain attention that can be exported."""
    transformers_logging.disable_progress_bar()
    transformers_logging.set_verbosity_error()
    with _downloading(repository) as revision:
        return architecture.from_pretrained(repository, revision=revision, attn_implementation="eager").eval()


@contextmanager
def _downloading(repository: str) -> Iterator[str]:
    """Give the repository's pinned revision, and turn a failure into a `SetupError`."""
    revision = _REVISIONS[repository]
    try:
        yield revision
    except Exception as error:  # the hub's client raises whatever its HTTP library does
        raise SetupError(
            f"could not download {repository} at {revision[:7]} from huggingface.co: {first_line(error)}"
        ) from None
