"""Write a home for another simulator, with its credits.

For Gazebo: world.sdf, with the robot in it, robot.sdf and the meshes. For Habitat: a GLB with labels, and
episodes.json.gz. See docs/simulators.md.
"""

import argparse
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from objnav_sim.commands.episode import add_episode_arguments, checked_size, open_episode

if TYPE_CHECKING:
    from objnav import Config
    from objnav_sim.simulator.episodes import Episode

_SMALLEST = (32, 32)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--to", choices=("gazebo", "habitat"), required=True, help="simulator to export for")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="folder in which to write the files")
    add_episode_arguments(parser)
    parser.add_argument(
        "--episodes", type=int, default=30, metavar="N", help="number of episodes to write for Habitat (default: 30)"
    )
    parser.add_argument(
        "--split",
        choices=("train", "val", "test"),
        help="for Habitat, export the homes and episodes of this `objnav eval` split",
    )
    parser.add_argument(
        "--config",
        type=Path,
        metavar="YAML",
        help="file of settings that gives the robot's size; see docs/reference.md",
    )


def run(args: argparse.Namespace) -> int:
    from objnav import Config
    from objnav.core.errors import InputError
    from objnav_sim.gazebo import export as gazebo
    from objnav_sim.habitat import export as habitat
    from objnav_sim.homes.assets import write_credits

    config = Config.load(args.config)
    if args.episodes < 1 or (args.split and args.to != "habitat"):
        raise InputError("--episodes must be at least 1, and --split goes only with --to habitat")
    if args.to == "habitat":
        count = habitat.write_episodes(_episodes(args, config), args.out)
        print(f"{args.out / habitat.EPISODES}: {count} episodes")
    elif Path(args.home).suffix.lower() in (".sdf", ".world"):
        print(gazebo.write_robot_for(Path(args.home), config.robot, checked_size(args), args.out))
        return 0
    else:
        print(gazebo.write_world(open_episode(args, config.robot), args.out))
    write_credits(args.out)
    return 0


def _episodes(args: argparse.Namespace, config: "Config") -> Iterator["Episode"]:
    """The episodes of a split, or else the home's goals in turn, as `objnav demo` starts them for each seed."""
    from functools import lru_cache

    from objnav.core.categories import GOALS
    from objnav.core.errors import InputError
    from objnav_sim.evaluation.splits import habitat_episode
    from objnav_sim.homes.names import load_home
    from objnav_sim.simulator.episodes import Episode, NoEpisodeError
    from objnav_sim.simulator.world import World

    open_world = lru_cache(maxsize=3)(lambda home: World(load_home(home), config.robot, _SMALLEST))
    if args.split:
        yield from (habitat_episode(index, args.split, None, open_world, False) for index in range(args.episodes))
        return
    world, goals = open_world(args.home), []
    for goal in GOALS:
        with suppress(NoEpisodeError):
            goals.append(Episode(world, goal, args.seed).goal)
    if not goals:
        raise InputError(f"the home {args.home} has no goal that this robot can drive to")
    yield from (Episode(world, goals[n % len(goals)], args.seed + n // len(goals)) for n in range(args.episodes))
