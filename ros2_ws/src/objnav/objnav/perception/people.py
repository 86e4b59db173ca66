"""Paints people and pets out of the pictures that are kept."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from objnav.core.geometry import Array, Mask
from objnav.core.vocabulary import ANIMATE
from objnav.perception.detection import Box, Detection

_MARGIN = 0.05  # share of a box's size that is added on each side, for hair and fingers that it misses
_LEAST_MARGIN = 3  # pixels
_GREY = 128


def people_boxes(detections: Iterable[Detection], proposals: Iterable[Detection] = ()) -> list[Box]:
    """The boxes of people and pets. For a person, even a detection that is too weak to be mapped is enough."""
    sure = (each.box for each in detections if each.category in ANIMATE)
    return [*sure, *(each.box for each in proposals if each.category == "person")]


@dataclass(frozen=True, eq=False)
class Photo:
    """A colour image with the boxes of the people in it. Whole boxes are hidden, as a mask cut by depth has holes."""

    rgb: Array
    people: Sequence[Box]

    @cached_property
    def without_people(self) -> Array:
        return np.where(self.hidden[..., None], np.uint8(_GREY), self.rgb) if self.people else self.rgb

    def share_left(self, box: Box) -> float:
        """The share of a box that is not hidden."""
        if not self.people:
            return 1.0
        hidden = self.hidden[_window(box, 0, 0)]
        return 1 - np.count_nonzero(hidden) / max(hidden.size, 1)

    @cached_property
    def hidden(self) -> Mask:
        hidden = np.zeros(self.rgb.shape[:2], bool)
        for box in self.people:
            x0, y0, x1, y1 = box
            hidden[_window(box, *(max(_MARGIN * side, _LEAST_MARGIN) for side in (x1 - x0, y1 - y0)))] = True
        return hidden


def _window(box: Box, across: float, down: float) -> tuple[slice, slice]:
    """The rows and the columns of a box that is widened by so many pixels on each side."""
    x0, y0, x1, y1 = box
    rows = slice(max(math.floor(y0 - down), 0), math.ceil(y1 + down))
    return rows, slice(max(math.floor(x0 - across), 0), math.ceil(x1 + across))
