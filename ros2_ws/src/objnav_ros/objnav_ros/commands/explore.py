"""Have a running stack map the whole home.

Exits 0 once nothing is left to explore. Ctrl-C stops the robot.
"""

import argparse

from objnav_ros.commands.session import add_wait_argument, connected, report, result_of, show_progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--max-steps",
        type=int,
        default=0,
        metavar="N",
        help="number of actions after which to give up (default: ten times the stack's search.max_steps)",
    )
    add_wait_argument(parser)


def run(args: argparse.Namespace) -> int:
    with connected(args) as robot:
        return report(result_of(robot.start_explore(max_steps=args.max_steps, on_progress=show_progress)))
