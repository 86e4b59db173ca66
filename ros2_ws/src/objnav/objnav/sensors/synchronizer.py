"""Joins depth, colour, camera info, scans and poses, which arrive apart and in any order, into observations."""

import re
from collections import Counter, deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from objnav.core.config import SensorConfig
from objnav.core.errors import InputError
from objnav.core.geometry import Array
from objnav.core.observation import Camera, Observation, Scan, turned_image
from objnav.core.stamped import Stamped
from objnav.sensors.calibration import Calibration
from objnav.sensors.camera_model import CameraModel, register, reproject
from objnav.sensors.camera_monitor import FROZEN_COLOUR, FROZEN_DEPTH, CameraMonitor
from objnav.sensors.images import Converter, colour_image, convert_with_rosbags, depth_image
from objnav.sensors.locator import Location, Locator
from objnav.sensors.median import StillMedian, is_same_view
from objnav.sensors.transforms import STEP_BACK, LostPoseError, NoLinkError, NoPoseError, frame_name, stamp_of

_SLOP = 50_000_000
"""Colour within this many nanoseconds of a depth image goes with it."""
_SLOP_AT_REST = 1_000_000_000  # ns; the same limit while the camera stands still
_SIMULTANEOUS = 5_000_000  # ns within which two stamps count as equal
_PATIENCE = 500_000_000
"""Nanoseconds that a depth image waits for its pose, and then for its colour, and for which a scan is valid."""
_QUEUE = 32  # messages
_NUMBER = re.compile(r"[\d.]+")
_WIDTH = 640
"""Depth that must be resampled gets at most this many columns, and colour is not made smaller than this to suit it."""


class _Placed(NamedTuple):
    frame: Stamped[Observation]
    optical: str
    location: Location
    pinhole: CameraModel
    quarter_turns: int


