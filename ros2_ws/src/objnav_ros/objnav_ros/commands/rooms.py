"""List the rooms that the robot knows, or give one another name."""

import argparse

from objnav_ros.commands.objects import add_source_arguments, open_map
from objnav_ros.commands.session import connected


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_source_arguments(parser)
    parser.add_argument("--rename", nargs=2, metavar=("ROOM", "NAME"), help="give ROOM this name first")


def run(args: argparse.Namespace) -> int:
    from objnav.core.geometry import ORIGIN
    from objnav.memory.map_file import save_state

    if args.map:
        home = open_map(args)
        if args.rename:
            home.name_room(*args.rename)
            save_state(home.state(), args.map.expanduser(), keep_previous=True)
        rooms = home.rooms().listed(ORIGIN)
    else:
        with connected(args) as robot:
            if args.rename:
                robot.name_room(*args.rename)
            rooms = robot.rooms()
    lines = ("{:20} x {:7.2f}  y {:7.2f}  {:5.1f} m2".format(room.name, *room.position, room.area) for room in rooms)
    print("\n".join(lines) or "the map has no rooms")
    return 0
