"""Tells from the poses alone whether a step forward has run into something."""

import math

from objnav.core.action import Action
from objnav.mapping.snapshot import MapSnapshot

_FELL_SHORT = (0.2, 0.7)
"""A step that lacks this share of its length has hit something: the first with exact poses, the second at the most."""
_SLIPPED = 0.4  # share of a step that the pose on the map must lack if the odometry lacks none
_DEVIATIONS = 3.0


class StepCheck:
    """A turn on the spot should not shift the robot. So what it seems to shift measures the noise of its poses."""

    def __init__(self, step: float) -> None:
        self._step = step
        self._squares, self._turns = 0.0, 0

    def has_bumped(self, action: Action, before: MapSnapshot, after: MapSnapshot) -> bool:
        """Call after each action. The odometry must have fallen short, and the pose on the map as well.

        Wheels that spin report a whole step. Then only the pose on the map falls short.
        """
        by_odometry = before.origin.compose(before.pose).to_local(after.origin.compose(after.pose).position)
        if action in (Action.LEFT, Action.RIGHT):
            self._squares, self._turns = self._squares + float(by_odometry @ by_odometry), self._turns + 1
        if action is not Action.FORWARD:
            return False
        least, most = (share * self._step for share in _FELL_SHORT)
        deviation = math.sqrt(self._squares / max(2 * self._turns, 1))
        allowed = min(max(least, _DEVIATIONS * deviation), most)
        if before.pose.to_local(after.pose.position)[0] < self._step - max(_SLIPPED * self._step, allowed):
            return True
        advance = by_odometry[0] if allowed > least else math.hypot(*by_odometry)
        return bool(advance < self._step - allowed) and after.pose.distance_to(before.pose) < self._step - least
