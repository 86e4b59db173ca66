"""The YAML file that says what a policy's tensors and actions mean."""

from dataclasses import replace
from pathlib import Path
from typing import Literal

from pydantic import PositiveFloat, PositiveInt

from objnav.core.action import Action
from objnav.core.categories import canonical
from objnav.core.errors import InputError, unknown_name
from objnav.core.schema import checked, read_yaml

ACTIONS = {action.value: action for action in Action} | {
    "move forward": Action.FORWARD,
    "move backward": Action.BACKWARD,
    "turn left": Action.LEFT,
    "turn right": Action.RIGHT,
    "look up": Action.BACKWARD,
    "look down": Action.FORWARD,
}
"""The action for each name. Our cameras do not tilt, so looking up is a step back and down a step on (ROS4VSN)."""

Source = Literal[
    "rgb",
    "depth",
    "features",
    "rays",
    "body",
    "gps",
    "position",
    "compass",
    "goal",
    "last_action",
    "not_first",
    "state",
]


@checked
class PolicyInput:
    source: Source
    shape: tuple[PositiveInt, ...] | None = None
    """The tensor's shape. It is needed where the model leaves a size open, other than the batch's."""
    scale: PositiveFloat = 255.0
    mean: tuple[float, float, float] = (0.0, 0.0, 0.0)
    std: tuple[PositiveFloat, PositiveFloat, PositiveFloat] = (1.0, 1.0, 1.0)
    """Colour in floats is `(pixel / scale - mean) / std`."""
    range: tuple[float, float] | None = None
    """Depths from the first to the second become 0 to 1. Without it they are metres."""
    output: str | None = None
    """The name of the output that gives a state its next value."""

    def __post_init__(self) -> None:
        if (self.source == "state") != (self.output is not None):
            raise InputError("an input with the source state, and no other, names the `output` that renews it")
        if self.range and not 0 <= self.range[0] < self.range[1]:
            raise InputError(f"range is {list(self.range)}; it must be the least depth and then a greater one")


@checked
class PolicyOutput:
    name: str
    kind: Literal["logits", "probabilities", "action"]
    sample: bool = False
    """Draw the action, with a fixed seed, instead of taking the likeliest."""


@checked
class PolicyManifest:
    format: Literal[1]
    file: Path
    inputs: dict[str, PolicyInput]
    output: PolicyOutput
    actions: tuple[str, ...]
    goals: tuple[str, ...] = ()
    """The goal classes, in the order of the policy's numbers for them."""

    def __post_init__(self) -> None:
        if len(self.actions) < 2:
            raise InputError("actions must list the policy's actions, in the order of its output")
        for name in self.actions:
            if canonical(name) not in ACTIONS:
                raise unknown_name("action", name, ACTIONS)
        if not self.goals and any(spec.source == "goal" for spec in self.inputs.values()):
            raise InputError("an input has the source goal, so `goals` must list the policy's classes")

    @property
    def moves(self) -> list[Action]:
        return [ACTIONS[canonical(name)] for name in self.actions]

    @property
    def categories(self) -> list[str]:
        return [canonical(name) for name in self.goals]


def read_policy_manifest(path: Path) -> PolicyManifest:
    if not path.is_file():
        raise InputError(f"there is no policy manifest at {path}")
    manifest = read_yaml(PolicyManifest, path)
    return replace(manifest, file=path.parent / manifest.file)
