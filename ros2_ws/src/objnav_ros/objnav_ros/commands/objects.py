"""List the objects that a running stack or a stored map knows, the surest first."""

import argparse
import json
from pathlib import Path
from typing import TYPE_CHECKING

from objnav_ros.commands.session import add_wait_argument, connected

if TYPE_CHECKING:
    from objnav.memory.home_map import HomeMap
    from objnav.memory.known_objects import KnownObject


def add_source_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--map", type=Path, metavar="FILE", help="a stored map to ask instead, with no ROS needed")
    add_wait_argument(parser)


def add_map_arguments(parser: argparse.ArgumentParser) -> None:
    add_source_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print JSON instead of a line for each object")
    parser.add_argument("--pictures", type=Path, metavar="DIR", help="folder in which to save each one's best view")


def open_map(args: argparse.Namespace) -> "HomeMap":
    from objnav.memory.map_file import load_map

    return load_map(args.map.expanduser())


def show(objects: list["KnownObject"], args: argparse.Namespace, otherwise: str) -> None:
    from objnav.core.storage import write_bytes

    for found in objects:
        if args.pictures and found.jpeg:
            write_bytes(args.pictures / f"{found.id}.jpg", found.jpeg)
    if args.json:
        print(json.dumps([found.as_json() for found in objects], indent=1))
    else:
        print("\n".join(map(str, objects)) or otherwise)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_map_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from objnav.memory.known_objects import known_objects

    if args.map:
        objects = known_objects(open_map(args))
    else:
        with connected(args) as robot:
            objects = robot.objects(pictures=bool(args.pictures))
    show(objects, args, "the map holds no objects")
    return 0
