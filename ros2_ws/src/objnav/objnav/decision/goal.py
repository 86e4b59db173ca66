"""Checks what a caller asks for against what the detector and the method can find."""

from collections.abc import Callable, Collection

from objnav.core.categories import resolve_goal
from objnav.core.errors import InputError
from objnav.core.query import Query, parse_query
from objnav.decision.method import Method


def resolve_query(
    category: str | None,
    text: str | None,
    categories: Collection[str],
    method: Method,
    phrase_problem: Callable[[], str],
) -> Query:
    """The query for a class or a phrase. `phrase_problem` says why there is no verifier, and is asked only at need."""
    if (category is None) == (text is None):
        raise InputError("give either a class as the goal or a phrase as the text, and not both")
    if text is None:
        assert category is not None
        return Query.of_class(resolve_goal(category, categories))
    query = parse_query(text, categories)
    if query.category and query.is_class:
        return Query.of_class(query.category)
    problem = phrase_problem() if method.uses_instances else "this method seeks only classes; use the method default"
    if problem:
        raise InputError(f"{query.name!r} is no class of the detector, and {problem}")
    return query
