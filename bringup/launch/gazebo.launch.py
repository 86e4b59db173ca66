"""The stack on a differential-drive robot in Gazebo Fortress. Send it goals with `objnav find`."""

import os
import shlex
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from xml.etree import ElementTree

from ament_index_python.packages import PackageNotFoundError, get_package_share_path
from launch import LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
)
from launch.event_handlers import OnShutdown
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node


def generate_launch_description() -> LaunchDescription:
    declare = DeclareLaunchArgument
    return LaunchDescription(
        [
            declare("world", default_value="two-bedroom", description="One of our homes, or an .sdf or .world file"),
            declare(
                "headless", default_value="false", choices=["true", "false", "True", "False"], description="No GUI"
            ),
            declare("goal", default_value="bed", description="In our homes, the robot starts in a room without one"),
            declare("seed", default_value="0", description="In our homes, chooses the start"),
            *(
                declare(key, default_value="0", description="The start in your own world")
                for key in ("x", "y", "z", "yaw")
            ),
            declare("config", default_value="", description="Settings with the simulated robot's size"),
            declare("profile", default_value="sim", description="The default allows for a Gazebo that runs slowly"),
            declare("namespace", default_value="", description="Moves every topic and action"),
            OpaqueFunction(function=export),
        ]
    )


def export(context: LaunchContext) -> list[Any]:
    """Writes the robot, and one of our homes, into a scratch folder. All else starts once that has worked."""
    try:
        for package in ("ros_gz_sim", "ros_gz_bridge"):
            get_package_share_path(package)
    except PackageNotFoundError:
        raise RuntimeError(f"{package} is not installed; run: sudo apt install ros-humble-ros-gz") from None
    value, scratch = context.launch_configurations, TemporaryDirectory(prefix="objnav-gazebo-")
    world = Path(value["world"]).expanduser()
    options = [f"--{key}={value[key]}" for key in ("goal", "seed", "config") if value[key]]

    def then(exported: Any, context: LaunchContext) -> list[Any]:
        return [Shutdown(reason="no world")] if exported.returncode else processes(context, world, Path(scratch.name))

    return [
        RegisterEventHandler(OnShutdown(on_shutdown=lambda *_: scratch.cleanup())),
        Node(
            package="objnav",
            executable="objnav",
            arguments=["export", "--to", "gazebo", f"--home={world}", "--out", scratch.name, *options],
            output="screen",
            on_exit=then,
        ),
    ]


def processes(context: LaunchContext, world: Path, folder: Path) -> list[Any]:
    value, share = context.launch_configurations, get_package_share_path("bringup")
    world = folder / "world.sdf" if (folder / "world.sdf").exists() else world.resolve()
    # Rendering by EGL crashes an Ogre that was built without it, so a display is used where there is one.
    server = ["-s"] if os.environ.get("DISPLAY") else ["-s", "--headless-rendering"]
    headless = server if value["headless"].lower() == "true" else []
    simulator = include(
        get_package_share_path("ros_gz_sim") / "launch" / "gz_sim.launch.py",
        gz_args=shlex.join(["-r", *headless, str(world)]),  # it goes through a shell
        on_exit_shutdown="true",
    )
    # That shell would not pass a signal on, so Gazebo would outlive the launch, with nothing left to stop its robot.
    gazebo = GroupAction([simulator], launch_configurations={"launch-prefix": "exec"})
    place = [f"-{flag}={value[key]}" for flag, key in zip("xyzY", ("x", "y", "z", "yaw"), strict=True)]
    spawn = Node(package="ros_gz_sim", executable="create", arguments=["-file", str(folder / "robot.sdf"), *place])
    bridge = Node(
        package="ros_gz_bridge",
        executable="parameter_bridge",
        namespace=value["namespace"],
        parameters=[{"config_file": str(share / "config" / "gazebo_bridge.yaml")}],
        on_exit=Shutdown(),
    )
    watchdog = Node(package="objnav", executable="objnav", arguments=["watchdog"], namespace=value["namespace"])
    stack = include(share / "launch" / "robot.launch.py", use_sim_time="true", simulated="true")
    has_robot = ElementTree.parse(world).find("world/model[@name='robot']") is not None
    return [gazebo, *([] if has_robot else [spawn]), bridge, watchdog, stack]


def include(path: Path, **arguments: str) -> IncludeLaunchDescription:
    return IncludeLaunchDescription(PythonLaunchDescriptionSource(str(path)), launch_arguments=list(arguments.items()))
