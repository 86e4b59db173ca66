"""The perception stage: an observation in, detections with masks out."""

from collections import deque
from typing import TYPE_CHECKING, NamedTuple

from objnav.config import Config
from objnav.errors import InputError
from objnav.geometry import Array
from objnav.observation import Observation
from objnav.perception.depth_cut import cut
from objnav.perception.detection import Detection, from_masks
from objnav.perception.manifest import load_manifest
from objnav.perception.sizes import weigh_by_size
from objnav.view import View

if TYPE_CHECKING:
    from objnav.perception.segmenter import Segmenter


class Look(NamedTuple):
    detections: list[Detection]
    earlier: Observation | None = None
    """The frame that they belong to, if that is not the one just given."""


class Perception:
    def __init__(self, config: Config) -> None:
        self._config = config
        self.categories = load_manifest(config.perception.model).categories
        if not self.categories:
            raise InputError(f"the model {config.perception.model} has no classes, so it can detect nothing")
        self._segmenter: Segmenter | None = None
        self._recent: deque[tuple[Observation, Array]] = deque()
        """With their features, the newest last."""

    def load(self) -> "Segmenter":
        """Left until needed: a caller who brings masks needs neither the model nor onnxruntime."""
        from objnav.perception.segmenter import Segmenter

        self._segmenter = self._segmenter or Segmenter(self._config.perception, learned=self._config.learned)
        return self._segmenter

    def detect(self, observation: Observation) -> list[Detection]:
        if observation.masks is not None:
            return from_masks(observation.masks)
        if observation.rgb is None:
            raise InputError("the observation has neither rgb nor masks; give one of them")
        return self._cut_by_depth(self.load().detect(observation.rgb, observation.depth), observation)

    def look(self, observation: Observation, other: "Perception | None" = None) -> Look:
        """Like `detect`, for one of a series of frames. A forward buffer answers late, and with nothing at first.

        If the `other` has just looked at this frame through the same backbone, its features are used.
        """
        if observation.masks is not None or observation.rgb is None or not (head := self.load().head):
            return Look(self.detect(observation))
        segmenter, recent = self.load(), self._recent
        known = other._recent[-1] if other and other._recent and other.load().shares_backbone(segmenter) else None
        recent.append(
            known if known and known[0] is observation else (observation, segmenter.features(observation.rgb))
        )
        if len(recent) > head.frames:
            recent.popleft()
        is_forward = self._config.learned.buffer == "forward"
        if is_forward and len(recent) < head.frames:
            return Look([])
        (subject, *_), features = zip(*(recent if is_forward else reversed(recent)), strict=True)
        detections = self._cut_by_depth(segmenter.detect_in_first(features, subject.rgb), subject)
        return Look(detections, None if subject is observation else subject)

    def forget(self) -> None:
        """Begin another series."""
        self._recent.clear()

    def _cut_by_depth(self, found: list[Detection], observation: Observation) -> list[Detection]:
        view = View(observation, self._config.mapping)
        return [weigh_by_size(cut(detection, view, observation.depth.shape), view) for detection in found]
