"""The arguments that choose an episode and how it is run, which several commands share."""

import argparse
from typing import TYPE_CHECKING

from objnav.core.errors import InputError

if TYPE_CHECKING:
    from objnav.core.config import RobotConfig
    from objnav_sim.simulator.episodes import Episode


def add_episode_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--goal", default="bed", help="what to find, such as bed (the default), 'washing machine' or 'white chair'"
    )
    parser.add_argument(
        "--home",
        default="two-bedroom",
        help="a home's name, a mesh, or a folder from `objnav scan` (default: two-bedroom); see docs/homes.md",
    )
    parser.add_argument("--seed", type=int, default=0, help="random seed that chooses the start (default: 0)")
    add_size_argument(parser)


def add_size_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--size",
        type=int,
        nargs=2,
        default=(640, 480),
        metavar=("W", "H"),
        help="width and height of the images, in pixels (default: 640 480)",
    )


def open_episode(args: argparse.Namespace, robot: "RobotConfig") -> "Episode":
    from objnav_sim.homes.names import load_home
    from objnav_sim.simulator.episodes import episode_in
    from objnav_sim.simulator.world import World

    size = checked_size(args)
    return episode_in(World(load_home(args.home), robot, size), args.goal, args.seed)


def checked_size(args: argparse.Namespace) -> tuple[int, int]:
    if not 32 <= min(args.size) <= max(args.size) <= 4096:
        raise InputError("each side of --size must be from 32 to 4096")
    return args.size[0], args.size[1]


def add_motion_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--motion",
        choices=("lockstep", "discrete", "continuous"),
        default="lockstep",
        help="how the robot moves: lockstep (the default) applies whole actions at once; "
        "discrete and continuous run the robot's control loop on a simulated clock",
    )
    parser.add_argument(
        "--inference-time",
        type=float,
        default=0.5,
        metavar="S",
        help="time that each inference takes on the simulated clock, in seconds (default: 0.5)",
    )


def checked_inference_time(args: argparse.Namespace) -> float:
    if not 0 <= args.inference_time <= 10:
        raise InputError("--inference-time must be from 0 to 10 seconds")
    return 0.0 if args.motion == "lockstep" else float(args.inference_time)
