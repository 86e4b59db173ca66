"""Drive to something that a running stack knows.

Exits 0 once the robot is there. Ctrl-C stops it.
"""

import argparse

from objnav_ros.commands.session import add_wait_argument, connected, report, result_of, show_progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("target", nargs="+", metavar="TARGET", help="an object's id, a room's name, or start")
    add_wait_argument(parser)


def run(args: argparse.Namespace) -> int:
    with connected(args) as robot:
        return report(result_of(robot.start_go(" ".join(args.target), on_progress=show_progress)))
