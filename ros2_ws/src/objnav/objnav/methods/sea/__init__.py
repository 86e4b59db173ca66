"""The Semantic Environment Atlas: what many homes have in common guides the search of a new one."""

from objnav.decision.method import Method
from objnav.decision.trust import once_verified
from objnav.mapping.filters import seen_consistently
from objnav.methods.sea.approach import Approach
from objnav.methods.sea.atlas import load_atlas
from objnav.methods.sea.encoder import SEA
from objnav.methods.sea.explore import AtlasExplore
from objnav.methods.sea.place_stop import ReachInLikelyPlace, StopInLikelyPlace
from objnav.skills.recover import Recover

SEMANTIC_ATLAS = Method(
    (StopInLikelyPlace, Recover, ReachInLikelyPlace, Approach, AtlasExplore),
    seen_consistently,
    "fmm",
    once_verified,
    networks=(SEA,),
    memory=lambda config: config.learned.local_frames,
    needs=(lambda config: load_atlas(config.learned),),
)
