"""What the robot remembers, in standard types: objects as `vision_msgs`, rooms, and the stored map that it seeks."""

from dataclasses import replace

from geometry_msgs.msg import Pose, PoseWithCovariance
from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import ColorRGBA
from vision_msgs import msg as vision
from visualization_msgs.msg import Marker, MarkerArray

from objnav.core.stamped import Stamped
from objnav.memory.known_objects import list_known
from objnav.memory.map_keeper import MapKeeper
from objnav.perception.detection import Detection
from objnav_ros.conversions.known import size_of
from objnav_ros.conversions.messages import header, point
from objnav_ros.transport.channel import Topic
from objnav_ros.visualization import displays
from objnav_ros.visualization.labels import INK, apart, label, legible

_LABEL_COLOURS = {"rooms": ColorRGBA(r=0.0, g=0.4, b=0.2, a=1.0), "objects": INK}


def _hypothesis(name: str, score: float, pose: Pose | None = None) -> vision.ObjectHypothesisWithPose:
    hypothesis = vision.ObjectHypothesis(class_id=name, score=float(score))
    return vision.ObjectHypothesisWithPose(hypothesis=hypothesis, pose=PoseWithCovariance(pose=pose or Pose()))


def _detections(stamped: Stamped[list[tuple[int, Detection]]]) -> vision.Detection2DArray:
    array = vision.Detection2DArray(header=header(stamped))
    for number, found in stamped.value:
        x0, y0, x1, y1 = map(float, found.box)
        centre = vision.Pose2D(position=vision.Point2D(x=(x0 + x1) / 2, y=(y0 + y1) / 2))
        box = vision.BoundingBox2D(center=centre, size_x=x1 - x0, size_y=y1 - y0)
        results = [_hypothesis(found.category, found.score)]
        array.detections.append(vision.Detection2D(header=array.header, results=results, bbox=box, id=str(number)))
    return array


def _known_objects(stamped: Stamped[MapKeeper]) -> vision.Detection3DArray:
    array, keeper = vision.Detection3DArray(header=header(stamped)), stamped.value
    for found in list_known(keeper.home, keeper.correction.inverse()):
        centre = Pose(position=point(*found.position))
        results = [
            _hypothesis(name, found.scores[name], centre)
            for name in sorted(found.scores, key=lambda name: -found.scores[name])
        ]
        box = vision.BoundingBox3D(center=centre, size=size_of(found))
        array.detections.append(vision.Detection3D(header=array.header, results=results, bbox=box, id=str(found.id)))
    return array


def _labels(stamped: Stamped[MapKeeper]) -> MarkerArray:
    """The name of each room, and the name and id of each object."""
    home, origin = stamped.value.home, stamped.value.correction.inverse()
    rooms = home.rooms().listed(origin) if home.is_mapped else []
    named = [(room.name.upper(), room.position, "rooms") for room in rooms]
    named += [(f"{found.label}#{found.id}", found.position[:2], "objects") for found in list_known(home, origin)]
    labels = []
    for number, (text, place, kind) in enumerate(named):
        shared = {"header": header(stamped), "id": number, "ns": kind, "color": _LABEL_COLOURS[kind]}
        labels.append(label(legible(text), place, shared))
    return MarkerArray(markers=[Marker(header=header(stamped), action=Marker.DELETEALL), *apart(labels)])


def _stored(stamped: Stamped[MapKeeper]) -> OccupancyGrid:
    """The stored map, where the present correction would put it; a single unknown cell once the robot is on it."""
    keeper = stamped.value
    if keeper.stored is None:
        return displays.empty_grid(stamped)
    return displays.occupancy(stamped.with_value(replace(keeper.stored.overview(), origin=keeper.correction.inverse())))


DETECTIONS = Topic("mapping/detections", vision.Detection2DArray, _detections)
KNOWN_OBJECTS = Topic("mapping/known_objects", vision.Detection3DArray, _known_objects, latched=True)
LABELS = Topic("mapping/labels", MarkerArray, _labels, latched=True)
STORED = Topic("mapping/stored", OccupancyGrid, _stored, latched=True)
TOPICS = (KNOWN_OBJECTS, LABELS, STORED)
