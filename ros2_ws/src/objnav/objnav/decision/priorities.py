"""The scores with which our skills make their offers, in one table. The highest offer wins."""

STOP = 1.0
RECOVER = 0.9
REACH = 0.8
"""The score for driving to a trusted object, or to a given pose."""
URGENT_CANDIDATE = 0.7
"""The score for going back to the best candidate while there are still enough actions left."""
WHOLE_VIEW = 0.65
CHECK = 0.6
LEARNED_REACH = 0.6
POLICY = 0.5
LOOK_AROUND = 0.45
LEARNED_EXPLORE = (0.1, 0.4)
"""The range within which explorers are compared by their normalised values (SkillFusion, section 6)."""
PANORAMA = 0.3
"""The score of explorers that go from one panorama to the next."""
EXPLORE = (0.1, 0.3)
"""The range of scores from the most costly frontier to the cheapest."""

FALLBACK = 0.1
"""A skill with `is_fallback` is asked only if no skill before it offers at least this."""
WAY_BACK = FALLBACK
"""Equals `FALLBACK`, so that later fallbacks do not blacklist what lies beyond a temporarily blocked door."""
DISTANT_WHOLE_VIEW = 0.07
WAIT = 0.065
PEEK = 0.06
TIGHT_PASSAGE = 0.059
LOOK_DOWN = 0.058
TAKE_STAIRS = 0.055
SECOND_LOOK = 0.05
BEST_CANDIDATE = 0.01
IDLE_EXPLORER = 0.001
"""The score of a learned explorer that has stopped finding new space."""


def within(bounds: tuple[float, float], position: float) -> float:
    """The score at a `position` from -1 to 1 in one of the ranges above."""
    low, high = bounds
    return (low + high) / 2 + position * (high - low) / 2
