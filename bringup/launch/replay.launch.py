"""Perception, mapping and frontiers on a recorded bag. Nothing runs that could move a robot."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, Shutdown
from launch.conditions import UnlessCondition
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare


def generate_launch_description() -> LaunchDescription:
    value = LaunchConfiguration
    robot = PathJoinSubstitution([FindPackageShare("bringup"), "launch", "robot.launch.py"])
    return LaunchDescription(
        [
            DeclareLaunchArgument("bag", description="A rosbag2 folder or file, or a ROS 1 .bag"),
            DeclareLaunchArgument("rate", default_value="1.0", description="Speed against the recording's"),
            DeclareLaunchArgument("stay", default_value="false", description="Keep running after the bag has ended"),
            IncludeLaunchDescription(
                PythonLaunchDescriptionSource(robot),
                launch_arguments=[
                    ("use_sim_time", "true"),
                    ("simulated", "true"),
                    ("nodes", "perception,mapping,frontiers"),
                ],
            ),
            Node(
                package="objnav",
                executable="objnav",
                arguments=["play", value("bag"), "--rate", value("rate")],
                namespace=value("namespace"),
                output="screen",
                on_exit=Shutdown(condition=UnlessCondition(value("stay"))),
            ),
        ]
    )
