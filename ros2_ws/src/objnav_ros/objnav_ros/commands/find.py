"""Send a goal to a running stack and show its progress.

Exits 0 only if the object is found, and not for a best guess. Ctrl-C cancels the search and stops the robot.
`objnav find stop` stops it too, whoever has sent its goal.
"""

import argparse
from pathlib import Path

from objnav.core import limits
from objnav.core.errors import InputError
from objnav_ros.commands.session import add_wait_argument, connected, result_of, show_progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("goal", nargs="+", metavar="TEXT", help="what to find, such as bed or 'the red chair'")
    parser.add_argument("--another", action="store_true", help="leave out the objects that earlier searches have found")
    parser.add_argument("--picture", type=Path, metavar="JPG", help="file in which to save the object's best view")
    parser.add_argument("--method", default="", help="search method to use (default: the stack's search.method)")
    parser.add_argument(
        "--max-steps",
        type=int,
        default=0,
        metavar="N",
        help="number of actions after which to give up (default: the stack's search.max_steps)",
    )
    add_wait_argument(parser)


def run(args: argparse.Namespace) -> int:
    from objnav.core.storage import write_bytes

    if not 0 <= args.max_steps <= limits.STEPS:
        raise InputError(f"--max-steps is {args.max_steps}; it must be from 0 to {limits.STEPS}")
    with connected(args) as robot:
        options = {"another": args.another, "method": args.method, "max_steps": args.max_steps}
        result = result_of(robot.start_find(" ".join(args.goal), on_progress=show_progress, **options))
    if args.picture and result.jpeg:
        write_bytes(args.picture, result.jpeg)
    if result.position is None:
        print(result.reason)
        return 1
    x, y = result.position
    place = f"at ({x:.2f}, {y:.2f}) in {result.frame} after {result.steps} actions"
    print(f"{result.code} {place}: {result.reason}" + f"; its id is {result.object_id}" * bool(result.object_id))
    return 0 if result.found else 1
