"""Names of object classes, as models list them and as people type them."""

import re
from collections.abc import Iterable

from objnav.core.errors import unknown_name

GOALS = ("chair", "couch", "potted plant", "bed", "toilet", "tv")
LANDMARKS = ("sink", "oven", "refrigerator", "dining table")
"""The further classes that tell what kind of room they stand in."""
PEOPLE_AND_PETS = ("person", "dog", "cat")

_SYNONYMS = {
    "couch": ("sofa", "settee"),
    "potted plant": ("plant", "pottedplant", "pot plant", "houseplant", "house plant", "indoor plant"),
    "tv": ("television", "tv monitor", "tvmonitor", "television receiver", "telly"),
    "toilet": ("wc", "lavatory"),
    "chair": ("armchair", "swivel chair"),
    "sink": ("washbasin",),
    "oven": ("cooker",),
    "refrigerator": ("fridge",),
    "dining table": ("table", "diningtable"),
    "cell phone": ("phone", "cellphone", "mobile phone"),
}
_CANONICAL = {synonym: name for name, synonyms in _SYNONYMS.items() for synonym in synonyms}


def canonical(name: str) -> str:
    """One spelling for each class: `TV_Monitor` becomes `tv`."""
    plain = re.sub(r"[\s_-]+", " ", name).strip().lower()
    return _CANONICAL.get(plain, plain)


def resolve_goal(name: str, categories: Iterable[str]) -> str:
    """The class among `categories` (canonical names) that `name` means."""
    known = set(categories)
    if isinstance(name, str) and canonical(name) in known:
        return canonical(name)
    raise unknown_name("goal", name, known | {synonym for synonym, meant in _CANONICAL.items() if meant in known})


def goal_index(category: str) -> int:
    """The networks' index for a class. All classes that they were not trained on share the last one."""
    return GOALS.index(category) if category in GOALS else len(GOALS)
