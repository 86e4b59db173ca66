"""What a method is: configuration, of skills, filter, planner, trust and decider rule."""

from collections.abc import Callable
from dataclasses import dataclass

from objnav.config import Config
from objnav.mapping.filters import Filter
from objnav.network import Networks, Signature, load_networks
from objnav.perception.backbone import load_backbone
from objnav.skills.learned.senses import SKILLFUSION
from objnav.skills.policy.model import Policy
from objnav.skills.skill import Offer, Skill
from objnav.skills.trust import Trust, once_confirmed


def highest_score(offers: dict[str, Offer]) -> str:
    """SkillFusion's rule; of equal scores, the skill listed first."""
    return max(offers, key=lambda name: offers[name].score)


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
    looks: bool = False
    """Its skills read `Situation.sight`, so the frame travels with the map."""
    memory: Callable[[Config], int] | None = None
    """If given, its skills get a map of only so many of the last frames."""
    policy: Callable[[Config], Policy] | None = None
    """Loads the policy that takes all actions. No detector is needed then."""
    needs: tuple[Callable[[Config], object], ...] = ()
    """Each loads something that its skills use, or raises an error, before any goal is taken."""

    @property
    def is_recurrent(self) -> bool:
        return SKILLFUSION in self.networks

    @property
    def needs_sight(self) -> bool:
        return bool(self.looks or self.is_recurrent or self.memory or self.policy)

    def prepare(self, config: Config) -> Networks:
        """Load and check all that it needs."""
        networks = load_networks(self.networks, config.learned)
        if any(network.shape_of("features") for network in networks.values()):
            load_backbone()
        for load in filter(None, (self.policy, *self.needs)):
            load(config)
        return networks

    def goals(self, config: Config) -> list[str]:
        """Those that its policy knows. If there are none, it takes any class of the detector."""
        return self.policy(config).manifest.categories if self.policy else []
