"""Watches an episode with knowledge of the truth, to name the cause of a failure."""

import numpy as np

from objnav import Agent, Observation
from objnav.geometry import Array
from objnav.view import View
from objnav_sim.episodes import Episode

_NOTICEABLE = 0.002
"""Share of the image that a goal must fill to count as seen."""
_SAME_OBJECT = 0.75
_STUCK_STEPS, _STUCK_SPAN = 60, 1.0


class Witness:
    def __init__(self, episode: Episode, agent: Agent) -> None:
        self._episode, self._agent = episode, agent
        self.trail: list[Array] = []
        """True positions."""
        self.true_points: Array = np.empty((0, 2))
        """What a perfect detector would have put on the agent's map."""
        self._seen = self._detected = False

    def watch(self, observation: Observation) -> None:
        world, goal, config = self._episode.world, self._episode.goal, self._agent.config.mapping
        self.trail.append(world.trip.pose.position)
        truth = world.true_mask(goal)
        if not truth.any():
            return
        view = View(observation, config)
        points = view.points(view.sample(truth) & view.raised)[:, :2]
        cells = np.unique(np.floor(points / config.resolution) @ [1, 1j])
        self.true_points = np.vstack(
            [self.true_points, (np.column_stack([cells.real, cells.imag]) + 0.5) * config.resolution]
        )
        self._seen |= len(points) >= _NOTICEABLE * view.raised.size
        masks = (found.mask for found in self._agent.detections if found.category == goal and found.mask is not None)
        self._detected |= any((mask & truth).sum() > 0.3 * mask.sum() for mask in masks)

    def cause(self) -> str:
        """Of an episode that did not end beside the goal."""
        outcome = self._agent.outcome
        assert outcome is not None
        if outcome.position is not None:
            return "stopped too far" if self._is_goal(outcome.position) else "wrong object"
        if len(self.trail) > _STUCK_STEPS and np.ptp(self.trail[-_STUCK_STEPS:], axis=0).max() < _STUCK_SPAN:
            return "stuck"
        if self._detected:
            return "detected but not reached"
        if self._seen:
            return "seen but not detected"
        out_of_steps = len(self.trail) >= self._agent.config.search.max_steps
        return "out of steps before seeing it" if out_of_steps else "gave up before seeing it"

    def _is_goal(self, position: tuple[float, float]) -> bool:
        trip = self._episode.world.trip
        true = trip.pose.matrix() @ np.linalg.inv(trip.odometry.matrix()) @ (*position, 0, 1)
        return bool(np.linalg.norm(self._episode.footprint - true[:2], axis=1).min() < _SAME_OBJECT)
