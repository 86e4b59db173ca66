"""The stack on a robot in the embedded simulator. Send it goals with `objnav find`."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, Shutdown
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare

OPTIONS = ("home", "goal", "seed", "speed", "scan")


def generate_launch_description() -> LaunchDescription:
    value, share = LaunchConfiguration, FindPackageShare("bringup")
    return LaunchDescription(
        [
            DeclareLaunchArgument("home", default_value="two-bedroom", description="See docs/simulators.md"),
            DeclareLaunchArgument("goal", default_value="bed", description="The robot starts in a room without one"),
            DeclareLaunchArgument("seed", default_value="0", description="Chooses the start"),
            DeclareLaunchArgument("speed", default_value="1.0", description="How much faster than life moves may run"),
            DeclareLaunchArgument("scan", default_value="0", description="A laser's height in metres, or 0 for none"),
            DeclareLaunchArgument("namespace", default_value="", description="Moves every topic and action"),
            Node(
                package="objnav",
                executable="objnav",
                arguments=["sim", *(word for key in OPTIONS for word in (f"--{key}", value(key)))],
                namespace=value("namespace"),
                output="screen",
                on_exit=Shutdown(),
            ),
            IncludeLaunchDescription(
                PythonLaunchDescriptionSource(PathJoinSubstitution([share, "launch", "robot.launch.py"])),
                launch_arguments=[("use_sim_time", "true"), ("simulated", "true")],
            ),
        ]
    )
