"""List the objects on a stored map, the surest first."""

import argparse
import json
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from objnav.memory.home_map import HomeMap
    from objnav.memory.known_objects import KnownObject


def add_map_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--map", type=Path, required=True, metavar="FILE", help="map to read, such as replay's map.npz")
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

    show(known_objects(open_map(args)), args, "the map holds no objects")
    return 0
