"""The semantic filter of SkillTron (eq. 3 and 4): erosion, dilation, accumulation and fading."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import astuple, replace

import cv2
import numpy as np

from objnav.config import MappingConfig
from objnav.geometry import Array, Mask
from objnav.mapping.belief import Belief
from objnav.perception.detection import Detection
from objnav.view import View

RECORD = np.dtype(
    [
        ("key", np.int64),  # the cell: row * _ROW + column
        ("value", np.float32),  # the evidence of eq. 4
        ("scores", np.float32),  # the sum of the detector's scores
        ("looks", np.float32),  # the number of views that could have detected it
        ("point", np.float64, 3),  # the surface point that last stood for it
        ("viewpoint", np.float64, 2),
        ("owner", np.int32),  # the object that it belongs to
    ]
)
_ROW = 1 << 32
_NEIGHBOURS = np.array([row * _ROW + column for row in (-1, 0, 1) for column in (-1, 0, 1) if row or column])
_FORGOTTEN = 0.1
_LAYER_GAP, _LEAST_LAYER = 0.12, 0.15
_IN_VIEW = 0.4
"""Share of an object that must be in view for a miss to count against it."""
_SAME_OBJECT = 0.3
"""Share of the smaller footprint that two must have in common to be one object."""


def fade(evidence: Array, detected: Mask, in_view: Mask, decay: float) -> None:
    """Add one where the class was seen; decay where we looked and it was not (eq. 4)."""
    evidence[detected] += 1.0
    evidence[in_view & ~detected] *= decay


def footprint(detection: Detection, view: View, config: MappingConfig) -> Array:
    """The cells under a detection after erosion and dilation (eq. 3), as records with a key, point and score.

    A TV is one cell thick and would not survive erosion in the map, so the mask is eroded in the image.
    """
    assert detection.mask is not None
    side = 2 * max(1, round(config.erosion * view.camera.fx)) + 1
    eroded = cv2.erode(detection.mask.astype(np.uint8), np.ones((side, side), np.uint8))
    selected = (view.sample(eroded) > 0) & view.raised
    points = view.points(selected)[_in_main_layers(view.range[selected])]
    columns, rows = np.floor(points[:, :2] / config.resolution).astype(np.int64).T
    keys, cell, counts = np.unique(rows * _ROW + columns, return_inverse=True, return_counts=True)
    means = np.column_stack([np.bincount(cell, axis) / counts for axis in points.T])
    # A cell's own key comes first, so it keeps its own point; cells added by dilation borrow a neighbour's.
    dilated, source = np.unique(np.concatenate([keys, (keys + _NEIGHBOURS[:, None]).ravel()]), return_index=True)
    records = np.zeros(len(dilated), RECORD)
    records["key"], records["point"] = dilated, means[source % max(len(keys), 1)]
    records["scores"], records["viewpoint"] = detection.score, view.origin[:2]
    return records


def _in_main_layers(ranges: Array) -> Mask:
    """A mask's rim spills on to what is before and behind the object: thin layers, apart from it in range."""
    bins = (ranges / _LAYER_GAP).astype(np.intp)
    counts = np.bincount(bins, minlength=1)
    layers = np.cumsum(counts == 0)
    return np.bincount(layers, counts)[layers[bins]] >= _LEAST_LAYER * len(ranges)


