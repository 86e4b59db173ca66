"""Joins depth, colour, camera info, scans and poses, which arrive apart and in any order, into observations."""

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from objnav.config import SensorConfig
from objnav.errors import InputError
from objnav.geometry import Array
from objnav.observation import Camera, Observation, Scan
from objnav.recording.images import Converter, colour_image, convert_with_rosbags, depth_image
from objnav.recording.lens import Lens, register, reproject
from objnav.recording.locator import Location, Locator
from objnav.recording.median import StillMedian, is_same_view
from objnav.recording.transforms import NoPoseError, frame_name, stamp_of

T = TypeVar("T")
U = TypeVar("U")

_SLOP = 50_000_000
"""Colour within this many nanoseconds of a depth image goes with it."""
_SLOP_AT_REST = 1_000_000_000
_SIMULTANEOUS = 5_000_000
_PATIENCE = 500_000_000
"""How long a depth image waits for its pose, and then for its colour; and how long a scan holds."""
_QUEUE = 32
_WIDTH = 640
"""Depth that must be resampled gets at most this many columns, and colour is not made smaller than this to suit it."""


@dataclass(frozen=True, eq=False)
class Stamped(Generic[T]):
    value: T
    stamp: int
    """Nanoseconds."""
    frame_id: str

    def holding(self, value: U) -> "Stamped[U]":
        """Another value with this stamp and frame."""
        return Stamped(value, self.stamp, self.frame_id)


class _Calibration(NamedTuple):
    lens: Lens
    frame: str


class _Placed(NamedTuple):
    frame: Stamped[Observation]
    optical: str
    location: Location
    pinhole: Lens


