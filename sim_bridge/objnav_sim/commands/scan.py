"""Make a recording into a home for the simulator, with no ROS needed.

Writes home.glb, home.json and, if it is given, objects.json. Rehearse in it with `objnav demo --home DIR`.
"""

import argparse
import sys
from pathlib import Path

from objnav.commands.replay import add_bag_arguments, read_bag

EXTRA = "demo"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_bag_arguments(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="folder in which to write the home")
    parser.add_argument(
        "--objects", type=Path, metavar="FILE", help="named boxes in the recording's frame, by which to judge searches"
    )


def run(args: argparse.Namespace) -> int:
    from objnav import Config
    from objnav.core.storage import check_writable
    from objnav.inference.manifest import obtain_model
    from objnav_sim.homes import home_files
    from objnav_sim.homes.imported import import_home
    from objnav_sim.scanning.home import reconstruct, write_home
    from objnav_sim.scanning.keyframes import choose_keyframes

    config, objects = Config.load(args.config), args.objects and home_files.read_objects(args.objects)
    frames = read_bag(args, config)
    check_writable(args.out / home_files.MESH)
    obtain_model(config.perception.model)
    keyframes = choose_keyframes(frames, config)
    print(f"fusing {len(keyframes)} views", file=sys.stderr)
    write_home(reconstruct(keyframes), objects, args.out)
    home = import_home(args.out)
    named = f"{len(home.boxes)} objects of {len(home.categories)} kinds" if home.boxes else "no named objects"
    print(f"{args.out}: {home.floor.area:.0f} m² of floor, and {named}")
    return 0
