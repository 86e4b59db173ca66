"""Finds the objects in an observation, with the model or from the caller's masks."""

import math
from collections import deque
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from objnav.core.categories import GOALS
from objnav.core.config import Config
from objnav.core.errors import InputError
from objnav.core.geometry import Array
from objnav.core.observation import Observation
from objnav.core.query import Query
from objnav.core.vocabulary import BUILDS
from objnav.inference.manifest import Verifier, load_manifest
from objnav.perception.depicted import is_depicted
from objnav.perception.depth_cut import cut
from objnav.perception.detection import Detection, from_masks
from objnav.perception.detection_frame import DetectionFrame
from objnav.perception.novelty import NoveltyFilter
from objnav.perception.proposals import propose
from objnav.perception.second_opinion import choose_verifier
from objnav.perception.sizes import weigh_by_size
from objnav.perception.surfaces import Surfaces, without_pinholes
from objnav.sensors.ground_plane import GroundEstimator
from objnav.sensors.view import View

if TYPE_CHECKING:
    from objnav.perception.segmenter import Segmenter

_SMALL = 0.5  # m; things of up to this size are sought at the detector's full resolution


class Detector:
    def __init__(self, config: Config) -> None:
        self._config, self._ground = config, GroundEstimator(config)
        manifest = load_manifest(config.perception.model)
        self._manifest, self.categories, self._trust = manifest, manifest.categories, manifest.trust
        manifest.check_detects(config.perception.model)
        self._segmenter: Segmenter | None = None
        self._recent: deque[tuple[Observation, Array]] = deque()
        """The last few frames with their features, the newest last."""
        self._search: tuple[Query, NoveltyFilter] | None = None

    @cached_property
    def _verifier(self) -> tuple[Verifier | None, str]:
        return choose_verifier(self._manifest, self._config.perception)

    @property
    def verifier(self) -> Verifier | None:
        return self._verifier[0]

    @property
    def phrase_problem(self) -> str:
        """Why only its classes can be sought; empty if any phrase can."""
        return self._verifier[1]

    def verifier_for(self, observation: Observation) -> Verifier | None:
        """The verifier that checks what this frame shows. A caller's masks are checked only on request."""
        is_asked_for = self._config.perception.verifier or (self._search and self._search[0].needs_verifier)
        return self.verifier if observation.rgb is not None and (observation.masks is None or is_asked_for) else None

    def search_for(self, query: Query | None) -> None:
        """Name the goal of a search whose candidates the verifier checks, so that less inference will do."""
        build = BUILDS.get(query.noun) if query and query.noun not in GOALS else None
        self._search = (query, NoveltyFilter(build.least if build else math.inf)) if query else None

    def load(self) -> "Segmenter":
        """Load the model. That waits until it is needed, as a caller who brings masks needs no onnxruntime."""
        from objnav.perception.segmenter import Segmenter

        self._segmenter = self._segmenter or Segmenter(self._config.perception, learned=self._config.learned)
        return self._segmenter

    def detect(self, observation: Observation) -> list[Detection]:
        if observation.masks is not None:
            return from_masks(observation.masks)
        if observation.rgb is None:
            raise InputError("the observation has neither rgb nor masks; give one of them")
        return _cut_by_depth(self.load().detect(observation.rgb, observation.depth), self._ground.view(observation))

    def detect_next(self, observation: Observation, other: "Detector | None" = None) -> DetectionFrame:
        """Detect objects in the next of a series of frames. A forward buffer answers late, and with nothing at first.

        If `other` has just run the same backbone on this frame, its features are used.
        """
        if observation.masks is not None:
            return DetectionFrame(observation, self.detect(observation))
        if observation.rgb is None or not (head := self.load().head):
            return DetectionFrame(observation, self.detect(observation), trust=self._trust)
        segmenter, recent = self.load(), self._recent
        known = other._recent[-1] if other and other._recent and other.load().shares_backbone(segmenter) else None
        recent.append(
            known if known and known[0] is observation else (observation, segmenter.features(observation.rgb))
        )
        if len(recent) > head.frames:
            recent.popleft()
        is_forward = self._config.learned.buffer == "forward"
        if is_forward and len(recent) < head.frames:
            return DetectionFrame(observation, trust=self._trust)
        (subject, *_), features = zip(*(recent if is_forward else reversed(recent)), strict=True)
        detections = _cut_by_depth(segmenter.detect_in_first(features, subject.rgb), self._ground.view(subject))
        return DetectionFrame(observation, detections, None if subject is observation else subject, self._trust)

    def inspect(self, observation: Observation) -> DetectionFrame | None:
        """As `detect_next`, with proposals for the verifier if there is one. None for a view that shows nothing new."""
        search, rgb, has_masks = self._search, observation.rgb, observation.masks is not None
        if rgb is None or not (verifier := self.verifier_for(observation)):
            return self.detect_next(observation)
        view = self._ground.view(replace(observation, depth=without_pinholes(observation.depth)))
        surfaces, weak = Surfaces(view), []
        if has_masks or self.load().head:
            frame = self.detect_next(observation)
            if frame.earlier or self._config.learned.buffer == "forward":
                return replace(frame, verifier=verifier)
        elif search and not search[1].is_worth_a_run(surfaces):
            return None
        else:
            goal = search[0].category if search else None
            is_quick = search is not None and not (goal in BUILDS and BUILDS[goal].greatest <= _SMALL)
            found = self.load().detect(rgb, observation.depth, is_quick=is_quick, min_score=verifier.min_score)
            least = self._manifest.output.min_score
            strong = _cut_by_depth([each for each in found if each.score >= least], view)
            weak = _cut_by_depth([each for each in found if each.score < least], view)
            frame = DetectionFrame(observation, strong, trust=self._trust)
            if search:
                search[1].add(view, (each for each in strong if each.category == goal))
        return replace(frame, proposals=(*weak, *propose(surfaces, rgb, frame.detections)), verifier=verifier)

    def forget(self) -> None:
        """Begin another series."""
        self._recent.clear()
        self._ground, self._search = GroundEstimator(self._config), None


def _cut_by_depth(found: list[Detection], view: View) -> list[Detection]:
    """The detections with masks, and without those that are only pictures of things."""
    shape = view.image_shape
    return [weigh_by_size(cut(each, view, shape), view) for each in found if not is_depicted(each, view, shape)]
