"""Runs SkillFusion's recurrent network once at every step, whichever skill acts (section 6)."""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import softmax

from objnav.core.config import Config
from objnav.core.geometry import Array
from objnav.decision.situation import Situation
from objnav.decision.skill import Observer
from objnav.inference.network import Networks, load_networks
from objnav.methods.skillfusion.chase import Chase
from objnav.methods.skillfusion.robot_senses import Reading, RobotSenses
from objnav.methods.skillfusion.senses import MOVES, POINT, SKILLFUSION, Choice, Head
from objnav.methods.view_features import features_in
from objnav.perception.backbone import VIEW, has_backbone

_ENDINGS = [Choice.STOP, Choice.NOT_SURE]


@dataclass(frozen=True, eq=False)
class Advice:
    preferences: Array
    """[heads, choices] logits with Gumbel noise, so that the greatest of any set is a sample from the policy.

    A step that the collision guard forbids has -inf. So has an ending that is not likelier than all else together:
    drawn at each step, even an unlikely one would soon come up.
    """
    explore_value: float
    """The Explore critic's value, in standard deviations from its mean in training."""
    is_new_place: bool
    goal: Array | None
    """The nearest point of the goal's mask, if this frame has one that has not been rejected."""
    cells_visited: int = 0
    chase: Chase = field(default_factory=Chase)
    reach_value: float | None = None
    """The GoalReacher critic's value, in standard deviations; None for a network that lacks their statistics."""

    def choose(self, head: Head, *others: Choice) -> Choice:
        """Sample one of the moves or `others` from a head's policy."""
        return max((*MOVES, *others), key=lambda choice: self.preferences[head, choice])


class Advisor(Observer):
    """Runs the recurrent network. Its random choices are seeded, so the same frames give the same actions.

    It heeds "not sure" whichever skill acts, so that the network can also reject what the classical reacher drives to.
    """

    def __init__(self, networks: Networks) -> None:
        super().__init__(networks)
        self._network, self._rng = networks[SKILLFUSION.name], np.random.default_rng(0)
        self._state: Array = np.zeros(self._network.shape_of("state"))
        self._senses, self._chase, self._cells_visited = RobotSenses(), Chase(), 0

    def observe(self, situation: Situation) -> Advice:
        reading, pose = self._senses.read(situation), situation.keyframe.observation.base
        logits, values, self._state = self._network.run(**self._inputs(reading, situation))
        if not reading.may_step:
            logits[:, Choice.FORWARD] = -np.inf
        preferences, is_likely = logits + self._rng.gumbel(size=logits.shape), softmax(logits, axis=1) > 0.5
        preferences[:, _ENDINGS] = np.where(is_likely[:, _ENDINGS], np.inf, -np.inf)
        chase = self._chase.after_frame(reading.goal_points, pose)
        is_unsure = situation.config.learned.not_sure and is_likely[Head.GOAL_REACHER, Choice.NOT_SURE]
        self._chase = chase = chase.given_up(pose) if is_unsure else chase
        self._cells_visited += reading.is_new_place
        usual = self._network.statistics
        return Advice(
            preferences,
            float(values[Head.EXPLORE] - usual["value_mean"]) / usual["value_deviation"],
            reading.is_new_place,
            chase.points[0] if len(chase.points) and not chase.age else None,
            self._cells_visited,
            chase,
            float(values[Head.GOAL_REACHER]) / usual["reach_deviation"] if "reach_deviation" in usual else None,
        )

    def _inputs(self, reading: Reading, situation: Situation) -> dict[str, Array]:
        inputs = {"rays": reading.rays, "body": reading.body, "point": np.zeros(POINT), "state": self._state}
        if self._network.shape_of("score"):
            scores = (found.score for found in situation.keyframe.shown if found.category == situation.goal)
            inputs["score"] = np.array([max(scores, default=0.0)])
        if self._network.shape_of("features"):
            has_colour = situation.keyframe.observation.rgb is not None and has_backbone()
            inputs["features"] = features_in(situation) if has_colour else np.zeros(VIEW)
        return inputs


def prepare_colour(config: Config) -> None:
    """Load the backbone before any goal, if the network takes colour and the backbone can be had."""
    if load_networks((SKILLFUSION,), config.learned)[SKILLFUSION.name].shape_of("features"):
        has_backbone()


def advice_in(situation: Situation) -> Advice | None:
    """The recurrent network's advice, or None if the method has no such network."""
    return situation.notes.get(Advisor)
