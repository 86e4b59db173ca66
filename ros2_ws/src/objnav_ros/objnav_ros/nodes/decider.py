"""The action servers that make the robot search, explore and drive: wait for a map, decide, move, and again."""

import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav2_msgs.action import NavigateToPose
from objnav_msgs.msg import Activity
from rclpy.action import ActionClient
from rclpy.qos import QoSProfile
from std_msgs.msg import Empty
from std_srvs.srv import Trigger

from objnav.core.action import Outcome
from objnav.core.errors import InputError
from objnav.core.stamped import Stamped
from objnav.decision.decider import Decision
from objnav.exploration.frontiers import FrontierMap
from objnav.motion.command import MotionResult
from objnav.perception.detection_frame import DetectionFrame
from objnav.perception.people import people_boxes
from objnav.pipeline.decision_stage import DecisionOutput, DecisionStage
from objnav.recording.optional_log import OptionalLog
from objnav_ros.actions.episode import Episode
from objnav_ros.actions.goal_server import GoalServer
from objnav_ros.actions.motion_client import MotionClient
from objnav_ros.conversions import messages
from objnav_ros.conversions.outcomes import (
    STOPPED,
    encode_activity,
    halt_code,
)
from objnav_ros.nodes.goal_preparer import Controls, GoalPreparer
from objnav_ros.nodes.stage_node import StageNode
from objnav_ros.transport.channel import Bus, Topic
from objnav_ros.transport.channels import (
    ACTIVITY,
    CAMERA_PROBLEM,
    CATEGORIES,
    DETECTIONS,
    FRONTIER_MAPS,
    HEARTBEAT,
    OUTCOMES,
    TASKS,
    NodeStatus,
    Task,
    status_of,
)
from objnav_ros.visualization import displays

