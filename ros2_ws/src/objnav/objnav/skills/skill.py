"""What a skill is."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from objnav.action import Action, Outcome
from objnav.geometry import Array
from objnav.skills.situation import Situation


@dataclass(frozen=True, eq=False)
class Offer:
    action: Action
    score: float
    """From 0 to 1: exploring stays under 0.5, going to an object under 0.9."""
    reason: str
    path: Array | None = None
    outcome: Outcome | None = None
    """Given with `Action.STOP`."""
    angle: float = 0.0
    """Of a turn other than the robot's usual one. Only the ROS nodes can make such a turn."""


@dataclass(frozen=True, eq=False)
class Diagram:
    """A graph, for people to look at."""

    points: Array
    """[N, 2] where the odometry put each node."""
    labels: Sequence[str]
    edges: Sequence[tuple[int, int]]


class Skill(ABC):
    """Made anew for each search and floor, and asked at every step, whether or not its last offer was taken."""

    name: ClassVar[str]
    is_fallback: ClassVar[bool] = False
    """Asked only when no skill before it offers a score of 0.1 or more."""
    is_supervised: ClassVar[bool] = False
    """Asked under a deadline, with its steps checked by the collision guard. Skills from other packages always are."""
    diagram: Diagram | None = None
    """What it shows of its own memory in RViz."""

    def can_wait(self, situation: Situation) -> bool:
        """Whether it counts as a fallback at this step."""
        return self.is_fallback

    @abstractmethod
    def offer(self, situation: Situation) -> Offer | None:
        """An action and its score, or None to decline."""
