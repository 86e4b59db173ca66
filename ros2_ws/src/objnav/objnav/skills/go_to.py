"""Drive to a given pose, through unknown space if need be."""

from collections.abc import Callable

from objnav.core.action import Action, Outcome
from objnav.core.geometry import Pose, wrap
from objnav.decision import priorities
from objnav.decision.situation import Situation
from objnav.decision.skill import Offer, Skill
from objnav.planning.follower import turn_towards
from objnav.skills.progress_checker import ProgressChecker

_NEAR = 0.2  # m from the target at which the robot has arrived; Nav2 allows 0.25 by default
_FACING = 0.1  # rad from the target's heading; Nav2 allows 0.25 by default
_TRIES = 3  # times that the robot may get stuck before it gives up


class GoTo(Skill, supervised=False):
    """Drives to the pose that `target` gives. The map must hold it: see `MapSnapshot.including`."""

    name = "go_to"

    def __init__(self, target: Callable[[], Pose | None]) -> None:
        self._target, self._progress_checker, self._times_stuck = target, ProgressChecker(), 0

    def offer(self, situation: Situation) -> Offer:
        target, pose = self._target(), situation.pose
        assert target
        self._times_stuck += self._progress_checker.is_stuck(situation.map)
        region = situation.map.frame.disc(target.position, max(_NEAR, 0.6 * situation.config.robot.step))
        if situation.is_in(region):
            turn = wrap(target.yaw - pose.yaw)
            if abs(turn) <= _FACING:
                return Offer(
                    Action.STOP, priorities.STOP, "arrived", outcome=Outcome(True, "arrived", (pose.x, pose.y))
                )
            return Offer(turn_towards(turn), priorities.REACH, "turning to the goal's heading", angle=abs(turn))
        if self._times_stuck < _TRIES and (move := situation.drive_to(region)):
            action, route = move
            return Offer(action, priorities.REACH, f"the goal is {route.distances[-1]:.1f} m away", route.path)
        x, y, _ = situation.map.origin.compose(target)
        reason = f"there is no way to ({x:.2f}, {y:.2f})"
        return Offer(Action.STOP, 0.0, reason, outcome=Outcome(False, reason))
