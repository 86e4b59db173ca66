"""Rules for whether an object on the map is surely the goal. A method names one."""

from collections.abc import Callable

from objnav.core.config import SearchConfig
from objnav.mapping.snapshot import MappedObject

Trust = Callable[[MappedObject, SearchConfig], bool]

_MIN_STANDOFF = 1.1
"""The object must once have been detected from at least this many metres, so that the detector saw it whole."""
_MAX_AGE = 20.0
"""An object that has not been detected for this many seconds may have gone."""
_MIN_VIEWS = 2
"""The verifier must have judged the object from this many places."""
_MIN_QUALITY = 0.2


def once_confirmed(found: MappedObject, config: SearchConfig) -> bool:
    """Trust every object that passes the map's filter, as the papers do."""
    return found.confirmed


def needed_confidence(found: MappedObject, config: SearchConfig) -> float:
    """The confidence from which a verified object is trusted. Where one model alone judges, its odds must be double."""
    least = config.min_confidence
    return least if found.belief.support else 2 * least / (1 + least)


def once_verified(found: MappedObject, config: SearchConfig) -> bool:
    """Trust an object that was seen recently, and that two models agree on after a good look.

    Without a verifier, it must have been detected consistently, several times from near, and once from afar.
    """
    belief = found.belief
    if seen := found.verification:
        is_well_seen = seen.views >= _MIN_VIEWS and seen.quality >= _MIN_QUALITY
        return is_well_seen and found.confidence >= needed_confidence(found, config) and belief.age <= _MAX_AGE
    consistent = belief.from_near >= config.min_belief and belief.overall >= 0.8 * config.min_belief
    return (
        consistent
        and belief.near_support >= config.min_support
        and belief.standoff >= _MIN_STANDOFF
        and belief.age <= _MAX_AGE
    )