class Synchronizer:
    """Joins sensor messages into observations.

    Append messages to `colours`, `depths` and `scans`, call `set_info`, feed `locator`; then `place` and `pair`.
    """

    def __init__(
        self,
        config: SensorConfig,
        history: int | None,
        convert: Converter = convert_with_rosbags,
        locator: Locator | None = None,
    ) -> None:
        """Keep poses for `history` nanoseconds, or for ever. A `locator` from earlier keeps the map's frame."""
        self.locator = locator or Locator(history, config)
        self._convert, self._median, self._depth_scale = convert, StillMedian(config.median_frames), config.depth_scale
        self._is_live, self._warnings = history is not None, self.locator.warnings
        self.camera_monitor = CameraMonitor()
        self._calibrations: dict[str, Calibration] = {}
        self._uncalibrated = "no camera info has arrived"
        self.colours: deque[Any] = deque(maxlen=_QUEUE)
        self.depths: deque[Any] = deque(maxlen=_QUEUE)
        self.scans: deque[Any] = deque(maxlen=_QUEUE)
        self._placed: deque[_Placed] = deque(maxlen=_QUEUE)
        self._decoded: tuple[Any, Array] | None = None
        self._newest = 0
        self.problem = "no depth image has arrived"
        """Why the newest depth image gave no whole observation; empty if it did."""
        self.lacks_link = False
        """Whether `problem` is that tf lacks a link."""
        self.dropped = Counter[str]()
        """How many depth images gave no observation, by the first reason of each kind."""

    def set_info(self, camera: str, info: Any, image_topic: str, info_topic: str = "") -> bool:
        """Set the calibration of `camera`, which is color or depth. An unusable info is skipped, and gives False.

        By ROS's convention, the name of the image's topic tells if it is rectified.
        """
        name = info_topic or f"the camera info of {image_topic}"
        try:
            self._calibrations[camera] = Calibration.from_info(info, rectified="rect" in image_topic)
        except InputError as error:
            self._warnings.once(name, f"skipping {name}: {error}")
            if camera == "color":
                self._uncalibrated = f"{name} is unusable: {error}"
            return False
        if not self._calibrations[camera].has_matrix:
            self._warnings.once(name, f"skipping the empty K of {name}; calibrate the camera")
        return True

    def place(self, *, flush: bool = False) -> list[Stamped[Observation]]:
        """An upright observation without colour for each depth image whose pose is now known.

        Obstacles need not wait for colour. An image that is unusable or frozen is skipped.
        """
        frames = []
        self._follow_time()
        while self.depths:
            may_wait = not flush and abs(stamp_of(self.depths[-1]) - stamp_of(self.depths[0])) < _PATIENCE
            message = self.depths.popleft()
            try:
                self._placed.append(self._place(message))
                frames.append(self._placed[-1].frame)
                self.lacks_link = False
            except InputError as error:
                self._drop(self._skip("depth", message, error))
            except NoPoseError as error:
                self.lacks_link = isinstance(error, NoLinkError)
                if may_wait and not isinstance(error, LostPoseError):
                    self.problem = self.problem and str(error)
                    self.depths.appendleft(message)
                    break
                self._drop(str(error))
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
            rgb, self.problem = self._colour(placed)
            yield placed.frame.with_value(replace(placed.frame.value, rgb=rgb))

    def _follow_time(self) -> None:
        """When the depth images' time steps back, drops what is left from before the step."""
        if not self.depths:
            return
        stamp, earlier = stamp_of(self.depths[-1]), self._newest
        self._newest = stamp
        if stamp >= earlier - STEP_BACK:
            return
        self._warnings.once("time", f"the depth images' time steps back by {(earlier - stamp) / 1e9:.2f} s")
        for queue in (self.depths, self.colours, self.scans):
            kept = [message for message in queue if stamp_of(message) <= stamp + _SLOP]
            queue.clear()
            queue.extend(kept)
        if self._is_live:
            self.locator.forget_poses()

    def _drop(self, reason: str) -> None:
        kind = _NUMBER.sub("", reason)
        self.dropped[next((known for known in self.dropped if _NUMBER.sub("", known) == kind), reason)] += 1
        self.problem = reason

    def _skip(self, stream: str, message: Any, error: InputError) -> str:
        text = f"skipping a {stream} message from {frame_name(message.header.frame_id)!r}: {error}"
        self._warnings.once(f"{stream} message", text)
        return text

    def _place(self, message: Any) -> _Placed:
        if "color" not in self._calibrations:
            raise NoPoseError(self._uncalibrated)
        stamp, optical = stamp_of(message), self._calibrations["color"].frame or frame_name(message.header.frame_id)
        location = self.locator.locate(optical, stamp)
        depth, pinhole = self._aligned(message, optical, location)
        camera = Camera(pinhole.fx, pinhole.fy, pinhole.cx, pinhole.cy, mount=location.mount)
        if self.camera_monitor.is_depth_frozen(Observation(None, depth, camera, location.odometry), stamp / 1e9):
            raise LostPoseError(FROZEN_DEPTH)
        depth = self._median.filter(depth, location.view)
        observation = Observation(None, depth, camera, location.pose, None, location.elevation, self._scan(stamp))
        turns = camera.quarter_turns
        frame = Stamped(observation.turned(turns), stamp, location.fixed_frame)
        return _Placed(frame, optical, location, pinhole, turns)

    def _aligned(self, message: Any, optical: str, location: Location) -> tuple[Array, CameraModel]:
        """Depth as the colour camera would measure it without distortion, and that camera."""
        depth, frame, colour = depth_image(message), frame_name(message.header.frame_id), self._calibrations["color"]
        depth = depth if self._depth_scale == 1 else depth * np.float32(self._depth_scale)
        own, depth_model = self._calibrations.get("depth"), None
        if (
            own
            and own.frame in (frame, "")
            and (own.has_matrix or frame != optical)
            and own.model_for(depth).fits(depth)
        ):
            depth_model = own.model_for(depth)
        colour_model = colour.model_for(depth) if depth_model is None else colour.cropped
        pinhole = replace(colour_model, distortion=())
        resampled = pinhole.resized(min(pinhole.width, _WIDTH))
        advice = "enable aligned depth in the camera driver"
        sizes = f"depth is {depth.shape[1]}x{depth.shape[0]} but colour is {pinhole.size}"

        is_linked = bool(frame) and self.locator.transforms.links(optical, frame)
        if is_linked and frame != optical:
            offset = self.locator.between(location, optical, frame, stamp_of(message))
            if np.abs(offset - np.eye(4)).max() > 0.003:
                if depth_model is None:
                    raise NoPoseError(f"depth is taken from {frame!r}, for which there is no camera info; {advice}")
                return register(depth, depth_model, resampled, offset), resampled
        if depth_model is None and not pinhole.fits(depth):
            raise NoPoseError(f"{sizes} and depth has no camera info; {advice}")
        if depth_model and not is_linked and not depth_model.agrees_with(pinhole, 0.02):
            raise NoLinkError(f"{sizes}, their intrinsics differ and no transform links them; {advice}")
        if pinhole.fits(depth) and depth.shape[1] >= resampled.width:
            resampled = pinhole.resized(depth.shape[1], depth.shape[0])
        return reproject(depth, depth_model or colour_model, resampled), resampled

    def _scan(self, stamp: int) -> Scan | None:
        """The newest scan near that stamp whose pose is known."""
        for message in reversed(self.scans):
            if abs(stamp_of(message) - stamp) < _PATIENCE:
                try:
                    return self.locator.scan(message)
                except InputError as error:
                    self._skip("scan", message, error)
                except NoPoseError:
                    continue
        return None

    def _colour(self, placed: _Placed) -> tuple[Array | None, str]:
        """The frame's colour, or why it has none."""
        stamp = placed.frame.stamp
        message = min(self.colours, key=lambda message: abs(stamp_of(message) - stamp), default=None)
        if message is None or not self._shows_the_same(placed, stamp_of(message)):
            return None, f"no colour image is within {_SLOP / 1e9} s of the depth image"
        while self.colours[0] is not message:
            self.colours.popleft()
        try:
            if self._decoded is None or self._decoded[0] is not message:
                self._decoded = message, colour_image(message, self._convert)
            rgb = self._decoded[1]
            if not (model := self._calibrations["color"].model_for(rgb)).fits(rgb):
                raise InputError(f"colour is {rgb.shape[1]}x{rgb.shape[0]} but its camera info is for {model.size}")
        except InputError as error:
            return None, self._skip("colour", message, error)
        rgb = turned_image(reproject(rgb, model, placed.pinhole), placed.quarter_turns)
        seen = replace(placed.frame.value, rgb=rgb, pose=placed.location.odometry)
        return (None, FROZEN_COLOUR) if self.camera_monitor.is_colour_frozen(seen, stamp / 1e9) else (rgb, "")

    def _shows_the_same(self, placed: _Placed, stamp: int) -> bool:
        skew = abs(stamp - placed.frame.stamp)
        if _SLOP < skew <= _SLOP_AT_REST:
            with suppress(NoPoseError):
                return is_same_view(self.locator.locate(placed.optical, stamp).view, placed.location.view)
        return skew <= _SLOP
