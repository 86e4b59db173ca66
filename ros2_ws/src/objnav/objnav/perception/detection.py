"""One object found in an image."""

from collections.abc import Mapping
from dataclasses import dataclass

import cv2
import numpy as np

from objnav.categories import canonical
from objnav.geometry import Array, Mask

Box = tuple[float, float, float, float]


@dataclass(frozen=True, eq=False)
class Detection:
    category: str
    score: float
    box: Box
    """x0, y0, x1, y1 in pixels."""
    mask: Mask | None = None
    """[H, W]; None from a model that gives boxes, until depth has cut one."""


def split_into_objects(category: str, mask: Mask, scores: Array, min_area: int = 9) -> list[Detection]:
    """One detection for each connected part of a class's mask, scored by the mean of `scores` [H, W] over it."""
    count, labels, stats, _ = cv2.connectedComponentsWithStats(mask.astype(np.uint8))
    detections = []
    for label in range(1, count):
        x, y, width, height, area = map(float, stats[label])
        if area >= min_area:
            part = labels == label
            detections.append(
                Detection(category, min(1.0, float(scores[part].mean())), (x, y, x + width, y + height), part)
            )
    return detections


def from_masks(masks: Mapping[str, Array]) -> list[Detection]:
    """Detections from a caller's bool or score images. A score counts from 0.5."""
    detections = []
    for name, image in masks.items():
        scores = np.asarray(image)
        mask = scores if scores.dtype == bool else scores >= 0.5
        if mask.any():
            detections += split_into_objects(canonical(name), mask, scores)
    return detections
