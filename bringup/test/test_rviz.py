from contextlib import closing
from pathlib import Path

import yaml
from boxworld import BED, two_rooms
from graph import Peer, RosRobot
from nav_msgs.msg import OccupancyGrid
from nav_msgs.msg import Path as PathMessage
from objnav_msgs.action import FindObject
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import Image
from visualization_msgs.msg import Marker, MarkerArray

from objnav_ros.nodes.stack import Stack
from objnav_ros.transport.runtime import ros

TYPES = {"Map": OccupancyGrid, "Marker": Marker, "MarkerArray": MarkerArray, "Path": PathMessage, "Image": Image}
CONFIG = yaml.safe_load((Path(__file__).parents[1] / "rviz" / "objnav.rviz").read_text())
DISPLAYS = {display["Name"]: display for display in CONFIG["Visualization Manager"]["Displays"] if "Topic" in display}


def subscribe(user, display):
    """As RViz would."""
    topic = display["Topic"]
    qos = QoSProfile(
        depth=topic["Depth"],
        reliability=ReliabilityPolicy[topic["Reliability Policy"].upper().replace(" ", "_")],
        durability=DurabilityPolicy[topic["Durability Policy"].upper().replace(" ", "_")],
    )
    return user.collect(TYPES[display["Class"].removeprefix("rviz_default_plugins/")], topic["Value"], qos)


def test_every_display_gets_its_topic_even_if_it_comes_late_and_nothing_stale_stays(paint_manifest):
    settings = {"perception__model": str(paint_manifest), "perception__interval": 0.2}
    overrides = [Parameter(name.replace("__", "."), value=value) for name, value in settings.items()]
    with (
        ros() as (context, _),
        closing(Peer(context, "user")) as user,
        closing(RosRobot(context, [*two_rooms(), BED])) as robot,
        Stack(context, parameter_overrides=overrides),
    ):
        shown = {name: subscribe(user, DISPLAYS[name]) for name in ("Camera with masks", "Skill")}
        user.until(lambda: shown["Camera with masks"])
        user.result(user.send(FindObject, "find_object", category="bed", max_steps=3))
        robot.has_camera = False
        user.spin(lambda: False, 1.0)
        shown |= {name: subscribe(user, display) for name, display in DISPLAYS.items() if name not in shown}
        user.until(lambda: all(shown.values()) and shown["Skill"][-1].action == Marker.DELETE)
    assert len(shown) == 10 and "look_around" in shown["Skill"][0].text and not shown["Path"][-1].poses
    for array in (shown["Objects"][-1], shown["Frontiers"][-1]):
        assert array.markers[0].action == Marker.DELETEALL
        assert len({(marker.ns, marker.id) for marker in array.markers}) == len(array.markers)
