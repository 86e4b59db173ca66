"""A differential-drive robot with an RGB-D camera, in a scene."""

import math
from dataclasses import dataclass

import numpy as np

from objnav.action import Action
from objnav.config import RobotConfig
from objnav.geometry import Array, Pose
from objnav.observation import Camera, Observation
from objnav_sim.floor_plan import FloorPlan
from objnav_sim.photo import photograph
from objnav_sim.renderer import Renderer
from objnav_sim.scene import Scene

_FIELD_OF_VIEW = math.radians(79)
_CAMERA_HEIGHT = 0.88


@dataclass
class Trip:
    """What has happened to the robot since it was placed."""

    start: Pose
    pose: Pose
    distance: float = 0.0
    collisions: int = 0
    touching: bool = False


class World:
    def __init__(self, scene: Scene, robot: RobotConfig, size: tuple[int, int] = (640, 480)) -> None:
        self.scene, self.robot, self.size = scene, robot, size
        focal = size[0] / 2 / math.tan(_FIELD_OF_VIEW / 2)
        self.camera = Camera(focal, focal, (size[0] - 1) / 2, (size[1] - 1) / 2, min(_CAMERA_HEIGHT, robot.height))
        self.plan = FloorPlan(scene, robot)
        self._renderer = Renderer(scene, self.camera, size)
        self.place(Pose(0.0, 0.0, 0.0))

    def place(self, pose: Pose, seed: int = 0) -> None:
        self.trip = Trip(pose, pose)
        self._rng = np.random.default_rng(seed)

    @property
    def odometry(self) -> Pose:
        """The pose relative to the start, which is all that a robot knows."""
        return Pose.from_matrix(np.linalg.inv(self.trip.start.matrix()) @ self.trip.pose.matrix())

    def drive(self, distance: float, angle: float) -> None:
        """Follow an arc until it ends or the robot touches something. The base does not slide along obstacles."""
        trip = self.trip
        count = max(1, math.ceil(abs(distance) / 0.01))
        for _ in range(count):
            pose = trip.pose.moved(distance / count, angle / count)
            if distance and not self.plan.fits(pose.position):
                trip.collisions += not trip.touching
                trip.touching = True
                return
            trip.pose = pose
            trip.distance += abs(distance) / count
            trip.touching &= not distance

    def step(self, action: Action) -> None:
        """Carry out one action exactly, in lockstep with an agent."""
        self.drive(*action.motion(self.robot.step, self.robot.turn))

    def observe(self, *, oracle: bool = False) -> Observation:
        """What the sensors give. With `oracle`, also the true masks, and colour is left without photo effects."""
        rgb, depth, instances = self._renderer.render(self.trip.pose.matrix() @ self.camera.base_from_optical)
        if oracle:
            return Observation(rgb, depth, self.camera, self.odometry, self._true_masks(instances))
        return Observation(photograph(rgb, depth, self._rng), depth, self.camera, self.odometry)

    def close(self) -> None:
        self._renderer.close()

    def _true_masks(self, instances: Array) -> dict[str, Array]:
        labels = np.array(["", *self.scene.categories])
        seen = set(labels[np.flatnonzero(np.bincount(instances.ravel()))]) - {""}
        return {str(category): (labels == category)[instances] for category in sorted(seen)}
