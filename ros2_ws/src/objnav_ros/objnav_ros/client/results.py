"""What the client reports of a goal."""

from dataclasses import dataclass

from objnav_msgs.action import Explore, FindObject

from objnav.core.action import Outcome
from objnav.decision import decider
from objnav_ros.conversions.outcomes import decode_outcome


@dataclass(frozen=True)
class Progress:
    """One decision of the robot."""

    step: int
    skill: str
    movement: str
    reason: str

    def __str__(self) -> str:
        return decider.describe(self.step, self.skill, self.movement, self.reason)


@dataclass(frozen=True)
class SearchResult(Outcome):
    steps: int = 0
    frame: str = ""
    """The frame of `position`."""

    @classmethod
    def of(cls, message: FindObject.Result) -> "SearchResult":
        return cls(**vars(decode_outcome(message)), steps=message.steps, frame=message.position.header.frame_id)


@dataclass(frozen=True)
class Result:
    """How exploring or a drive has ended."""

    success: bool
    code: str
    """done, not_found, cancelled, refused or fault."""
    reason: str
    steps: int

    @classmethod
    def of(cls, message: Explore.Result) -> "Result":
        return cls(message.success, message.code, message.reason, message.steps)
