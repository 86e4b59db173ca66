"""The map round the robot as the channels of a small image: what PONI and FSE see."""

from collections.abc import Sequence

import cv2
import numpy as np

from objnav.core.categories import GOALS
from objnav.core.geometry import Array, Pose
from objnav.mapping.snapshot import MapSnapshot

SIDE = 64  # pixels
PIXEL = 0.3  # m
CHANNELS = 2 + len(GOALS)


def pixels(pose: Pose, points: Array) -> tuple[Array, Array]:
    """Rows and columns of `points` [N, 2]. The robot is in the middle and faces along a row; far ones go to the rim."""
    columns, rows = np.floor(pose.to_local(points) / PIXEL + SIDE / 2).astype(int).clip(0, SIDE - 1).T
    return rows, columns


def map_image(snapshot: MapSnapshot) -> Array:
    """[CHANNELS, SIDE, SIDE]: obstacles, explored space, and the confirmed objects of each of the six goals."""
    pose, image = snapshot.pose, np.zeros((CHANNELS, SIDE, SIDE), np.float32)
    near = snapshot.cropped(snapshot.frame.part(pose.position[None], 0.75 * SIDE * PIXEL))
    resolution = near.frame.resolution
    corner = (0.5 - SIDE / 2) * PIXEL
    first, across, down = pose.to_world(corner + PIXEL * np.array([[0, 0], [1, 0], [0, 1]]))
    to_cells = np.column_stack([across - first, down - first, first - near.frame.origin - resolution / 2]) / resolution
    for channel, (layer, gain) in enumerate(((near.obstacles, 3.0), (near.known, 1.0))):  # a wall is a thin line
        shares = cv2.blur(layer.astype(np.float32), (round(PIXEL / resolution) | 1,) * 2)
        sampled = cv2.warpAffine(shares, to_cells, (SIDE, SIDE), flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP)
        image[channel] = np.minimum(gain * sampled, 1.0)
    image[2:] = object_channels(snapshot, GOALS)
    return image


def object_channels(snapshot: MapSnapshot, categories: Sequence[str]) -> Array:
    """A channel for each class, with its confirmed objects."""
    channels = np.zeros((len(categories), SIDE, SIDE), np.float32)
    for found in snapshot.objects:
        if found.confirmed and found.category in categories:
            channels[categories.index(found.category)][pixels(snapshot.pose, found.points)] = 1.0
    return channels
