"""The Semantic Environment Atlas: what many homes have in common guides the search of a new one."""

from functools import partial

from objnav.decision.method import Method
from objnav.decision.trust import once_verified
from objnav.mapping.filters import seen_consistently
from objnav.methods.sea.approach import Approach
from objnav.methods.sea.atlas import load_atlas
from objnav.methods.sea.encoder import SEA
from objnav.methods.sea.explore import AtlasExplore
from objnav.methods.sea.place_stop import suits_the_place
from objnav.skills.reach import Reach
from objnav.skills.recover import Recover
from objnav.skills.stop import Stop

SEMANTIC_ATLAS = Method(
    (partial(Stop, suits_the_place), Recover, partial(Reach, suits_the_place), Approach, AtlasExplore),
    seen_consistently,
    "fmm",
    once_verified,
    networks=(SEA,),
    memory=lambda config: config.learned.local_frames,
    needs=(lambda config: load_atlas(config.learned),),
)
