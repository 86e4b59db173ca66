"""The stack's messages as the page reads them: JSON, and pictures. Places are in the frame of the robot's poses."""

from typing import Any

import cv2
import numpy as np
from nav_msgs.msg import Path
from objnav_msgs.msg import Activity, FrontierMap
from sensor_msgs.msg import Image

from objnav.core.geometry import Array
from objnav.core.pictures import encode_jpeg
from objnav.drawing.map_picture import semantic_image
from objnav.sensors.images import colour_image
from objnav_ros.transport.channels import FRONTIER_MAPS

_CAMERA_WIDTH = 640  # pixels at most
_FRONTIER_STRIDE = 2  # cells between two of a frontier's dots
_ACTIVITY_FIELDS = ("goal", "is_busy", "is_paused", "step", "skill", "reason", "code", "object_id", "confidence")


def activity(message: Activity) -> dict[str, Any]:
    return {name: getattr(message, name) for name in _ACTIVITY_FIELDS} | {"has_picture": bool(message.picture)}


def result_picture(message: Activity) -> bytes:
    return bytes(message.picture)


def camera_picture(message: Image) -> bytes:
    picture, scale = colour_image(message), _CAMERA_WIDTH / message.width
    if scale < 1:
        picture = cv2.resize(picture, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    return encode_jpeg(picture)


def map_picture(message: FrontierMap) -> bytes:
    """A PNG with one pixel for each cell, in the grid's row order, and transparent where nothing is known."""
    snapshot = FRONTIER_MAPS.decode(message).value.map
    picture = np.dstack([semantic_image(snapshot)[..., ::-1], 255 * snapshot.known.astype(np.uint8)])
    return bytes(cv2.imencode(".png", picture)[1])


def map_layout(message: FrontierMap) -> dict[str, Any]:
    """Where the map's picture lies, how far the known part reaches, and where the robot and the frontiers are."""
    frontier_map = FRONTIER_MAPS.decode(message).value
    snapshot, frame, origin = frontier_map.map, frontier_map.map.frame, frontier_map.map.origin
    known = origin.to_world(np.vstack([frame.points(snapshot.known), snapshot.pose.position]))
    return {
        "origin": list(origin),
        "grid": [*frame.origin.tolist(), *(frame.resolution * side for side in frame.shape[::-1])],
        "bounds": _rounded(np.append(known.min(axis=0), known.max(axis=0))),
        "robot": list(origin.compose(snapshot.pose)),
        "frontiers": [_rounded(origin.to_world(each.points[::_FRONTIER_STRIDE])) for each in frontier_map.frontiers],
    }


def path(message: Path) -> list[Any]:
    return _rounded(np.array([(each.pose.position.x, each.pose.position.y) for each in message.poses]))


def _rounded(values: Array) -> list[Any]:
    return list(values.astype(float).round(2).tolist())
