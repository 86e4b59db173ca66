"""An image-text model, which embeds crops and phrases in one space. A tower opens at `open`, or at its first use."""

import threading
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from objnav.core.config import PerceptionConfig
from objnav.core.errors import InputError, SetupError, first_line
from objnav.core.geometry import Array
from objnav.core.vocabulary import BACKGROUND, THINGS
from objnav.inference.manifest import load_manifest

if TYPE_CHECKING:
    from objnav.perception.segmenter import Segmenter

CONCEPTS = (*THINGS, *BACKGROUND)
NAMES = tuple(name for concept in CONCEPTS for name in concept)
"""The general vocabulary, concept by concept."""
_VOCABULARY_FORMAT = 1
_REMEMBERED_PHRASES = 1000


class ImageTextModel:
    """Embeddings have unit length. Its methods may be called from several threads."""

    def __init__(self, name: str, config: PerceptionConfig) -> None:
        self._config, self.manifest = config, load_manifest(name)
        if self.manifest.text is None or self.manifest.output.kind != "embedding":
            raise InputError(f"the model {name} cannot verify: it needs an embedding as output, and a text tower")
        self.text, self._lock = self.manifest.text, threading.Lock()
        self._run_text = lru_cache(_REMEMBERED_PHRASES)(self._infer_text)

    @property
    def missing_file(self) -> str:
        """What is missing and how to get it; empty if nothing is."""
        towers = (self.manifest.cpu_file or self.manifest.file, self.text.cpu_file or self.text.file)
        missing = next((file for file in (*towers, self.text.tokenizer) if not file.is_file()), None)
        return f"the model file {missing} is missing; {self.manifest.obtain}" if missing else ""

    def open(self) -> None:
        """Open both towers, and run each once. Call it before the robot moves: onnxruntime 1.23 holds the GIL then."""
        with self._lock:
            self._image_tower.warm_up()
        self._run_text(NAMES[0])

    def embed_image(self, rgb: Array) -> Array:
        with self._lock:
            return _unit(self._image_tower.features(rgb))

    def embed_text(self, phrase: str) -> Array:
        stored = self._stored.get(phrase)
        return self._run_text(phrase) if stored is None else stored

    def has_stored(self, phrase: str) -> bool:
        """Whether the phrase's embedding needs no inference, once `vocabulary` has been read."""
        return phrase in self._stored or phrase in NAMES

    @cached_property
    def vocabulary(self) -> Array:
        """The embeddings [N, D] of `NAMES`."""
        return np.array([self.embed_text(name) for name in NAMES])

    def write_vocabulary(self, path: Path, further_names: Iterable[str]) -> None:
        names = list(dict.fromkeys((*NAMES, *further_names)))
        embeddings = np.array([self._infer_text(name) for name in names])
        with path.open("wb") as file:
            np.savez(file, format=_VOCABULARY_FORMAT, names=names, embeddings=embeddings)

    @cached_property
    def _stored(self) -> dict[str, Array]:
        path = self.text.vocabulary
        if not path.is_file():
            return {}
        try:
            with np.load(path, allow_pickle=False) as archive:
                if archive["format"] != _VOCABULARY_FORMAT:
                    raise ValueError(f"it has format {archive['format']}")
                return dict(zip(archive["names"].tolist(), archive["embeddings"], strict=True))
        except Exception as error:  # damage surfaces as whatever zipfile or NumPy raises
            raise SetupError(f"{path} is unusable: {first_line(error)}; delete it and {self.manifest.obtain}") from None

    @cached_property
    def _image_tower(self) -> "Segmenter":
        from objnav.perception.segmenter import Segmenter

        return Segmenter(self._config, self.manifest)

    @cached_property
    def _text_tower(self) -> tuple[Any, Any]:
        """The tokenizer and the session."""
        from tokenizers import Tokenizer

        from objnav.inference.session import open_session

        try:
            tokenizer = Tokenizer.from_file(str(self.text.tokenizer))
        except Exception as error:  # tokenizers raises bare Exceptions
            raise SetupError(
                f"{self.text.tokenizer} is unusable: {first_line(error)}; {self.manifest.obtain}"
            ) from None
        tokenizer.enable_truncation(self.text.length)
        tokenizer.enable_padding(pad_id=self.text.pad, length=self.text.length)
        tower = replace(self.manifest, file=self.text.file, cpu_file=self.text.cpu_file)
        blank = {self.text.input: np.full((1, self.text.length), self.text.pad, np.int64)}
        return tokenizer, open_session(tower, self._config, lambda session: session.run(None, blank))

    def _infer_text(self, phrase: str) -> Array:
        with self._lock:
            tokenizer, session = self._text_tower
            ids = tokenizer.encode(self.text.prompt.replace("{}", phrase)).ids
            return _unit(session.run(None, {self.text.input: np.array([ids], np.int64)})[0][0])


@lru_cache(maxsize=2)
def load_image_text_model(name: str, config: PerceptionConfig) -> ImageTextModel:
    """The one copy of the model in this process."""
    return ImageTextModel(name, config)


def _unit(vector: Array) -> Array:
    if not (np.isfinite(vector).all() and vector.any()):
        raise InputError("the image-text model gave an embedding that is zero or not finite; its weights are damaged")
    return (vector / np.linalg.norm(vector)).astype(np.float32)
