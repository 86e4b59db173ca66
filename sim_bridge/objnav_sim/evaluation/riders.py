"""Other settings of perception and mapping that see the agent's frames, so that their maps compare on one path."""

from collections.abc import Sequence
from typing import Any

from objnav import Config, Observation
from objnav.geometry import Array
from objnav.mapping.mapper import Mapper
from objnav.methods import load_method
from objnav.perception.stage import Look, Perception
from objnav_sim.evaluation.map_quality import goal_points, map_quality


def rider_config(config: Config, rider: str) -> Config:
    """`rider` is assignments with commas between."""
    return config.changed(assignment.strip() for assignment in rider.split(","))


class Riders:
    """They share the work of a frozen backbone with the agent, and detections with each other, where they can."""

    def __init__(self, config: Config, riders: Sequence[str], driver: Perception) -> None:
        self._driver, self._configs = driver, {rider: rider_config(config, rider) for rider in riders}
        self._perceptions = {_kind(each): Perception(each) for each in self._configs.values()}
        self.reset()

    def reset(self) -> None:
        self._mappers = {rider: Mapper(config) for rider, config in self._configs.items()}
        for perception in self._perceptions.values():
            perception.forget()

    def watch(self, observation: Observation) -> None:
        looks: dict[Any, Look] = {kind: p.look(observation, self._driver) for kind, p in self._perceptions.items()}
        self._views = {
            rider: self._mappers[rider].update(observation, *looks[_kind(config)])
            for rider, config in self._configs.items()
        }

    def qualities(self, goal: str, true_points: Array) -> dict[str, dict[str, Any]]:
        qualities = {}
        for rider, config in self._configs.items():
            snapshot = self._mappers[rider].snapshot(self._views[rider], load_method(config.search.method).filter)
            qualities[rider] = map_quality(goal_points(snapshot.objects, goal), true_points, config.mapping.resolution)
        return qualities


def _kind(config: Config) -> Any:
    return config.perception, config.learned
