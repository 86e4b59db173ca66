"""Feed a recorded bag to a running stack.

Finds the bag's topics as `objnav replay` does, and publishes each frame decoded, under the stack's own topic names.
The stack takes the player for a simulator, and so commands no real base.
"""

import argparse
import time

from objnav.commands.replay import add_bag_arguments, read_bag

_CHANGEOVER = 0.5  # s for a stack that listens on the usual topics to change to the player's own


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_bag_arguments(parser)
    parser.add_argument(
        "--rate", type=float, default=1.0, help="playback speed, as a multiple of the recorded speed (default: 1)"
    )


def run(args: argparse.Namespace) -> int:
    import rclpy

    from objnav.core.config import Config
    from objnav.core.errors import InputError
    from objnav.motion.motion import Velocity
    from objnav_ros.transport.runtime import ros
    from objnav_ros.transport.sensor_publisher import SensorPublisher
    from objnav_ros.transport.simulated_publishers import SimulatedPublishers

    if not args.rate > 0:
        raise InputError(f"--rate is {args.rate}; it must be positive")
    frames = read_bag(args, Config.load(args.config))
    with ros(args.ros_args) as (context, interrupted):
        publishers = SimulatedPublishers(rclpy.create_node("objnav_play", context=context))
        sensors = SensorPublisher(publishers)
        while not sensors.has_audience and not interrupted.wait(0.1):
            publishers.update()
        interrupted.wait(_CHANGEOVER)
        start = None
        for frame in frames:
            observation, due = frame.value, frame.stamp / 1e9 / args.rate
            start = time.monotonic() - due if start is None else start
            if interrupted.wait(start + due - time.monotonic()):
                break
            publishers.update()
            sensors.base(observation.base.matrix(observation.elevation), Velocity(), frame.stamp)
            sensors.mount(observation.camera.base_from_optical, frame.stamp)
            sensors.images(observation, frame.stamp)
        interrupted.wait(1.0)  # for the last frame to be delivered
    return 0
