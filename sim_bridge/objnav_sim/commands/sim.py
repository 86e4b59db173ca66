"""Run the embedded simulator as a ROS robot.

The goal only chooses a start in another room and tells the service simulator/judge what to measure.
"""

import argparse
from pathlib import Path

from objnav_sim.commands.episode import add_episode_arguments, open_episode


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_episode_arguments(parser)
    parser.add_argument("--odom-rate", type=float, default=25.0, metavar="HZ", help="in simulated time (default: 25)")
    parser.add_argument("--camera-rate", type=float, default=2.0, metavar="HZ", help="in simulated time (default: 2)")
    parser.add_argument("--speed", type=float, default=10.0, help="how much faster moves may run (default: 10)")
    parser.add_argument("--config", type=Path, metavar="YAML", help="for the robot's size; see docs/settings.md")


def run(args: argparse.Namespace) -> int:
    from objnav.config import Config
    from objnav.errors import InputError
    from objnav_ros.runtime import ros
    from objnav_sim.ros_node import SimulatedRobot

    if not (args.odom_rate >= 5 and args.camera_rate > 0 and args.speed >= 1):
        raise InputError("--odom-rate must be at least 5, --camera-rate positive, and --speed at least 1")
    episode = open_episode(args, Config.load(args.config).robot)
    with ros(args.ros_args) as (context, interrupted):
        SimulatedRobot(episode, context, args.odom_rate, args.camera_rate, args.speed).run(interrupted)
    return 0
