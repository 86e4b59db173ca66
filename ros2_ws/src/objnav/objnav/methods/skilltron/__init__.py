"""SkillTron: SkillFusion's learned skills, with PONI as the explorer on the map."""

from objnav.decision.method import Method
from objnav.mapping.filters import above_threshold
from objnav.methods.skillfusion.advisor import prepare_colour
from objnav.methods.skillfusion.mapped_goal import CLASSICAL_REACHER
from objnav.methods.skillfusion.senses import SKILLFUSION
from objnav.methods.skillfusion.skills import LearnedExplore
from objnav.methods.skilltron.poni import PONI, Poni
from objnav.methods.skilltron.reach import ReachWhileSeen
from objnav.skills.second_look import LookDown
from objnav.skills.take_stairs import TakeStairs

SKILL_TRON = Method(
    (*CLASSICAL_REACHER, ReachWhileSeen, Poni, LearnedExplore, LookDown, TakeStairs),
    above_threshold,
    "astar",
    networks=(SKILLFUSION, PONI),
    needs=(prepare_colour,),
)
