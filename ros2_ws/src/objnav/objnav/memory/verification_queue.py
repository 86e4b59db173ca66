"""Chooses the next view to embed, so that inference is spent where it can change a decision."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

from objnav.core.query import Query
from objnav.memory.instance import Instance, ObjectView
from objnav.memory.recognition import Recogniser
from objnav.perception.shape_fit import may_be

_CANDIDATE = 0.12  # confidence from which all of an instance's views are embedded
_LEAST_QUALITY = 0.15
"""A view of an instance that nothing else suggests is embedded from this quality."""
_FIRST_SIGHT_QUALITY = 0.45  # the same for a proposal that has been made only once
_MUCH_BETTER = 1.7  # factor by which a view must be better than those that spoke against an instance
_VIEWS_TO_NAME = 2

Inference = Callable[[], None]


def next_for_search(instances: Sequence[Instance], query: Query, recogniser: Recogniser) -> Inference | None:
    """The most urgent inference for the thing that is sought, or else for what it must be next to."""
    inference = _next_for_thing(instances, query.without_constraints(), recogniser)
    return inference or (_next_for_thing(instances, query.near, recogniser) if query.near else None)


def _next_for_thing(instances: Sequence[Instance], query: Query, recogniser: Recogniser) -> Inference | None:
    """The phrase itself comes first, then a candidate's views, and then one view of each other object."""
    if not recogniser.is_prepared(query):
        return partial(recogniser.prepare, query)
    ranked = []
    for instance in instances:
        for view in (view for view in instance.views if view.embedding is None):
            chance = recogniser.confidence(instance, query)
            if chance >= _CANDIDATE:
                ranked.append((1 + chance, view))
            elif _is_worth_a_look(instance, view, query) and _may_be(instance, query):
                ranked.append((view.quality, view))
    return partial(recogniser.embed, max(ranked, key=lambda each: each[0])[1]) if ranked else None


def next_for_memory(instances: Iterable[Instance], recogniser: Recogniser) -> Inference | None:
    """An inference that lets the map answer later questions at once."""
    for instance in instances:
        view = _best_waiting(instance)
        if view in instance.views[:_VIEWS_TO_NAME] and (instance.beliefs or _is_clear(instance, instance.views[0])):
            return partial(recogniser.embed, view)
    return None


def _best_waiting(instance: Instance) -> ObjectView | None:
    return next((view for view in instance.views if view.embedding is None), None)


def _is_clear(instance: Instance, view: ObjectView) -> bool:
    return view.quality >= (_LEAST_QUALITY if instance.sightings > 1 else _FIRST_SIGHT_QUALITY)


def _is_worth_a_look(instance: Instance, view: ObjectView, query: Query) -> bool:
    """With no detector to say otherwise, what spoke against one side of a thing says little of another."""
    is_better = all(view.quality >= _MUCH_BETTER * done.quality for done in instance.embedded)
    is_other_side = query.category is None and instance.is_other_side(view.eye, instance.embedded)
    return _is_clear(instance, view) and (is_better or is_other_side)


def _may_be(instance: Instance, query: Query) -> bool:
    """Whether its size and place fit the kind that is sought, as far as those are known."""
    name = query.category or query.noun
    return name in instance.beliefs or may_be(name, instance.shape)
