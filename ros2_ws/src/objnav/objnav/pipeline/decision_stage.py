"""The decision stage: maps and the results of moves go in, and motion commands come out, until the goal ends."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from objnav.core.action import FAULT, Outcome
from objnav.core.config import Config
from objnav.core.stamped import Stamped
from objnav.decision.decider import Decider, Decision
from objnav.exploration.frontiers import FrontierMap
from objnav.motion.command import MotionCommand, MotionResult
from objnav.motion.safety import BLIND, OBSTACLE_AHEAD
from objnav.pipeline.executor import Executor

NO_MAP = "no map from a new camera frame"

MapTransform = Callable[[Stamped[FrontierMap]], Stamped[FrontierMap]]


@dataclass(frozen=True)
class DecisionOutput:
    decision: Stamped[Decision] | None = None
    command: MotionCommand | None = None
    outcome: Outcome | None = None
    """How the goal ended; None while it goes on."""
    is_fault: bool = False
    """Whether it ended before the decider could finish it."""


@dataclass
class _Goal:
    executor: Executor
    widen: MapTransform | None
    last_heard: float
    """When the last command was given, or last showed that it is under way."""
    blocked: MotionResult | None = None
    """The result of a blocked move, while the stop that follows it is under way."""
    is_paused: bool = False
    camera_problems: set[str] = field(default_factory=set)


def overdue(missing: str, config: Config) -> str:
    return f"{missing} for {config.search.timeout} s; `objnav doctor` tells what is lacking"


class DecisionStage:
    """Pursues one goal at a time. `now` is in seconds on a steady clock."""

    def __init__(self) -> None:
        self.frontier_map: Stamped[FrontierMap] | None = None
        self._goal: _Goal | None = None
        self._camera_problem = ""

    @property
    def is_busy(self) -> bool:
        return self._goal is not None

    def begin(self, decider: Decider, now: float, widen: MapTransform | None = None) -> DecisionOutput:
        """Start a goal. `widen` is applied to each map before the decider sees it."""
        self._goal = _Goal(Executor(decider, decider.config), widen, now, camera_problems={self._camera_problem})
        return DecisionOutput(command=MotionCommand())

    @property
    def is_paused(self) -> bool:
        return self._goal is not None and self._goal.is_paused

    def pause(self) -> None:
        """Decide nothing until `resume`. The caller stops the base, and drops the result of the command under way."""
        assert self._goal
        self._goal.is_paused = True

    def resume(self, now: float) -> DecisionOutput:
        assert self._goal
        self._goal.is_paused, self._goal.blocked, self._goal.last_heard = False, None, now
        return DecisionOutput(command=self._goal.executor.restart())

    def add_map(self, frontier_map: Stamped[FrontierMap], now: float) -> DecisionOutput:
        self.frontier_map = frontier_map
        return self._decide(now)

    def add_result(self, result: MotionResult, now: float) -> DecisionOutput:
        """Takes the result of the last command. After a blocked move the base is stopped, to learn when it rests."""
        if (goal := self._goal) is None:
            return DecisionOutput()
        blocked, goal.blocked, goal.last_heard = goal.blocked, None, now
        if result.blocked and not blocked:
            goal.blocked = result
            return DecisionOutput(command=MotionCommand())
        if not result.success:
            return self.halt(f"the move {goal.executor.command.action.value} failed: {result.message}")
        remaining = (blocked or result).remaining
        cause = blocked.message if blocked else ""
        goal.executor.ended(
            result.rest_since,
            blocked=bool(blocked),
            remaining=remaining,
            hazards=result.hazards,
            foreseen=cause.startswith(OBSTACLE_AHEAD),
            blind=cause.startswith(BLIND),
        )
        if blocked and goal.executor.is_stuck:
            return self.halt(f"move after move failed, the last because {blocked.message}")
        return self._decide(now)

    def note_motion(self, now: float) -> None:
        """Note that the last command is still being carried out."""
        if self._goal:
            self._goal.last_heard = now

    def note_camera_problem(self, problem: str) -> None:
        """Note what is wrong with the camera. A goal that fails names each problem that was reported during it."""
        self._camera_problem = problem
        if self._goal:
            self._goal.camera_problems.add(problem)

    def watch(self, now: float) -> DecisionOutput:
        """End the goal if its next map or result is overdue. Call it periodically."""
        goal = self._goal
        if goal is None or goal.is_paused or now - goal.last_heard <= goal.executor.decider.config.search.timeout:
            return DecisionOutput()
        missing = NO_MAP if goal.executor.is_at_rest else "no answer from discrete_move"
        return self.halt(overdue(missing, goal.executor.decider.config))

    def halt(self, reason: str, code: str = FAULT) -> DecisionOutput:
        """End the goal under way, if there is one."""
        if self._goal is None:
            return DecisionOutput()
        return DecisionOutput(outcome=self._end(Outcome(False, reason, code=code)), is_fault=True)

    def _decide(self, now: float) -> DecisionOutput:
        goal, frontier_map = self._goal, self.frontier_map
        if (
            goal is None
            or frontier_map is None
            or goal.blocked
            or goal.is_paused
            or not goal.executor.is_due(frontier_map)
        ):
            return DecisionOutput()
        decision, command = goal.executor.decide(goal.widen(frontier_map) if goal.widen else frontier_map)
        goal.last_heard = now
        if command:
            return DecisionOutput(frontier_map.with_value(decision), command)
        assert decision.offer.outcome
        outcome = self._end(decision.offer.outcome)
        return DecisionOutput(frontier_map.with_value(decision), outcome=outcome, is_fault=decision.skill == FAULT)

    def _end(self, outcome: Outcome) -> Outcome:
        goal, self._goal = self._goal, None
        assert goal
        unsaid = sorted(problem for problem in goal.camera_problems if problem not in outcome.reason)
        return outcome if outcome.found else replace(outcome, reason="; ".join([outcome.reason, *unsaid]))
