"""The perception stage: an observation in, detections with masks out."""

from typing import TYPE_CHECKING

from objnav.config import Config
from objnav.errors import InputError
from objnav.observation import Observation
from objnav.perception.depth_cut import cut
from objnav.perception.detection import Detection, from_masks
from objnav.perception.manifest import load_manifest
from objnav.perception.sizes import weigh_by_size
from objnav.view import View

if TYPE_CHECKING:
    from objnav.perception.segmenter import Segmenter


class Perception:
    def __init__(self, config: Config) -> None:
        self._config = config
        self.categories = load_manifest(config.perception.model).categories
        self._segmenter: Segmenter | None = None

    def load(self) -> "Segmenter":
        """Left until needed: a caller who brings masks needs neither the model nor onnxruntime."""
        from objnav.perception.segmenter import Segmenter

        self._segmenter = self._segmenter or Segmenter(self._config.perception)
        return self._segmenter

    def detect(self, observation: Observation) -> list[Detection]:
        if observation.masks is not None:
            return from_masks(observation.masks)
        if observation.rgb is None:
            raise InputError("the observation has neither rgb nor masks; give one of them")
        view = View(observation, self._config.mapping)
        found = self.load().detect(observation.rgb, observation.depth)
        return [weigh_by_size(cut(detection, view, observation.depth.shape), view) for detection in found]
