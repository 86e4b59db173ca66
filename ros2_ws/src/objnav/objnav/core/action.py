"""What the agent answers: an action at each step, and an outcome at the end."""

from dataclasses import dataclass, field
from enum import Enum

from objnav.core.geometry import Array
from objnav.core.pictures import decode_picture

FOUND = "found"
UNSURE = "unsure"
"""The robot stands beside the likeliest candidate, but could not make sure of it."""
NOT_FOUND = "not_found"
DONE = "done"
"""A goal that seeks no object, such as exploring, has been carried out."""
CANCELLED = "cancelled"
"""The goal was cancelled, or replaced by another."""
REFUSED = "refused"
"""The goal could not be started."""
FAULT = "fault"


class Action(Enum):
    """A discrete action. The values are the `movement` names of the `discrete_move` action."""

    FORWARD = "forward"
    BACKWARD = "backward"
    LEFT = "left"
    RIGHT = "right"
    STOP = "stop"

    def motion(self, distance: float, angle: float) -> tuple[float, float]:
        """The signed distance and angle of this action, for a step of `distance` and a turn of `angle`."""
        forward = {Action.FORWARD: distance, Action.BACKWARD: -distance}
        left = {Action.LEFT: angle, Action.RIGHT: -angle}
        return forward.get(self, 0.0), left.get(self, 0.0)


@dataclass(frozen=True)
class Outcome:
    found: bool
    """Whether the robot stands beside an object that it has made sure of."""
    reason: str
    position: tuple[float, float] | None = None
    """The centre of the object or of the best guess, in the frame of the poses; None if there is neither."""
    code: str = ""
    """`FOUND`, `UNSURE`, `NOT_FOUND`, `DONE`, `CANCELLED`, `REFUSED` or `FAULT`. If not given, `found` decides."""
    object_id: int | None = None
    confidence: float | None = None
    jpeg: bytes = field(default=b"", repr=False, compare=False)
    """The object's best view; empty if there is none."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "code", self.code or (FOUND if self.found else NOT_FOUND))

    @property
    def has_stopped_at_object(self) -> bool:
        """Whether the robot stands beside the goal or its best guess. The benchmark protocols score either stop."""
        return self.code in (FOUND, UNSURE)

    @property
    def picture(self) -> Array | None:
        """The object's best view, as uint8 [H, W, 3]."""
        return decode_picture(self.jpeg) if self.jpeg else None