class Assembler:
    """Append messages to `colours`, `depths` and `scans`, call `set_info`, feed `locator`; then `place` and `pair`."""

    def __init__(self, config: SensorConfig, history: int | None, convert: Converter = convert_with_rosbags) -> None:
        """Poses are kept for `history` nanoseconds, or for ever."""
        self.locator = Locator(history, config)
        self._convert, self._median = convert, StillMedian(config.median_frames)
        self._calibrations: dict[str, _Calibration] = {}
        self.colours: deque[Any] = deque(maxlen=_QUEUE)
        self.depths: deque[Any] = deque(maxlen=_QUEUE)
        self.scans: deque[Any] = deque(maxlen=_QUEUE)
        self._placed: deque[_Placed] = deque(maxlen=_QUEUE)
        self._decoded: tuple[Any, Array] | None = None
        self.problem = "no depth image has arrived"
        """Why the newest depth image gave no whole observation; empty if it did."""

    def set_info(self, camera: str, info: Any, image_topic: str) -> None:
        """`camera` is color or depth. By ROS's convention, the name of the image's topic tells if it is rectified."""
        lens = Lens.from_info(info, rectified="rect" in image_topic)
        self._calibrations[camera] = _Calibration(lens, frame_name(info.header.frame_id))

    def place(self, *, flush: bool = False) -> list[Stamped[Observation]]:
        """An observation without colour for each depth image whose pose is now known. Obstacles need not wait."""
        frames = []
        while self.depths:
            may_wait = not flush and abs(stamp_of(self.depths[-1]) - stamp_of(self.depths[0])) < _PATIENCE
            message = self.depths.popleft()
            try:
                self._placed.append(self._place(message))
                frames.append(self._placed[-1].frame)
            except NoPoseError as error:
                if self.problem or not may_wait:
                    self.problem = str(error)
                if may_wait:
                    self.depths.appendleft(message)
                    break
        return frames

    def pair(self, *, flush: bool = False) -> Iterator[Stamped[Observation]]:
        """Each placed frame once more, when its colour has come or will not. In that case `rgb` is None."""
        while self._placed:
            stamp = self._placed[0].frame.stamp
            may_wait = not flush and abs(self._placed[-1].frame.stamp - stamp) < _PATIENCE
            may_wait &= len(self._placed) < _QUEUE
            if may_wait and not (self.colours and stamp_of(self.colours[-1]) >= stamp - _SIMULTANEOUS):
                return
            placed = self._placed.popleft()
            rgb = self._colour(placed)
            self.problem = f"no colour image is within {_SLOP / 1e9} s of the depth image" if rgb is None else ""
            yield placed.frame.holding(replace(placed.frame.value, rgb=rgb))

    def _place(self, message: Any) -> _Placed:
        if "color" not in self._calibrations:
            raise NoPoseError("no camera info has arrived")
        stamp, optical = stamp_of(message), self._calibrations["color"].frame or frame_name(message.header.frame_id)
        location = self.locator.locate(optical, stamp)
        depth, pinhole = self._aligned(message, optical, location)
        camera = Camera(pinhole.fx, pinhole.fy, pinhole.cx, pinhole.cy, mount=location.mount)
        depth = self._median.filter(depth, location.view)
        observation = Observation(None, depth, camera, location.pose, None, location.elevation, self._scan(stamp))
        return _Placed(Stamped(observation, stamp, location.fixed_frame), optical, location, pinhole)

    def _aligned(self, message: Any, optical: str, location: Location) -> tuple[Array, Lens]:
        """Depth as the colour camera would measure it without distortion, and that camera."""
        depth, frame, colour = depth_image(message), frame_name(message.header.frame_id), self._calibrations["color"]
        own = self._calibrations.get("depth")
        lens = own.lens if own and own.frame in (frame, "") and own.lens.fits(depth) else None
        pinhole = replace(colour.lens, distortion=())
        resampled = pinhole.resized(min(pinhole.width, _WIDTH))
        advice = "enable aligned depth in the camera driver"
        sizes = f"depth is {depth.shape[1]}x{depth.shape[0]} but colour is {pinhole.size}"

        is_linked = bool(frame) and self.locator.transforms.links(optical, frame)
        if is_linked and frame != optical:
            offset = self.locator.between(location, optical, frame, stamp_of(message))
            if np.abs(offset - np.eye(4)).max() > 0.003:
                if lens is None:
                    raise NoPoseError(f"depth is taken from {frame!r}, for which there is no camera info; {advice}")
                return register(depth, lens, resampled, offset), resampled
        if lens is None and not pinhole.fits(depth):
            raise NoPoseError(f"{sizes} and depth has no camera info; {advice}")
        if lens and not is_linked and not lens.agrees_with(pinhole, 0.02):
            raise NoPoseError(f"{sizes}, their lenses differ and no transform links them; {advice}")
        if pinhole.fits(depth) and depth.shape[1] >= resampled.width:
            resampled = pinhole.resized(depth.shape[1], depth.shape[0])
        return reproject(depth, lens or colour.lens, resampled), resampled

    def _scan(self, stamp: int) -> Scan | None:
        """The newest that can be placed."""
        for message in reversed(self.scans):
            if abs(stamp_of(message) - stamp) < _PATIENCE:
                with suppress(NoPoseError):
                    return self.locator.scan(message)
        return None

    def _colour(self, placed: _Placed) -> Array | None:
        stamp, lens = placed.frame.stamp, self._calibrations["color"].lens
        message = min(self.colours, key=lambda message: abs(stamp_of(message) - stamp), default=None)
        if message is None or not self._shows_the_same(placed, stamp_of(message)):
            return None
        while self.colours[0] is not message:
            self.colours.popleft()
        if self._decoded is None or self._decoded[0] is not message:
            self._decoded = message, colour_image(message, self._convert)
        rgb = self._decoded[1]
        if not lens.fits(rgb):
            raise InputError(f"colour is {rgb.shape[1]}x{rgb.shape[0]} but its camera info is for {lens.size}")
        return reproject(rgb, lens, placed.pinhole)

    def _shows_the_same(self, placed: _Placed, stamp: int) -> bool:
        gap = abs(stamp - placed.frame.stamp)
        if _SLOP < gap <= _SLOP_AT_REST:
            with suppress(NoPoseError):
                return is_same_view(self.locator.locate(placed.optical, stamp).view, placed.location.view)
        return gap <= _SLOP
