"""The part of a planned path that the base may follow in one go."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from objnav.core.geometry import Array, lengths_along, points_along, unit
from objnav.decision.situation import Situation
from objnav.motion.creep import Nearby, speed_limit
from objnav.motion.safety import GRAZE
from objnav.planning.unseen import first_unseen

_SPACING = 0.05  # m
_SHORTEST = 0.1  # m
_LONGEST = 2.0  # m
_RUN_ON = 0.1
"""Metres that are added to a path, which ends at the very edge of its goal region."""
_ROOMY = 0.1  # m of clearance below which the path is moved towards the middle of its passage
_SHIFTS = np.array([0, -0.01, 0.01, -0.02, 0.02, -0.03, 0.03, -0.04, 0.04])
"""The sideways moves that are tried, in metres, the least first. A planned path runs through the centres of cells."""
_SMOOTHING = 5  # points
_STRAIGHT_CLEARANCE = 0.05  # m
_LEAVING = 6  # points over which a robot that stands in a tighter place may leave it
_AIM = 6  # points ahead by which the path's direction is measured
_FRONT = 2  # points by which the robot stays short of what is not clear


class Stretch(NamedTuple):
    points: Array | None = None
    """[N, 2] the points to follow; None if too little of the path is clear."""
    look_at: Array | None = None
    """The unseen place that keeps the robot from setting off, if there is one."""


def clear_stretch(path: Array, situation: Situation) -> Stretch:
    """The start of `path`, as far as the robot fits and it is away from bumps, and seen or about to be."""
    radius, length = situation.config.robot.radius, float(lengths_along(path)[-1])
    if not length:
        return Stretch()
    points = points_along(_run_on(path, length), np.arange(0, min(length + _RUN_ON, _LONGEST) + _SPACING / 2, _SPACING))
    points = _centred(points, situation.costmap.exact_clearances(_LONGEST, with_hidden=True))
    clearances = situation.costmap.exact_clearances(_LONGEST)(points)
    # The guard lets this pass, with as much again for the base's error. Tighter places are taken step by step.
    least = situation.config.planning.least_margin - GRAZE / 2
    clear = clearances >= least
    clear[:_LEAVING] |= clearances[:_LEAVING] >= clearances[0] - 0.005
    clear &= situation.map.frame.lookup(situation.map.cells, points) > 0
    for pose in situation.bumps.poses:
        clear &= np.linalg.norm(points - pose.position, axis=1) > situation.config.robot.step

    unseen = first_unseen(situation.map, radius, points, *_views(points, situation))
    if unseen:
        clear[unseen.step :] = False
    count = int(np.logical_and.accumulate(clear).sum())
    if (count - 1) * _SPACING < min(length, _LONGEST):
        count -= _FRONT
    if (count - 1) * _SPACING >= _SHORTEST - 1e-6:
        return Stretch(points[:count])
    if unseen and unseen.step <= _LEAVING:
        return Stretch(look_at=unseen.place)
    is_behind = abs(situation.pose.bearing_to(aim := points[:_AIM][-1])) > 1.5 * situation.config.robot.turn
    return Stretch(look_at=aim if is_behind and clearances[:_AIM].min() >= least else None)


def in_a_straight_line(points: Array, situation: Situation) -> Array:
    """The start of a stretch, as far as the straight line to it is clear too. Nav2 is told only its end."""
    lines = np.linspace(points[0], points, round(_LONGEST / _SPACING))
    clearances = situation.costmap.exact_clearances(_LONGEST)(lines)
    is_clear = clearances.min(axis=0) >= min(_STRAIGHT_CLEARANCE, clearances[0, 0])
    return points[: max(int(np.logical_and.accumulate(is_clear).sum()), 1)]


def without_creeping(points: Array, situation: Situation) -> Array:
    """The start of a stretch, as far as the base need not creep."""
    snapshot, config = situation.map, situation.config
    near = snapshot.cropped(snapshot.frame.part(points, config.robot.radius))
    unseen = np.empty((0, 2)) if near.unseen_floor is None else near.frame.points(near.unseen_floor)
    nearby = Nearby(people=snapshot.people, unseen_floor=unseen)
    is_brisk = [speed_limit(point[None], nearby, config) > config.safety.creep_speed for point in points]
    return points[: max(int(np.logical_and.accumulate(is_brisk).sum()), 1)]


def _centred(points: Array, clearances_at: Callable[[Array], Array]) -> Array:
    """The points, moved sideways to where a narrow passage has the most room. The first stays under the robot."""
    if len(points) < _SMOOTHING or clearances_at(points).min() >= _ROOMY:
        return points
    dx, dy = np.gradient(uniform_filter1d(points, _SMOOTHING, axis=0, mode="nearest"), axis=0).T
    choices = points[:, None] + _SHIFTS[:, None] * unit(np.arctan2(dx, -dy))[:, None]
    best = choices[np.arange(len(points)), np.minimum(clearances_at(choices), _ROOMY).argmax(axis=1)]
    best[0], half = points[0], _SMOOTHING // 2
    best[half:-half] = uniform_filter1d(best, _SMOOTHING, axis=0)[half:-half]
    return best


def _run_on(path: Array, length: float) -> Array:
    dx, dy = path[-1] - points_along(path, length - _AIM * _SPACING)
    return np.vstack([path, path[-1] + _RUN_ON * unit(np.array(math.atan2(dy, dx)))])


def _views(points: Array, situation: Situation) -> tuple[Array, Array]:
    """The views from here, with those that turning to the path will add, and the camera's heading along the path."""
    pose, heading = situation.pose, situation.map.heading
    dx, dy = (points[np.minimum(np.arange(len(points)) + _AIM, len(points) - 1)] - points).T
    turning = heading + np.linspace(0, pose.bearing_to(points[:_AIM][-1]), 6)
    views = np.vstack([situation.navigator.views_from_here, [(pose.x, pose.y, angle) for angle in turning]])
    return views, np.arctan2(dy, dx) + heading - pose.yaw
