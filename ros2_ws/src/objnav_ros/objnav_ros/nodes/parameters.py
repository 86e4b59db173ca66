"""ROS parameters, declared and read from the settings dataclasses."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from difflib import get_close_matches

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.exceptions import ParameterException
from rclpy.node import Node
from rclpy.parameter import Parameter

from objnav.core.config import Config
from objnav.core.schema import FieldDescription, build, describe_fields

_FIELDS = {
    f"{section.name}.{field.name}": field
    for section in describe_fields(Config)
    for field in describe_fields(section.default)
}
_ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides")
_LIVE = ("frontiers", "planning", "search", "motion")
OPTIONS = {"automatically_declare_parameters_from_overrides": True}
"""Options for a node's constructor, so that `declare` can see every name that the node was given."""


def is_live(name: str) -> bool:
    """Whether a configured node takes a new value, from its next map, move or search on."""
    return name.partition(".")[0] in _LIVE and name != "motion.mode"


def declare(node: Node, sections: Iterable[str]) -> tuple[list[str], list[str]]:
    """Declare `<section>.<field>` for each setting. Returns those names, and the names given that are no settings.

    A name in another letter case counts, unless it is given in two: ROS does not tell which came last.
    """
    overrides = node.get_parameters_by_prefix("")
    given = [name for name in overrides if not name.startswith(_ROS_OWN)]
    for name in given:
        node.undeclare_parameter(name)
    spellings = Counter(name.lower() for name in given)
    values = {name.lower(): overrides[name].value for name in given if spellings[name.lower()] == 1}
    names = [name for name in _FIELDS if name.partition(".")[0] in sections]
    for name in names:
        # Typed dynamically so that `1` will do for `1.0`. A value out of range is for `read` to report.
        value = values.get(name, _FIELDS[name].default)
        node.declare_parameter(name, value, _descriptor(name, _FIELDS[name], ranged=False))
        with suppress(ParameterException):
            node.set_descriptor(name, _descriptor(name, _FIELDS[name], ranged=True))
    return names, [name for name in given if name not in _FIELDS and name.lower() not in _FIELDS.keys() & values]


def describe_unknown(name: str) -> str:
    if name.lower() in _FIELDS:
        return f"{name} is also given in another letter case; write {name.lower()} in every file"
    return f"{name} is not a parameter; the nearest name is {get_close_matches(name.lower(), _FIELDS, 1, 0.0)[0]}"


def is_misspelt(name: str) -> bool:
    """Whether a name is close to a setting's. A parameter file may also hold other nodes' names, which are not."""
    return bool(get_close_matches(name.lower(), _FIELDS, 1, 0.8))


def read(parameters: Iterable[Parameter]) -> Config:
    """The settings in `parameters`, with defaults for the rest. Of two for one setting, the later counts."""
    values: dict[str, dict[str, object]] = {}
    for parameter in parameters:
        section, _, name = parameter.name.partition(".")
        values.setdefault(section, {})[name] = parameter.value
    return build(Config, values, "parameters")


def _descriptor(name: str, field: FieldDescription, *, ranged: bool) -> ParameterDescriptor:
    constraints = filter(None, (field.limits, "changes live" if is_live(name) else "read at configure"))
    descriptor = ParameterDescriptor(
        description=field.description, additional_constraints="; ".join(constraints), dynamic_typing=True
    )
    if ranged and field.bounds:
        low, high = field.bounds
        if isinstance(field.default, float):
            descriptor.floating_point_range = [FloatingPointRange(from_value=float(low), to_value=float(high))]
        else:
            descriptor.integer_range = [IntegerRange(from_value=int(low), to_value=int(high))]
    return descriptor
