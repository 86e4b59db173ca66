"""The map seen from above, with x to the right and y up."""

from collections.abc import Sequence

import cv2
import numpy as np

from objnav.core.geometry import Array
from objnav.drawing.overlay import Colour, colour_of, draw_labels
from objnav.exploration.frontiers import FrontierMap
from objnav.mapping.snapshot import MapSnapshot

_CELL_COLOURS = np.array([(206, 210, 216), (255, 255, 255), (125, 130, 140), (45, 48, 56)], np.uint8)
FRONTIER_COLOUR = (0, 190, 200)
_TRAIL_COLOUR = (150, 175, 235)
_PATH_COLOUR = (255, 130, 0)
_SCALE_LENGTHS = (1, 2, 5, 10, 20, 50)  # m
_ROBOT_COLOUR = (30, 80, 220)


def semantic_image(snapshot: MapSnapshot) -> Array:
    """The map with one pixel for each cell, in the grid's row order, and confirmed objects in their colours."""
    image = _CELL_COLOURS[snapshot.cells]
    for found in snapshot.objects:
        if found.confirmed:
            image[snapshot.frame.mask(found.points)] = colour_of(found.category)
    return image


def draw_map(survey: FrontierMap, size: int, trail: Sequence[Array] = (), path: Array | None = None) -> Array:
    """A square picture of `size` pixels that holds all that is explored."""
    snapshot, frame = survey.map, survey.map.frame
    image = semantic_image(snapshot)
    for frontier in survey.frontiers:
        image[frame.mask(frontier.points)] = FRONTIER_COLOUR
    known = frame.centres(np.argwhere(snapshot.known))
    middle = (known.min(axis=0) + known.max(axis=0)) / 2
    scale = size / max(np.ptp(known, axis=0).max() + 0.8, 7.0) * np.array([1, -1])

    def pixels(points: Array) -> Array:
        return (points - middle) * scale + size / 2

    def line(points: Array, colour: Colour) -> None:
        cv2.polylines(picture, [pixels(points).round().astype(np.int32)], False, colour, 2, cv2.LINE_AA)

    placement = np.column_stack([np.diag(scale * frame.resolution), pixels(frame.extremes[0])])
    picture = cv2.warpAffine(
        image, placement, (size, size), flags=cv2.INTER_NEAREST, borderValue=_CELL_COLOURS[0].tolist()
    )
    pose = snapshot.pose
    line(np.array([*trail, pose.position]), _TRAIL_COLOUR)
    if path is not None:
        line(path, _PATH_COLOUR)
    confirmed = sorted((found for found in snapshot.objects if found.confirmed), key=lambda found: -len(found.points))
    draw_labels(picture, [(found.category, pixels(np.array(found.centre))) for found in confirmed])
    _draw_scale(picture, float(scale[0]))
    cv2.circle(
        picture,
        pixels(pose.position).round().astype(int).tolist(),
        round(0.16 * scale[0]),
        _ROBOT_COLOUR,
        -1,
        cv2.LINE_AA,
    )
    line(np.array([pose.position, pose.moved(0.4).position]), _ROBOT_COLOUR)
    return picture


def _draw_scale(picture: Array, pixels_per_metre: float) -> None:
    """A bar of a round length, in the lower left corner."""
    metres = next((length for length in _SCALE_LENGTHS if length * pixels_per_metre >= len(picture) / 10), 100)
    left, right, row, ink = 12, 12 + round(metres * pixels_per_metre), len(picture) - 12, _CELL_COLOURS[-1].tolist()
    cv2.polylines(picture, [np.array([(left, row - 5), (left, row), (right, row), (right, row - 5)])], False, ink, 2)
    cv2.putText(picture, f"{metres} m", (left + 5, row - 6), cv2.FONT_HERSHEY_SIMPLEX, 0.45, ink, 1, cv2.LINE_AA)
