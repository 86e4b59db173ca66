"""Have the robot stand still and keep its goal."""

import argparse

from objnav_ros.commands.session import add_wait_argument, connected


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_wait_argument(parser)


def run(args: argparse.Namespace) -> int:
    with connected(args) as robot:
        robot.pause()
    return 0
