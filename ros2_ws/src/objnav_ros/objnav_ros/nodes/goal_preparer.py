"""Turns each goal of the decider's actions into an episode, once the other nodes are ready for it."""

import time
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial

from nav2_msgs.action import NavigateToPose
from objnav_msgs.action import Explore, FindObject, Go
from objnav_msgs.srv import Locate

from objnav.core import limits
from objnav.core.config import Config
from objnav.core.errors import InputError
from objnav.core.geometry import Pose
from objnav.core.stamped import Stamped
from objnav.core.stop_requests import asks_to_stop
from objnav.decision.decider import Decider
from objnav.decision.goal import resolve_query
from objnav.decision.method import Method
from objnav.exploration.frontiers import FrontierMap
from objnav.methods import load_method
from objnav.methods.default import EXPLORING
from objnav.pipeline.decision_stage import NO_MAP, overdue
from objnav_ros.actions.destination import Destination, Target
from objnav_ros.actions.episode import Drive, Episode, Exploration, Navigation
from objnav_ros.actions.goal_server import Preparation, Service
from objnav_ros.actions.motion_client import MotionClient
from objnav_ros.conversions.outcomes import (
    STOPPED,
    encode_outcome,
    encode_plain_outcome,
    refusal,
)
from objnav_ros.nodes.stage_node import StageNode
from objnav_ros.transport.channels import (
    Abilities,
    NodeStatus,
    Task,
)

_EXPLORATION_LENGTH = 10  # times as many actions as a search


@dataclass(frozen=True)
class Controls:
    """What a preparation may ask of the decider."""

    begin: Callable[..., None]
    stop: Callable[[], None]
    hold: Callable[[], None]
    """Pauses the goal under way until `release`."""
    release: Callable[[], None]


