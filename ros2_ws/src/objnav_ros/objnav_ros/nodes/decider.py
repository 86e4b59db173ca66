"""The `find_object` and `navigate_to_pose` action servers: wait for a map, decide, move, and again."""

import time
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from nav2_msgs.action import NavigateToPose
from objnav_msgs.action import FindObject
from std_msgs.msg import Empty

from objnav.core.action import REFUSED, Outcome
from objnav.core.errors import InputError
from objnav.core.stamped import Stamped
from objnav.decision.decider import Decider, Decision
from objnav.decision.goal import resolve_query
from objnav.exploration.frontiers import FrontierMap
from objnav.methods import load_method
from objnav.motion.command import MotionResult
from objnav.perception.detection_frame import DetectionFrame
from objnav.pipeline.decision_stage import NO_MAP, DecisionOutput, DecisionStage, overdue
from objnav.recording.optional_log import OptionalLog
from objnav_ros.actions.destination import Destination
from objnav_ros.actions.goal_server import GoalServer, Preparation, Service
from objnav_ros.actions.motion_client import MotionClient
from objnav_ros.conversions import messages
from objnav_ros.conversions.outcomes import encode_outcome, halt_code
from objnav_ros.nodes.stage_node import StageNode
from objnav_ros.transport.channel import Bus, Topic
from objnav_ros.transport.channels import (
    CAMERA_PROBLEM,
    CATEGORIES,
    DETECTIONS,
    FRONTIER_MAPS,
    HEARTBEAT,
    OUTCOMES,
    TASKS,
    Abilities,
    NodeStatus,
    Task,
    status_of,
)
from objnav_ros.visualization import displays

_RELIED_ON = ("perception", "mapping", "frontiers", "discrete_move")
_HEARTBEAT_PERIOD = 0.05  # s
_WATCH_PERIOD = 0.25  # s


@dataclass
class _Episode:
    decider: Decider
    destination: Destination | None
    log: OptionalLog
    logged_keyframe: int | None = None


