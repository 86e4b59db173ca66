"""What the commands that talk to a running stack share."""

import argparse
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from objnav_ros.client import Progress, Result, Robot, RunningGoal

T = TypeVar("T")


def add_wait_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--wait",
        type=float,
        default=10.0,
        metavar="S",
        help="time to wait for the stack to appear, in seconds (default: 10)",
    )


@contextmanager
def connected(args: argparse.Namespace) -> Iterator["Robot"]:
    """A client. Until the block ends, SIGTERM and SIGHUP act as Ctrl-C does, so that they stop the robot too."""
    from objnav_ros.client import Robot

    is_main = threading.current_thread() is threading.main_thread()
    hang_up = [] if signal.getsignal(signal.SIGHUP) is signal.SIG_IGN else [signal.SIGHUP]  # nohup is respected
    numbers = (signal.SIGINT, signal.SIGTERM, *hang_up) if is_main else ()
    handlers = {number: signal.signal(number, signal.default_int_handler) for number in numbers}
    try:
        with Robot(wait=args.wait, ros_args=args.ros_args) as robot:
            yield robot
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


def show_progress(progress: "Progress") -> None:
    print(progress, file=sys.stderr)


def result_of(goal: "RunningGoal[T]") -> T:
    """The goal's result, which after a Ctrl-C tells that it was cancelled."""
    try:
        return goal.result()
    except KeyboardInterrupt:
        return goal.cancel_and_wait()


def report(result: "Result") -> int:
    print(f"done after {result.steps} actions: {result.reason}" if result.success else result.reason)
    return int(not result.success)