class GoalPreparer:
    """A preparation yields None while it waits, and then the call that begins its episode. It raises to refuse."""

    def __init__(
        self,
        node: StageNode,
        motion_client: MotionClient,
        newest_map: Callable[[], Stamped[FrontierMap] | None],
        controls: Controls,
    ) -> None:
        self._node, self._motion_client, self._newest_map = node, motion_client, newest_map
        self._controls, self._begin = controls, controls.begin
        self._open_method = ""
        """The name of the method whose models were opened last."""
        self._locate = node.create_client(Locate, "mapping/locate")
        self._abilities: Abilities | None = None
        self.inactive: set[str] = set()
        """The nodes that the decider relies on, and that are not active."""
        self.visited: set[int] = set()
        """The ids of the objects at which searches have ended."""

    def services(self) -> list[Service]:
        return [
            Service(FindObject, "find_object", self._prepare_search, lambda why: encode_outcome(refusal(why))),
            Service(
                Explore, "explore", self._prepare_exploration, lambda why: encode_plain_outcome(Explore, refusal(why))
            ),
            Service(Go, "go", self._prepare_go, lambda why: encode_plain_outcome(Go, refusal(why))),
            Service(NavigateToPose, "~/navigate_to_pose", self._prepare_navigation, lambda _: NavigateToPose.Result()),
        ]

    def open_default_method(self) -> None:
        self._open(load_method(self._node.config.search.method), self._node.config)

    def note_abilities(self, abilities: Abilities) -> None:
        self._abilities = abilities

    def note_status(self, name: str, status: NodeStatus) -> None:
        self.inactive = self.inactive - {name} if status.active else self.inactive | {name}

    def _prepare_search(self, goal: FindObject.Goal) -> Preparation:
        self._obey_stop(goal.text, goal.category)
        abilities = yield from self._wait_for_perception()
        config = _with_steps(
            self._node.config.with_method(goal.method), goal.max_steps or self._node.config.search.max_steps
        )
        method = load_method(config.search.method)
        yield from self._open_at_rest(method, config)
        category, text = goal.category if goal.category or not goal.text else None, goal.text or None
        names, without = method.goals(config) or abilities.names, frozenset(self.visited if goal.another else ())
        query = resolve_query(category, text, names, method, lambda: abilities.phrase_problem, without)
        episode = Episode(Decider(query, method, config), f"find {'another' if goal.another else 'the'} {query.name}")
        yield partial(self._begin, episode, Task(query.category or "", config.search.method, query))

    def _prepare_exploration(self, goal: Explore.Goal) -> Preparation:
        yield from self._wait_for_perception()
        config = _with_steps(
            self._own_config(), goal.max_steps or _EXPLORATION_LENGTH * self._node.config.search.max_steps
        )
        yield partial(self._begin, Exploration(Decider("", EXPLORING, config), "explore the home"), Task("", "default"))

    def _prepare_go(self, goal: Go.Goal) -> Preparation:
        self._obey_stop(goal.target)
        frontier_map = yield from self._wait_for_map()
        deadline, target = time.monotonic() + self._node.config.search.timeout, Target()
        answer = None
        while answer is None or not answer.done():
            if answer is None and self._locate.service_is_ready():
                answer = self._locate.call_async(Locate.Request(target=goal.target))
            if time.monotonic() > deadline:
                raise InputError(overdue("no answer from mapping", self._node.config))
            yield None
        if not answer.result().success:
            raise InputError(answer.result().message)
        target.aim_at(Pose(*answer.result().pose.tolist()), (self._newest_map() or frontier_map).value.map)
        yield partial(
            self._begin, Drive(Decider("", target.method, self._own_config()), f"go to {goal.target}", target)
        )

    def _prepare_navigation(self, goal: NavigateToPose.Goal) -> Preparation:
        self._check_ready()
        with closing(Destination(self._node, goal.pose, is_simulated=self._node.bus.robot.is_simulated)) as destination:
            while not destination.place((yield from self._wait_for_map())):
                yield None
        decider = Decider("", destination.method, self._own_config())
        yield partial(self._begin, Navigation(decider, "go to a pose", destination))

    def _obey_stop(self, *texts: str) -> None:
        """Stop the robot if a goal's words say so, before any check can delay it. That goal then ends as cancelled."""
        if any(map(asks_to_stop, texts)):
            self._controls.stop()
            raise InputError(STOPPED)

    def _open_at_rest(self, method: Method, config: Config) -> Generator[None, None, None]:
        """Open a method's models while the base stands: that holds the GIL, and so stalls the motion loop."""
        if config.search.method == self._open_method or not (method.networks or method.policy or method.needs):
            return
        deadline = time.monotonic() + config.search.timeout
        try:
            self._controls.hold()
            while self._motion_client.is_moving and time.monotonic() < deadline:
                yield None
                self._controls.hold()
            self._open(method, config)
        finally:
            self._controls.release()

    def _open(self, method: Method, config: Config) -> None:
        method.prepare(config)
        self._open_method = config.search.method

    def _own_config(self) -> Config:
        """The settings for a goal that has its own method, whose skills `search.without` does not name."""
        return replace(self._node.config, search=replace(self._node.config.search, without=""))

    def _wait_for_perception(self) -> Generator[None, None, Abilities]:
        self._check_ready()
        deadline = time.monotonic() + self._node.config.search.timeout
        while not self._abilities or self.inactive:
            if time.monotonic() > deadline:
                self._check_ready()
                raise InputError("perception has loaded no model; is that node running?")
            yield None
        return self._abilities

    def _wait_for_map(self) -> Generator[None, None, Stamped[FrontierMap]]:
        self._check_ready()
        deadline = time.monotonic() + self._node.config.search.timeout
        while not (frontier_map := self._newest_map()):
            if time.monotonic() > deadline:
                raise InputError(overdue(NO_MAP, self._node.config))
            yield None
        return frontier_map

    def _check_ready(self) -> None:
        robot = self._node.bus.robot
        if robot.has_seen_simulator(self._node) and robot.conflict:
            raise InputError(robot.conflict)
        if self.inactive:
            raise InputError(f"{' and '.join(sorted(self.inactive))} must be active first")
        if not self._motion_client.is_ready():
            raise InputError("there is no discrete_move server; is that node running?")


def _with_steps(config: Config, max_steps: int) -> Config:
    return replace(config, search=replace(config.search, max_steps=min(max_steps, limits.STEPS)))
