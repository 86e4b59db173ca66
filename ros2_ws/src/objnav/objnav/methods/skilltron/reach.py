"""SkillTron's learned reacher."""

from objnav.methods.skillfusion.skills import LearnedReach


class ReachWhileSeen(LearnedReach, supervised=False):
    """SkillTron goes back to exploring once an unmapped goal is out of view. A few missed frames are not that."""

    patience = 3
