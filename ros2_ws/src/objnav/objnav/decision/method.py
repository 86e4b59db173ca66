"""Defines a search method: a choice of skills, map filter, planner, trust rule and decider rule."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from objnav.core.config import Config
from objnav.decision.skill import Offer, Skill
from objnav.decision.trust import Trust, once_confirmed
from objnav.inference.network import Networks, Signature, load_networks
from objnav.mapping.filters import Filter
from objnav.perception.backbone import load_backbone


class EndToEndPolicy(Protocol):
    @property
    def categories(self) -> list[str]:
        """The goal categories that the policy knows; empty if it takes no goal."""


def highest_score(offers: dict[str, Offer]) -> str:
    """Pick the offer with the highest score, as SkillFusion does. Of equal scores, the skill listed first wins."""
    return max(offers, key=lambda name: offers[name].score)


@dataclass(frozen=True)
class Method:
    skills: tuple[Callable[[], Skill], ...]
    filter: Filter
    planner: str
    """A key of `objnav.planning.planners.PLANNERS`."""
    trust: Trust = once_confirmed
    rule: Callable[[dict[str, Offer]], str] = highest_score
    """Takes the offers by skill name, and returns the name of the winner."""
    networks: tuple[Signature, ...] = ()
    reads_keyframe: bool = False
    """Whether its skills read `Situation.keyframe`, so that the frame must be sent with the map."""
    memory: Callable[[Config], int] | None = None
    """If given, returns the number of recent frames from which its skills' map is built."""
    policy: Callable[[Config], EndToEndPolicy] | None = None
    """Loads the policy that takes all actions. No detector is needed then."""
    needs: tuple[Callable[[Config], object], ...] = ()
    """Each loads something that its skills use, or raises an error, before any goal is taken."""
    is_continuous: bool = False
    """Whether the robot follows its paths without stopping, unless `motion.mode` says otherwise."""
    uses_instances: bool = False
    """Whether its objects are instances, which the verifier checks and any phrase can name.

    Otherwise they come from the papers' evidence grid, and only the detector's classes can be sought.
    """

    @property
    def motion_mode(self) -> str:
        return "continuous" if self.is_continuous else "discrete"

    @property
    def needs_keyframe(self) -> bool:
        has_observers = any(getattr(make, "observers", ()) for make in self.skills)
        return bool(self.reads_keyframe or has_observers or self.memory or self.policy)

    def prepare(self, config: Config) -> Networks:
        """Load and check everything that the method needs, and return its networks."""
        networks = load_networks(self.networks, config.learned)
        if any("features" in dict(signature.inputs) for signature in self.networks):
            load_backbone()
        for load in filter(None, (self.policy, *self.needs)):
            load(config)
        return networks

    def goals(self, config: Config) -> list[str]:
        """The goal categories that the method's policy knows. If there are none, it takes any class of the detector."""
        return self.policy(config).categories if self.policy else []