_RELIED_ON = ("perception", "mapping", "frontiers", "discrete_move")
_HEARTBEAT_PERIOD = 0.05  # s
_WATCH_PERIOD = 0.25  # s
_GOAL_POSE = "goal_pose"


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
        self._episode: Episode | None = None
        self._stage = DecisionStage()
        self._motion_client = MotionClient(
            self, self._on_motion_result, lambda: self._stage.note_motion(time.monotonic())
        )
        self._is_held = False
        """Whether the goal under way is paused by `_hold`, and not by a user."""
        controls = Controls(self._begin, self._stop_everything, self._hold, self._release)
        self._preparer = GoalPreparer(self, self._motion_client, lambda: self._stage.frontier_map, controls)
        self._goals = GoalServer(self, *self._preparer.services())
        self._navigation = ActionClient(self, NavigateToPose, "~/navigate_to_pose")

    def build(self) -> None:
        self._preparer.open_default_method()

    def wire(self) -> None:
        self._stage = DecisionStage()
        self._preparer.inactive = set()
        self._tasks, self._path, self._skill = (self.outlet(t) for t in (TASKS.topic, displays.PATH, displays.SKILL))
        self._graph, self._outcomes = self.outlet(displays.GRAPH), self.outlet(OUTCOMES.topic)
        self._activity = self.outlet(ACTIVITY)
        self._activity.publish(Activity())
        for name, answer in (("pause", self._pause), ("resume", self._resume), ("stop", self._stop)):
            self.serve(Trigger, f"~/{name}", answer)
        self.subscribe(PoseStamped, _GOAL_POSE, self._on_goal_pose, QoSProfile(depth=1))
        self.listen(CAMERA_PROBLEM, self._stage.note_camera_problem)
        self.listen(CATEGORIES, self._preparer.note_abilities)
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

    def _on_status(self, name: str, status: NodeStatus) -> None:
        self._preparer.note_status(name, status)
        if status.fault:
            self.halt(status.fault)

    def _on_detections(self, found: Stamped[DetectionFrame]) -> None:
        episode = self._episode
        if episode and episode.logged_keyframe != found.value.detected_at:
            episode.logged_keyframe = found.value.detected_at
            people = people_boxes(found.value.detections, found.value.proposals)
            episode.log.add_frame(found.with_value(found.value.earlier or found.value.observation), people)

    def _begin(self, episode: Episode, task: Task | None = None) -> None:
        self.warn("log", "")
        config = episode.decider.config
        folder = Path(config.log.folder).expanduser() if config.log.folder else None
        episode.log = OptionalLog(folder, episode.log_name, config.search.method, partial(self.warn, "log"))
        if episode.log.path:
            self.get_logger().info(f"logging to {episode.log.path}")
        if task:
            self._tasks.publish(task)
        self._episode = episode
        self._show_activity(episode)
        self._apply(self._stage.begin(episode.decider, time.monotonic(), episode.widen))

    async def _pause(self, request: Trigger.Request) -> Trigger.Response:
        episode = self._current()
        self._hold()
        self._is_held = False
        self._show_activity(episode)
        return Trigger.Response(success=True, message=f"paused: {episode.title}")

    async def _resume(self, request: Trigger.Request) -> Trigger.Response:
        episode = self._current()
        if self._stage.is_paused:
            self._apply(self._stage.resume(time.monotonic()))
            self._show_activity(episode)
        return Trigger.Response(success=True, message=f"going on: {episode.title}")

    async def _stop(self, request: Trigger.Request) -> Trigger.Response:
        self._stop_everything()
        return Trigger.Response(success=True, message="stopped")

    def _stop_everything(self) -> None:
        """End the goal under way, any that waits, and any single move, whoever has sent them."""
        self.halt(STOPPED)
        self._goals.refuse_waiting(STOPPED)
        self._motion_client.stop_all()

    def _hold(self) -> None:
        if self._episode and not self._stage.is_paused:
            self._is_held = True
            self._stage.pause()
            self._motion_client.stop()

    def _release(self) -> None:
        was_held, self._is_held = self._is_held, False
        if was_held and self._episode and self._stage.is_paused:
            self._apply(self._stage.resume(time.monotonic()))

    def _current(self) -> Episode:
        if self._episode is None:
            raise InputError("the robot has no goal")
        return self._episode

    def _on_goal_pose(self, pose: PoseStamped) -> None:
        """Take RViz's 2D Goal Pose, unless Nav2 is there to take it."""
        listeners = self.get_subscriptions_info_by_topic(self.resolve_topic_name(_GOAL_POSE))
        if not any(each.node_name == "bt_navigator" for each in listeners):
            self._navigation.send_goal_async(NavigateToPose.Goal(pose=pose))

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

    def _report(self, episode: Episode, stamped: Stamped[Decision]) -> None:
        decision, offer, origin = stamped.value, stamped.value.offer, episode.decider.situation.map.origin
        pose, diagram = origin.compose(decision.pose), episode.decider.diagram
        self._path.publish(stamped.with_value(np.empty((0, 2)) if offer.path is None else origin.to_world(offer.path)))
        self._skill.publish(stamped.with_value((pose, f"{decision.skill}\n{offer.reason}")))
        self._graph.publish(stamped.with_value(diagram and replace(diagram, points=origin.to_world(diagram.points))))
        episode.log.add_decision(replace(decision, pose=pose), stamped.stamp)
        self._goals.feedback(**episode.feedback(stamped))
        self._show_activity(episode)

    def _show_activity(self, episode: Episode, outcome: Outcome | None = None) -> None:
        last = episode.decider.decisions[-1] if episode.decider.decisions else None
        self._activity.publish(encode_activity(episode.title, last, outcome, is_paused=self._stage.is_paused))

    def _finish(self, episode: Episode, outcome: Outcome, *, is_fault: bool) -> None:
        self._episode, frontier_map, outcome = None, self._stage.frontier_map, episode.conclude(outcome)
        result = episode.result(outcome, messages.header(frontier_map) if frontier_map else None)
        self._goals.finish(result, succeeded=episode.succeeds(outcome, is_fault=is_fault))
        self._preparer.visited |= {outcome.object_id} if outcome.object_id else set()
        episode.log.close(outcome)
        self.get_logger().info(outcome.reason)
        self._outcomes.publish(outcome.reason)
        self._show_activity(episode, outcome)
        if frontier_map:
            self._path.publish(frontier_map.with_value(np.empty((0, 2))))
            self._skill.publish(frontier_map.with_value(None))