class DeciderNode(StageNode):
    NAME = "decider"
    SECTIONS = (
        "robot",
        "perception",
        "mapping",
        "frontiers",
        "planning",
        "search",
        "motion",
        "safety",
        "log",
        "learned",
    )

    def __init__(self, bus: Bus, **options: object) -> None:
        super().__init__(bus, **options)
        self._episode: _Episode | None = None
        self._abilities: Abilities | None = None
        self._stage = DecisionStage()
        self._motion_client = MotionClient(
            self, self._on_motion_result, lambda: self._stage.note_motion(time.monotonic())
        )
        self._goals = GoalServer(
            self,
            Service(FindObject, "find_object", self._prepare_search, _refusal),
            Service(NavigateToPose, "~/navigate_to_pose", self._prepare_drive, lambda _: NavigateToPose.Result()),
        )

    def build(self) -> None:
        load_method(self.config.search.method).prepare(self.config)

    def wire(self) -> None:
        self._stage = DecisionStage()
        self._inactive: set[str] = set()
        self._tasks, self._path, self._skill = (self.outlet(t) for t in (TASKS.topic, displays.PATH, displays.SKILL))
        self._graph, self._outcomes = self.outlet(displays.GRAPH), self.outlet(OUTCOMES.topic)
        self.listen(CAMERA_PROBLEM, self._stage.note_camera_problem)
        self.listen(CATEGORIES, self._on_categories)
        self.listen(FRONTIER_MAPS, self._on_map)
        for name in _RELIED_ON:
            self.listen(status_of(name), partial(self._on_status, name))
        if self.config.log.folder:
            self.listen(DETECTIONS, self._on_detections)
        if self.config.safety.split:
            heartbeat = self.outlet(Topic[None](HEARTBEAT, Empty, lambda _: Empty()))
            self.every(_HEARTBEAT_PERIOD, lambda: heartbeat.publish(None))
        self.every(_WATCH_PERIOD, self._watch)
        self.on_unwiring(lambda: self._goals.refuse_waiting(f"{self.NAME} was deactivated"))

    def halt(self, reason: str) -> None:
        self._apply(self._stage.halt(reason, halt_code(reason)))
        if self._goals.is_busy:  # it failed before the stage had it
            self._goals.fail(reason)

    def _on_categories(self, abilities: Abilities) -> None:
        self._abilities = abilities

    def _on_status(self, name: str, status: NodeStatus) -> None:
        self._inactive = self._inactive - {name} if status.active else self._inactive | {name}
        if status.fault:
            self.halt(status.fault)

    def _on_detections(self, found: Stamped[DetectionFrame]) -> None:
        episode = self._episode
        if episode and episode.logged_keyframe != found.value.detected_at:
            episode.logged_keyframe = found.value.detected_at
            episode.log.add_frame(found.holding(found.value.observation))

    def _prepare_search(self, goal: FindObject.Goal) -> Preparation:
        self._check_ready()
        deadline = time.monotonic() + self.config.search.timeout
        while not (abilities := self._abilities) or self._inactive:
            if time.monotonic() > deadline:
                self._check_ready()
                raise InputError("perception has loaded no model; is that node running?")
            yield None
        config = self.config.with_method(goal.method)
        config = replace(config, search=replace(config.search, max_steps=goal.max_steps or config.search.max_steps))
        method = load_method(config.search.method)
        category, text = goal.category if goal.category or not goal.text else None, goal.text or None
        names = method.goals(config) or abilities.names
        query = resolve_query(category, text, names, method, lambda: abilities.phrase_problem)
        decider = Decider(query, method, config)

        def start() -> None:
            self._tasks.publish(Task.of(query, config.search.method))
            self._begin(decider, None)

        yield start

    def _prepare_drive(self, goal: NavigateToPose.Goal) -> Preparation:
        self._check_ready()
        config = replace(self.config, search=replace(self.config.search, without=""))
        deadline = time.monotonic() + config.search.timeout
        with closing(Destination(self, goal.pose)) as destination:
            while not ((frontier_map := self._stage.frontier_map) and destination.place(frontier_map)):
                if not frontier_map and time.monotonic() > deadline:
                    raise InputError(overdue(NO_MAP, config))
                yield None
        yield partial(self._begin, Decider("", destination.method, config), destination)

    def _check_ready(self) -> None:
        if self._inactive:
            raise InputError(f"{' and '.join(sorted(self._inactive))} must be active first")
        if not self._motion_client.is_ready():
            raise InputError("there is no discrete_move server; is that node running?")

    def _begin(self, decider: Decider, destination: Destination | None) -> None:
        self.warn("log", "")
        config = decider.config
        folder = Path(config.log.folder).expanduser() if config.log.folder else None
        log = OptionalLog(folder, decider.goal or "pose", config.search.method, partial(self.warn, "log"))
        if log.path:
            self.get_logger().info(f"logging to {log.path}")
        self._episode = _Episode(decider, destination, log)
        self._apply(self._stage.begin(decider, time.monotonic(), destination.widen if destination else None))

    def _on_map(self, frontier_map: Stamped[FrontierMap]) -> None:
        self.handled += 1
        self.measure("survey", frontier_map.stamp)
        self._apply(self._stage.add_map(frontier_map, time.monotonic()))

    def _on_motion_result(self, result: MotionResult) -> None:
        self._apply(self._stage.add_result(result, time.monotonic()))

    def _watch(self) -> None:
        self._goals.check_waiting()
        output = self._stage.watch(time.monotonic())
        if output.outcome:
            self.problem = output.outcome.reason
        self._apply(output)

    def _apply(self, output: DecisionOutput) -> None:
        if (episode := self._episode) is None:
            return
        if output.command:
            self._motion_client.send(output.command)
        if output.decision:
            self.problem = ""
            self._report(episode, output.decision)
        if output.outcome:
            try:
                self._motion_client.stop()
            finally:
                self._finish(episode, output.outcome, is_fault=output.is_fault)

    def _report(self, episode: _Episode, stamped: Stamped[Decision]) -> None:
        decision, offer = stamped.value, stamped.value.offer
        self._path.publish(stamped.holding(np.empty((0, 2)) if offer.path is None else offer.path))
        self._skill.publish(stamped.holding((decision.pose, f"{decision.skill}\n{offer.reason}")))
        self._graph.publish(stamped.holding(episode.decider.diagram))
        episode.log.add_decision(decision, stamped.stamp)
        if episode.destination:
            self._goals.feedback(**episode.destination.feedback(episode.decider, stamped.holding(decision.pose)))
        else:
            self._goals.feedback(
                step=decision.step, skill=decision.skill, movement=offer.action.value, reason=offer.reason
            )

    def _finish(self, episode: _Episode, outcome: Outcome, *, is_fault: bool) -> None:
        """End the goal. A search that ran to its end succeeds as an action, whatever it found; a drive must arrive."""
        self._episode, frontier_map = None, self._stage.frontier_map
        is_search = episode.destination is None
        steps, header = len(episode.decider.decisions), messages.header(frontier_map) if frontier_map else None
        result = encode_outcome(outcome, steps, header) if is_search else NavigateToPose.Result()
        self._goals.finish(result, succeeded=outcome.found or (is_search and not is_fault))
        episode.log.close(outcome)
        self.get_logger().info(outcome.reason)
        self._outcomes.publish(outcome.reason)
        if frontier_map:
            self._path.publish(frontier_map.holding(np.empty((0, 2))))
            self._skill.publish(frontier_map.holding(None))


def _refusal(reason: str) -> FindObject.Result:
    return encode_outcome(Outcome(False, reason, code=halt_code(reason, REFUSED)))