class Evidence:
    """One class's evidence. Only cells that have some are stored, so the map needs no bounds."""

    def __init__(self, config: MappingConfig) -> None:
        self._config = config
        self._cells = np.zeros(0, RECORD)
        self._beliefs: dict[int, Belief] = {}

    def update(self, footprints: Sequence[Array], view: View, claimed: Array) -> None:
        """Take in all of one frame's detections of this class, which may be none, and the keys of every class's."""
        self._name_owners(footprints)
        new = np.concatenate([np.zeros(0, RECORD), *footprints])
        new = new[np.unique(new["key"], return_index=True)[1]]
        added = np.zeros(len(new), RECORD)
        added["key"] = new["key"]
        cells = np.concatenate([self._cells, added])
        cells = cells[np.unique(cells["key"], return_index=True)[1]]
        detected = np.isin(cells["key"], new["key"])
        for field in ("point", "viewpoint", "owner"):
            cells[field][detected] = new[field]

        in_view = detected | self._in_view(cells["point"], view)
        fade(cells["value"], detected, in_view, self._config.decay)
        cells["scores"][detected] += new["scores"]
        cells["looks"] += in_view
        kept = cells["value"] > _FORGOTTEN
        self._cells = cells[kept]
        self._update_beliefs(footprints, view, in_view[kept], claimed)

    def objects(self) -> Iterator[tuple[Array, Belief]]:
        """The records of each object, and the belief in it."""
        return ((self._cells[self._cells["owner"] == owner], belief) for owner, belief in self._beliefs.items())

    def state(self) -> dict[str, Array]:
        beliefs = [(owner, *astuple(belief)) for owner, belief in self._beliefs.items()]
        return {"cells": self._cells, "beliefs": np.array(beliefs, float)}

    def restore(self, cells: Array, beliefs: Array) -> None:
        """Whatever was stored has not been seen lately."""
        self._cells = cells.astype(RECORD, casting="equiv")
        self._beliefs = {int(owner): replace(Belief(*values), age=math.inf) for owner, *values in beliefs.tolist()}

    def _update_beliefs(self, footprints: Sequence[Array], view: View, in_view: Mask, claimed: Array) -> None:
        cells, before, self._beliefs = self._cells, self._beliefs, {}
        found = {int(records["owner"][0]): records for records in footprints}
        squares = np.square(cells["value"])
        weights, shown = np.bincount(cells["owner"], squares), np.bincount(cells["owner"], squares * in_view)
        for owner in np.flatnonzero(weights).tolist():
            belief = before.get(owner, Belief())
            if owner in found:
                belief = belief.after_look(view, found[owner]["point"], float(found[owner]["scores"][0]))
            elif shown[owner] >= _IN_VIEW * weights[owner]:
                part = cells[in_view & (cells["owner"] == owner)]
                part = part[part["value"] >= part["value"].max() / 2]
                belief = belief.after_look(view, part["point"], 0.0, rival=np.isin(part["key"], claimed).mean() > 0.5)
            else:
                belief = belief.unseen()
            self._beliefs[owner] = belief

    def _in_view(self, points: Array, view: View) -> Mask:
        """Whether each point is in the image, in range and not hidden: at its own height, not the floor's."""
        ranges = np.linalg.norm(points[:, :2] - view.origin[:2], axis=1)
        return (view.seen_past(points) > -0.06 - 0.02 * ranges) & (ranges < self._config.max_range)

    def _name_owners(self, footprints: Sequence[Array]) -> None:
        """Match detections to known objects by overlap. Two detections in one frame are two objects."""
        owners = self._cells["owner"]
        sizes = np.bincount(owners, minlength=1)
        overlaps = []
        for index, records in enumerate(footprints):
            shared = np.bincount(owners[np.isin(self._cells["key"], records["key"])], minlength=len(sizes))
            same = np.flatnonzero(shared > _SAME_OBJECT * np.minimum(sizes, len(records))).tolist()
            overlaps += [(shared[owner], index, owner) for owner in same]
        matched: dict[int, int] = {}
        for _, index, owner in sorted(overlaps, reverse=True):
            if index not in matched and owner not in matched.values():
                matched[index] = owner
        for _, index, owner in overlaps:
            if owner not in matched.values():  # another side of the same thing
                owners[owners == owner] = matched[index]
                self._beliefs[matched[index]] = max(
                    self._beliefs[owner], self._beliefs[matched[index]], key=lambda belief: belief.scrutiny
                )
        for index, records in enumerate(footprints):
            records["owner"] = matched.get(index, len(sizes) + index)
