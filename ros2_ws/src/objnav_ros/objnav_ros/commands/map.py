"""Save or clear the map of a running stack."""

import argparse

from objnav_ros.commands.session import add_wait_argument, connected


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")
    save = actions.add_parser("save", help="save it now, on the computer of the mapping node")
    save.add_argument("path", nargs="?", default="", metavar="FILE", help="a new file (default: mapping.file)")
    clear = actions.add_parser("clear", help="begin an empty map; the stored one is kept under another name")
    for action in (save, clear):
        add_wait_argument(action)


def run(args: argparse.Namespace) -> int:
    from pathlib import Path

    with connected(args) as robot:
        if args.action == "clear":
            print(robot.clear_map())
        else:
            print(robot.save_map(args.path and Path(args.path).absolute()))
    return 0
