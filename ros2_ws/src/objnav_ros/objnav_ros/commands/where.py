"""Say where something is, by a running stack or a stored map.

Takes any phrase. Exits 0 even if nothing matches.
"""

import argparse

from objnav_ros.commands.objects import add_map_arguments, open_map, show
from objnav_ros.commands.session import connected


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("text", nargs="+", metavar="TEXT", help="what to look up, such as mug or 'the red chair'")
    add_map_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from objnav.memory.known_objects import where

    text = " ".join(args.text)
    if args.map:
        objects = where(open_map(args), text)
    else:
        with connected(args) as robot:
            objects = robot.where(text, pictures=bool(args.pictures))
    show(objects, args, f"nothing on the map matches {text!r}")
    return 0
