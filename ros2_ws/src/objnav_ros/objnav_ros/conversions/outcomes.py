"""How a goal has ended, as its action's result and back."""

from array import array
from collections.abc import Callable

from geometry_msgs.msg import PointStamped
from objnav_msgs.action import FindObject
from objnav_msgs.msg import Activity
from sensor_msgs.msg import CompressedImage
from std_msgs.msg import Header

from objnav.core.action import CANCELLED, DONE, FAULT, REFUSED, Outcome
from objnav.decision.decider import Decision
from objnav_ros.conversions.messages import ActionType, Message, point

CANCEL_REASON = "cancelled"
STOPPED = "stopped on request"
REPLACED = "replaced by a new goal"


def halt_code(reason: str, otherwise: str = FAULT) -> str:
    """The code of a goal that was ended from outside the search."""
    return CANCELLED if reason in (CANCEL_REASON, STOPPED, REPLACED) else otherwise


def encode_outcome(outcome: Outcome, steps: int = 0, header: Header | None = None) -> FindObject.Result:
    header = header or Header()
    return FindObject.Result(
        found=outcome.found,
        reason=outcome.reason,
        position=PointStamped(header=header, point=point(*outcome.position or (0, 0))),
        steps=steps,
        code=outcome.code,
        object_id=outcome.object_id or 0,
        confidence=float(outcome.confidence or 0),
        picture=CompressedImage(header=header, format="jpeg" if outcome.jpeg else "", data=array("B", outcome.jpeg)),
    )


def encode_plain_outcome(action: ActionType, outcome: Outcome, steps: int = 0) -> Message:
    """The result of `explore` or `go`."""
    make: Callable[..., Message] = action.Result
    return make(success=outcome.code == DONE, reason=outcome.reason, code=outcome.code, steps=steps)


def encode_activity(title: str, last: Decision | None, outcome: Outcome | None, *, is_paused: bool) -> Activity:
    activity = Activity(goal=title, is_busy=outcome is None, is_paused=is_paused)
    if last:
        activity.step, activity.skill, activity.reason = last.step, last.skill, last.offer.reason
    if outcome:
        activity.reason, activity.code, activity.object_id = outcome.reason, outcome.code, outcome.object_id or 0
        activity.confidence, activity.picture = float(outcome.confidence or 0), array("B", outcome.jpeg)
    return activity


def refusal(reason: str) -> Outcome:
    return Outcome(False, reason, code=halt_code(reason, REFUSED))


def decode_outcome(result: FindObject.Result) -> Outcome:
    outcome = Outcome(result.found, result.reason, code=result.code)
    if not outcome.has_stopped_at_object:
        return outcome
    position = result.position.point.x, result.position.point.y
    return Outcome(
        result.found, result.reason, position, result.code, result.object_id or None, result.confidence or None,
        bytes(result.picture.data),
    )  # fmt: skip
