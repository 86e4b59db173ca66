"""Stop a simulated base whose velocity commands have ceased, as a real one stops itself.

Gazebo's drive has no command timeout, so gazebo.launch.py runs this beside it.
"""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--timeout", type=float, default=0.5, metavar="S", help="silence on cmd_vel that stops the base (default: 0.5)"
    )


def run(args: argparse.Namespace) -> int:
    from objnav.core.errors import InputError
    from objnav_ros.transport.runtime import ros
    from objnav_sim.gazebo.watchdog import watch

    if not 0 < args.timeout <= 60:
        raise InputError("--timeout must be over 0 and at most 60 seconds")
    with ros(args.ros_args) as (context, interrupted):
        watch(context, args.timeout, interrupted)
    return 0
