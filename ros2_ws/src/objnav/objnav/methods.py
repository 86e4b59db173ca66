"""A method is configuration: skills, filter, planner, trust and decider rule. Register one under `objnav.methods`."""

from collections.abc import Callable
from dataclasses import dataclass

from objnav import plugins
from objnav.geometry import Pose
from objnav.mapping.filters import Filter, above_threshold, seen_consistently
from objnav.network import Signature
from objnav.skills.best_doubt import BestDoubt
from objnav.skills.check import Check
from objnav.skills.decider import highest_score
from objnav.skills.explore import Explore, ExploreRoomsFirst
from objnav.skills.go_to import GoTo
from objnav.skills.learned.fse import FSE, FrontierPolicy
from objnav.skills.learned.poni import PONI, Poni
from objnav.skills.learned.recurrent import LearnedExplore, LearnedReach, NormalisedExplore, ReachWhileSeen
from objnav.skills.learned.senses import SKILLFUSION
from objnav.skills.look_around import LookAround
from objnav.skills.reach import Reach
from objnav.skills.recover import Recover
from objnav.skills.second_look import LookDown, Peek, SecondLook
from objnav.skills.skill import Offer, Skill
from objnav.skills.stop import Stop
from objnav.skills.take_stairs import TakeStairs
from objnav.skills.trust import Trust, once_confirmed, once_verified
from objnav.skills.way_back import WayBack


@dataclass(frozen=True)
class Method:
    skills: tuple[Callable[[], Skill], ...]
    filter: Filter
    planner: str
    """A key of `objnav.planning.planners.PLANNERS`."""
    trust: Trust = once_confirmed
    rule: Callable[[dict[str, Offer]], str] = highest_score
    """From the offers by skill name to the name of the one to take."""
    networks: tuple[Signature, ...] = ()

    @property
    def is_recurrent(self) -> bool:
        return SKILLFUSION in self.networks


FRONTIER = Method((Stop, Recover, Reach, Explore, LookDown, TakeStairs), above_threshold, "theta_star")
"""The classical pipeline of SkillFusion, section 4."""

DEFAULT = Method(
    (
        *(Stop, Recover, Reach, Check, LookAround, ExploreRoomsFirst),
        *(WayBack, Peek, LookDown, TakeStairs, SecondLook, BestDoubt),
    ),
    seen_consistently,
    "fmm",
    once_verified,
)

SKILL_FUSION = Method(
    (Stop, Recover, Reach, LearnedReach, NormalisedExplore, LearnedExplore, LookDown, TakeStairs),
    above_threshold,
    "theta_star",
    networks=(SKILLFUSION,),
)

SKILL_TRON = Method(
    (Stop, Recover, Reach, ReachWhileSeen, Poni, LearnedExplore, LookDown, TakeStairs),
    above_threshold,
    "astar",
    networks=(SKILLFUSION, PONI),
)

FRONTIER_SEMANTIC = Method(
    (Stop, Recover, Reach, FrontierPolicy, LookDown, TakeStairs), above_threshold, "fmm", networks=(FSE,)
)


def going_to(target: Callable[[], Pose | None]) -> Method:
    """Not a search, but a drive to a place that `target` tells by the first decision."""
    return Method((Recover, lambda: GoTo(target)), DEFAULT.filter, DEFAULT.planner)


def load_method(name: str) -> Method:
    method: Method = plugins.load("method", str(name).strip().lower())
    return method
