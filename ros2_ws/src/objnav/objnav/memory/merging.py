"""Brings the instances of a fresh map on to a stored one."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from objnav.core.geometry import Pose
from objnav.mapping.footprint import cell_centres, cell_keys
from objnav.memory.association import are_one
from objnav.memory.instance import Cells, Instance


def merge_instances(
    known: list[Instance], fresh: Sequence[Instance], motion: Pose, resolution: float, new_id: Callable[[], int]
) -> None:
    """Add each fresh instance to `known`, or to the one there that it is. `motion` is the fresh frame's pose."""
    earlier, taken = list(known), {each.id for each in known}
    ids = {each.id: new_id() if each.id in taken else each.id for each in fresh}  # two runs may have given one id
    for instance in fresh:
        instance.id = ids[instance.id]
        instance.beside = {ids[other]: frames for other, frames in instance.beside.items() if other in ids}
        _move(instance, motion, resolution)
        if instance.cells.is_fringe:
            continue
        if same := next((each for each in earlier if are_one(each, instance)), None):
            same.absorb(instance)
        else:
            known.append(instance)


def _move(instance: Instance, motion: Pose, resolution: float) -> None:
    cells = instance.cells
    keys, kept = np.unique(
        cell_keys(motion.to_world(cell_centres(cells.keys, resolution)), resolution), return_index=True
    )
    points = np.column_stack([motion.to_world(cells.points[kept, :2]), cells.points[kept, 2]])
    instance.cells = Cells(keys, cells.weights[kept], points, motion.to_world(cells.viewpoints[kept]))
    for view in instance.views:
        view.eye = tuple(motion.to_world(np.array(view.eye)).tolist())
    instance.beliefs = {name: replace(belief, eye_x=math.inf) for name, belief in instance.beliefs.items()}
