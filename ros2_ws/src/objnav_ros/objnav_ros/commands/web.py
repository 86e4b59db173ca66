"""Serve a page on which to tell the robot what to find, and watch it.

It prints its address, which holds a random token. Whoever has that address can drive the robot.
"""

import argparse

from objnav.core.errors import InputError

EXTRA = "web"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--host", default="127.0.0.1", help="address to listen on; 0.0.0.0 lets a phone in (default: 127.0.0.1)"
    )
    parser.add_argument("--port", type=int, default=8480, help="port to listen on; 0 for any (default: 8480)")
    parser.add_argument(
        "--allow-host",
        action="append",
        default=[],
        metavar="NAME",
        help="a further host name by which the page may be opened, such as that of a TLS proxy",
    )


def run(args: argparse.Namespace) -> int:
    from objnav_ros.client import Robot
    from objnav_ros.transport.runtime import allow_large_images
    from objnav_ros.web.server import STACK_WAIT, serve

    if not 0 <= args.port <= 65535:
        raise InputError(f"--port is {args.port}; it must be from 0 to 65535")
    allow_large_images()
    with Robot(wait=STACK_WAIT, ros_args=args.ros_args) as robot:
        serve(robot, args.host, args.port, args.allow_host)
    return 0
