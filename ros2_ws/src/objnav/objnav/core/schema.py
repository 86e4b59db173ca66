"""Frozen dataclasses that check their values, and YAML and JSON files read into them."""

import json
from collections.abc import Mapping
from dataclasses import is_dataclass
from functools import reduce
from pathlib import Path
from types import UnionType
from typing import Any, Literal, NamedTuple, TypeVar, Union, get_args, get_origin

import pydantic
from typing_extensions import dataclass_transform

from objnav.core import limits
from objnav.core.errors import InputError
from objnav.core.storage import read_bytes
from objnav.core.yaml_files import read_mapping

T = TypeVar("T")


@dataclass_transform(frozen_default=True)
def checked(cls: type[T]) -> type[T]:
    """Make `cls` a frozen dataclass that refuses wrong types, values out of range and unknown fields."""
    config = pydantic.ConfigDict(extra="forbid", allow_inf_nan=False, protected_namespaces=())
    return pydantic.dataclasses.dataclass(cls, frozen=True, config=config)  # type: ignore[return-value]


def setting(default: Any, description: str, low: float | None = None, high: float | None = None) -> Any:
    """A field with the text and range that ROS parameters show."""
    return pydantic.Field(default=default, description=description, ge=low, le=high)


class FieldDescription(NamedTuple):
    name: str
    default: Any
    description: str
    limits: str
    bounds: tuple[float, ...]
    """The least and the greatest value of a number; otherwise empty."""


def describe_fields(section: Any) -> list[FieldDescription]:
    """What `setting` declared, for each field of a `checked` class."""
    described = []
    for name, field in section.__pydantic_fields__.items():
        bounds = tuple(
            getattr(bound, side) for bound in field.metadata for side in ("ge", "le") if hasattr(bound, side)
        )
        limits = " to ".join(f"{bound:g}" for bound in bounds) or ", ".join(get_args(field.annotation))
        described.append(FieldDescription(name, field.default, field.description, limits, bounds))
    return described


def build(cls: type[T], values: object, source: object) -> T:
    """Fill a `checked` class from plain values; the error names `source` and every bad key on one line."""
    try:
        return pydantic.TypeAdapter(cls).validate_python(_respelt(cls, values))
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    except pydantic.ValidationError as error:
        raise InputError(f"{source}: " + "; ".join(map(_describe, error.errors()))) from None


def read_yaml(cls: type[T], path: Path) -> T:
    return build(cls, read_mapping(path), path)


def read_json(cls: type[T], path: Path) -> T:
    try:
        values = json.loads(read_bytes(path, limits.JSON_BYTES))
    except (json.JSONDecodeError, UnicodeDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None
    return build(cls, values, path)


def _respelt(kind: Any, value: Any) -> Any:
    """Keys and choices in any letter case, and 1.0 or "1" for the choice 1, as `kind` spells them.

    A section with no keys, which YAML reads as null, is left out, so that it has its defaults.
    """
    options = get_args(kind)
    if get_origin(kind) is Literal:
        spelling = str(value).strip().lower().removesuffix(".0")
        return next((option for option in options if str(option).lower() == spelling), value)
    if get_origin(kind) in (Union, UnionType):
        return reduce(lambda spelt, option: _respelt(option, spelt), options, value)
    if get_origin(kind) is dict and isinstance(value, Mapping):
        return {key: _respelt(options[1], each) for key, each in value.items()}
    fields = getattr(kind, "__pydantic_fields__", None)
    if fields is None or not isinstance(value, Mapping):
        return value
    spelt = {}
    for key, each in value.items():
        if (name := str(key).strip().lower()) in spelt:
            raise InputError(f"{name} is given twice, in two letter cases")
        spelt[name] = _respelt(fields[name].annotation, each) if name in fields else each
    sections = {name for name, field in fields.items() if is_dataclass(field.annotation)}
    return {name: each for name, each in spelt.items() if each is not None or name not in sections}


def _describe(problem: Mapping[str, Any]) -> str:
    key = ".".join(map(str, problem["loc"]))
    if problem["type"] == "unexpected_keyword_argument":
        return f"{key} is not a known key"
    if problem["type"] == "missing":
        return f"{key} is missing"
    if problem["type"] == "value_error":
        return str(problem["ctx"]["error"])
    return f"{key} is {problem['input']!r:.80}: {problem['msg'].lower()}"
