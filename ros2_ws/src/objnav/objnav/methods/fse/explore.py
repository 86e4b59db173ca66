"""Frontier semantic exploration: a policy picks one of the four best frontiers (FSE, section III)."""

from collections.abc import Sequence

import numpy as np

from objnav.core.categories import GOALS, LANDMARKS, goal_index
from objnav.core.geometry import Array
from objnav.decision.situation import Situation
from objnav.exploration.frontiers import Frontier
from objnav.inference.network import Signature
from objnav.mapping.snapshot import MapSnapshot
from objnav.methods.map_image import CHANNELS, SIDE, map_image, object_channels, pixels
from objnav.skills.subgoal import SubgoalExplore

CANDIDATES = 4  # frontiers among which the policy chooses
PERIOD = 25  # actions between choices
_COST_WEIGHT = 0.5  # m² of unknown area that a metre of path costs

FSE = Signature(
    "fse", (("map", (CHANNELS + CANDIDATES, SIDE, SIDE)), ("goal", (len(GOALS) + 1,))), (("logits", (CANDIDATES,)),)
)
CONTEXT = (("context", (len(LANDMARKS), SIDE, SIDE)), ("measures", (CANDIDATES, 3)))
"""The further inputs that a network may take."""


def candidates(frontiers: Sequence[Frontier]) -> list[Frontier]:
    """The best frontiers by eq. 1, with the unknown area behind each as utility and its path's length as cost."""
    return sorted(frontiers, key=lambda frontier: _COST_WEIGHT * frontier.distance - frontier.area)[:CANDIDATES]


def policy_inputs(snapshot: MapSnapshot, chosen: Sequence[Frontier], goal: int) -> dict[str, Array]:
    """The map with one more channel for each of the `chosen`, and the goal one-hot."""
    channels = np.zeros((CANDIDATES, SIDE, SIDE), np.float32)
    for channel, frontier in zip(channels, chosen, strict=False):
        channel[pixels(snapshot.pose, frontier.points)] = 1.0
    return {"map": np.concatenate([map_image(snapshot), channels]), "goal": np.eye(len(GOALS) + 1, dtype="f4")[goal]}


def context_inputs(snapshot: MapSnapshot, chosen: Sequence[Frontier]) -> dict[str, Array]:
    """The channels of the context classes, and for each of the `chosen` the logarithms of its distance and sizes."""
    measures = np.zeros((CANDIDATES, 3), np.float32)
    for row, frontier in zip(measures, chosen, strict=False):
        row[:] = np.log1p([frontier.distance, frontier.area, len(frontier.points) * snapshot.frame.resolution])
    return {"context": object_channels(snapshot, LANDMARKS), "measures": measures}


class FrontierPolicy(SubgoalExplore, supervised=False):
    name, period = "fse", PERIOD

    def pick(self, frontiers: Sequence[Frontier], situation: Situation) -> Array:
        chosen, network = candidates(frontiers), situation.networks[FSE.name]
        inputs = policy_inputs(situation.map, chosen, goal_index(situation.goal))
        if network.shape_of("context"):
            inputs |= context_inputs(situation.map, chosen)
        (logits,) = network.run(**inputs)
        return chosen[int(logits[: len(chosen)].argmax())].target
