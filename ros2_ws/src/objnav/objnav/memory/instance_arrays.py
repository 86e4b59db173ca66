"""Instances as the arrays of a map file: a table with named fields for each kind of record."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import astuple, replace

import numpy as np

from objnav.core.errors import InputError
from objnav.core.geometry import Array
from objnav.core.vocabulary import ANIMATE
from objnav.inference.manifest import Verifier, read_verifier
from objnav.mapping.belief import BELIEF_FIELDS, Belief
from objnav.memory.instance import Cells, Instance, ObjectView

Floors = Mapping[int, list[Instance]]

_NAME = "U64"
_OBJECT = np.dtype(
    [("id", "i8"), ("floor", "i4"), ("kind", _NAME), ("bottom", "f8"), ("top", "f8"), ("sightings", "f8")]
)
_CELL = np.dtype([("id", "i8"), ("key", "i8"), ("weight", "f8"), ("point", "f8", 3), ("viewpoint", "f8", 2)])
_BELIEF = np.dtype([("id", "i8"), ("category", _NAME), *BELIEF_FIELDS])
_VIEW = np.dtype([("id", "i8"), ("eye", "f8", 2), ("quality", "f8"), ("bytes", "i8"), ("is_embedded", "?")])
_NEIGHBOUR = np.dtype([("id", "i8"), ("other", "i8"), ("frames", "i8")])


def are_in(state: Mapping[str, Array]) -> bool:
    return "objects" in state


def to_arrays(floors: Floors, last_id: int, verifier: Verifier | None) -> dict[str, Array]:
    """People and pets are left out. Pictures and embeddings follow the order of `object_views`."""
    kept = [(floor, each) for floor, instances in floors.items() for each in instances if each.category not in ANIMATE]
    instances = [each for _, each in kept]
    views = [(each.id, view, view.embedding) for each in instances for view in each.views if not view.is_private]
    beliefs = [(each.id, name, *astuple(belief)) for each in instances for name, belief in each.beliefs.items()]
    return {
        "objects": np.array([(i.id, floor, i.kind, i.bottom, i.top, i.sightings) for floor, i in kept], _OBJECT),
        "object_cells": np.concatenate([np.zeros(0, _CELL), *map(_cell_records, instances)]),
        "object_beliefs": np.array(beliefs, _BELIEF),
        "object_neighbours": np.array(
            [(each.id, *pair) for each in instances for pair in each.beside.items()], _NEIGHBOUR
        ),
        "object_views": np.array(
            [(id_, v.eye, v.quality, len(v.picture), e is not None) for id_, v, e in views], _VIEW
        ),
        "object_pictures": np.frombuffer(b"".join(view.picture for _, view, _ in views), np.uint8),
        "object_embeddings": np.array([embedding for *_, embedding in views if embedding is not None], np.float16),
        "last_object_id": np.array(last_id),
        "verifier": np.array(verifier.as_json() if verifier else ""),
    }


def from_arrays(state: Mapping[str, Array]) -> tuple[Floors, int, Verifier | None]:
    """The instances on each floor, the last id that was given, and the verifier. None counts as seen recently."""
    floors, by_id, cells = defaultdict(list), {}, state["object_cells"]
    owners = cells["id"].copy()  # a packed column is searched several times faster
    for row in state["objects"]:
        own = cells[owners == row["id"]]
        footprint = Cells(own["key"].copy(), own["weight"].copy(), own["point"].copy(), own["viewpoint"].copy())
        if footprint.is_fringe or not np.isfinite(footprint.points).all():
            raise InputError(f"the object {row['id']} has no usable cells")
        by_id[row["id"]] = instance = Instance(
            int(row["id"]), str(row["kind"]), footprint, float(row["bottom"]), float(row["top"]),
            sightings=float(row["sightings"]), age=math.inf,
        )  # fmt: skip
        floors[int(row["floor"])].append(instance)
    for row in state["object_beliefs"]:
        belief = Belief(**{name: float(row[name]) for name, _ in BELIEF_FIELDS})
        by_id[row["id"]].beliefs[str(row["category"])] = replace(belief, age=math.inf)
    for row in state["object_neighbours"]:
        by_id[row["id"]].beside[int(row["other"])] = int(row["frames"])
    embeddings, ends = iter(state["object_embeddings"].astype(np.float32)), state["object_views"]["bytes"].cumsum()
    for row, picture in zip(state["object_views"], np.split(state["object_pictures"], ends), strict=False):
        embedding = next(embeddings) if row["is_embedded"] else None
        view = ObjectView(picture.tobytes(), tuple(row["eye"].tolist()), float(row["quality"]), embedding)
        by_id[row["id"]].views += (view,)
    return floors, int(state["last_object_id"]), read_verifier(str(state["verifier"]))


def from_evidence(tracks: Iterable[tuple[str, Array, Belief]], new_id: Callable[[], int]) -> list[Instance]:
    """The objects of a map in format 1 or 2, which has only the evidence grid. They have no pictures."""
    instances = []
    for category, records, belief in tracks:
        cells = Cells(*(records[name].copy() for name in ("key", "value", "point", "viewpoint")))
        if not cells.is_fringe and category not in ANIMATE:
            bottom, top = float(cells.points[:, 2].min()), float(cells.points[:, 2].max())
            instances.append(Instance(new_id(), "", cells, bottom, top, {category: belief}, belief.hits, math.inf))
    return instances


def _cell_records(instance: Instance) -> Array:
    records, cells = np.zeros(len(instance.cells), _CELL), instance.cells
    records["id"], records["key"], records["weight"] = instance.id, cells.keys, cells.weights
    records["point"], records["viewpoint"] = cells.points, cells.viewpoints
    return records
