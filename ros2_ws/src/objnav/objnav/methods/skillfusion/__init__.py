"""SkillFusion: classical and learned skills, of which the one with the highest score acts."""

from objnav.decision.method import Method
from objnav.mapping.filters import above_threshold
from objnav.methods.skillfusion.advisor import prepare_colour
from objnav.methods.skillfusion.mapped_goal import CLASSICAL_REACHER
from objnav.methods.skillfusion.senses import SKILLFUSION
from objnav.methods.skillfusion.skills import LearnedExplore, LearnedReach, NormalisedExplore
from objnav.skills.second_look import LookDown
from objnav.skills.take_stairs import TakeStairs

SKILL_FUSION = Method(
    (*CLASSICAL_REACHER, LearnedReach, NormalisedExplore, LearnedExplore, LookDown, TakeStairs),
    above_threshold,
    "theta_star",
    networks=(SKILLFUSION,),
    needs=(prepare_colour,),
)
