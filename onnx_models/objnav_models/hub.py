"""Downloads from the Hugging Face hub, with errors that name the model."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from huggingface_hub import hf_hub_download
from transformers.utils import logging as transformers_logging

from objnav.core.errors import SetupError, first_line


def download(repository: str, file: str) -> Path:
    with _downloading(repository):
        return Path(hf_hub_download(repository, file))


def pretrained(architecture: Any, repository: str) -> Any:
    """A model of transformers with its weights, and with the plain attention that can be exported."""
    transformers_logging.disable_progress_bar()
    transformers_logging.set_verbosity_error()
    with _downloading(repository):
        return architecture.from_pretrained(repository, attn_implementation="eager").eval()


@contextmanager
def _downloading(repository: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # the hub's client raises whatever its HTTP library does
        raise SetupError(f"could not download {repository} from huggingface.co: {first_line(error)}") from None
