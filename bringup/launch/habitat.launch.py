"""The stack on a robot in habitat-sim. Send it goals with `objnav find`."""

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction, Shutdown
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare


def generate_launch_description() -> LaunchDescription:
    declare, robot = DeclareLaunchArgument, [FindPackageShare("bringup"), "launch", "robot.launch.py"]
    return LaunchDescription(
        [
            declare("scene", default_value="two-bedroom", description="A mesh, a stage config, or one of our homes"),
            declare("up", default_value="z", choices=["y", "z"], description="Of a mesh with no stage config"),
            declare("start", default_value="", description="'X Y Z YAW' in REP 103 axes; by default the seed chooses"),
            declare("goal", default_value="bed", description="In our homes, the robot starts in a room without one"),
            declare("seed", default_value="0", description="Chooses the start"),
            declare("speed", default_value="1.0", description="How much faster than life moves may run"),
            declare("config", default_value="", description="Settings with the simulated robot's size and climb"),
            declare("python", default_value="", description="A Python with habitat-sim and objnav, if ours lacks it"),
            declare("namespace", default_value="", description="Moves every topic and action"),
            OpaqueFunction(function=simulator),
            IncludeLaunchDescription(
                PythonLaunchDescriptionSource(PathJoinSubstitution(robot)),
                launch_arguments=[("use_sim_time", "true"), ("simulated", "true")],
            ),
        ]
    )


def simulator(context: LaunchContext) -> list[Node]:
    value = context.launch_configurations
    words = [
        "sim",
        *(f"--{key}={value[key]}" for key in ("scene", "up", "goal", "seed", "speed", "config") if value[key]),
    ]
    words += ["--start", *value["start"].split()] if value["start"] else []
    own = {"package": "objnav", "executable": "objnav", "arguments": words}
    other = {"executable": value["python"], "arguments": ["-m", "objnav", *words]}
    return [
        Node(**other if value["python"] else own, namespace=value["namespace"], output="screen", on_exit=Shutdown())
    ]
