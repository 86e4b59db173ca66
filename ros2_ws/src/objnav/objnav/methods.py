"""Our methods, and how a name becomes one. Register yours in the entry-point group `objnav.methods`."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from objnav import plugins
from objnav.config import Config
from objnav.errors import InputError
from objnav.geometry import Pose
from objnav.mapping.filters import above_threshold, seen_consistently
from objnav.skills.best_doubt import BestDoubt
from objnav.skills.check import Check
from objnav.skills.explore import Explore, ExploreRoomsFirst
from objnav.skills.go_to import GoTo
from objnav.skills.learned.fse import FSE, FrontierPolicy
from objnav.skills.learned.poni import PONI, Poni
from objnav.skills.learned.recurrent import LearnedExplore, LearnedReach, NormalisedExplore, ReachWhileSeen
from objnav.skills.learned.senses import SKILLFUSION
from objnav.skills.learned.vlv import VLV, ValueExplore
from objnav.skills.look_around import LookAround
from objnav.skills.method import Method
from objnav.skills.policy.model import Policy, load_policy
from objnav.skills.policy.pirlnav import load_pirlnav
from objnav.skills.policy.skill import FollowPolicy
from objnav.skills.reach import Reach
from objnav.skills.recover import Recover
from objnav.skills.sea.approach import Approach
from objnav.skills.sea.atlas import load_atlas
from objnav.skills.sea.encoder import SEA
from objnav.skills.sea.explore import AtlasExplore
from objnav.skills.second_look import LookDown, Peek, SecondLook
from objnav.skills.skill import Skill
from objnav.skills.stop import Stop
from objnav.skills.take_stairs import TakeStairs
from objnav.skills.trust import once_verified
from objnav.skills.way_back import WayBack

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


SEMANTIC_ATLAS = Method(
    (Stop, Recover, Reach, Approach, AtlasExplore),
    seen_consistently,
    "fmm",
    once_verified,
    networks=(SEA,),
    memory=lambda config: config.learned.local_frames,
    needs=(lambda config: load_atlas(config.learned),),
)

VALUE_FROM_VIDEOS = Method(
    (Stop, Recover, Reach, Check, ValueExplore), seen_consistently, "fmm", once_verified, networks=(VLV,), looks=True
)


def following(policy: Callable[[Config], Policy]) -> Method:
    return Method((lambda: FollowPolicy(policy),), DEFAULT.filter, DEFAULT.planner, policy=policy)


PIRL_NAV = following(load_pirlnav)


def going_to(target: Callable[[], Pose | None]) -> Method:
    """Not a search, but a drive to a place that `target` tells by the first decision."""
    return Method((Recover, lambda: GoTo(target)), DEFAULT.filter, DEFAULT.planner)


def _with_explorers(method: Method, other: Method) -> Method:
    def explores(make: Callable[[], Skill]) -> bool:
        return isinstance(make(), Explore | LearnedExplore | ValueExplore)

    if not all(any(map(explores, each.skills)) for each in (method, other)):
        raise InputError("both methods of a name such as default+fse must explore by one of objnav's own skills")
    first, kept = [*map(explores, method.skills)].index(True), [make for make in method.skills if not explores(make)]
    return replace(
        method,
        skills=(*kept[:first], *filter(explores, other.skills), *kept[first:]),
        networks=method.networks + other.networks,
        looks=method.looks or other.needs_sight,
        needs=method.needs + other.needs,
    )


def load_method(name: str) -> Method:
    """By its entry point, or by the path of a policy's manifest. `a+b` is `a` with the exploring skills of `b`.

    An entry point that gives a lone skill has it explore for `default`.
    """
    if (path := Path(str(name).strip())).suffix.lower() in (".yaml", ".yml"):
        return following(lambda config: load_policy(path.expanduser(), config.perception.threads))
    first, _, second = str(name).lower().partition("+")
    if second:
        return _with_explorers(load_method(first), load_method(second))
    found = plugins.load("method", first.strip())
    if isinstance(found, type) and issubclass(found, Skill):
        return replace(DEFAULT, skills=(Stop, Recover, Reach, Check, found), looks=True)
    if not isinstance(found, Method):
        raise InputError(
            f"the entry point of the method {name} gives {found!r:.80}; expected a Method or a Skill class"
        )
    return found
