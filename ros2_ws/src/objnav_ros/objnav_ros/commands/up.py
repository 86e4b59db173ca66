"""Run the stack in one process, configured and activated.

ROS arguments follow --ros-args, as in `objnav up --ros-args -p robot.radius:=0.25 -r __ns:=/robot`.
"""

import argparse
import logging
from contextlib import ExitStack

from objnav.core.errors import SetupError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--nodes",
        metavar="A,B",
        help="nodes to run, out of perception, mapping, frontiers, decider and discrete_move (default: all)",
    )
    parser.add_argument(
        "--autostart",
        type=str.lower,
        choices=("true", "false"),
        default="true",
        help="whether to configure and activate the nodes at start (default: true)",
    )
    parser.add_argument(
        "--simulated",
        action="store_true",
        help="wait for a simulator and never use a real robot (default: from when a simulator is first seen)",
    )


def run(args: argparse.Namespace) -> int:
    from objnav_ros.nodes.stack import NODES, Stack
    from objnav_ros.transport.deadman import Deadman
    from objnav_ros.transport.runtime import ros

    names = [name.strip() for name in args.nodes.split(",")] if args.nodes else list(NODES)
    autostart = args.autostart == "true"
    with ExitStack() as running:
        context, interrupted = running.enter_context(ros(args.ros_args))
        deadman = running.enter_context(Deadman(args.ros_args)) if "discrete_move" in names else None
        stack = running.enter_context(Stack(context, names, autostart, is_simulated=args.simulated, deadman=deadman))
        logging.getLogger("objnav.up").info("%s: %s", "active" if autostart else "unconfigured", ", ".join(names))
        # A signal that lands on another thread would not end an endless wait.
        while not interrupted.wait(0.1) and not stack.crashed.is_set():
            if deadman and not deadman.is_alive:
                raise SetupError("the process that stops the base if the stack dies has ended, so the stack ends too")
    if stack.failures:
        raise SetupError("; ".join(stack.failures))
    return 0
