"""The newest message of each topic that the page shows. It subscribes only while someone looks."""

import time
from collections.abc import Callable
from functools import partial
from itertools import count
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray

from objnav_ros.client import Robot
from objnav_ros.conversions.messages import Message
from objnav_ros.transport.channel import Topic
from objnav_ros.transport.channels import ACTIVITY, DIAGNOSTICS_PREFIX, FRONTIER_MAPS
from objnav_ros.visualization import displays

_DIAGNOSTICS: Topic[None] = Topic("diagnostics", DiagnosticArray, lambda _: DiagnosticArray(), depth=20)
_TOPICS: tuple[Topic[Any], ...] = (ACTIVITY, displays.OVERLAY, displays.PATH, FRONTIER_MAPS.topic)
_LINGER = 5.0  # s for which it goes on listening after the last request
_SILENCE = 3.0  # s without diagnostics after which a node counts as gone
_versions = count(time.time_ns() // 1000)


class Received:
    """A message, and what has been made of it. Each form is made once, however many viewers ask for it."""

    def __init__(self, message: Message) -> None:
        self.message: Any = message
        self.version, self._time = next(_versions), time.monotonic()
        self._forms: dict[object, Any] = {}

    @property
    def age(self) -> float:
        return time.monotonic() - self._time

    def form(self, make: Callable[[Any], Any]) -> Any:
        if make not in self._forms:
            self._forms[make] = make(self.message)
        return self._forms[make]


class Feed:
    """Messages arrive in the client's thread, which only stores them. All else runs in the server's."""

    def __init__(self, robot: Robot) -> None:
        self._robot = robot
        self._newest: dict[str, Received] = {}
        self._statuses: dict[str, Received] = {}
        self._unwatch: list[Callable[[], object]] = []
        self._began = self._asked = 0.0

    def keep_listening(self) -> None:
        self._asked = time.monotonic()
        if not self._unwatch:
            self._began = self._asked
            self._unwatch = [self._robot.watch(topic, partial(self._store, topic.name)) for topic in _TOPICS]
            self._unwatch.append(self._robot.watch(_DIAGNOSTICS, self._store_statuses))

    def stop_if_unwatched(self) -> None:
        if self._unwatch and time.monotonic() - self._asked > _LINGER:
            while self._unwatch:
                self._unwatch.pop()()
            self._newest, self._statuses = {}, {}

    def newest(self, topic: Topic[Any]) -> Received | None:
        return self._newest.get(topic.name)

    @property
    def stack(self) -> str:
        """Whether the stack is "up" or "down", or "unknown" for the first moments."""
        if (status := self._statuses.get("decider")) and status.age < _SILENCE:
            return "up"
        return "down" if time.monotonic() - self._began > _SILENCE else "unknown"

    def problems(self) -> list[dict[str, str]]:
        """What the nodes' diagnostics say is wrong. Their messages name the fix."""
        return [
            {"node": node, "message": status.message.message if status.age < _SILENCE else "it has gone silent"}
            for node, status in sorted(self._statuses.copy().items())
            if status.age >= _SILENCE or status.message.message != "ok"
        ]

    def _store(self, name: str, message: Message) -> None:
        self._newest[name] = Received(message)

    def _store_statuses(self, report: DiagnosticArray) -> None:
        for status in report.status:
            if status.name.startswith(DIAGNOSTICS_PREFIX):
                self._statuses[status.name.removeprefix(DIAGNOSTICS_PREFIX)] = Received(status)
