"""An ONNX model, run as its manifest describes."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from objnav.core.config import LearnedConfig, PerceptionConfig
from objnav.core.errors import InputError, first_line
from objnav.core.geometry import Array
from objnav.inference.manifest import Manifest, load_manifest
from objnav.inference.output_cache import Feed, OutputCache
from objnav.inference.session import BoundSession, open_session
from objnav.perception.decoders import DECODERS, decode_logits
from objnav.perception.detection import Detection
from objnav.perception.heads import Head
from objnav.perception.preprocess import Placement, depth_tensor, image_tensor

_USUAL_SHAPE = (480, 640)  # rows and columns of the image for a trial run


class Segmenter:
    def __init__(
        self, config: PerceptionConfig, manifest: Manifest | None = None, learned: LearnedConfig | None = None
    ) -> None:
        """Open the model. A `manifest` replaces the one that `config` names."""
        self.manifest = manifest or load_manifest(config.model)
        self._learned = learned or LearnedConfig()
        self._cache: OutputCache | None = None
        session = open_session(self.manifest, config, self._try)
        self._bind(session)
        self.provider: str = session.get_providers()[0]
        if config.cache:
            self._cache = OutputCache(Path(config.cache).expanduser(), self.manifest, self.provider)

    @cached_property
    def head(self) -> Head | None:
        """The model's trained head, if any. It is loaded lazily, since training one needs the backbone first."""
        name = self.manifest.output.head
        return Head(name, self._learned) if name else None

    def warm_up(self, shape: tuple[int, int] = _USUAL_SHAPE) -> None:
        """Run once before the robot moves, as the first run allocates memory and, on a GPU, picks kernels."""
        rgb, depth = np.zeros((*shape, 3), np.uint8), np.zeros(shape, np.float32)
        if not self.manifest.categories:
            self.features(rgb)
            return
        for is_quick in {False, bool(self.manifest.input.search_size)}:
            self.detect(rgb, depth, is_quick=is_quick)

    def detect(
        self, rgb: Array, depth: Array | None = None, *, is_quick: bool = False, min_score: float = 1.0
    ) -> list[Detection]:
        """The objects in `rgb`, uint8 [H, W, 3]. Only RGB-D models need `depth`, float32 [H, W] in metres.

        A run that `is_quick` uses the manifest's `search_size`. A `min_score` below the manifest's replaces it.
        """
        if self.head:
            return self.detect_in_first([self.features(rgb)], rgb)
        manifest, placement = self.manifest, self._placement(rgb, is_quick=is_quick)
        if min_score < manifest.output.min_score:
            manifest = replace(manifest, output=replace(manifest.output, min_score=min_score))
        return DECODERS[manifest.output.layout](self._run(rgb, depth, placement), manifest, placement)

    def features(self, rgb: Array) -> Array:
        """The output for an image of a model that gives features or an embedding."""
        return self._run(rgb, None, self._placement(rgb))[self.manifest.output.kind][0]

    def shares_backbone(self, other: "Segmenter") -> bool:
        return (self.manifest.file, self.manifest.input) == (other.manifest.file, other.manifest.input)

    def detect_in_first(self, features: Sequence[Array], rgb: Array) -> list[Detection]:
        """The objects in `rgb`, from its features and then those of frames near it."""
        assert self.head
        return decode_logits({"logits": self.head.logits(features)[None]}, self.manifest, self._placement(rgb))

    def _placement(self, rgb: Array, *, is_quick: bool = False) -> Placement:
        spec = self.manifest.input
        if is_quick and spec.search_size:
            spec = replace(spec, size=spec.search_size)
        return Placement.of(rgb.shape[1], rgb.shape[0], spec)

    def _run(self, rgb: Array, depth: Array | None, placement: Placement) -> dict[str, Array]:
        manifest = self.manifest
        feed = {manifest.input.name: image_tensor(rgb, manifest.input, placement)}
        if manifest.depth:
            if depth is None:
                raise InputError(f"{manifest.file.name} needs a depth image beside the colour image")
            feed[manifest.depth.name] = depth_tensor(depth, manifest.depth, placement)
        outputs = self._cache.run(feed, self._infer) if self._cache else self._infer(feed)
        return dict(zip(manifest.output.tensors, outputs, strict=True))

    def _infer(self, feed: Feed) -> list[Array]:
        try:
            return self._session.run(feed)
        except Exception as error:  # onnxruntime's exceptions share no base class
            shape = list(feed[self.manifest.input.name].shape)
            raise InputError(f"{self.manifest.file.name} failed on an input of {shape}: {first_line(error)}") from None

    def _try(self, session: Any) -> None:
        self._bind(session)
        self.warm_up()
        rgb, depth = np.zeros((*_USUAL_SHAPE, 3), np.uint8), np.zeros(_USUAL_SHAPE, np.float32)
        if any(np.isnan(output).any() for output in self._run(rgb, depth, self._placement(rgb)).values()):
            raise InputError(f"{self.manifest.file.name} gives NaN, as a model does that overflows in fp16")

    def _bind(self, session: Any) -> None:
        manifest = self.manifest
        inputs = [manifest.input.name] + ([manifest.depth.name] if manifest.depth else [])
        self._check_names("input", inputs, [tensor.name for tensor in session.get_inputs()])
        outputs = list(manifest.output.tensors.values())
        self._check_names("output", outputs, [tensor.name for tensor in session.get_outputs()])
        self._session = BoundSession(session, outputs)

    def _check_names(self, what: str, listed: list[str], real: list[str]) -> None:
        for name in listed:
            if name not in real:
                raise InputError(f"the manifest names the {what} {name!r} but the model has {', '.join(real)}")
