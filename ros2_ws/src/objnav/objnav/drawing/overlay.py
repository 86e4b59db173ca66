"""Detections drawn over the camera image, and the colour of each class."""

import colorsys
import zlib
from collections.abc import Iterable, Iterator
from itertools import product

import cv2
import numpy as np

from objnav.core.geometry import Array
from objnav.perception.detection import Detection

Colour = tuple[int, int, int]
Rectangle = tuple[int, int, int, int]
"""Left, top, width and height, in pixels."""

_TAG_OFFSETS = sorted(product((0, 0.6, -0.6, 1.1, -1.1), range(-4, 5)), key=lambda at: (3 * at[0]) ** 2 + at[1] ** 2)
"""Where a tag is tried, in its own widths and heights from its point."""
_GOAL_COLOURS = {
    "chair": (230, 159, 0),
    "couch": (86, 180, 233),
    "potted plant": (0, 158, 115),
    "bed": (213, 60, 60),
    "toilet": (204, 121, 167),
    "tv": (140, 100, 220),
}


def colour_of(category: str) -> Colour:
    red, green, blue = colorsys.hsv_to_rgb(zlib.crc32(category.encode()) % 360 / 360, 0.4, 200)
    return _GOAL_COLOURS.get(category, (int(red), int(green), int(blue)))


def draw_label(image: Array, text: str, x: float, y: float, colour: Colour) -> None:
    """White text on a coloured tag whose top left corner is at (x, y), or as near as fits."""
    (width, height), _ = cv2.getTextSize(text, cv2.FONT_HERSHEY_SIMPLEX, 0.45, 1)
    left = int(max(0, min(x, image.shape[1] - width - 6)))
    top = int(max(0, min(y, image.shape[0] - height - 8)))
    cv2.rectangle(image, (left, top), (left + width + 6, top + height + 8), colour, cv2.FILLED)
    cv2.putText(image, text, (left + 3, top + height + 2), cv2.FONT_HERSHEY_SIMPLEX, 0.45, (255,) * 3, 1, cv2.LINE_AA)


def place_labels(labels: Iterable[tuple[str, Array]], shape: tuple[int, ...]) -> Iterator[tuple[str, Array, Rectangle]]:
    """For each text and its point, the nearest tag in the image that covers no earlier one. Some may find no room."""
    taken: list[Rectangle] = []
    for text, point in labels:
        (width, height), _ = cv2.getTextSize(text, cv2.FONT_HERSHEY_SIMPLEX, 0.45, 1)
        width, height = width + 7, height + 9
        for across, down in _TAG_OFFSETS:
            left, top = round(point[0] + (across - 0.5) * width), round(point[1] + (down - 0.5) * height)
            is_inside = 0 <= left <= shape[1] - width and 0 <= top <= shape[0] - height
            if is_inside and not any(
                left < x + w and x < left + width and top < y + h and y < top + height for x, y, w, h in taken
            ):
                taken.append((left, top, width, height))
                yield text, point, taken[-1]
                break


def draw_labels(image: Array, labels: Iterable[tuple[str, Array]]) -> None:
    """Tag each point with its class, and join the two with a line."""
    placed = list(place_labels(labels, image.shape))
    for text, point, (left, top, width, height) in placed:
        cv2.line(
            image,
            point.round().astype(int).tolist(),
            (left + width // 2, top + height // 2),
            colour_of(text),
            1,
            cv2.LINE_AA,
        )
    for text, _, (left, top, _, _) in placed:
        draw_label(image, text, left, top, colour_of(text))


def draw_detections(rgb: Array, detections: Iterable[Detection]) -> Array:
    image = np.array(rgb, order="C")
    for detection in detections:
        colour = colour_of(detection.category)
        if detection.mask is not None:
            image[detection.mask] = image[detection.mask] // 2 + np.array(colour, np.uint8) // 2
        x0, y0, x1, y1 = map(round, detection.box)
        cv2.rectangle(image, (x0, y0), (x1, y1), colour, 2)
        draw_label(image, f"{detection.category} {detection.score:.2f}", x0, y0, colour)
    return image
