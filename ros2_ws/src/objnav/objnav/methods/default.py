"""Our own method, the classical baseline, and a drive to a given pose."""

from collections.abc import Callable
from dataclasses import replace

from objnav.core.geometry import Pose
from objnav.decision.method import Method
from objnav.decision.trust import once_verified
from objnav.mapping.filters import above_threshold, seen_consistently
from objnav.skills.best_candidate import BestCandidate
from objnav.skills.check import Check
from objnav.skills.explore import Explore
from objnav.skills.explore_rooms import ExploreRoomsFirst
from objnav.skills.go_to import GoTo
from objnav.skills.look_around import LookAround
from objnav.skills.reach import Reach
from objnav.skills.recover import Recover
from objnav.skills.second_look import LookDown, Peek, SecondLook, Wait
from objnav.skills.stop import Stop
from objnav.skills.take_stairs import TakeStairs
from objnav.skills.tight_passage import TightPassage
from objnav.skills.way_back import WayBack
from objnav.skills.whole_view import DistantWholeView, WholeView

FRONTIER = Method((Stop, Recover, Reach, Explore, LookDown, TakeStairs), above_threshold, "theta_star")
"""The classical pipeline of SkillFusion, section 4."""

_FALLBACKS = (WayBack, Wait, Peek, TightPassage, LookDown, TakeStairs, SecondLook)
DEFAULT = Method(
    (
        *(Stop, Recover, Reach, WholeView, Check, LookAround, ExploreRoomsFirst),
        *(DistantWholeView, *_FALLBACKS, BestCandidate),
    ),
    seen_consistently,
    "fmm",
    once_verified,
    is_continuous=True,
    uses_instances=True,
)

EXPLORING = replace(DEFAULT, skills=(Recover, LookAround, ExploreRoomsFirst, *_FALLBACKS))
"""Seeks nothing, and so ends once the whole home is mapped and its furniture has been seen from near."""


def going_to(target: Callable[[], Pose | None]) -> Method:
    """A method that drives to the pose given by `target`, which must be known by the first decision."""
    return Method((Recover, lambda: GoTo(target)), DEFAULT.filter, DEFAULT.planner, is_continuous=True)
