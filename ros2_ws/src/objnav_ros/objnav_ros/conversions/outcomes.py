"""How a search has ended, as the result of `find_object` and back."""

from array import array

from geometry_msgs.msg import PointStamped
from objnav_msgs.action import FindObject
from sensor_msgs.msg import CompressedImage
from std_msgs.msg import Header

from objnav.core.action import CANCELLED, FAULT, Outcome
from objnav_ros.conversions.messages import point

CANCEL_REASON = "cancelled"
REPLACED = "replaced by a new goal"


def halt_code(reason: str, otherwise: str = FAULT) -> str:
    """The code of a goal that was ended from outside the search."""
    return CANCELLED if reason in (CANCEL_REASON, REPLACED) else otherwise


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


def decode_outcome(result: FindObject.Result) -> Outcome:
    outcome = Outcome(result.found, result.reason, code=result.code)
    if not outcome.has_stopped_at_object:
        return outcome
    position = result.position.point.x, result.position.point.y
    return Outcome(
        result.found, result.reason, position, result.code, result.object_id or None, result.confidence or None,
        bytes(result.picture.data),
    )  # fmt: skip
