"""End the search beside a trusted object."""

from collections.abc import Callable, Iterable

import numpy as np

from objnav.core.action import FOUND, UNSURE, Action, Outcome
from objnav.core.geometry import wrap
from objnav.decision import priorities
from objnav.decision.situation import Situation
from objnav.decision.skill import Offer, Skill
from objnav.mapping.snapshot import MappedObject
from objnav.skills.beside import beside
from objnav.skills.facing import facing

SLACK = 0.1
"""How many metres further away the robot may stop when furniture keeps it from the usual distance."""
_ROUGH_OUTLINE = 0.15
"""Metres by which an outline that depth has cut from a box may reach beyond its object."""
_PROPOSED_OUTLINE = 0.3  # the same for a proposal, which takes in whatever touches the object
_FACING = 0.3  # rad from the object's bearing within which the robot faces it
_NEAR_PART = 0.7  # m beyond its nearest point up to which an object is taken into account for its bearing
_ROUNDING = 1e-3  # s

GoalTest = Callable[[MappedObject, Situation], bool]
"""A method's further test that a trusted object must pass before the robot drives to it or stops there."""


def any_object(found: MappedObject, situation: Situation) -> bool:
    return True


class Stop(Skill, supervised=False):
    name = "stop"
    _accepts: GoalTest = staticmethod(any_object)  # for a subclass whose `__init__` does not call this one

    def __init__(self, accepts: GoalTest = any_object) -> None:
        self._accepts = accepts

    def offer(self, situation: Situation) -> Offer | None:
        objects = [found for found in situation.objects(trusted=True) if self._accepts(found, situation)]
        return stop_beside(situation, objects, stop_distance(situation, objects), priorities.STOP)


def stop_distance(situation: Situation, objects: Iterable[MappedObject] = ()) -> float:
    """The configured distance, unless the robot is too wide to get that near. It is less for rough outlines."""
    config = situation.config
    errors = (_ROUGH_OUTLINE if found.belief.support else _PROPOSED_OUTLINE for found in objects if found.verification)
    wanted = config.search.stop_distance - max(errors, default=0.0)
    return max(wanted, config.robot.radius + config.planning.margin + config.robot.step)


def stop_beside(
    situation: Situation, objects: Iterable[MappedObject], distance: float, score: float, *, is_sure: bool = True
) -> Offer | None:
    for found in objects:
        to_edge = situation.distance_to(found)
        cell = situation.map.frame.resolution
        is_measured = not found.belief.age and to_edge <= stop_distance(situation) + cell  # in this very view
        region = distance + SLACK if is_measured else distance
        if to_edge <= distance + cell and situation.is_in(beside(situation.map, [found], region)):
            is_remembered = found.belief.age > situation.elapsed + _ROUNDING  # and not seen in this search
            must_face = (situation.is_continuous or is_remembered) and situation.steps_left
            if must_face and (bearing := _turn_to_face(situation, found)):
                return facing(situation, bearing, score, f"facing the {found.category}")
            if is_remembered and _has_been_in_view_from_here(situation, found):
                continue
            opening, code = ("the", FOUND) if is_sure else ("not sure: the likeliest", UNSURE)
            reason = f"{opening} {found.category} is {to_edge:.2f} m away (confidence {found.confidence:.2f})"
            outcome = Outcome(is_sure, reason, found.centre, code, found.id or None, found.confidence, found.picture)
            return Offer(Action.STOP, score, reason, outcome=outcome)
    return None


def _has_been_in_view_from_here(situation: Situation, found: MappedObject) -> bool:
    eye = np.array([found.belief.eye_x, found.belief.eye_y])
    return situation.pose.distance_to(eye) <= situation.config.robot.radius + situation.config.robot.step / 2


def _turn_to_face(situation: Situation, found: MappedObject) -> float:
    """The turn towards the object's near part; 0 if the camera faces it, or has already done so from here."""
    pose, distances = situation.pose, np.linalg.norm(found.points - situation.pose.position, axis=1)
    direction = pose.yaw + pose.bearing_to(found.points[distances < distances.min() + _NEAR_PART].mean(axis=0))
    has_faced = (np.abs(wrap(direction - situation.navigator.views_from_here[:, 2])) < _FACING).sum() > 1
    bearing = float(wrap(direction - situation.map.heading))
    return 0.0 if has_faced or abs(bearing) < _FACING else bearing
