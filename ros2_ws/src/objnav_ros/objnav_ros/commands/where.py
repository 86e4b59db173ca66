"""Say where something is, by a stored map.

Takes any phrase. Exits 0 even if nothing matches.
"""

import argparse

from objnav_ros.commands.objects import add_map_arguments, open_map, show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("text", nargs="+", metavar="TEXT", help="what to look up, such as mug or 'the red chair'")
    add_map_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from objnav.memory.known_objects import where

    text = " ".join(args.text)
    show(where(open_map(args), text), args, f"nothing on the map matches {text!r}")
    return 0
