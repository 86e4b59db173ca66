"""YAML files, within limits."""

from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, YAMLError
from ruamel.yaml.events import AliasEvent, CollectionEndEvent, CollectionStartEvent
from ruamel.yaml.reader import ReaderError

from objnav.core import limits
from objnav.core.errors import InputError
from objnav.core.storage import atomic, read_bytes


def read_mapping(path: Path) -> dict[str, Any]:
    """The keys and values of a YAML 1.2 file. One that is empty, or holds only comments, has none."""
    stored = read_bytes(path, limits.YAML_BYTES)
    try:
        _check_extent(stored, path)
        values = _yaml().load(stored)
    except InputError:
        raise
    except ReaderError as error:
        raise InputError(f"{path} is not UTF-8 or UTF-16 text at byte {error.position}; save it as UTF-8") from None
    except (YAMLError, ValueError, LookupError, TypeError, AttributeError, AssertionError) as error:  # misused tags
        problem = " ".join(str(error).split()).replace('in "<byte string>",', "at")
        raise InputError(f"{path} is not valid YAML: {problem.partition(' To suppress')[0]}") from None
    if not isinstance(values, dict | None):
        raise InputError(f"{path} must hold `key: value` lines")
    return values or {}


def write_mapping(path: Path, values: dict[str, Any]) -> None:
    with atomic(path, is_private=True) as scratch:
        _yaml().dump(values, scratch)


def _yaml() -> YAML:
    return YAML(typ="safe", pure=True)


def _check_extent(stored: bytes, path: Path) -> None:
    """Check the YAML's depth and size from the parser's events, which need no recursion and expand no alias."""
    opened: list[tuple[str | None, int]] = []
    sizes: dict[str | None, int] = {}
    count = 0
    for event in _yaml().parse(stored):
        if isinstance(event, CollectionStartEvent):
            opened.append((event.anchor, count))
            sizes[event.anchor] = limits.YAML_VALUES  # an alias within itself has no end
        elif isinstance(event, CollectionEndEvent):
            anchor, first = opened.pop()
            sizes[anchor] = count - first
        count += sizes.get(event.anchor, 1) if isinstance(event, AliasEvent) else 1
        if len(opened) > limits.YAML_DEPTH:
            raise InputError(f"{path} is nested more than {limits.YAML_DEPTH} deep")
        if count > limits.YAML_VALUES:
            raise InputError(f"{path} holds more than {limits.YAML_VALUES} values, with its aliases written out")
