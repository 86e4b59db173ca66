"""Converts what the robot senses into the tensors that a policy takes."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from objnav.core import limits
from objnav.core.errors import InputError
from objnav.core.geometry import Array, Pose, wrap
from objnav.inference.manifest import ImageInput
from objnav.methods.policy.manifest import PolicyInput, PolicyManifest
from objnav.methods.skillfusion.robot_senses import Reading
from objnav.methods.skillfusion.senses import BODY, RAYS
from objnav.perception.backbone import VIEW, load_backbone
from objnav.perception.preprocess import Placement, image_tensor

_TYPES = {"float": np.float32, "double": np.float64} | {
    name: np.dtype(name).type for name in ("float16", "uint8", "int32", "int64", "bool")
}
_CHANNELS = {"rgb": 3, "depth": 1}
_SHAPES = {"features": VIEW, "rays": RAYS, "body": BODY}


@dataclass(frozen=True, eq=False)
class Moment:
    """All that a policy can be told at one step."""

    rgb: Array | None
    depth: Array
    travelled: Pose
    """The robot's pose relative to where the search began."""
    goal: int
    last_action: int | None
    """The index of the last action; None at the first step."""
    reading: Reading | None = None
    """The range scan and the visited cells, for a policy that takes them."""


def relative(pose: Pose, start: Pose) -> Pose:
    x, y = start.to_local(pose.position).tolist()
    return Pose(x, y, wrap(pose.yaw - start.yaw))


def element_type(tensor: Any) -> Any:
    """The NumPy type of one of an onnxruntime session's tensors."""
    if (name := tensor.type.removeprefix("tensor(").rstrip(")")) not in _TYPES:
        raise InputError(f"{tensor.name!r} is a {tensor.type}; expected a tensor of {', '.join(_TYPES)}")
    return _TYPES[name]


class Feed:
    """One input of a model, checked against what the manifest says of it."""

    def __init__(self, tensor: Any, manifest: PolicyManifest) -> None:
        self._spec = spec = manifest.inputs[tensor.name]
        self.dtype, self.shape = element_type(tensor), _settled(tensor, spec)
        if math.prod(self.shape) > 3 * limits.FRAME_SIDE**2:
            raise InputError(f"the input {tensor.name!r} is {list(self.shape)}, more than the largest image holds")
        self._count = {"goal": len(manifest.goals), "last_action": len(manifest.actions)}.get(spec.source, 0)
        if expected := self._expectation():
            found = f"{np.dtype(self.dtype)} {list(self.shape)}"
            raise InputError(f"the input {tensor.name!r} is {found}; for the source {spec.source}, expected {expected}")

    def tensor(self, moment: Moment) -> Array:
        """The value of this input at one step. A recurrent state is zeros, as at the first step."""
        x, y, yaw = moment.travelled
        sources: dict[str, Callable[[], Any]] = {
            "rgb": lambda: self._colour(moment.rgb),
            "depth": lambda: self._depth(moment.depth),
            "features": lambda: load_backbone().features(moment.rgb),
            "rays": lambda: moment.reading.rays if moment.reading else np.zeros(RAYS),
            "body": lambda: moment.reading.body if moment.reading else np.zeros(BODY),
            "gps": lambda: (x, -y),
            "position": lambda: (x, y),
            "compass": lambda: yaw,
            "goal": lambda: self._choice(moment.goal),
            "last_action": lambda: self._choice(moment.last_action or 0),
            "not_first": lambda: moment.last_action is not None,
            "state": lambda: np.zeros(self.shape),
        }
        return np.ascontiguousarray(sources[self._spec.source](), self.dtype).reshape(self.shape)

    def _expectation(self) -> str | None:
        """What this input should be, if it is not."""
        source, size, is_float = self._spec.source, math.prod(self.shape), np.dtype(self.dtype).kind == "f"
        if channels := _CHANNELS.get(source):
            is_image = len(self.shape) >= 3 and size == math.prod(self.shape[-3:]) and channels in self.shape[-3::2]
            fits = is_image and (is_float or (source == "rgb" and self.dtype is np.uint8))
            kinds = "uint8 or float" if source == "rgb" else "float"
            return None if fits else f"{kinds} [1, H, W, {channels}] or [1, {channels}, H, W]"
        if self._count:
            return None if size in (1, self._count) else f"one number, or {self._count} for one-hot"
        if shape := _SHAPES.get(source):
            return None if is_float and self.shape == (1, *shape) else f"float {[1, *shape]}"
        if numbers := {"gps": 2, "position": 2, "compass": 1}.get(source):
            return None if is_float and size == numbers else f"float [1, {numbers}]"
        return "one value" if source == "not_first" and size != 1 else None

    def _size(self) -> tuple[int, int]:
        """Width and height of an image."""
        is_channels_last = self.shape[-1] == _CHANNELS[self._spec.source]
        return (self.shape[-2], self.shape[-3]) if is_channels_last else (self.shape[-1], self.shape[-2])

    def _colour(self, rgb: Array | None) -> Array:
        if rgb is None:
            raise InputError("this policy looks at colour, and the observation has no rgb")
        spec, size = self._spec, self._size()
        scaling = (1.0,) if self.dtype is np.uint8 else (spec.scale, spec.mean, spec.std)
        image = ImageInput("", size, "stretch", "rgb", *scaling)  # type: ignore[arg-type]
        tensor = image_tensor(rgb, image, Placement.of(rgb.shape[1], rgb.shape[0], image))
        return tensor.transpose(0, 2, 3, 1) if self.shape[-1] == 3 else tensor

    def _depth(self, depth: Array) -> Array:
        metres = cv2.resize(np.nan_to_num(depth, posinf=0.0, neginf=0.0), self._size(), interpolation=cv2.INTER_NEAREST)
        return np.interp(metres, self._spec.range, (0, 1)) if self._spec.range else metres

    def _choice(self, index: int) -> Any:
        return index if math.prod(self.shape) == 1 else np.arange(self._count) == index


def _settled(tensor: Any, spec: PolicyInput) -> tuple[int, ...]:
    """The tensor's shape. A size that the model leaves open comes from the manifest, or is 1 if it is the first."""
    sides = [side if isinstance(side, int) and side > 0 else None for side in tensor.shape]
    if spec.shape is None:
        if None in sides[1:]:
            raise InputError(f"the input {tensor.name!r} has the open shape {tensor.shape}; give its `shape`")
        return tuple(side or 1 for side in sides)
    if len(sides) != len(spec.shape) or any(a not in (b, None) for a, b in zip(sides, spec.shape, strict=True)):
        raise InputError(f"the manifest expects {tensor.name!r} as {list(spec.shape)}; the model has {tensor.shape}")
    return spec.shape
