"""The stack on a robot whose camera driver and base are running."""

from pathlib import Path
from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare

ROLES = {
    "all": "perception,mapping,frontiers,decider,discrete_move",
    "robot": "discrete_move",
    "workstation": "perception,mapping,frontiers,decider",
}
SETTINGS = {
    "method": "search.method",
    "motion": "motion.mode",
    "color": "topics.color",
    "camera_info": "topics.color_info",
    "depth": "topics.depth",
    "odom": "topics.odom",
    "cmd_vel": "topics.cmd_vel",
    "fixed_frame": "sensors.fixed_frame",
    "log_folder": "log.folder",
}
"""Arguments that stand for a parameter. One that is given overrides the files."""
BOOLEAN = ["true", "false", "True", "False"]


def generate_launch_description() -> LaunchDescription:
    declare = DeclareLaunchArgument
    return LaunchDescription(
        [
            declare("profile", default_value="", description="A robot in share/bringup/profiles, such as turtlebot4"),
            declare("params_file", default_value="", description="Your own settings, on top of the profile"),
            declare("namespace", default_value="", description="Moves every topic and action"),
            declare("use_sim_time", default_value="false", choices=BOOLEAN, description="Follow /clock"),
            declare("simulated", default_value="false", choices=BOOLEAN, description="Never use a real robot"),
            declare("autostart", default_value="true", choices=BOOLEAN, description="Configure and activate the nodes"),
            declare("rviz", default_value="false", choices=BOOLEAN, description="Open RViz"),
            declare("web", default_value="false", choices=BOOLEAN, description="Serve the page, and print its address"),
            declare("web_host", default_value="127.0.0.1", description="The page's address; 0.0.0.0 lets a phone in"),
            declare("web_port", default_value="8480", description="The page's port"),
            declare("log_level", default_value="info", description="Of the nodes' loggers"),
            declare("role", default_value="all", choices=list(ROLES), description="This machine's part in split mode"),
            declare("nodes", default_value="", description="Which to run, instead of the role's"),
            *(declare(name, default_value="", description=f"Sets {key}") for name, key in SETTINGS.items()),
            OpaqueFunction(function=processes),
        ]
    )


def processes(context: LaunchContext) -> list[Node]:
    value, share = context.launch_configurations, Path(FindPackageShare("bringup").perform(context))
    sim_time = {"use_sim_time": value["use_sim_time"].lower() == "true"}
    given: dict[str, Any] = {key: value[name] for name, key in SETTINGS.items() if value[name]}
    if value["role"] != "all":
        given["safety.split"] = True
    options = ["--autostart", value["autostart"], *["--simulated"] * (value["simulated"].lower() == "true")]
    # The Node has no name: launch_ros would give it to all five nodes in the process.
    stack = Node(
        package="objnav",
        executable="objnav",
        arguments=["up", "--nodes", value["nodes"] or ROLES[value["role"]], *options],
        ros_arguments=["--log-level", value["log_level"]],
        namespace=value["namespace"],
        parameters=[*parameter_files(share, value["profile"], value["params_file"]), given | sim_time],
        output="screen",
        on_exit=Shutdown(),
    )
    rviz = Node(
        package="rviz2",
        executable="rviz2",
        arguments=["-d", str(share / "rviz" / "objnav.rviz"), "-f", value["fixed_frame"] or "odom"],
        namespace=value["namespace"],
        parameters=[sim_time],
        remappings=[("/tf", "tf"), ("/tf_static", "tf_static")],
    )
    page = Node(
        package="objnav",
        executable="objnav",
        arguments=["web", "--host", value["web_host"], "--port", value["web_port"]],
        namespace=value["namespace"],
        output="screen",
    )
    return [stack, *(node for name, node in (("rviz", rviz), ("web", page)) if value[name].lower() == "true")]


def parameter_files(share: Path, profile: str, own: str) -> list[Path]:
    """launch_ros only warns of a missing file, and the robot would drive with another robot's size."""
    profiles = {path.stem: path for path in sorted(share.glob("profiles/*.yaml"))}
    if profile and profile not in profiles:
        raise ValueError(f"unknown profile {profile!r}; choose from {', '.join(profiles)}")
    if own and not Path(own).expanduser().is_file():
        raise ValueError(f"there is no params_file at {own}")
    return ([profiles[profile]] if profile else []) + ([Path(own).expanduser()] if own else [])
