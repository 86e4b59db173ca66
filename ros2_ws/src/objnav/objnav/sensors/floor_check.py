"""Compares the floor that the camera sees with where its mount puts it. Doctor and replay share it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from objnav.core.config import MappingConfig
from objnav.core.observation import Observation
from objnav.sensors.floor_fit import Floor, fit_floor

_HEIGHT_ERROR = 0.04  # m by which the camera's height may differ from its mount's
_TILT_ERROR = math.radians(1.5)  # rad by which its pitch and roll may differ
_NEAR_FLOOR = ((1.0, 0.0), (2.0, 0.0), (1.5, 0.75), (1.5, -0.75))  # m ahead and to the left
_LEAST_AGREEING = 0.25  # share of the views; in the others, a table or a bed may fill the image
_USUAL_DEPTH = 2.0  # m; a typical median depth indoors
_PLAUSIBLE_DEPTH = (0.1, 30.0)  # m
_UNITS = (0.001, 0.01, 0.1, 0.125, 0.2, 0.25, 10.0, 100.0, 1000.0)
"""The factors that depth in other known units needs."""
_UNIT_ERROR = 0.08  # relative error within which a scale matches one of `_UNITS`
_HIGHEST_CAMERA = 2.0  # m
_TRIED_VIEWS = 4
_TURNS = {
    "upside down": ("z", math.pi),
    "on its right side": ("z", math.pi / 2),
    "on its left side": ("z", -math.pi / 2),
    "looking 45° further down": ("x", -math.pi / 4),
    "looking 45° further up": ("x", math.pi / 4),
}
"""The ways in which a camera may be rotated against its configured mount, as turns about its optical axes."""


class FloorFault(NamedTuple):
    text: str
    fix: str
    spoils_map: bool
    """Whether the floor near the robot is mapped as an obstacle or as a drop."""

    def __str__(self) -> str:
        return f"{self.text}; {self.fix}"


class FloorCheck(NamedTuple):
    is_seen: bool
    fault: FloorFault | None = None


def check_floor(views: Sequence[Observation], config: MappingConfig) -> FloorCheck:
    """Check the camera's mount against the floor in all the views together."""
    fits = list(_fits(views))
    if _agree(fits):
        return FloorCheck(True)
    tried = views[:: math.ceil(len(views) / _TRIED_VIEWS)]
    if fits:
        mapped_well = sum(not _spoils(floor, claimed, config) for floor, claimed in fits)
        fault = _misplaced(fits, spoils_map=mapped_well < _LEAST_AGREEING * len(fits))
        if not fault.spoils_map:
            return FloorCheck(True, fault)
        return FloorCheck(True, _turned(tried) or fault)
    if fault_found := _turned(tried):
        return FloorCheck(True, fault_found)
    if fits := list(_fits_at_any_scale(tried)):
        ratio = float(np.median([claimed / floor.height for floor, claimed in fits]))
        if _unit_near(ratio):
            return FloorCheck(True, _misplaced(fits, spoils_map=True))
    return FloorCheck(False)


def median_depth(view: Observation) -> float:
    """The median of the valid readings, in metres; NaN if there are none."""
    readings = view.depth[::4, ::4]
    readings = readings[np.isfinite(readings) & (readings > 0)]
    return float(np.median(readings)) if readings.size else math.nan


def unit_fault(middle: float) -> FloorFault | None:
    """The fault, if the median reading alone shows that the depth's units are far off."""
    if math.isnan(middle) or _PLAUSIBLE_DEPTH[0] < middle < _PLAUSIBLE_DEPTH[1]:
        return None
    scale = min(_UNITS, key=lambda unit: abs(math.log(unit * middle / _USUAL_DEPTH)))
    fix = (
        f"make the driver publish 16UC1 in millimetres or 32FC1 in metres, or multiply sensors.depth_scale by {scale:g}"
    )
    return FloorFault(f"depth units are wrong: the median reading is {middle:.3g} m", fix, True)


def _fits(views: Sequence[Observation]) -> Iterator[tuple[Floor, float]]:
    """Each floor that is found, and the camera's height by its mount."""
    for view in views:
        if floor := fit_floor(view):
            yield floor, float(view.camera.base_from_optical[2, 3])


def _fits_at_any_scale(views: Sequence[Observation]) -> Iterator[tuple[Floor, float]]:
    for view in views:
        if math.isfinite(scale := _USUAL_DEPTH / median_depth(view)):
            for floor, claimed in _fits([replace(view, depth=view.depth * np.float32(scale))]):
                yield floor._replace(height=floor.height / scale), claimed


def _agree(fits: Sequence[tuple[Floor, float]]) -> bool:
    agreeing = sum(
        abs(floor.height - claimed) <= _HEIGHT_ERROR and max(abs(floor.pitch), abs(floor.roll)) <= _TILT_ERROR
        for floor, claimed in fits
    )
    return agreeing > 0 and agreeing >= _LEAST_AGREEING * len(fits)


def _spoils(floor: Floor, claimed: float, config: MappingConfig) -> bool:
    ahead, left = np.transpose(_NEAR_FLOOR)
    z, ranges = (
        claimed - floor.height + ahead * math.tan(floor.pitch) - left * math.tan(floor.roll),
        np.hypot(ahead, left),
    )
    return bool((np.abs(z) > config.floor_tolerance + config.floor_slope * ranges).any())


def _unit_near(ratio: float) -> float | None:
    return next((unit for unit in _UNITS if abs(ratio / unit - 1) < _UNIT_ERROR), None)


def _misplaced(fits: Sequence[tuple[Floor, float]], spoils_map: bool) -> FloorFault:
    height, pitch, roll, claimed = np.median([(*floor, claimed) for floor, claimed in fits], axis=0).tolist()
    text = (
        f"the floor is not where the mount says: the camera is {height:.2f} m above it, not {claimed:.2f} m, "
        f"and its pitch is off by {pitch:+.3f} rad and its roll by {roll:+.3f} rad"
    )
    fix = "take that height and add those angles, in the URDF or in sensors.mount_*"
    if height > claimed + _HEIGHT_ERROR and max(abs(pitch), abs(roll)) <= _TILT_ERROR:
        fix = (
            f"if the base's frame is above the floor, publish base_footprint or add {height - claimed:.2f} to "
            f"sensors.base_height; or else {fix}"
        )
    if unit := _unit_near(claimed / height):
        units = f"the depth seems to be in other units, so multiply sensors.depth_scale by {unit:g}"
        fix = units if height > _HIGHEST_CAMERA else f"{units}; or, {fix}"
    return FloorFault(text, fix, spoils_map)


def _turned(views: Sequence[Observation]) -> FloorFault | None:
    """The fault, if the floor is at its right height once the camera is taken to stand another way."""
    for stance, (axis, angle) in _TURNS.items():
        turn = np.eye(4)
        turn[:3, :3] = Rotation.from_euler(axis, angle).as_matrix()
        turned = [replace(v, camera=replace(v.camera, mount=v.camera.base_from_optical @ turn)) for v in views]
        if sum(abs(floor.height - claimed) <= _HEIGHT_ERROR for floor, claimed in _fits(turned)) > len(views) / 2:
            text = f"the floor is not where the mount says: against that, the camera is roughly {stance}"
            return FloorFault(text, "correct its roll, pitch and axes, in the URDF or in the sensors settings", True)
    return None
