"""The instances as the decider sees them: one mapped object for each, and one for each candidate for the goal."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from objnav.core.config import MappingConfig
from objnav.core.query import Query
from objnav.core.vocabulary import ANIMATE
from objnav.mapping.belief import Belief
from objnav.mapping.filters import Filter
from objnav.mapping.snapshot import MappedObject, Verification
from objnav.memory.instance import Instance
from objnav.memory.recognition import Recogniser

_LEAST_CONFIDENCE = 0.05  # below which the verifier's opinion makes no candidate
_CONFIRMED = 0.5  # confidence from which a verified object is shown on the map


def mapped_objects(
    instances: Iterable[Instance],
    query: Query | None,
    recogniser: Recogniser | None,
    is_confirmed: Filter,
    config: MappingConfig,
) -> Iterator[MappedObject]:
    for instance in instances:
        category, wanted = instance.category, query.category if query and query.is_class else None
        if category and category != wanted:
            yield _describe(instance, Query.of_class(category), recogniser, is_confirmed, config)
        is_judged = recogniser and query and (instance.embedded or query.category in instance.beliefs)
        if query and (wanted in instance.beliefs or is_judged):
            found = _describe(instance, query, recogniser, is_confirmed, config)
            if found.verification is None or found.confidence >= _LEAST_CONFIDENCE:
                yield replace(found, picture=instance.views[0].picture) if instance.views else found


def _describe(
    instance: Instance, query: Query, recogniser: Recogniser | None, is_confirmed: Filter, config: MappingConfig
) -> MappedObject:
    body, sightings = instance.cells.body, instance.sightings
    belief = instance.beliefs.get(query.category or "") or Belief(total_weight=sightings, hits=sightings)
    is_own = query.category == instance.category and query.is_class
    confidence, verification = belief.overall, None
    if recogniser and instance.views:
        views = instance.embedded
        confidence = recogniser.confidence(instance, query)
        verification = Verification(len(views), views[0].quality if views else 0.0)
        belief = belief if query.category in ANIMATE else replace(belief, age=instance.age)
    confirmed = is_own and is_confirmed(belief.hits, confidence, config)
    confirmed &= verification is None or confidence >= _CONFIRMED
    return MappedObject(
        query.name, body.points, body.viewpoints, confidence, confirmed, belief, instance.id, verification
    )
