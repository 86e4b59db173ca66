"""The instances as the decider sees them: one mapped object for each, and one for each candidate for the goal."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from objnav.core.config import MappingConfig
from objnav.core.query import Query
from objnav.core.vocabulary import ANIMATE
from objnav.mapping.belief import Belief
from objnav.mapping.filters import Filter
from objnav.mapping.snapshot import MappedObject, Verification
from objnav.memory.instance import Instance
from objnav.memory.instance_update import seems_gone
from objnav.memory.recognition import Recogniser
from objnav.sensors.view import View

_LEAST_CONFIDENCE = 0.05  # below which the verifier's opinion makes no candidate
_CONFIRMED = 0.5  # confidence from which a verified object is shown on the map


def mapped_objects(
    instances: Iterable[Instance],
    query: Query | None,
    recogniser: Recogniser | None,
    is_confirmed: Filter,
    config: MappingConfig,
    is_chosen: Callable[[Instance], bool] | None = None,
    view: View | None = None,
) -> Iterator[MappedObject]:
    """`is_chosen` tells whether an instance is where the query wants it, and not left out.

    A candidate whose place is empty in the newest `view` counts as not seen lately, so that no search ends at it.
    """
    for instance in instances:
        category = instance.category
        if category and not (query and category == query.name):
            yield _describe(instance, Query.of_class(category), recogniser, is_confirmed, config)
        if query and _may_be(instance, query, recogniser):
            found = _describe(instance, query, recogniser, is_confirmed, config)
            seen = found.verification
            is_plausible = not seen or seen.needs_whole_view or found.confidence >= _LEAST_CONFIDENCE
            if is_plausible and (is_chosen is None or is_chosen(instance)):
                if view and seems_gone(instance, view):
                    found = replace(found, belief=replace(found.belief, age=math.inf))
                yield replace(found, picture=instance.picture)


def _may_be(instance: Instance, query: Query, recogniser: Recogniser | None) -> bool:
    if recogniser and instance.views:
        return bool(instance.embedded) or query.category in instance.beliefs
    return query.is_class and query.category in instance.beliefs


def _describe(
    instance: Instance, query: Query, recogniser: Recogniser | None, is_confirmed: Filter, config: MappingConfig
) -> MappedObject:
    body, sightings = instance.cells.body, instance.sightings
    belief = instance.beliefs.get(query.category or "") or Belief(total_weight=sightings, hits=sightings)
    is_own = query.name == instance.category
    confidence, verification = belief.overall, None
    if recogniser and instance.views:
        views = instance.embedded
        confidence = recogniser.confidence(instance, query.without_constraints())
        needs_whole_view = recogniser.needs_whole_view(instance, query.without_constraints())
        verification = Verification(len(views), views[0].quality if views else 0.0, needs_whole_view)
        belief = belief if query.category in ANIMATE else replace(belief, age=instance.age)
    confirmed = is_own and is_confirmed(belief.hits, confidence, config)
    confirmed &= verification is None or confidence >= _CONFIRMED
    return MappedObject(
        query.name, body.points, body.viewpoints, confidence, confirmed, belief, instance.id, verification
    )
