"""Our methods, and how a name becomes one. Register yours in the entry-point group `objnav.methods`."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from objnav.core import plugins
from objnav.core.errors import InputError
from objnav.decision.method import Method
from objnav.decision.skill import Skill
from objnav.methods.default import DEFAULT
from objnav.methods.policy import following
from objnav.methods.policy.model import load_policy
from objnav.methods.skillfusion.skills import LearnedExplore
from objnav.methods.vlv.explore import ValueExplore
from objnav.skills.check import Check
from objnav.skills.explore import Explore
from objnav.skills.reach import Reach
from objnav.skills.recover import Recover
from objnav.skills.stop import Stop

__all__ = ["DEFAULT", "Method", "load_method"]


def _with_explorers(method: Method, other: Method) -> Method:
    def explores(make: Callable[[], Skill]) -> bool:
        return isinstance(make(), Explore | LearnedExplore | ValueExplore)

    if not all(any(map(explores, each.skills)) for each in (method, other)):
        raise InputError("both methods of a name such as default+fse must explore by one of objnav's own skills")
    first, kept = [*map(explores, method.skills)].index(True), [make for make in method.skills if not explores(make)]
    return replace(
        method,
        skills=(*kept[:first], *filter(explores, other.skills), *kept[first:]),
        networks=method.networks + other.networks,
        reads_keyframe=method.reads_keyframe or other.needs_keyframe,
        needs=method.needs + other.needs,
        is_continuous=method.is_continuous and other.is_continuous,
    )


def load_method(name: str) -> Method:
    """Load a method by its entry point, or a policy by its manifest's path. `a+b` is `a` with the explorers of `b`.

    An entry point that gives a lone skill has it explore for `default`.
    """
    if (path := Path(str(name).strip())).suffix.lower() in (".yaml", ".yml"):
        return following(lambda config: load_policy(path.expanduser(), config.perception.threads))
    first, _, second = str(name).lower().partition("+")
    if second:
        return _with_explorers(load_method(first), load_method(second))
    found = plugins.load("method", first.strip())
    if isinstance(found, type) and issubclass(found, Skill):
        return replace(DEFAULT, skills=(Stop, Recover, Reach, Check, found), reads_keyframe=True, is_continuous=False)
    if not isinstance(found, Method):
        raise InputError(
            f"the entry point of the method {name} gives {found!r:.80}; expected a Method or a Skill class"
        )
    return found
