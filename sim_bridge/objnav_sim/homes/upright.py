"""Stands a mesh of a home upright, with its floor at z = 0.

The floor is a large plane with nearly all of the home on one side of it, and with seats and table tops parallel to it.
"""

from typing import Literal, NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.spatial.transform import Rotation

from objnav.core import limits
from objnav.core.errors import InputError
from objnav.core.geometry import Array
from objnav_sim.simulator.triangles import area_vectors

Axis = Literal["x", "y", "z", "-x", "-y", "-z"]

_TURNS: dict[Axis, tuple[int, int]] = {
    "z": (0, 0), "y": (90, 0), "-z": (180, 0), "-y": (-90, 0), "x": (0, -90), "-x": (0, 90),
}  # fmt: skip
UPRIGHT = {axis: Rotation.from_euler("xy", turns, degrees=True).as_matrix().round() for axis, turns in _TURNS.items()}
"""For each axis, the rotation that turns it to z."""
LEVEL = 0.95  # cosine of the greatest slope of a level surface
_BIN = 0.02  # m
_SLAB = 7  # bins within which a plane lies, allowing for noise and a slight tilt
_LEAST_FLOOR = 1.5  # m²
_STOREY_SHARE = 0.4  # of the largest level plane's area, from which a plane is a floor or a ceiling
_SLAB_THICKNESS = 0.45  # m within which a plane above another is the top of the same floor
_HEIGHTS = (1.0, 3.6)  # m from a floor to the next large plane, or else to the top of the mesh
_FURNITURE = (0.3, 1.1)  # m
_CLEAR_LEAD = 1.3  # the factor by which the best axis must beat the next
_USUAL = 2.0  # the odds on such a height, and on y or z by the conventions of files
_FURNISHED = ((0.0, 0.2), (1.0, 5.0))  # the odds by the area of level furniture, as a share of the floor's


class _Candidate(NamedTuple):
    score: float
    axis: Axis
    floor: float


class Placement(NamedTuple):
    axis: Axis
    linear: Array
    offset: Array
    """With `linear`, it takes the file's coordinates to the simulator's."""


def stand_upright(triangles: Array, up: Axis | None, floor: float | None) -> Placement:
    """Find whichever of the `up` axis and the `floor`'s height along it is not given. Raises with the doubt."""
    if (longest := float(np.ptp(triangles, axis=(0, 1)).max())) > limits.MESH_SIDE:
        raise InputError(f'it is {longest:.0f} m long, over {limits.MESH_SIDE}; if its unit is not m, give a "scale"')
    areas, centres = area_vectors(triangles), triangles.mean(axis=1)
    found = sorted(filter(None, (_candidate(centres, areas, axis) for axis in ([up] if up else UPRIGHT))), reverse=True)
    if not found:
        raise InputError(f'it has no level plane of {_LEAST_FLOOR} m² to be its floor; level it, or give its "scale"')
    if len(found) > 1 and found[0].score < _CLEAR_LEAD * found[1].score:
        raise InputError(f'up may be {found[0].axis} or {found[1].axis}; give one as "up"')
    rotation, height = UPRIGHT[found[0].axis], found[0].floor if floor is None else floor
    tilt, height = _levelled(centres @ rotation.T, areas @ rotation.T, height)
    return Placement(found[0].axis, tilt @ rotation, np.array([0, 0, -height]))


def _candidate(centres: Array, areas: Array, axis: Axis) -> _Candidate | None:
    """The lowest large plane across the axis, and how much it looks like a floor."""
    heights, sizes, rising = centres @ UPRIGHT[axis][2], np.linalg.norm(areas, axis=1), areas @ UPRIGHT[axis][2]
    is_level = np.abs(rising) > LEVEL * sizes
    bins = np.rint((heights - heights.min()) / _BIN).astype(np.intp) + _SLAB
    level = np.bincount(bins, sizes * is_level, bins.max() + _SLAB + 1)
    planes = uniform_filter1d(level, _SLAB) * _SLAB
    if planes.max() < _LEAST_FLOOR:
        return None
    large = np.flatnonzero(planes >= max(_STOREY_SHARE * planes.max(), _LEAST_FLOOR))
    top = large[large < large[0] + _SLAB_THICKNESS / _BIN][-1]
    floor = top - _SLAB + 1 + int(level[top - _SLAB + 1 : top + 1].argmax())
    above = (bins - floor) * _BIN
    height = above.max(initial=0) if large[-1] == top else _BIN * (large[large > top][0] - floor)
    furniture = sizes[is_level & (above > _FURNITURE[0]) & (above < _FURNITURE[1])].sum() / planes[floor]
    odds = np.interp(furniture, *_FURNISHED) * _USUAL ** (int(_HEIGHTS[0] <= height <= _HEIGHTS[1]) + (axis in "yz"))
    score = odds * planes[floor] * (sizes[above > -_SLAB_THICKNESS].sum() / sizes.sum()) ** 4
    return _Candidate(float(score), axis, float(heights.min() + (floor - _SLAB) * _BIN))


def _levelled(centres: Array, areas: Array, height: float) -> tuple[Array, float]:
    """The rotation that takes out the tilt of the plane near that height, and the plane's height after it."""
    sizes = np.linalg.norm(areas, axis=1)
    is_level = np.abs(areas[:, 2]) > LEVEL * sizes
    centres, sizes, plane = centres[is_level].astype(float), sizes[is_level], np.array([0.0, 0.0, height])
    terms = np.column_stack([centres[:, :2], np.ones(len(centres))])
    for band in (0.06, 0.06, 0.04, 0.02):
        weights = np.sqrt(sizes * (np.abs(centres[:, 2] - terms @ plane) < band))
        if np.sum(weights**2) < _LEAST_FLOOR / 2:
            raise InputError(f'it has no floor at a height of {height:.2f} m; give the right one as "floor"')
        # The last rows hold the slopes to zero where too few triangles fix them.
        rows = np.vstack([terms * weights[:, None], 0.01 * np.eye(2, 3)])
        plane = np.linalg.lstsq(rows, np.append(centres[:, 2] * weights, [0, 0]), rcond=None)[0]
    normal = np.array([-plane[0], -plane[1], 1.0]) / np.hypot(np.hypot(*plane[:2]), 1)
    return Rotation.from_rotvec(np.cross(normal, (0, 0, 1))).as_matrix(), float(plane[2] * normal[2])
