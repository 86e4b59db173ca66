"""Drive to a given pose, through unknown space if need be."""

from collections.abc import Callable

from objnav.action import Action, Outcome
from objnav.geometry import Pose, wrap
from objnav.planning.follower import turn_towards
from objnav.skills.places import Progress
from objnav.skills.situation import Situation
from objnav.skills.skill import Offer, Skill

_NEAR, _FACING = 0.2, 0.1
"""Metres and radians, within the 0.25 of each that Nav2 allows by default."""
_TRIES = 3


class GoTo(Skill):
    """The map must hold the target: see `MapSnapshot.including`."""

    name = "go_to"

    def __init__(self, target: Callable[[], Pose | None]) -> None:
        self._target, self._progress, self._times_stuck = target, Progress(), 0

    def offer(self, situation: Situation) -> Offer:
        target, pose = self._target(), situation.pose
        assert target
        self._times_stuck += self._progress.is_stuck(situation.map)
        region = situation.map.frame.disc(target.position, max(_NEAR, 0.6 * situation.config.robot.step))
        if situation.is_in(region):
            turn = wrap(target.yaw - pose.yaw)
            if abs(turn) <= _FACING:
                return Offer(Action.STOP, 1.0, "arrived", outcome=Outcome(True, "arrived", (pose.x, pose.y)))
            return Offer(turn_towards(turn), 0.8, "turning to the goal's heading", angle=abs(turn))
        if self._times_stuck < _TRIES and (move := situation.drive_to(region)):
            action, route = move
            return Offer(action, 0.8, f"the goal is {route.distances[-1]:.1f} m away", route.path)
        reason = f"there is no way to ({target.x:.2f}, {target.y:.2f})"
        return Offer(Action.STOP, 0.0, reason, outcome=Outcome(False, reason))
