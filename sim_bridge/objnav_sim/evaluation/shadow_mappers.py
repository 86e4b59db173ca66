"""Shadow mappers map the agent's frames with other settings, so that their maps can be compared on one path."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from objnav import Config, Observation
from objnav.core.geometry import Array
from objnav.core.stamped import ACTION_TIME, Stamped
from objnav.methods import load_method
from objnav.perception.detector import Detector
from objnav.pipeline.mapping_stage import MappingStage
from objnav_sim.evaluation.map_quality import goal_points, map_quality


def shadow_config(config: Config, settings: str) -> Config:
    """The configuration after `settings`, which are comma-separated assignments."""
    return config.changed(assignment.strip() for assignment in settings.split(","))


class ShadowMappers:
    """Runs the shadow mappers. Where they can, they share the agent's frozen backbone and each other's detections."""

    def __init__(self, config: Config, shadows: Sequence[str], driver: Detector) -> None:
        self._driver, self._configs = driver, {settings: shadow_config(config, settings) for settings in shadows}
        self._detectors = {_kind(each): Detector(each) for each in self._configs.values()}
        self.reset()

    def reset(self) -> None:
        self._stages = {
            settings: MappingStage(config, load_method(config.search.method))
            for settings, config in self._configs.items()
        }
        self._stamp = 0
        for detector in self._detectors.values():
            detector.forget()

    def watch(self, observation: Observation) -> None:
        frames = {kind: detector.detect_next(observation, self._driver) for kind, detector in self._detectors.items()}
        self._stamp += round(ACTION_TIME * 1e9)
        for settings, config in self._configs.items():
            found = replace(frames[_kind(config)], detected_at=self._stamp)
            self._stages[settings].add_detections(Stamped(found, self._stamp, ""))

    def qualities(self, goal: str, true_points: Array) -> dict[str, dict[str, Any]]:
        return {
            settings: map_quality(
                goal_points(stage.snapshot().objects, goal), true_points, self._configs[settings].mapping.resolution
            )
            for settings, stage in self._stages.items()
        }


def _kind(config: Config) -> Any:
    return config.perception, config.learned
