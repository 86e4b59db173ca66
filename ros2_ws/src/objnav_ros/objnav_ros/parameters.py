"""ROS parameters, declared and read from the settings dataclasses."""

from collections.abc import Iterable
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor

from objnav.config import Config
from objnav.schema import build, describe_fields


def declare(node: Any, sections: Iterable[str]) -> list[str]:
    """Declare `<section>.<field>` for each setting, and return the names."""
    names = []
    for section in sections:
        for field in describe_fields(getattr(Config(), section)):
            # Typed dynamically so that `1` will do for `1.0`; `read` checks the types and the ranges.
            descriptor = ParameterDescriptor(
                description=field.description, additional_constraints=field.limits, dynamic_typing=True
            )
            names.append(node.declare_parameter(f"{section}.{field.name}", field.default, descriptor).name)
    return names


def read(parameters: Iterable[Any]) -> Config:
    """The settings in `parameters`, with defaults for the rest."""
    values: dict[str, dict[str, Any]] = {}
    for parameter in parameters:
        section, _, name = parameter.name.partition(".")
        values.setdefault(section, {})[name] = parameter.value
    return build(Config, values, "parameters")
