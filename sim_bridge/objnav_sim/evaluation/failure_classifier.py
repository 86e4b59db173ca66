"""Watches an episode with knowledge of the truth, to name the cause of a failure."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from objnav import Agent, Observation
from objnav.core.geometry import Array, Mask
from objnav.core.nearest import nearest
from objnav.pipeline.pipeline import Pipeline
from objnav.sensors.view import View
from objnav_sim.evaluation.stages import StageTracker
from objnav_sim.simulator.episodes import Episode

_NOTICEABLE = 0.002
"""Share of the image that a goal must fill to count as seen."""
_SAME_OBJECT = 0.75  # m from the goal's footprint within which a claimed position is that object
_ON_OBJECT = 0.3  # m from that footprint within which half of a candidate's points lie if it is that object
_STUCK_STEPS = 60
_STUCK_SPAN = 1.0  # m; a robot that has stayed within this for `_STUCK_STEPS` actions is stuck

Searcher = Agent | Pipeline


class FailureClassifier:
    """Follows one search, in any simulator, and names the cause if it fails."""

    def __init__(self, agent: Searcher, goal: str) -> None:
        self.agent, self.goal = agent, goal
        self.trail: list[Array] = []
        """The robot's true position at each decision."""
        self.true_points: Array = np.empty((0, 2))
        """What a perfect detector would have put on the agent's map."""
        self.stages = StageTracker(goal, agent.config)
        self.has_truth = self._seen = self._detected = False

    def add(self, observation: Observation, position: Array, truth: Mask | None) -> None:
        """Record one decision's frame and true position. `truth` is the goal's mask, where the scene has labels."""
        config = self.agent.config.mapping
        self.trail.append(position)
        self.has_truth = truth is not None
        if truth is None or not self.agent.frontier_map:
            return
        snapshot = self.agent.frontier_map.map
        view = View(replace(observation, pose=snapshot.pose), config)
        self.stages.add(view, truth, snapshot)
        if not truth.any():
            return
        points = view.points(view.sample(truth) & view.raised)[:, :2]
        cells = np.unique(np.floor(points / config.resolution) @ [1, 1j])
        self.true_points = np.vstack(
            [self.true_points, (np.column_stack([cells.real, cells.imag]) + 0.5) * config.resolution]
        )
        self._seen |= len(points) >= _NOTICEABLE * view.raised.size
        masks = (seen.mask for seen in self.agent.detections if seen.category == self.goal and seen.mask is not None)
        self._detected |= any((mask & truth).sum() > 0.3 * mask.sum() for mask in masks)

    def lost_at(self, success: bool) -> str | None:
        """The stage that lost the goal; None if it was found, or if no true mask has told what was in view."""
        outcome = self.agent.outcome
        if not (outcome and self.has_truth) or (success and outcome.found):
            return None
        return self.stages.lost_at(outcome, is_beside=success).label

    def name_cause(self, is_goal: Callable[[Array], Any]) -> str:
        """The cause of an episode that did not end beside the goal. `is_goal` judges a point on the agent's map."""
        outcome = self.agent.outcome
        if outcome and outcome.position is not None:
            return "stopped too far" if is_goal(np.array(outcome.position)) else "wrong object"
        if outcome and self.agent.decisions and not self.agent.decisions[-1].offer.outcome:
            return "stopped by a fault"
        if len(self.trail) > _STUCK_STEPS and np.ptp(self.trail[-_STUCK_STEPS:], axis=0).max() < _STUCK_SPAN:
            return "stuck"
        if self._detected:
            return "detected but not reached"
        if self._seen:
            return "seen but not detected"
        end = (
            "gave up" if outcome and len(self.agent.decisions) < self.agent.config.search.max_steps else "out of steps"
        )
        return f"{end} before seeing it" if self.has_truth else end


class EpisodeClassifier(FailureClassifier):
    """Follows one search in the embedded simulator."""

    def __init__(self, episode: Episode, agent: Searcher) -> None:
        super().__init__(agent, episode.goal)
        self._episode = episode

    def watch(self, observation: Observation) -> None:
        """Takes the observation that the world has just given."""
        self.add(observation, *self.truth())

    def truth(self) -> tuple[Array, Mask]:
        """The robot's position, and the goal's mask in the last observation."""
        world = self._episode.world
        return world.trip.pose.position, world.true_mask(self.goal)

    def cause(self) -> str:
        return self.name_cause(self._is_goal)

    def candidates(self) -> list[tuple[float, bool]]:
        """For each candidate that the verifier has judged, its confidence at the end and whether it is the goal."""
        if self.agent.frontier_map is None:
            return []
        objects, origin = self.agent.frontier_map.map.objects, self.agent.frontier_map.map.origin
        judged = (
            each for each in objects if each.category == self.goal and each.verification and each.verification.views
        )
        return [
            (round(each.confidence, 3), bool(np.median(self._offsets(origin.to_world(each.points))) < _ON_OBJECT))
            for each in judged
        ]

    def _is_goal(self, position: Array) -> bool:
        return bool(self._offsets(position[None])[0] < _SAME_OBJECT)

    def _offsets(self, points: Array) -> Array:
        """The true distance of each point [N, 2] in the odometry's frame from the outline of the nearest goal."""
        trip = self._episode.world.trip
        return nearest(self._episode.footprint, trip.pose.to_world(trip.odometry.to_local(points)))[0]
