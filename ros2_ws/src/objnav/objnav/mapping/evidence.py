"""The semantic filter of SkillTron (eq. 3 and 4): erosion, dilation, accumulation and fading."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import astuple, replace
from typing import NamedTuple

import numpy as np

from objnav.core.config import MappingConfig
from objnav.core.geometry import Array, Mask, read_only
from objnav.inference.manifest import DEFAULT_TRUST, DetectorTrust
from objnav.mapping.belief import BELIEF_FIELDS, Belief
from objnav.mapping.footprint import cells_under
from objnav.mapping.frame_weight import ONE_ACTION, FrameWeight
from objnav.perception.detection import Detection
from objnav.sensors.view import View

RECORD = np.dtype(
    [
        ("key", np.int64),  # the cell: row * 2^32 + column
        ("value", np.float32),  # the evidence of eq. 4
        ("scores", np.float32),  # the sum of the detector's scores
        ("looks", np.float32),  # the total weight of the views that could have detected it; map files use this name
        ("point", np.float64, 3),  # the surface point that last stood for it
        ("viewpoint", np.float64, 2),
        ("owner", np.int32),  # the object that it belongs to
    ]
)
_BELIEF = np.dtype([("owner", "i4"), *BELIEF_FIELDS])
_OPAQUE = np.dtype((np.void, RECORD.itemsize))
"""NumPy joins records as plain bytes many times faster than field by field."""
_MIN_EVIDENCE = 0.1  # evidence at or below which a cell is dropped
_SATURATION = 8.0
"""Evidence is capped this far above the threshold, so that a removed object fades quickly however long it stood."""
_IN_VIEW = 0.4
"""Share of an object that must be in view for a miss to count against it."""
_SAME_OBJECT = 0.3
"""Share of the smaller footprint that two must have in common to be one object."""


def fade(evidence: Array, detected: Mask, in_view: Mask, decay: float, weight: float = 1.0) -> None:
    """Add one where the class was seen; decay where we looked and it was not (eq. 4). Both scale with `weight`."""
    evidence[detected] += weight
    evidence[in_view & ~detected] *= decay**weight


class Footprint(NamedTuple):
    detection: Detection
    records: Array
    """A record with a key, a point and a score for each cell."""
    bottom: float
    top: float


def footprint(detection: Detection, view: View, config: MappingConfig) -> Footprint | None:
    """The cells under a detection after erosion and dilation (eq. 3); None if there are none."""
    assert detection.mask is not None
    keys, points, heights = cells_under(detection.mask, view, config)
    if not len(keys):
        return None
    records = np.zeros(len(keys), RECORD)
    records["key"], records["point"] = keys, points
    records["scores"], records["viewpoint"] = detection.score, view.origin[:2]
    return Footprint(detection, records, float(heights.min()), float(heights.max()))


def _among(keys: Array, ordered: Array) -> Mask:
    """`np.isin` for keys that are in order."""
    return ordered.take(ordered.searchsorted(keys), mode="clip") == keys if len(ordered) else np.zeros(len(keys), bool)


class Evidence:
    """One class's evidence. Only cells that have some are stored, so the map needs no bounds."""

    def __init__(self, config: MappingConfig) -> None:
        self._config = config
        self._cells = np.zeros(0, RECORD)
        """The cells' records, sorted by key."""
        self._beliefs: dict[int, Belief] = {}
        self._records: dict[int, Array] = {}

    def update(
        self,
        footprints: Sequence[Array],
        view: View,
        claimed: Array,
        trust: DetectorTrust = DEFAULT_TRUST,
        frame: FrameWeight = ONE_ACTION,
    ) -> None:
        """Take in one frame's detections of this class, which may be none. `claimed` holds every class's cells."""
        if not frame.weight:  # it came late, or twice
            return
        detected = self._add(footprints, frame.weight) if footprints else np.zeros(len(self._cells), bool)
        cells = self._cells
        in_view = detected | self._in_view(cells["point"], view)
        if not in_view.any():
            self._beliefs = {owner: belief.unseen(frame.elapsed) for owner, belief in self._beliefs.items()}
            return

        fade(cells["value"], detected, in_view, self._config.decay, frame.weight)
        cells["value"][in_view] = np.minimum(cells["value"][in_view], self._config.threshold + _SATURATION)
        cells["looks"][in_view] += frame.weight
        self._outdate(cells["owner"][in_view])
        if not (kept := (cells["value"] > _MIN_EVIDENCE) | detected).all():
            self._cells, in_view = cells.compress(kept), in_view[kept]
        self._update_beliefs(footprints, view, in_view, claimed, trust, frame)

    def objects(self) -> Iterator[tuple[Array, Belief]]:
        """The records of each object, and the belief in it. Records that have not changed are the very same array."""
        for owner, belief in self._beliefs.items():
            if owner not in self._records:
                self._records[owner] = read_only(self._cells.compress(self._cells["owner"] == owner))
            yield self._records[owner], belief

    def state(self) -> dict[str, Array]:
        beliefs = [(owner, *astuple(belief)) for owner, belief in self._beliefs.items()]
        return {"cells": self._cells, "beliefs": np.array(beliefs, _BELIEF)}

    def restore(self, cells: Array, beliefs: Array) -> None:
        """Load stored evidence. Its objects count as not seen recently.

        In map formats 1 and 2, `beliefs` is a plain table with the fields of `_BELIEF` in their order.
        """
        self._cells, self._records = cells.astype(RECORD, casting="equiv"), {}
        rows = (beliefs[list(_BELIEF.names or ())] if beliefs.dtype.names else beliefs).tolist()
        self._beliefs = {int(owner): replace(Belief(*values), age=math.inf) for owner, *values in rows}

    def _add(self, footprints: Sequence[Array], weight: float) -> Mask:
        """Make room for the footprints' cells and note what was seen in them. Gives which cells those are."""
        self._name_owners(footprints)
        new = footprints[0] if len(footprints) == 1 else np.concatenate([r.view(_OPAQUE) for r in footprints])
        new = new.view(RECORD).take(np.unique(new.view(RECORD)["key"], return_index=True)[1])
        added = np.zeros(len(new), RECORD)
        added["key"], added["owner"] = new["key"], new["owner"]
        fresh = added.compress(~_among(new["key"], self._cells["key"]))
        cells = np.concatenate([self._cells.view(_OPAQUE), fresh.view(_OPAQUE)]).view(RECORD)
        self._cells = cells = cells.take(cells["key"].argsort(kind="stable"))
        places = cells["key"].searchsorted(new["key"])
        self._outdate(cells["owner"][places])
        for field in ("point", "viewpoint", "owner"):
            cells[field][places] = new[field]
        cells["scores"][places] += weight * new["scores"]
        detected = np.zeros(len(cells), bool)
        detected[places] = True
        return detected

    def _outdate(self, owners: Array) -> None:
        for owner in np.flatnonzero(np.bincount(owners)).tolist():
            self._records.pop(owner, None)

    def _update_beliefs(
        self,
        footprints: Sequence[Array],
        view: View,
        in_view: Mask,
        claimed: Array,
        trust: DetectorTrust,
        frame: FrameWeight,
    ) -> None:
        cells, before, self._beliefs = self._cells, self._beliefs, {}
        found = {int(records["owner"][0]): records for records in footprints}
        squares = np.square(cells["value"])
        weights, shown = np.bincount(cells["owner"], squares), np.bincount(cells["owner"], squares * in_view)
        for owner in np.flatnonzero(weights).tolist():
            belief = before.get(owner, Belief())
            if owner in found:
                score = float(found[owner]["scores"][0])
                belief = belief.after_view(view, found[owner]["point"], score, trust=trust, frame=frame)
            elif shown[owner] >= _IN_VIEW * weights[owner]:
                part = cells.compress(in_view & (cells["owner"] == owner))
                part = part.compress(part["value"] >= part["value"].max() / 2)
                rival = 2 * int(np.count_nonzero(_among(part["key"], np.sort(claimed)))) > len(part)
                belief = belief.after_view(view, part["point"], 0.0, rival=rival, trust=trust, frame=frame)
            else:
                belief = belief.unseen(frame.elapsed)
            self._beliefs[owner] = belief

    def _in_view(self, points: Array, view: View) -> Mask:
        """Whether each point is in the image, in range and not hidden: at its own height, not the floor's."""
        ranges = np.sqrt((points[:, 0] - view.origin[0]) ** 2 + (points[:, 1] - view.origin[1]) ** 2)
        return (view.seen_past(points) > -0.06 - 0.02 * ranges) & (ranges < self._config.max_range)

    def _name_owners(self, footprints: Sequence[Array]) -> None:
        """Match detections to known objects by overlap. Two detections in one frame are two objects."""
        owners = self._cells["owner"]
        sizes = np.bincount(owners, minlength=1)
        overlaps = []
        for index, records in enumerate(footprints):
            shared = np.bincount(owners[_among(self._cells["key"], records["key"])], minlength=len(sizes))
            same = np.flatnonzero(shared > _SAME_OBJECT * np.minimum(sizes, len(records))).tolist()
            overlaps += [(shared[owner], index, owner) for owner in same]
        matched: dict[int, int] = {}
        for _, index, owner in sorted(overlaps, reverse=True):
            if index not in matched and owner not in matched.values():
                matched[index] = owner
        for _, index, owner in overlaps:
            if owner not in matched.values():  # another side of the same thing
                owners[owners == owner] = matched[index]
                self._outdate(np.array([owner, matched[index]]))
                self._beliefs[matched[index]] = max(
                    self._beliefs[owner], self._beliefs[matched[index]], key=lambda belief: belief.total_weight
                )
        for index, records in enumerate(footprints):
            records["owner"] = matched.get(index, len(sizes) + index)
