"""The frames of a recording that a home is made from."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import cv2
import numpy as np

from objnav import Config, Observation
from objnav.core import limits
from objnav.core.errors import InputError
from objnav.core.geometry import Array
from objnav.core.pictures import encode_jpeg
from objnav.core.stamped import Stamped
from objnav.mapping.frame_weight import FrameWeigher
from objnav.memory.map_keeper import MapKeeper
from objnav.perception.detector import Detector
from objnav.perception.people import Photo, people_boxes

_SPACING = 0.12  # m or rad that the camera must have moved or turned since the last keyframe
_LONGEST_SIDE = 800  # pixels
_MILLIMETRES = 1000
_USUAL_DEPTH = 2.0  # m
_MATCHING_ERROR = 0.06  # m by which matching may itself shift what is that far away


@dataclass(frozen=True, eq=False)
class Keyframe:
    """Its images are kept small, as there may be thousands."""

    jpeg: bytes
    millimetres: Array
    rays: Array
    """The 3x3 matrix that takes a pixel's (column, row, 1) to its ray in the world, per metre of depth."""
    eye: Array

    @property
    def rgb(self) -> Array:
        return cv2.cvtColor(cv2.imdecode(np.frombuffer(self.jpeg, np.uint8), cv2.IMREAD_COLOR), cv2.COLOR_BGR2RGB)

    @property
    def depth(self) -> Array:
        return np.asarray(self.millimetres / np.float32(_MILLIMETRES))

    @property
    def projection(self) -> Array:
        """The 3x4 matrix that takes a point (x, y, z, 1) to its (column, row, 1) times its depth."""
        return np.linalg.inv(self.rays) @ np.column_stack([np.eye(3), -self.eye])

    @property
    def target(self) -> Array:
        """The point in the middle of the image, at the depth of a usual surface."""
        rows, columns = self.millimetres.shape
        return np.asarray(self.eye + _USUAL_DEPTH * self.rays @ (columns / 2, rows / 2, 1))

    def points(self, stride: int) -> Array:
        """[N, 3] the readings of every `stride`th row and column."""
        depth = self.depth[::stride, ::stride]
        rows, columns = np.nonzero(depth)
        pixels = np.column_stack([stride * columns, stride * rows, np.ones(len(rows))])
        return np.asarray(self.eye + pixels @ self.rays.T * depth[rows, columns, None])


def choose_keyframes(frames: Iterable[Stamped[Observation]], config: Config) -> list[Keyframe]:
    """People and pets are left out. Drift and the camera's mount are corrected as on a robot, where they need it."""
    keeper, weigher, detector = MapKeeper(config), FrameWeigher(config.robot), Detector(config)
    recorded, corrected, last = list[Keyframe](), list[Keyframe](), np.full(5, np.inf)
    for frame in frames:
        observation = frame.value
        weight = weigher.weigh(frame.time, observation.base).weight
        view = keeper.place(observation, weight, frame.time)
        keeper.home.add_depth(view, weight)
        if keeper.epoch:
            raise InputError(
                f"the camera's place is lost at {frame.time:.1f} s; scan a recording with no jump in its pose"
            )
        pose = np.array([*view.origin[:2], np.cos(view.heading), np.sin(view.heading), view.steepest_ray])
        if observation.rgb is None or np.linalg.norm(pose - last) < _SPACING:
            continue
        if len(recorded) == limits.SCAN_KEYFRAMES:
            raise InputError(f"the recording has over {limits.SCAN_KEYFRAMES} distinct views; scan a part of it")
        recorded.append(_keyframe(observation, view.max_range, detector))
        turn = view.ray_matrix @ np.linalg.inv(observation.world_from_optical[:3, :3] @ view.optical_ray_matrix)
        corrected.append(replace(recorded[-1], rays=turn @ recorded[-1].rays, eye=view.origin))
        last = pose
    return _better_placed(recorded, corrected)


def _better_placed(recorded: list[Keyframe], corrected: list[Keyframe]) -> list[Keyframe]:
    """Poses that need only small corrections, as a SLAM system's, are kept, and only raised to the floor."""
    shifts = np.array([new.target - old.target for old, new in zip(recorded, corrected, strict=True)])
    lift = np.array([0, 0, np.median(shifts[:, 2])])
    if np.percentile(np.linalg.norm(shifts - lift, axis=1), 90) > _MATCHING_ERROR:
        return corrected
    return [replace(each, eye=each.eye + lift) for each in recorded]


def _keyframe(observation: Observation, max_range: float, detector: Detector) -> Keyframe:
    assert observation.rgb is not None
    depth = np.where((observation.depth > 0) & (observation.depth < max_range), observation.depth, 0)
    depth[Photo(observation.rgb, people_boxes(detector.detect(observation))).hidden] = 0
    stride, pose = -(-max(depth.shape) // _LONGEST_SIDE), observation.world_from_optical
    rgb = cv2.blur(observation.rgb, (stride | 1, stride | 1))[::stride, ::stride]
    millimetres = np.rint(depth[::stride, ::stride] * _MILLIMETRES).astype(np.uint16)
    rays = pose[:3, :3] @ np.linalg.inv(observation.camera.matrix) @ np.diag([stride, stride, 1])
    return Keyframe(encode_jpeg(rgb), millimetres, rays, pose[:3, 3].copy())
