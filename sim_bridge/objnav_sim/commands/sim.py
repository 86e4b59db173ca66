"""Run the embedded simulator, or Habitat, as a ROS robot.

The goal only chooses a start in another room and tells the service simulator/judge what to measure.
"""

import argparse
import signal
from pathlib import Path
from typing import TYPE_CHECKING

from objnav_sim.commands.episode import add_episode_arguments, checked_size, open_episode

if TYPE_CHECKING:
    from objnav.core.config import RobotConfig
    from objnav_sim.habitat.world import HabitatWorld


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_episode_arguments(parser)
    parser.add_argument(
        "--odom-rate",
        type=float,
        default=25.0,
        metavar="HZ",
        help="rate of the odometry, in Hz of simulated time (default: 25)",
    )
    parser.add_argument(
        "--camera-rate",
        type=float,
        default=6.0,
        metavar="HZ",
        help="rate of the camera, in Hz; it is lower in simulated time while that runs fast (default: 6)",
    )
    parser.add_argument(
        "--speed",
        type=float,
        default=1.0,
        help="greatest multiple of real time at which moves run; raise it only for discrete motion (default: 1)",
    )
    parser.add_argument(
        "--scan",
        type=float,
        default=0.0,
        metavar="HEIGHT",
        help="also publish the scan of a laser at this height in metres, as Nav2 needs (default: 0, for none)",
    )
    parser.add_argument(
        "--config",
        type=Path,
        metavar="YAML",
        help="file of settings that gives the robot's size; see docs/reference.md",
    )
    habitat = parser.add_argument_group("Habitat")
    habitat.add_argument("--scene", help="run habitat-sim on this mesh or stage config, or on one of our homes")
    habitat.add_argument(
        "--up", choices=("y", "z"), default="z", help="up axis of a mesh with no stage config (default: z)"
    )
    habitat.add_argument(
        "--start",
        type=float,
        nargs=4,
        metavar=("X", "Y", "Z", "YAW"),
        help="start pose, in metres and radians (default: chosen by --seed)",
    )


def run(args: argparse.Namespace) -> int:
    import rclpy
    from nav_msgs.msg import Odometry

    from objnav.core.config import Config
    from objnav.core.errors import InputError
    from objnav_ros.transport.runtime import allow_large_images, ros
    from objnav_ros.transport.signals import on_ending_signals
    from objnav_ros.transport.simulator_link import SIMULATED_ODOM
    from objnav_sim.simulator.episodes import Episode
    from objnav_sim.simulator.laser import Laser
    from objnav_sim.simulator.ros_robot import SimulatedRobot

    if not (args.odom_rate >= 5 and args.camera_rate > 0 and args.speed >= 1):
        raise InputError("--odom-rate must be at least 5, --camera-rate positive, and --speed at least 1")
    robot = Config.load(args.config).robot
    if args.scan and (args.scene or not 0 < args.scan <= robot.height):
        raise InputError(f"--scan must be from 0 to the robot's height of {robot.height:g} m, and is not for Habitat")
    allow_large_images()
    with ros(args.ros_args) as (context, interrupted):
        # A home can take minutes to download, and meanwhile no stack may take a real robot for the one that is meant.
        placeholder = rclpy.create_node("simulator_loading", context=context)
        placeholder.create_publisher(Odometry, SIMULATED_ODOM, 1)
        with on_ending_signals(signal.default_int_handler):
            episode = _open_habitat(args, robot) if args.scene else open_episode(args, robot)
        laser = Laser(episode.world.plan, args.scan) if args.scan and isinstance(episode, Episode) else None
        simulator = SimulatedRobot(episode, context, args.odom_rate, args.camera_rate, args.speed, laser)
        placeholder.destroy_node()
        simulator.run(interrupted)
    return 0


def _open_habitat(args: argparse.Namespace, robot: "RobotConfig") -> "HabitatWorld":
    from tempfile import TemporaryDirectory

    from objnav_sim.habitat.export import write_scene
    from objnav_sim.habitat.world import HabitatWorld

    size, scene, start = checked_size(args), Path(args.scene).expanduser(), args.start and tuple(args.start)
    if scene.suffix and ".yaml" not in scene.name.lower() and ".yml" not in scene.name.lower():
        return HabitatWorld(scene, robot, size, y_up=args.up == "y", start=start, seed=args.seed)
    episode = open_episode(argparse.Namespace(**vars(args) | {"home": args.scene}), robot)
    x, y, yaw = episode.start
    with TemporaryDirectory() as folder:
        return HabitatWorld(write_scene(episode.world.scene, Path(folder)), robot, size, start=start or (x, y, 0, yaw))
