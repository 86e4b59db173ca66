"""Value learning from videos: a learned value for each view of a panorama."""

from objnav.decision.method import Method
from objnav.decision.trust import once_verified
from objnav.mapping.filters import seen_consistently
from objnav.methods.vlv.explore import VLV, FrontierFallback, ValueExplore
from objnav.skills.check import Check
from objnav.skills.reach import Reach
from objnav.skills.recover import Recover
from objnav.skills.stop import Stop

VALUE_FROM_VIDEOS = Method(
    (Stop, Recover, Reach, Check, ValueExplore, FrontierFallback),
    seen_consistently,
    "fmm",
    once_verified,
    networks=(VLV,),
    reads_keyframe=True,
)
