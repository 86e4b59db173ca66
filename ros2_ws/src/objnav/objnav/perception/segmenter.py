"""An ONNX model, run as its manifest describes."""

from objnav.config import PerceptionConfig
from objnav.errors import InputError, first_line
from objnav.geometry import Array
from objnav.perception.decoders import DECODERS
from objnav.perception.detection import Detection
from objnav.perception.manifest import load_manifest
from objnav.perception.preprocess import Placement, depth_tensor, image_tensor
from objnav.perception.session import open_session


class Segmenter:
    def __init__(self, config: PerceptionConfig) -> None:
        self.manifest = manifest = load_manifest(config.model)
        self._session = open_session(manifest, config)
        self.provider: str = self._session.get_providers()[0]
        inputs = [manifest.input.name] + ([manifest.depth.name] if manifest.depth else [])
        self._check_names("input", inputs, [tensor.name for tensor in self._session.get_inputs()])
        outputs = list(manifest.output.tensors.values())
        self._check_names("output", outputs, [tensor.name for tensor in self._session.get_outputs()])

    def detect(self, rgb: Array, depth: Array | None = None) -> list[Detection]:
        """The objects in `rgb`, uint8 [H, W, 3]. Only RGB-D models need `depth`, float32 [H, W] in metres."""
        manifest = self.manifest
        placement = Placement.of(rgb.shape[1], rgb.shape[0], manifest.input)
        feed = {manifest.input.name: image_tensor(rgb, manifest.input, placement)}
        if manifest.depth:
            if depth is None:
                raise InputError(f"{manifest.file.name} needs a depth image beside the colour image")
            feed[manifest.depth.name] = depth_tensor(depth, manifest.depth, placement)
        try:
            outputs = self._session.run(list(manifest.output.tensors.values()), feed)
        except Exception as error:  # onnxruntime's exceptions share no base class
            shape = list(feed[manifest.input.name].shape)
            raise InputError(f"{manifest.file.name} failed on an input of {shape}: {first_line(error)}") from None
        tensors = dict(zip(manifest.output.tensors, outputs, strict=True))
        return DECODERS[manifest.output.layout](tensors, manifest, placement)

    def _check_names(self, what: str, listed: list[str], real: list[str]) -> None:
        for name in listed:
            if name not in real:
                raise InputError(f"the manifest names the {what} {name!r} but the model has {', '.join(real)}")
