"""The stack on a robot whose camera driver and base are running."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, Shutdown
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare

TOPICS = {
    "color": "camera/color/image_raw",
    "camera_info": "camera/color/camera_info",
    "depth": "camera/depth/image_raw",
    "odom": "odom",
    "cmd_vel": "cmd_vel",
}


def generate_launch_description() -> LaunchDescription:
    value = LaunchConfiguration
    defaults = PathJoinSubstitution([FindPackageShare("bringup"), "config", "params.yaml"])
    # The Node has no name: launch_ros would give it to all five nodes in the process.
    stack = Node(
        package="objnav",
        executable="objnav",
        arguments=["up", "--nodes", value("nodes"), "--autostart", value("autostart")],
        ros_arguments=["--log-level", value("log_level")],
        namespace=value("namespace"),
        parameters=[value("params_file"), {"use_sim_time": ParameterValue(value("use_sim_time"), value_type=bool)}],
        remappings=[(topic, value(name)) for name, topic in TOPICS.items()],
        output="screen",
        on_exit=Shutdown(),
    )
    return LaunchDescription(
        [
            DeclareLaunchArgument("namespace", default_value="", description="Moves every topic and action"),
            DeclareLaunchArgument("use_sim_time", default_value="false", description="Follow /clock"),
            DeclareLaunchArgument("params_file", default_value=defaults, description="Settings of the nodes"),
            DeclareLaunchArgument("autostart", default_value="true", description="Configure and activate the nodes"),
            DeclareLaunchArgument("log_level", default_value="info", description="Of the nodes' loggers"),
            DeclareLaunchArgument(
                "nodes", default_value="perception,mapping,frontiers,decider,discrete_move", description="Which to run"
            ),
            *(DeclareLaunchArgument(name, default_value=topic, description="Topic") for name, topic in TOPICS.items()),
            stack,
        ]
    )
