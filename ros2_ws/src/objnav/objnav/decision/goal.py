"""Checks what a caller asks for against what the detector and the method can find."""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import cast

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
    without: frozenset[int] = frozenset(),
) -> Query:
    """The query for a class or a phrase. `phrase_problem` says why there is no verifier, and is asked only at need."""
    if (category is None) == (text is None):
        raise InputError("give either a class as the goal or a phrase as the text, and not both")
    query = (
        Query.of_class(resolve_goal(cast(str, category), categories)) if text is None else parse_query(text, categories)
    )
    query = replace(query, noun=query.category if query.category and query.is_class else query.noun, without=without)
    if not method.uses_instances and (query.has_constraints or not query.is_class):
        raise InputError(
            f"this method takes the first of a class, and cannot seek {query.name!r}; use the method default"
        )
    if query.needs_verifier and (problem := phrase_problem()):
        raise InputError(f"{query.name!r} is no class of the detector, and {problem}")
    return query
