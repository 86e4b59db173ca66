"""Runs SkillFusion's recurrent network once at every step, whichever skill acts (section 6)."""

from dataclasses import dataclass

import numpy as np

from objnav.action import Action
from objnav.config import MappingConfig
from objnav.geometry import Array, unit
from objnav.mapping.glimpse import BEARINGS, Glimpse
from objnav.network import Network
from objnav.perception.backbone import load_backbone
from objnav.perception.sight import Sight
from objnav.skills.learned.senses import POINT, Choice, Head, Senses
from objnav.view import View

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

    def advise(self, sight: Sight, category: str, last: Action | None, may_step: bool, config: MappingConfig) -> Advice:
        glimpse, pose = Glimpse.of(View(sight.observation, config), sight.shown), sight.observation.base
        goal = glimpse.ranges_to(category)
        rays, body = self._senses.read(glimpse.ranges, goal, pose, last and _CHOICES.get(last), may_step)
        inputs = {"rays": rays, "body": body, "point": np.zeros(POINT), "state": self._state}
        if self._network.shape_of("features"):
            inputs["features"] = load_backbone().features(sight.observation.rgb)
        logits, values, self._state = self._network.run(**inputs)
        preferences = logits + self._rng.gumbel(size=logits.shape)
        if not may_step:
            preferences[:, Choice.FORWARD] = -np.inf
        usual = self._network.statistics
        promise = float(values[Head.EXPLORE] - usual["value_mean"]) / usual["value_deviation"]
        sector = goal.argmin()
        point = pose.position + goal[sector] * unit(pose.yaw + BEARINGS[sector]) if goal[sector] < np.inf else None
        return Advice(preferences, promise, self._senses.is_new, point)
