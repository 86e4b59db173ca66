"""What the robot has bumped into: the unseen part of a mapped obstacle, or a pane.

A mirror or a glass door looks like an opening in a wall. One bump into it shows that all of it is shut.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from objnav.core.config import RobotConfig
from objnav.core.geometry import Array, Pose, unit
from objnav.decision.navigator import Bumps
from objnav.decision.situation import Situation
from objnav.mapping.snapshot import Cell, MapSnapshot

_WIDEST = 2.0  # m between the two sides of an opening that one pane may fill
_GRAZE = 0.08
"""A robot that is stopped within this many metres of a mapped obstacle has more likely touched that."""
_AFAR = 1.5  # m from which even a high, level camera shows what is on the floor
_WALL = 0.15  # m
_DIRECTIONS = np.radians(np.arange(30, 151, 3))
"""Of the pane, against the robot's heading."""
_UNSEEN_PART = 0.3  # m by which a low obstacle may reach further towards the robot than it is mapped


def with_bump(bumps: Bumps, before: Situation, snapshot: MapSnapshot) -> Bumps:
    """`bumps` with the one that ended the move from `before` to the pose of `snapshot`."""
    robot, end = before.config.robot, snapshot.pose
    if (contact := _contact_at(snapshot, before.costmap.hidden, robot)) is not None:
        bumps = replace(bumps, grazes=(*bumps.grazes, contact))
    # An obstacle drawn ahead would shut a door whose frame was only grazed. There it waits for a second bump.
    if contact is None or any(stop.distance_to(end) < 1.5 * robot.step for stop in bumps.stops):
        bumps = replace(bumps, points=(*bumps.points, end.moved(robot.radius + snapshot.frame.resolution / 2).position))
    return replace(
        bumps,
        poses=(*bumps.poses, before.pose, end, end.moved(-robot.step)),
        panes=(*bumps.panes, *_pane_at(snapshot, before.views, robot)),
        stops=(*bumps.stops, end),
    )


def _contact_at(snapshot: MapSnapshot, hidden: Array, robot: RobotConfig) -> Array | None:
    """The point on the robot's front rim that faces the nearest obstacle or `hidden` place, if that is near."""
    pose = snapshot.pose
    near = snapshot.cropped(snapshot.frame.part(pose.position[None], robot.radius + _UNSEEN_PART))
    suspects = near.obstacles | near.frame.mask(hidden)
    points = pose.to_local(near.frame.points(suspects))
    distances, is_low = np.hypot(*points.T), near.cells[suspects] != Cell.TALL.value
    is_possible = (points[:, 0] > 0) & (distances < robot.radius + np.where(is_low, _UNSEEN_PART, _GRAZE))
    if not is_possible.any():
        return None
    index = np.where(is_possible, distances, np.inf).argmin()
    return pose.to_world(points[index] * robot.radius / distances[index])


def _pane_at(snapshot: MapSnapshot, views: Sequence[tuple[float, float, float]], robot: RobotConfig) -> Array:
    """[N, 2] points across the opening in which the robot's step was stopped, or none if there is no such opening.

    The opening is the shortest line between two walls that passes where the robot's front can have been stopped. A low
    thing that the camera never saw also stops a robot. So the floor there must have been seen, and the
    place must have been seen from afar or lie in a wall.
    """
    frame, pose = snapshot.frame, snapshot.pose
    if (snapshot.obstacles & frame.disc(pose.position, robot.radius + _GRAZE)).any():
        return np.empty((0, 2))
    front = pose.moved(robot.radius + frame.resolution).position
    if snapshot.unseen_floor is not None and frame.lookup(snapshot.unseen_floor, front):
        return np.empty((0, 2))
    aheads = np.arange(robot.radius, robot.radius + robot.step + frame.resolution, frame.resolution / 2).tolist()
    first, last = min(
        (_opening(snapshot, pose.moved(ahead).position) for ahead in aheads), key=lambda ends: _width(*ends)
    )
    if _width(first, last) > _WIDEST:
        return np.empty((0, 2))
    if not (
        _was_seen_from_afar(snapshot, views, pose.moved(robot.radius).position)
        or _lies_in_a_wall(snapshot, first, last)
    ):
        return np.empty((0, 2))
    return np.linspace(first, last, round(2 * _width(first, last) / frame.resolution) + 2)


def _width(first: Array, last: Array) -> float:
    return float(np.linalg.norm(last - first))


def _opening(snapshot: MapSnapshot, centre: Array) -> tuple[Array, Array]:
    """The ends of the shortest line through `centre`, across the robot's way, from one tall obstacle to another."""
    ranges = np.arange(0, _WIDEST + snapshot.frame.resolution, snapshot.frame.resolution / 2)
    headings = snapshot.pose.yaw + np.concatenate([_DIRECTIONS, _DIRECTIONS + math.pi])
    cells = snapshot.frame.along_rays(snapshot.cells, centre, headings, ranges)
    is_wall = cells == Cell.TALL.value
    is_wall &= np.cumsum(cells == Cell.LOW.value, axis=1) * ranges[1] <= _WALL  # no pane runs through furniture
    left, right = np.where(is_wall.any(axis=1), ranges[is_wall.argmax(axis=1)], ranges[-1]).reshape(2, -1)
    index = (left + right).argmin()
    return centre - right[index] * unit(headings[index]), centre + left[index] * unit(headings[index])


def _was_seen_from_afar(snapshot: MapSnapshot, views: Sequence[tuple[float, float, float]], place: Array) -> bool:
    cameras = (Pose(*view) for view in views)
    facing = [
        c.position
        for c in cameras
        if c.distance_to(place) > _AFAR and abs(c.bearing_to(place)) < snapshot.field_of_view / 2
    ]
    return bool(facing) and not snapshot.frame.crosses(snapshot.obstacles, np.array(facing), place[None]).all()


def _lies_in_a_wall(snapshot: MapSnapshot, first: Array, last: Array) -> bool:
    """Whether a wall goes on in line with the opening, beyond both its ends."""
    frame, onward = snapshot.frame, _WALL * (last - first) / max(_width(first, last), 1e-6)
    is_wall = snapshot.cells == Cell.TALL.value
    return all((is_wall & frame.disc(end, 1.5 * frame.resolution)).any() for end in (first - onward, last + onward))
