"""Joins depth, colour, camera info and poses, which arrive apart and in any order, into observations."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import cv2
import numpy as np

from objnav.errors import InputError
from objnav.geometry import Array
from objnav.observation import Camera, Observation
from objnav.recording.images import colour_image, depth_image
from objnav.recording.locator import Locator
from objnav.recording.transforms import NoPoseError, frame_name, stamp_of

T = TypeVar("T")
U = TypeVar("U")

_SLOP = 50_000_000
"""Colour within this many nanoseconds of a depth image goes with it."""
_SIMULTANEOUS = 5_000_000
_PATIENCE = 500_000_000
"""How long a depth image waits for its colour and pose."""
_QUEUE = 30


@dataclass(frozen=True, eq=False)
class Stamped(Generic[T]):
    value: T
    stamp: int
    """Nanoseconds."""
    frame_id: str

    def holding(self, value: U) -> "Stamped[U]":
        """Another value with this stamp and frame."""
        return Stamped(value, self.stamp, self.frame_id)


def intrinsics(info: Any, width: int, height: int) -> tuple[float, float, float, float]:
    """fx, fy, cx and cy of a `CameraInfo`, for its image at the given size."""
    k = info.k if hasattr(info, "k") else info.K
    if not (info.width and info.height and k[0] > 0 and k[4] > 0):
        raise InputError("the camera info holds no image size or focal length; calibrate the camera")
    x, y = width / info.width, height / info.height
    return float(k[0] * x), float(k[4] * y), float((k[2] + 0.5) * x - 0.5), float((k[5] + 0.5) * y - 0.5)


class Assembler:
    """Append image messages to `colours` and `depths`, call `set_info`, feed `locator`, and collect from `ready`."""

    def __init__(self, locator: Locator) -> None:
        self.locator = locator
        self._info: Any = None
        self.colours: deque[Any] = deque(maxlen=_QUEUE)
        self.depths: deque[Any] = deque(maxlen=_QUEUE)
        self.problem = "no depth image has arrived"
        """Why the newest depth image gave no whole observation; empty if it did."""

    def set_info(self, info: Any) -> None:
        self._info = info

    def ready(self, *, flush: bool = False) -> Iterator[Stamped[Observation]]:
        """An observation for each depth image that can be placed. `rgb` is None where no colour matches."""
        while self.depths:
            stamp = stamp_of(self.depths[0])
            may_wait = not flush and abs(stamp_of(self.depths[-1]) - stamp) < _PATIENCE
            if may_wait and not (self.colours and stamp_of(self.colours[-1]) >= stamp - _SIMULTANEOUS):
                return
            depth = self.depths.popleft()
            try:
                yield self._assemble(depth, stamp)
            except NoPoseError as error:
                if may_wait:
                    self.depths.appendleft(depth)
                    return
                self.problem = str(error)

    def _assemble(self, depth_message: Any, stamp: int) -> Stamped[Observation]:
        if self._info is None:
            raise NoPoseError("no camera info has arrived")
        colour = min(self.colours, key=lambda message: abs(stamp_of(message) - stamp), default=None)
        optical = frame_name(self._info.header.frame_id or depth_message.header.frame_id)
        location = self.locator.locate(optical, stamp)
        depth = depth_image(depth_message)
        self._check_aligned(depth, frame_name(depth_message.header.frame_id) or optical, optical, stamp)

        matches = colour is not None and abs(stamp_of(colour) - stamp) <= _SLOP
        rgb = colour_image(colour) if matches else None
        if rgb is not None and rgb.shape[:2] != depth.shape:
            rgb = cv2.resize(np.ascontiguousarray(rgb), depth.shape[::-1], interpolation=cv2.INTER_AREA)
        self.problem = "" if matches else f"no colour image is within {_SLOP / 1e9} s of the depth image"
        camera = Camera(*intrinsics(self._info, depth.shape[1], depth.shape[0]), mount=location.mount)
        return Stamped(
            Observation(rgb, depth, camera, location.pose, elevation=location.elevation), stamp, location.fixed_frame
        )

    def _check_aligned(self, depth: Array, depth_frame: str, optical: str, stamp: int) -> None:
        (height, width), info, transforms = depth.shape, self._info, self.locator.transforms
        advice = "enable aligned depth in the camera driver"
        if abs(width * info.height - height * info.width) > 0.01 * width * info.height:
            raise InputError(f"depth is {width}x{height} but colour is {info.width}x{info.height}; {advice}")
        if transforms.links(optical, depth_frame):
            apart = np.linalg.norm(transforms.lookup(optical, depth_frame, stamp)[:3, 3])
            if apart > 0.005:
                raise InputError(f"depth is taken from {depth_frame!r}, {apart:.3f} m from {optical!r}; {advice}")
