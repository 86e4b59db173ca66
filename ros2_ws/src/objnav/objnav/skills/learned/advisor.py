"""Runs SkillFusion's recurrent network once at every step, whichever skill acts (section 6)."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from objnav.action import Action
from objnav.geometry import Array, unit
from objnav.mapping.glimpse import BEARINGS, Glimpse
from objnav.network import Network
from objnav.skills.learned.senses import POINT, Choice, Head, Senses
from objnav.view import View

if TYPE_CHECKING:
    from objnav.skills.situation import Situation

MOVES = {Choice.FORWARD: Action.FORWARD, Choice.LEFT: Action.LEFT, Choice.RIGHT: Action.RIGHT}
_CHOICES = {action: int(choice) for choice, action in MOVES.items()}


@dataclass(frozen=True, eq=False)
class Advice:
    preferences: Array
    """[heads, choices] logits with Gumbel noise, so that the greatest of any set is a sample from the policy.

    A step that the collision guard forbids has -inf.
    """
    promise: float
    """The Explore critic's value, in standard deviations from its mean in training."""
    is_new_place: bool
    goal: Array | None
    """The nearest point of the goal's mask, if this frame has one."""

    def choose(self, head: Head, *others: Choice) -> Choice:
        """Among the moves and `others`."""
        return max((*MOVES, *others), key=lambda choice: self.preferences[head, choice])


class Advisor:
    """For one search. Its random choices are seeded, so the same frames give the same actions."""

    def __init__(self, network: Network) -> None:
        self._network, self._senses, self._rng = network, Senses(), np.random.default_rng(0)
        self._state: Array = np.zeros(network.shape_of("state"))

    def advise(self, situation: "Situation") -> Advice:
        sight, pose, may_step, last = situation.sight, situation.pose, situation.may_step(), situation.last_action
        glimpse = Glimpse.of(View(sight.observation, situation.config.mapping), sight.shown)
        goal = glimpse.ranges_to(situation.goal)
        rays, body = self._senses.read(glimpse.ranges, goal, pose, last and _CHOICES.get(last), may_step)
        inputs = {"rays": rays, "body": body, "point": np.zeros(POINT), "state": self._state}
        colour = {"features": situation.features} if self._network.shape_of("features") else {}
        logits, values, self._state = self._network.run(**inputs, **colour)
        preferences = logits + self._rng.gumbel(size=logits.shape)
        if not may_step:
            preferences[:, Choice.FORWARD] = -np.inf
        usual = self._network.statistics
        promise = float(values[Head.EXPLORE] - usual["value_mean"]) / usual["value_deviation"]
        sector = goal.argmin()
        point = pose.position + goal[sector] * unit(pose.yaw + BEARINGS[sector]) if goal[sector] < np.inf else None
        return Advice(preferences, promise, self._senses.is_new, point)
