"""How far a search has got with its goal, so that a failure names the stage that lost it."""

from collections.abc import Iterable
from enum import IntEnum

import numpy as np

from objnav import Config, Outcome
from objnav.core.geometry import Array, Mask
from objnav.core.nearest import nearest
from objnav.mapping.snapshot import MappedObject, MapSnapshot
from objnav.methods import load_method
from objnav.sensors.view import View
from objnav_sim.simulator.labels import kind_of

_IN_VIEW = 0.0005  # share of the image; a mug fills so much from 2.5 m
_NEAR = 2.0  # m
_ON_GOAL = 0.25  # m from the goal's surface within which half of a candidate's points lie
_CELL = 0.05  # m


class Stage(IntEnum):
    """Each is named for what a search that got no further lacks."""

    NEVER_IN_VIEW = 0
    NOT_RECOGNISED = 1
    NOT_VISITED = 2
    NOT_BELIEVED = 3
    NOT_REACHED = 4

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", " ")


class StageTracker:
    """Compares the agent's candidates with where true masks put the goal on the same map, so drift does not count."""

    def __init__(self, goal: str, config: Config) -> None:
        self._kind, self._config, self._trust = kind_of(goal), config, load_method(config.search.method).trust
        self._goal_points: Array = np.empty((0, 2))
        self._stage = Stage.NEVER_IN_VIEW

    def add(self, view: View, truth: Mask, snapshot: MapSnapshot) -> None:
        """Take in one decision's view, the goal's true mask in it, and the map on which the decision was made."""
        shown = view.sample(truth) & view.valid & (view.range <= view.max_range)
        is_in_view = np.count_nonzero(shown) >= _IN_VIEW * shown.size
        if is_in_view:
            points = np.vstack([self._goal_points, np.round(view.points(shown)[:, :2] / _CELL) * _CELL])
            self._goal_points, self._stage = np.unique(points, axis=0), max(self._stage, Stage.NOT_RECOGNISED)
        for candidate in self._on_goal(snapshot.objects):
            if self._trust(candidate, self._config.search):
                self._stage = Stage.NOT_REACHED
            is_near = np.linalg.norm(candidate.points - snapshot.pose.position, axis=1).min() < _NEAR
            self._stage = max(self._stage, Stage.NOT_BELIEVED if is_near and is_in_view else Stage.NOT_VISITED)

    def lost_at(self, outcome: Outcome, *, is_beside: bool) -> Stage:
        """The stage of a search that was no find. One that stopped beside the goal and was unsure has only doubted."""
        return Stage.NOT_BELIEVED if is_beside and not outcome.found else self._stage

    def _on_goal(self, objects: Iterable[MappedObject]) -> list[MappedObject]:
        candidates = (each for each in objects if kind_of(each.category) == self._kind)
        return [each for each in candidates if np.median(nearest(self._goal_points, each.points)[0]) < _ON_GOAL]
