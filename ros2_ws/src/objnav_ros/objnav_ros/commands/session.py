"""What the commands that talk to a running stack share."""

import argparse
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypeVar

from objnav_ros.transport.signals import on_ending_signals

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

    with on_ending_signals(signal.default_int_handler), Robot(wait=args.wait, ros_args=args.ros_args) as robot:
        yield robot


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
