"""Map a recorded bag, with no ROS needed.

Writes map.npz for `objnav where` and mapping.file, map.yaml and map.pgm for map_server, the picture map.png, and
objects.json. It then checks the map, and exits 1 with the likely cause if that cannot be trusted.
"""

import argparse
import logging
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from objnav.core.config import Config
    from objnav.core.observation import Observation
    from objnav.core.stamped import Stamped
    from objnav.recording.recording import Recording


def add_bag_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bag", type=Path, metavar="BAG", help="a rosbag2 folder or file, or a ROS 1 .bag")
    for name in ("color", "depth", "odom"):
        parser.add_argument(
            f"--{name}", metavar="TOPIC", help=f"{name} topic to use (default: the likeliest in the bag)"
        )
    parser.add_argument("--config", type=Path, metavar="YAML", help="file of settings; see docs/reference.md")


def read_bag(args: argparse.Namespace, config: "Config") -> Iterator["Stamped[Observation]"]:
    """The observations of the bag that `add_bag_arguments` names, with a progress bar. Checks its topics at once."""
    return _with_progress(_open(args, config))


def _open(args: argparse.Namespace, config: "Config") -> "Recording":
    from objnav.recording.bag import Bag
    from objnav.recording.recording import Recording
    from objnav.recording.topics import find_topics

    bag = Bag(args.bag)
    topics = find_topics(bag, config, args.color, args.depth, args.odom)
    logging.getLogger(__name__).info(
        "colour from %s, depth from %s, pose from %s", topics.colour, topics.depth, topics.odometry or "tf"
    )
    return Recording(bag, topics, config.sensors)


def _with_progress(recording: "Recording") -> Iterator["Stamped[Observation]"]:
    from tqdm import tqdm
    from tqdm.contrib.logging import logging_redirect_tqdm

    with logging_redirect_tqdm():  # so that a warning gets a line of its own
        yield from tqdm(recording, total=recording.depth_count, unit="frame", mininterval=1)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_bag_arguments(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="folder in which to write the map")
    parser.add_argument(
        "--interval",
        type=float,
        metavar="S",
        help="longest time between detections while the camera moves, in seconds (default: as on a robot)",
    )
    parser.add_argument(
        "--cache", type=Path, metavar="DIR", help="folder in which the models' outputs are kept for the next replay"
    )


def run(args: argparse.Namespace) -> int:
    from objnav.core.config import Config
    from objnav.memory.map_keeper import MapKeeper
    from objnav.memory.map_store import MapStore
    from objnav.recording.map_check import MapCheck
    from objnav.recording.replay import replay, write_results

    config = Config.load(args.config).changed([f"perception.cache={args.cache}"] if args.cache else [])
    recording, check = _open(args, config), MapCheck(config)
    store = MapStore(args.out / "map.npz", keep_previous=True)
    store.check_writable()
    keeper = MapKeeper(config)
    snapshot, trail = replay(check.watch(_with_progress(recording)), config, args.interval, keeper)
    store.save(keeper)
    for found in write_results(snapshot, trail, args.out):
        print("{category:14} x {x:7.2f}  y {y:7.2f}  confidence {confidence:.2f}".format(**found))
    if fault := recording.fault or check.fault(snapshot, recording.jump):
        print(f"objnav: the map in {args.out} cannot be trusted: {fault}", file=sys.stderr)
        return 1
    return 0
