"""Map a recorded bag, with no ROS needed.

Writes map.yaml and map.pgm for map_server, the picture map.png, and objects.json.
"""

import argparse
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from objnav.config import Config
    from objnav.observation import Observation
    from objnav.recording.assembler import Stamped


def add_bag_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bag", type=Path, metavar="BAG", help="a rosbag2 folder or file, or a ROS 1 .bag")
    for name in ("color", "depth", "odom"):
        parser.add_argument(f"--{name}", metavar="TOPIC", help="instead of the one found")
    parser.add_argument("--config", type=Path, metavar="YAML", help="settings; see docs/reference.md")


def read_bag(args: argparse.Namespace, config: "Config") -> Iterator["Stamped[Observation]"]:
    """The observations of the bag that `add_bag_arguments` names, with a progress bar. Checks its topics at once."""
    from tqdm import tqdm

    from objnav.recording.bag import Bag
    from objnav.recording.recording import observations
    from objnav.recording.topics import find_topics

    bag = Bag(args.bag)
    topics = find_topics(bag, config, args.color, args.depth, args.odom)
    logging.getLogger(__name__).info(
        "colour from %s, depth from %s, pose from %s", topics.colour, topics.depth, topics.odometry or "tf"
    )
    return iter(
        tqdm(observations(bag, topics, config.sensors), total=bag.counts[topics.depth], unit="frame", mininterval=1)
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_bag_arguments(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    parser.add_argument("--interval", type=float, default=0.5, metavar="S", help="between detections (default: 0.5)")


def run(args: argparse.Namespace) -> int:
    from objnav.config import Config
    from objnav.recording.replay import replay, write_results

    config = Config.load(args.config)
    frames = read_bag(args, config)
    args.out.mkdir(parents=True, exist_ok=True)
    for found in write_results(*replay(frames, config, args.interval), args.out):
        print("{category:14} x {x:7.2f}  y {y:7.2f}  confidence {confidence:.2f}".format(**found))
    return 0
