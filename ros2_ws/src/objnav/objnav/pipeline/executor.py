"""The executor, which chooses when to decide and turns each decision into a motion command."""

import math

import numpy as np

from objnav.core.action import Action
from objnav.core.config import Config
from objnav.core.geometry import Array, points_along, unit
from objnav.core.stamped import Stamped
from objnav.decision.decider import Decider, Decision
from objnav.exploration.frontiers import FrontierMap
from objnav.motion.command import MotionCommand
from objnav.pipeline.stretch import clear_stretch, in_a_straight_line, without_creeping

_HORIZON = 20.0  # m to a point that stands for a heading
_WIDEST_SWEEP = 0.9 * math.pi  # rad; a point to face must be clearly to one side
_SHORTEST_FOR_NAV2 = 0.6
"""The shortest stretch given to Nav2, in metres. Nav2 counts a goal as reached from 0.25 m away."""
_WIDEST_FOR_NAV2 = 0.6
"""Radians to the side beyond which the robot turns first. Nav2 would swing out, over floor that has not been seen."""
_REPLAN = 0.4
"""Steps or turns of smooth motion after which the next keyframe brings a new decision."""
_FAILURES = 5
"""After this many blocked moves in a row, the robot is stuck."""
_PATH_FAILURES = 2  # blocked paths in a row after which a single step is tried
_NEARLY_DONE = 0.1
"""A blocked move with fewer metres or radians than this left is not counted as a failure."""


class Executor:
    """Decides on a frame taken at rest after each move or, in continuous motion, on each keyframe on the way."""

    def __init__(self, decider: Decider, config: Config) -> None:
        self.decider, self._config = decider, config
        self._rest_since: int | None = None
        self.command, self._blocked, self._failures = MotionCommand(), False, 0
        self._hazards: Array | None = None
        self._tries_a_step = self._was_blind = False

    @property
    def is_at_rest(self) -> bool:
        return self._rest_since is not None

    @property
    def is_stuck(self) -> bool:
        """Whether move after move has failed."""
        return self._failures >= _FAILURES

    def ended(
        self,
        rest_since: int,
        *,
        blocked: bool,
        remaining: float,
        hazards: Array | None = None,
        foreseen: bool = False,
        blind: bool = False,
    ) -> None:
        """Note how the last command ended. The first command is a stop, whose result gives the sensors' time.

        `hazards` [N, 2] are where the base has met bumps and cliffs, relative to where it rests. A move that is blocked
        by a `foreseen` obstacle has stopped short of it. One that stopped as the camera was `blind` has met nothing.
        """
        self._rest_since, self._blocked, self._hazards = rest_since, blocked and not foreseen, hazards
        self._was_blind = blind
        self._failures = self._failures + 1 if blocked and remaining > _NEARLY_DONE else 0

    def restart(self) -> MotionCommand:
        """Forget the command under way. Gives a stop, whose result tells from when the base rests."""
        self.command, self._rest_since = MotionCommand(), None
        return self.command

    def is_due(self, frontier_map: Stamped[FrontierMap]) -> bool:
        if not self.decider.can_use(frontier_map.value):
            return False
        if self._rest_since is not None:
            return frontier_map.stamp >= self._rest_since
        is_spinning = self.decider.motion_mode == "nav2" and self.command.action is not Action.FORWARD
        if self.command.path is None or is_spinning:  # Nav2 must stop one spin before it can begin another
            return False
        return (
            self._config.robot.actions_between(self.decider.decisions[-1].pose, frontier_map.value.map.pose) >= _REPLAN
        )

    def decide(self, frontier_map: Stamped[FrontierMap]) -> tuple[Decision, MotionCommand | None]:
        """Make a decision and its motion command. There is no command if the search has ended."""
        was_at_rest, self._rest_since, mode = self.is_at_rest, None, self.decider.motion_mode
        on_path = self.command.action is Action.FORWARD and self.command.path is not None
        stepped = self.command.action is Action.FORWARD and not on_path
        # Nav2 fails on a path for many reasons besides contact, and the guard may refuse one that the planner keeps
        # giving. A single step then shows whether the way is shut.
        has_path_failed = on_path and was_at_rest and self._failures >= (1 if mode == "nav2" else _PATH_FAILURES)
        self._tries_a_step = has_path_failed or (self._tries_a_step and not stepped)
        bumped = None if stepped else on_path and self._blocked and mode != "nav2"
        if self._was_blind:
            bumped = self._was_blind = False
        decision = self.decider.decide(
            frontier_map.value, bumped, self._hazards, frontier_map.time, is_continuous=mode != "discrete"
        )
        offer, self._blocked, self._hazards = decision.offer, False, None
        if on_path and not was_at_rest:
            self._failures = 0
        if offer.outcome and was_at_rest:
            return decision, None

        robot = self._config.robot
        if mode != "discrete" and not self._tries_a_step and (smooth := self._without_stopping(decision, frontier_map)):
            self.command = smooth
        elif was_at_rest:
            self.command = MotionCommand(offer.action, offer.angle or robot.turn, distance=robot.step)
        else:  # an exact step, or the end, suits only the pose that it was chosen for: stop, and choose again there
            self.command = MotionCommand()
        return decision, self.command

    def _without_stopping(self, decision: Decision, frontier_map: Stamped[FrontierMap]) -> MotionCommand | None:
        """A command that can take over from the one under way, if the offer allows that."""

        def sweep(angle: float) -> MotionCommand:
            point = _HORIZON * unit(np.clip([angle], -_WIDEST_SWEEP, _WIDEST_SWEEP))
            return MotionCommand(Action.LEFT if angle > 0 else Action.RIGHT, path=frontier_map.with_value(point))

        offer, pose = decision.offer, decision.pose
        if offer.path is None:
            angle = offer.action.motion(0.0, offer.angle or self._config.robot.turn)[1]
            return sweep(angle) if angle else None
        situation = self.decider.situation
        points, look_at = clear_stretch(offer.path, situation)
        if points is None:
            return None if look_at is None else sweep(self._turn_to_show(pose.bearing_to(look_at)))
        if self.decider.motion_mode == "nav2":
            points = without_creeping(points, situation)  # Nav2 takes a speed only for a single step
            # Round a corner or through a door, Nav2's own path does better than its single moves would.
            straight = in_a_straight_line(points, situation)
            points = straight if pose.distance_to(straight[-1]) >= _SHORTEST_FOR_NAV2 else points
            if pose.distance_to(points[-1]) < _SHORTEST_FOR_NAV2:
                return None
            aim = points_along(points, _SHORTEST_FOR_NAV2)
            # Nav2 refuses to spin close to an obstacle, where its controller can still turn and drive away.
            if abs(bearing := pose.bearing_to(aim)) > _WIDEST_FOR_NAV2 and not self._failures:
                return sweep(bearing)
        return MotionCommand(Action.FORWARD, path=frontier_map.with_value(pose.to_local(points)))

    def _turn_to_show(self, bearing: float) -> float:
        angle = abs(bearing) - self.decider.situation.map.field_of_view / 4
        return math.copysign(max(angle, self._config.robot.turn / 2), bearing)
