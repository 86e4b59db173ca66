"""Topics for visualization, in standard types. Each message is built only when someone subscribes.

All are in the frame of the poses, wherever the map's own coordinates lie.
"""

from typing import TypeVar

from geometry_msgs.msg import Pose, PoseStamped, Vector3
from nav_msgs.msg import MapMetaData, OccupancyGrid, Path
from sensor_msgs.msg import Image
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from objnav.core.geometry import Array
from objnav.core.geometry import Pose as BasePose
from objnav.core.stamped import Stamped
from objnav.decision.skill import Diagram
from objnav.drawing.map_picture import FRONTIER_COLOUR, semantic_image
from objnav.drawing.overlay import Colour, colour_of, draw_detections
from objnav.exploration.frontiers import FrontierMap
from objnav.mapping.map_server import occupancy_values
from objnav.mapping.snapshot import MappedObject, MapSnapshot
from objnav.perception.detection_frame import DetectionFrame
from objnav_ros.conversions.messages import header, image, packed, point, pose
from objnav_ros.transport.channel import Topic
from objnav_ros.visualization.labels import INK, TEXT_HEIGHT, label, legible

T = TypeVar("T")

_PATCH_ALPHA = 0.5  # Patches are pale, like the map in the RViz configuration, so that a label can be read on them.


def _overlay(stamped: Stamped[DetectionFrame]) -> Image:
    found = stamped.value
    rgb = (found.earlier or found.observation).rgb
    assert rgb is not None
    return image(stamped.with_value(draw_detections(rgb, found.detections)))


def occupancy(stamped: Stamped[MapSnapshot]) -> OccupancyGrid:
    frame = stamped.value.frame
    x, y = frame.origin.tolist()
    origin = pose(stamped.value.origin.compose(BasePose(x, y, 0.0)), "", 0).pose
    info = MapMetaData(resolution=frame.resolution, height=frame.shape[0], width=frame.shape[1], origin=origin)
    return OccupancyGrid(header=header(stamped), info=info, data=packed(occupancy_values(stamped.value), "b"))


def empty_grid(stamped: Stamped[T]) -> OccupancyGrid:
    """A single unknown cell, as RViz refuses a grid with none."""
    return OccupancyGrid(header=header(stamped), info=MapMetaData(resolution=0.05, height=1, width=1), data=[-1])


def _semantic(stamped: Stamped[MapSnapshot]) -> Image:
    return image(stamped.with_value(semantic_image(stamped.value)[::-1]))


def _objects(stamped: Stamped[MapSnapshot]) -> MarkerArray:
    confirmed = [found for found in stamped.value.objects if found.confirmed]
    patches = [
        (stamped.value.origin.to_world(found.points), _describe(found), colour_of(found.category))
        for found in confirmed
    ]
    return _labelled_patches(stamped, patches, stamped.value.frame.resolution)


def _describe(found: MappedObject) -> str:
    return f"{found.category} {found.confidence:.2f}"


def _frontiers(stamped: Stamped[FrontierMap]) -> MarkerArray:
    patches = [
        (stamped.value.map.origin.to_world(frontier.points), str(rank), FRONTIER_COLOUR)
        for rank, frontier in enumerate(stamped.value.frontiers, 1)
    ]
    return _labelled_patches(stamped, patches, stamped.value.map.frame.resolution)


def _path(stamped: Stamped[Array]) -> Path:
    poses = [PoseStamped(header=header(stamped), pose=Pose(position=point(x, y))) for x, y in stamped.value]
    return Path(header=header(stamped), poses=poses)


def _skill(stamped: Stamped[tuple[BasePose, str] | None]) -> Marker:
    """A text marker above the robot, or its deletion."""
    if stamped.value is None:
        return Marker(header=header(stamped), ns="skill", action=Marker.DELETE)
    base, text = stamped.value
    return Marker(
        header=header(stamped),
        ns="skill",
        type=Marker.TEXT_VIEW_FACING,
        text=legible(text),
        pose=Pose(position=point(base.x, base.y, 1.2)),
        scale=Vector3(z=TEXT_HEIGHT),
        color=ColorRGBA(r=0.0, g=0.1, b=0.8, a=1.0),
    )


def _graph(stamped: Stamped[Diagram | None]) -> MarkerArray:
    markers, diagram = [Marker(header=header(stamped), action=Marker.DELETEALL)], stamped.value
    if diagram:
        shared = {"header": header(stamped), "color": ColorRGBA(r=0.55, g=0.2, b=0.75, a=1.0)}
        points, size = [point(x, y, 0.1) for x, y in diagram.points], Vector3(x=0.2, y=0.2, z=0.2)
        markers.append(Marker(ns="nodes", type=Marker.SPHERE_LIST, points=points, scale=size, **shared))
        if ends := [points[node] for edge in diagram.edges for node in edge]:
            markers.append(Marker(ns="edges", type=Marker.LINE_LIST, points=ends, scale=Vector3(x=0.03), **shared))
        texts = enumerate(map(legible, diagram.labels))
        markers += [label(text, diagram.points[n], shared | {"id": n}) for n, text in texts]
    return MarkerArray(markers=markers)


def _labelled_patches(stamped: Stamped[T], patches: list[tuple[Array, str, Colour]], size: float) -> MarkerArray:
    markers = [Marker(header=header(stamped), action=Marker.DELETEALL)]
    for index, (points, text, (red, green, blue)) in enumerate(patches):
        shared = {
            "header": header(stamped),
            "id": index,
            "color": ColorRGBA(r=red / 255, g=green / 255, b=blue / 255, a=_PATCH_ALPHA),
        }
        cubes, scale = [point(x, y, size) for x, y in points], Vector3(x=size, y=size, z=size)
        markers.append(Marker(ns="cells", type=Marker.CUBE_LIST, points=cubes, scale=scale, **shared))
        markers.append(label(text, points.mean(axis=0), shared | {"color": INK}))
    return MarkerArray(markers=markers)


OVERLAY = Topic("perception/overlay", Image, _overlay)
OCCUPANCY = Topic("mapping/occupancy", OccupancyGrid, occupancy, latched=True)
SEMANTIC = Topic("mapping/semantic", Image, _semantic, latched=True)
OBJECTS = Topic("mapping/objects", MarkerArray, _objects, latched=True)
FRONTIERS = Topic("frontiers/markers", MarkerArray, _frontiers, latched=True)
PATH = Topic("decider/path", Path, _path, latched=True)
GRAPH = Topic("decider/graph", MarkerArray, _graph, latched=True)
SKILL = Topic("decider/skill", Marker, _skill, latched=True)
