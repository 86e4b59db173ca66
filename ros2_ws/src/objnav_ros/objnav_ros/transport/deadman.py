"""A small process beside the stack, which stops the base if the stack's process dies or hangs while it drives.

The stack sends it `StopOrders` through a socket, which the kernel closes however the stack ends. Its publisher and
clients are matched beforehand, so it can act at once. While the stack is idle it sleeps, and sends nothing.
"""

import json
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field

import rclpy
from action_msgs.srv import CancelGoal
from geometry_msgs.msg import Twist, TwistStamped
from rclpy.context import Context
from rclpy.signals import SignalHandlerOptions

from objnav_ros.transport.signals import ending_signals

_BEAT = 0.2  # s between repeats of the orders while the base is driven
_SILENCE = 1.0  # s without orders after which the stack counts as hung; longer than a busy computer delays five beats
_BRAKING = 0.3  # s for which a stop is repeated, in case one is lost or a goal has not yet reached Nav2
_REPEAT = 0.05  # s
_DISCOVERY = 3.0  # s that DDS may need to match a new publisher
_EXIT_TIMEOUT = 10.0  # s
_MOST_BYTES = 65536


@dataclass(frozen=True)
class StopOrders:
    """What it takes to stop the base just now. Names are fully resolved."""

    cmd_vel: str = ""
    is_stamped: bool = False
    frame: str = ""
    is_driving: bool = False
    goals: dict[str, list[str]] = field(default_factory=dict)
    """For each of Nav2's cancel services, the ids in hex of our goals that may still be running."""


class Deadman:
    """The stack's end. It is a context manager, for whose block the process runs."""

    def __init__(self, ros_args: Sequence[str] = ()) -> None:
        self._socket, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self._socket.setblocking(False)
        with theirs:  # in a session of its own, so that it outlives a kill of the stack's whole process group
            command = [sys.executable, "-m", __name__, *ros_args]
            self._process = subprocess.Popen(command, stdin=theirs.fileno(), start_new_session=True)
        self._sent, self._sent_at = StopOrders(), 0.0

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def order(self, orders: StopOrders) -> None:
        """Never blocks. Call it before the base is commanded, and at least every `_BEAT` while it is driven."""
        if orders != self._sent or (orders.is_driving and time.monotonic() - self._sent_at > _BEAT):
            with suppress(BlockingIOError, ConnectionError):  # the next call tries again; `is_alive` tells of an end
                self._socket.send(json.dumps(asdict(orders)).encode())
                self._sent, self._sent_at = orders, time.monotonic()

    def __enter__(self) -> "Deadman":
        return self

    def __exit__(self, *_: object) -> None:
        self._socket.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_EXIT_TIMEOUT)
        self._process.kill()
        self._process.wait()


class _Brake:
    """A node that is connected as the orders say."""

    def __init__(self, context: Context, orders: StopOrders) -> None:
        quiet = {"enable_rosout": False, "start_parameter_services": False, "use_global_arguments": False}
        self.node = node = rclpy.create_node("objnav_deadman", context=context, **quiet)
        self._publisher = node.create_publisher(TwistStamped if orders.is_stamped else Twist, orders.cmd_vel, 1)
        self._clients = {service: node.create_client(CancelGoal, service) for service in orders.goals}
        self._matched_by = time.monotonic() + _DISCOVERY

    def apply(self, orders: StopOrders) -> None:
        until = max(time.monotonic() + _BRAKING, self._matched_by)
        while time.monotonic() < until:
            if orders.is_driving:
                self._publisher.publish(self._zero(orders))
            for service, ids in orders.goals.items():
                for goal_id in ids:
                    request = CancelGoal.Request()
                    request.goal_info.goal_id.uuid = list(bytes.fromhex(goal_id))
                    self._clients[service].call_async(request)
            time.sleep(_REPEAT)

    def _zero(self, orders: StopOrders) -> Twist | TwistStamped:
        if not orders.is_stamped:
            return Twist()
        zero = TwistStamped()
        zero.header.stamp, zero.header.frame_id = self.node.get_clock().now().to_msg(), orders.frame
        return zero


def _guard(context: Context, stack: socket.socket) -> None:
    """Follow the stack's orders until it has ended, and brake whenever they cease while the base is driven."""
    orders, brake = StopOrders(), None
    while True:
        try:
            received = stack.recv(_MOST_BYTES)
        except TimeoutError:
            received = None
        if received:
            earlier, orders = orders, StopOrders(**json.loads(received))
            if _connections(orders) != _connections(earlier):
                if brake:
                    brake.node.destroy_node()
                brake = _Brake(context, orders)
        elif brake and (orders.is_driving or any(orders.goals.values())):
            brake.apply(orders)
            if orders.is_driving:  # only now, as the stack's terminal may be gone
                brake.node.get_logger().error("the stack died or hung while it drove, so the base was told to stop")
        if received == b"":
            return
        stack.settimeout(_SILENCE if received and orders.is_driving else None)


def _connections(orders: StopOrders) -> tuple[object, ...]:
    return orders.cmd_vel, orders.is_stamped, *orders.goals


def _main() -> None:
    for number in ending_signals():  # it ends with the stack, and not before
        signal.signal(number, signal.SIG_IGN)
    context = Context()
    rclpy.init(args=sys.argv, context=context, signal_handler_options=SignalHandlerOptions.NO)
    try:
        _guard(context, socket.socket(fileno=sys.stdin.fileno()))
    finally:
        context.try_shutdown()


if __name__ == "__main__":
    _main()
