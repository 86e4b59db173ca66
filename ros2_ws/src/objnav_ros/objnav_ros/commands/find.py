"""Send a goal to a running stack and show its progress.

Exits 0 only if the object is found, and not for a best guess. Ctrl-C cancels the search and stops the robot.
"""

import argparse
import sys
from contextlib import closing
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("goal", nargs="+", metavar="TEXT", help="what to find, such as bed or 'the red chair'")
    parser.add_argument("--picture", type=Path, metavar="JPG", help="file in which to save the object's best view")
    parser.add_argument("--method", default="", help="search method to use (default: the stack's search.method)")
    parser.add_argument(
        "--max-steps",
        type=int,
        default=0,
        metavar="N",
        help="number of actions after which to give up (default: the stack's search.max_steps)",
    )
    parser.add_argument(
        "--wait",
        type=float,
        default=10.0,
        metavar="S",
        help="time to wait for the stack to appear, in seconds (default: 10)",
    )


def run(args: argparse.Namespace) -> int:
    import rclpy

    from objnav.core.action import UNSURE
    from objnav.core.errors import InputError
    from objnav.core.storage import write_bytes
    from objnav_ros.client import Finder, describe
    from objnav_ros.transport.runtime import ros

    if not 0 <= args.max_steps <= 1_000_000:
        raise InputError(f"--max-steps is {args.max_steps}; it must be from 0 to 1000000")
    with (
        ros(args.ros_args) as (context, interrupted),
        closing(Finder(rclpy.create_node("objnav_find", context=context), interrupted)) as finder,
    ):
        result = finder.find(
            "",
            lambda step: print(describe(step), file=sys.stderr),
            args.method,
            args.max_steps,
            args.wait,
            text=" ".join(args.goal),
        )
    if args.picture and result.picture.data:
        write_bytes(args.picture, bytes(result.picture.data))
    if not (result.found or result.code == UNSURE):
        print(result.reason)
        return 1
    point, frame = result.position.point, result.position.header.frame_id
    place = f"at ({point.x:.2f}, {point.y:.2f}) in {frame} after {result.steps} actions"
    print(f"{result.code} {place}: {result.reason}" + f"; its id is {result.object_id}" * bool(result.object_id))
    return 0 if result.found else 1
