"""The client of a running stack, for scripts and for nodes."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future
from concurrent.futures import TimeoutError as Overdue
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from objnav_msgs.action import Explore, FindObject, Go
from objnav_msgs.srv import ListRooms, NameRoom, QueryObjects, SaveMap
from rclpy.node import Node
from std_srvs.srv import Trigger

from objnav.core import limits
from objnav.core.errors import InputError, SetupError
from objnav.core.geometry import Array
from objnav.memory.known_objects import KnownObject
from objnav.memory.room_names import NamedRoom
from objnav.sensors.images import colour_image
from objnav_ros.client.connection import Connection
from objnav_ros.client.results import Progress, Result, SearchResult
from objnav_ros.client.running_goal import RunningGoal
from objnav_ros.conversions.known import decode_object, decode_room
from objnav_ros.conversions.messages import Message
from objnav_ros.transport.channel import Topic
from objnav_ros.visualization import displays

T = TypeVar("T")
R = TypeVar("R", bound="Robot")
OnProgress = Callable[[Progress], object] | None

_ANSWER_TIMEOUT = 10.0  # s
_QUESTION_TIMEOUT = 120.0  # s; the verifier may first have to look at every object


class Robot:
    """Tells a robot what to do, and asks it what it knows. Use it as a context manager, or `close` it.

    `find`, `explore` and `go` wait for the end, and their `start_` forms do not. A goal that the stack refuses has a
    result with the code "refused". A question that it refuses raises `ValueError`, and a stack that is not there
    `RuntimeError`. Any thread may call it, but its own callbacks must not wait for it.
    """

    def __init__(
        self, namespace: str = "", *, node: Node | None = None, wait: float = 10.0, ros_args: Sequence[str] = ()
    ) -> None:
        """Each call waits up to `wait` seconds for the stack to appear.

        Inside a node of your own, give that `node`: the client then shares its context and, by default, its namespace.
        """
        if node:
            namespace = namespace or node.get_namespace()
        self._connection, self._wait = Connection(namespace, node.context if node else None, ros_args), wait
        self._goals: set[RunningGoal[Any]] = set()
        """Those that have not ended. The newest may yet be refused, and then the one before it goes on."""

    def __enter__(self: R) -> R:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Cancel this client's goal, if one is under way, and leave the graph."""
        try:
            for goal in list(self._goals):
                with suppress(SetupError):
                    goal.cancel_and_wait()
        finally:
            self._connection.close()

    def find(
        self,
        text: str,
        *,
        another: bool = False,
        method: str = "",
        max_steps: int = 0,
        timeout: float | None = None,
        on_progress: OnProgress = None,
    ) -> SearchResult:
        """Search for any phrase. With `another`, the objects that earlier searches have found do not count."""
        goal = self.start_find(text, another=another, method=method, max_steps=max_steps, on_progress=on_progress)
        return goal.result(timeout)

    def explore(self, *, max_steps: int = 0, timeout: float | None = None, on_progress: OnProgress = None) -> Result:
        """Map the whole home."""
        return self.start_explore(max_steps=max_steps, on_progress=on_progress).result(timeout)

    def go(self, target: int | str, *, timeout: float | None = None, on_progress: OnProgress = None) -> Result:
        """Drive to an object by its id, to a room by its name, or to "start"."""
        return self.start_go(target, on_progress=on_progress).result(timeout)

    def start_find(
        self, text: str, *, another: bool = False, method: str = "", max_steps: int = 0, on_progress: OnProgress = None
    ) -> RunningGoal[SearchResult]:
        goal = FindObject.Goal(text=_text(text), another=bool(another), method=method, max_steps=_steps(max_steps))
        return self.start(FindObject, "find_object", goal, SearchResult.of, on_progress)

    def start_explore(self, *, max_steps: int = 0, on_progress: OnProgress = None) -> RunningGoal[Result]:
        return self.start(Explore, "explore", Explore.Goal(max_steps=_steps(max_steps)), Result.of, on_progress)

    def start_go(self, target: int | str, *, on_progress: OnProgress = None) -> RunningGoal[Result]:
        return self.start(Go, "go", Go.Goal(target=_text(str(target))), Result.of, on_progress)

    def start(
        self, action: Any, name: str, goal: Message, convert: Callable[[Any], T], on_progress: OnProgress = None
    ) -> RunningGoal[T]:
        """Send a goal to one of the decider's actions. `convert` makes the result from the action's."""
        client = self._connection.action(action, name, self._wait)
        self._goals.add(running := RunningGoal(self._connection, client, goal, convert, on_progress, self._wait))
        running.future.add_done_callback(lambda _: self._goals.discard(running))
        return running

    def where(self, text: str, *, pictures: bool = True) -> list[KnownObject]:
        """The known objects that match a phrase, the best first; empty if none does."""
        return self._ask("where", _text(text), pictures)

    def objects(self, *, pictures: bool = True) -> list[KnownObject]:
        return self._ask("objects", "", pictures)

    def rooms(self) -> list[NamedRoom]:
        return list(map(decode_room, self._call(ListRooms, "rooms").rooms))

    def name_room(self, room: str, name: str) -> None:
        self._call(NameRoom, "name_room", room=_text(room), name=_text(name))

    def pause(self) -> None:
        """Stand still, and keep the goal."""
        self._call(Trigger, "decider/pause")

    def resume(self) -> None:
        self._call(Trigger, "decider/resume")

    def stop(self) -> None:
        """End the robot's goal, whoever has sent it."""
        self._call(Trigger, "decider/stop")

    def save_map(self, path: str | Path = "") -> str:
        """Save the map on the robot's computer, by default as `mapping.file`. Gives where, in words."""
        return str(self._call(SaveMap, "save_map", _QUESTION_TIMEOUT, path=str(path)).message)

    def clear_map(self) -> str:
        """Begin an empty map. A stored one is kept under another name, which the answer gives."""
        return str(self._call(Trigger, "clear_map", _QUESTION_TIMEOUT).message)

    def camera(self, timeout: float = 15.0) -> Array:
        """The next picture that the robot looks at, with its masks, as uint8 [H, W, 3]."""
        self._connection.check_may_block()
        first: Future[Message] = Future()
        unwatch = self.watch(displays.OVERLAY, lambda message: None if first.done() else first.set_result(message))
        try:
            return colour_image(first.result(timeout))
        except Overdue:
            raise SetupError(f"no picture came within {timeout:g} s; `objnav doctor` tells what is lacking") from None
        finally:
            unwatch()

    def watch(self, topic: Topic[Any], callback: Callable[[Any], object]) -> Callable[[], object]:
        """Call `callback`, in the client's thread, with each message of a topic of the stack. Gives how to stop."""
        node, run = self._connection.node, self._connection.run
        subscription = run(
            lambda: node.create_subscription(topic.message_type, topic.name, lambda m: callback(m), topic.qos)
        )
        return lambda: run(lambda: node.destroy_subscription(subscription))

    def _ask(self, name: str, text: str, pictures: bool) -> list[KnownObject]:
        response = self._call(QueryObjects, name, _QUESTION_TIMEOUT, text=text, with_pictures=bool(pictures))
        return list(map(decode_object, response.objects))

    def _call(self, service: Any, name_: str, timeout: float = _ANSWER_TIMEOUT, **request: object) -> Any:
        response = self._connection.call(service, name_, service.Request(**request), self._wait, timeout)
        if not getattr(response, "success", True):
            raise InputError(response.message)
        return response


def _text(text: str) -> str:
    """A string that a message can carry."""
    if not isinstance(text, str) or not text.strip():
        raise InputError(f"the text is {text!r}; it must name something, such as 'the red chair'")
    return text.replace("\0", " ").encode(errors="replace").decode()


def _steps(max_steps: int) -> int:
    if not 0 <= max_steps <= limits.STEPS:
        raise InputError(f"max_steps is {max_steps}; it must be from 0 to {limits.STEPS}")
    return int(max_steps)
