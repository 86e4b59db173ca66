"""The `find_object` action server: wait for a map taken at rest, decide, move, and again."""

import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from geometry_msgs.msg import PointStamped
from objnav_msgs.action import DiscreteMove, FindObject
from rclpy.action import ActionClient

from objnav.action import Action
from objnav.categories import resolve_goal
from objnav.errors import InputError
from objnav.mapping.frontiers import Survey
from objnav.methods import load_method
from objnav.recording.assembler import Stamped
from objnav.recording.transforms import nanoseconds
from objnav.skills.decider import Decider, Decision
from objnav_ros import displays, messages
from objnav_ros.channel import Bus
from objnav_ros.channels import CATEGORIES, SURVEYS, TASKS, Task
from objnav_ros.goal_server import GoalServer
from objnav_ros.stage_node import StageNode


@dataclass
class _Search:
    decider: Decider
    heard: float
    """When the move or the map that it waits for last gave a sign of life, on the steady clock."""
    at_rest_since: int | None = None
    """The stamp at which the last move ended; None while one is under way."""


class DeciderNode(StageNode):
    NAME = "decider"
    SECTIONS = ("robot", "mapping", "planning", "search")

    def __init__(self, bus: Bus, **options: Any) -> None:
        super().__init__(bus, **options)
        self._search: _Search | None = None
        self._categories: list[str] = []
        self._mover = ActionClient(self, DiscreteMove, "discrete_move")
        self._goals = GoalServer(
            self, FindObject, "find_object", self._begin, lambda why: FindObject.Result(reason=why)
        )

    def build(self) -> None:
        load_method(self.config.search.method)

    def wire(self) -> None:
        self._tasks, self._path = self.outlet(TASKS.topic), self.outlet(displays.PATH)
        self.listen(CATEGORIES, self._on_categories)
        self.listen(SURVEYS, self._on_survey)
        self.every(0.25, self._watch)

    def halt(self, reason: str) -> None:
        if self._search:
            self._mover.send_goal_async(DiscreteMove.Goal(movement=Action.STOP.value))
        if self._goals.is_busy:
            self._finish(FindObject.Result(reason=reason))

    def _on_categories(self, categories: list[str]) -> None:
        self._categories = categories

    def _begin(self, goal: Any) -> None:
        if not self._categories:
            raise InputError("perception has loaded no model; is that node active?")
        if not self._mover.wait_for_server(timeout_sec=2.0):
            raise InputError("there is no discrete_move server; is that node running?")
        config = self.config.with_method(goal.method)
        config = replace(config, search=replace(config.search, max_steps=goal.max_steps or config.search.max_steps))
        category = resolve_goal(goal.category, self._categories)
        self._search = _Search(Decider(category, load_method(config.search.method), config), time.monotonic())
        self._tasks.publish(Task(category, config.search.method))
        self._move(self._search, Action.STOP)  # its result tells, in the sensors' own time, from when frames count

    def _on_survey(self, survey: Stamped[Survey]) -> None:
        self.handled += 1
        search = self._search
        if search is None or search.at_rest_since is None or survey.stamp < search.at_rest_since:
            return
        self.problem = ""
        decision = search.decider.decide(survey.value)
        self._report(decision, survey)
        if outcome := decision.offer.outcome:
            position = PointStamped(header=messages.header(survey), point=messages.point(*outcome.position or (0, 0)))
            self._finish(
                FindObject.Result(found=outcome.found, reason=outcome.reason, position=position), succeeded=True
            )
        else:
            self._move(search, decision.offer.action)

    def _report(self, decision: Decision, survey: Stamped[Survey]) -> None:
        offer = decision.offer
        self._path.publish(survey.holding(np.empty((0, 2)) if offer.path is None else offer.path))
        self._goals.feedback(
            FindObject.Feedback(
                step=decision.step, skill=decision.skill, movement=offer.action.value, reason=offer.reason
            )
        )

    def _move(self, search: _Search, action: Action) -> None:
        def alive(_: Any = None) -> None:
            search.heard = time.monotonic()

        def accepted(future: Any) -> None:
            if future.result().accepted:
                future.result().get_result_async().add_done_callback(ended)
            elif search is self._search:
                self.halt("discrete_move rejected the move; is that node active?")

        def ended(future: Any) -> None:
            result = future.result().result
            if result.success or result.blocked:  # the decider sees a bump for itself, in the pose
                search.at_rest_since = nanoseconds(result.stamp)
                alive()
            elif search is self._search:  # the base is stopped already, or another client's move has taken over
                self._finish(FindObject.Result(reason=f"the move {action.value} failed: {result.message}"))

        search.at_rest_since = None
        alive()
        goal = DiscreteMove.Goal(movement=action.value, distance=self.config.robot.step, angle=self.config.robot.turn)
        self._mover.send_goal_async(goal, feedback_callback=alive).add_done_callback(accepted)

    def _watch(self) -> None:
        search, timeout = self._search, self.config.search.timeout
        if search and time.monotonic() - search.heard > timeout:
            missing = "answer from discrete_move" if search.at_rest_since is None else "map from a new camera frame"
            self.problem = f"no {missing} for {timeout} s; the topic diagnostics tells what each node lacks"
            self.halt(self.problem)

    def _finish(self, result: Any, *, succeeded: bool = False) -> None:
        result.steps = len(self._search.decider.decisions) if self._search else 0
        self._search = None
        self._goals.finish(result, succeeded=succeeded)
