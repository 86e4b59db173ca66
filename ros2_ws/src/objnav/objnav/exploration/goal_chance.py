"""How likely the goal is to be found by way of each frontier."""

import math
from collections.abc import Sequence

import cv2

from objnav.core.geometry import Array
from objnav.exploration.frontiers import Frontier
from objnav.mapping.snapshot import MapSnapshot
from objnav.memory.room_kinds import fit, is_behind_a_door, kind_chances
from objnav.memory.rooms import Room, RoomMap, is_evidence

LOOKING_COST = 2.0
"""What it costs to look beyond a frontier once there, in metres of path."""
_AREA_WEIGHT = 0.6
_LEAST_AREA = 0.3  # m² that are added to each frontier's area
_LENGTH_WEIGHT = 0.3
_DOOR_LENGTH_WEIGHT = 0.1
"""Replaces `_LENGTH_WEIGHT` for a goal that is found behind a door, as a door makes a short frontier."""
_INSIDE_WEIGHT = 0.2  # for each metre that a frontier lies within the outline of what is known; homes are compact
_DEEPEST_INSIDE = 2.0  # m
_AWAY_WEIGHT = 0.06  # for each metre from the search's start, near which the goal would have been seen
_FARTHEST_AWAY = 10.0  # m
_LEAD_WEIGHT = 2.5
"""For a frontier on the way to a goal that has been detected, but lies beyond the map or has no known way to it."""
_LIKELY = 0.65  # the belief from which a mapped object is such a lead
_DETOUR = 2.0  # m of detour at which a frontier counts as e times less on the way
_ROOM_WEIGHT = 0.5
_NEIGHBOUR_WEIGHT = 0.3
_NEIGHBOURHOOD = 3.0  # m within which objects tell of a frontier, whichever room they are in
_LEAST_FIT = 0.1
"""Any room may lead on to another, so none is ruled out."""


def log_chances(
    frontiers: Sequence[Frontier], snapshot: MapSnapshot, rooms: RoomMap, goal: str, start: Array, name: str = ""
) -> list[float]:
    """The logarithm of each frontier's chance, up to a constant. `name` is the goal's with its attributes."""
    objects = [(found.category, found.centre) for found in snapshot.objects if is_evidence(found)]
    leads = [(x, y) for category, x, y in snapshot.distant if category == goal]
    leads += [found.centre for found in snapshot.objects if found.category == (name or goal) and found.chance > _LIKELY]
    length_weight = _DOOR_LENGTH_WEIGHT if is_behind_a_door(goal) else _LENGTH_WEIGHT
    values = []
    for frontier in frontiers:
        target, room = tuple(frontier.target.tolist()), rooms.room_at(frontier.points)
        inside = 0.0 if rooms.outline is None else cv2.pointPolygonTest(rooms.outline, target, True)
        neighbours = {other for other, place in objects if other != goal and math.dist(place, target) < _NEIGHBOURHOOD}
        values.append(
            log_chance_by_area(frontier)
            + length_weight * math.log(len(frontier.points) * snapshot.frame.resolution)
            + _INSIDE_WEIGHT * min(max(inside, 0.0), _DEEPEST_INSIDE)
            + _AWAY_WEIGHT * min(math.dist(start, target), _FARTHEST_AWAY)
            + _LEAD_WEIGHT * max((_leading_to(lead, frontier, snapshot) for lead in leads), default=0.0)
            + _ROOM_WEIGHT * _log_fit(goal, _chances_of(room, goal))
            + _NEIGHBOUR_WEIGHT * _log_fit(goal, kind_chances(neighbours))
        )
    return values


def log_chance_by_area(frontier: Frontier) -> float:
    """The part of a frontier's log chance that the unknown area behind it gives."""
    return _AREA_WEIGHT * math.log(frontier.area + _LEAST_AREA)


def _leading_to(place: tuple[float, float], frontier: Frontier, snapshot: MapSnapshot) -> float:
    """1 for a frontier that lies between the robot and the place, and less the further it is off that line."""
    target, pose = frontier.target.tolist(), snapshot.pose
    return math.exp(-(pose.distance_to(target) + math.dist(target, place) - pose.distance_to(place)) / _DETOUR)


def _chances_of(room: Room | None, goal: str) -> Array:
    """A goal that is on the map has been rejected or is being checked, so it is no evidence."""
    return kind_chances(room.contents - {goal}, room.width, room.area) if room else kind_chances(())


def _log_fit(goal: str, chances: Array) -> float:
    return math.log(max(fit(goal, chances), _LEAST_FIT))
