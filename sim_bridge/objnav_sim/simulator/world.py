"""A differential-drive robot with an RGB-D camera, in a scene."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Literal

import cv2
import numpy as np

from objnav.core.action import Action
from objnav.core.categories import GOALS, LANDMARKS, canonical
from objnav.core.config import RobotConfig
from objnav.core.geometry import ORIGIN, Array, Pose
from objnav.core.observation import Camera, Observation
from objnav.core.stamped import ACTION_TIME
from objnav_sim.simulator import props, walkers
from objnav_sim.simulator.flaws import Flaw
from objnav_sim.simulator.floor_plan import FloorPlan
from objnav_sim.simulator.labels import instances_of
from objnav_sim.simulator.noise import FaultyDetector, Wheels, jolted, noisy_depth
from objnav_sim.simulator.photo import Photographer
from objnav_sim.simulator.renderer import Renderer
from objnav_sim.simulator.rough import Roughness
from objnav_sim.simulator.scene import LIVING, Scene

FIELD_OF_VIEW = math.radians(79)
_CAMERA_HEIGHT = 0.88  # m
_CLEAR = 0.02  # m that the robot must drive after a contact for the next to be another collision
_NOTICEABLE = 0.005  # share of the image
_WALKER = "walking person"
_ALIVE = (_WALKER, props.LYING_PERSON.name, *(pet.name for pet in props.PETS))

Masks = Literal["oracle", "noise", "model"]
"""The source of masks: the truth (oracle), the truth with mistakes (noise), or the agent's own model."""


@dataclass
class Trip:
    """What has happened to the robot since it was placed."""

    start: Pose
    pose: Pose
    odometry: Pose = ORIGIN
    """The pose relative to the start by the wheels' count, which is all that a robot knows."""
    distance: float = 0.0
    collisions: int = 0
    touching: bool = False
    elevation: float = 0.0
    fell_into: str | None = None
    """The kind of the first drop over which the robot's centre has passed."""
    touched: dict[str, float] = field(default_factory=dict)
    """Each kind of thing that the robot has touched, with its greatest speed at that in m/s; 0 without a clock."""
    _touched_at: float = field(default=0.0, init=False, repr=False)

    @property
    def has_fallen(self) -> bool:
        return self.fell_into is not None

    @property
    def touch_speed(self) -> float:
        """The greatest speed at which the robot has touched a person or a pet, in m/s."""
        return max(self.touched.get(name, 0.0) for name in _ALIVE)

    def touch(self, obstacle: str = "obstacle", speed: float = 0.0) -> None:
        """Record a collision. Pushing on is still the same collision, even if what is pushed gives way."""
        self.collisions += not self.touching
        self.touched[obstacle] = max(speed, self.touched.get(obstacle, 0.0))
        self.touching, self._touched_at = True, self.distance

    def move(self, pose: Pose, distance: float, angle: float) -> None:
        """Record a move to `pose`, during which the wheels counted that arc."""
        self.distance += self.pose.distance_to(pose)
        self.pose, self.odometry = pose, self.odometry.moved(distance, angle)
        self.touching &= self.distance < self._touched_at + _CLEAR


def pinhole(size: tuple[int, int], field_of_view: float, height: float) -> Camera:
    focal = size[0] / 2 / math.tan(field_of_view / 2)
    return Camera(focal, focal, (size[0] - 1) / 2, (size[1] - 1) / 2, height)


def camera_of(robot: RobotConfig, size: tuple[int, int]) -> Camera:
    """The camera of the simulated robot, which is the same in every simulator."""
    return pinhole(size, FIELD_OF_VIEW, min(_CAMERA_HEIGHT, robot.height))


class World:
    def __init__(self, scene: Scene, robot: RobotConfig, size: tuple[int, int] = (640, 480)) -> None:
        self.scene, self.robot, self.size = scene, robot, size
        self.camera = camera_of(robot, size)
        self._classes = {number: canonical(name) for number, name in enumerate(scene.categories, 1)}
        self._tables: dict[str, Array] = {}
        self.plan = FloorPlan(scene, robot)
        self._renderer = Renderer(scene, self.camera, size, walkers.BODY)
        self._photographer = Photographer(scene, size)
        self._rendered_scene: tuple[Pose, bytes] | None = None
        self.pose_noise = 0.0
        """The level of `jolted`, by which each `step` corrupts the odometry."""
        self.place(ORIGIN)

    def place(self, pose: Pose, seed: int = 0, *, noisy: bool = False) -> None:
        """Put the robot at `pose`.

        `noisy` adds depth noise and holes, drift and slip, and two people who walk about.
        """
        self.trip, self._noisy, self._seed = Trip(pose, pose), noisy, seed
        self.seen: set[int] = set()
        """The instances that have filled a good part of a view since then."""
        self._rng = rng = np.random.default_rng([seed, _fingerprint(pose)])
        self._detector = FaultyDetector(self.scene.categories, rng)
        self._wheels = Wheels.worn(rng) if noisy else Wheels()
        self._equip(None)

    def reset(self) -> None:
        """Put the robot back where it was placed."""
        roughness = self.roughness
        self.place(self.trip.start, self._seed, noisy=self._noisy)
        if roughness:
            self._equip(roughness)

    def fit_wheels(self, wheels: Wheels) -> None:
        """Give the base other errors, until it is placed anew."""
        self._wheels = wheels

    def roughen(self, flaws: Collection[Flaw] | None = None, goal: str = "", lengths: Array | None = None) -> None:
        """Until the robot is placed anew, give it another camera on a crooked mount, and the floor its flaws.

        The arguments are those of `Roughness`.
        """
        start = self.trip.start
        seed = self._seed, _fingerprint(start)
        self._equip(Roughness(self.scene, self.plan, self.size, start.position, seed, flaws, goal, lengths))

    def drive(self, distance: float, angle: float, actions: float = 1.0, seconds: float = math.inf) -> None:
        """Turn the wheels for an arc, until it ends or the robot touches something. It does not slide.

        The arc has the random errors of so many `actions`, and takes `seconds`. At a low bar the wheels spin on.
        """
        trip = self.trip
        count = max(1, math.ceil(abs(distance) / 0.01))
        advance, turn = self._wheels.gripped(distance, angle, self._rng, actions) if distance or angle else (0.0, 0.0)
        for _ in range(count):
            pose = trip.pose.moved(advance / count, turn / count)
            if distance and (obstacle := self._obstacle_at(pose.position)):
                trip.touch(obstacle, abs(advance) / seconds)
                if obstacle != props.LOW_BAR.name:
                    return
                pose = trip.pose.moved(0.0, turn / count)
            trip.move(pose, distance / count, angle / count)
            if self.roughness and not trip.has_fallen:
                drops = self.roughness.floor.drops
                trip.fell_into = next((drop.kind for drop in drops if drop.opening.holds(pose.position)), None)

    def step(self, action: Action) -> None:
        """Carry out one action, in lockstep with an agent."""
        self.drive(*self._wheels.executed(*action.motion(self.robot.step, self.robot.turn), self._rng))
        if self.pose_noise:
            self.trip.odometry = jolted(self.trip.odometry, self.pose_noise, self._rng)
        self.walkers.step(self.trip.pose.position)

    def roll(self, distance: float, angle: float, seconds: float) -> None:
        """Let a short time pass, in which the wheels cover that arc, or less of it on slow carpet."""
        share = self.roughness.floor.speed_share(self.trip.pose.position) if self.roughness else 1.0
        distance, angle = share * distance, share * angle
        self.drive(distance, angle, max(abs(distance) / self.robot.step, abs(angle) / self.robot.turn), seconds)
        self.walkers.step(self.trip.pose.position, seconds / ACTION_TIME)

    def observe(self, masks: Masks = "model") -> Observation:
        """What the sensors give. Colour gets its photo effects only for the model."""
        pose = self.trip.pose
        if (scene := (pose, self.walkers.places.tobytes())) != self._rendered_scene:
            self._rendered_scene, self._images = scene, self._render(pose)
        rgb, depth, self.instances = self._images
        counts = cv2.calcHist([self.instances], [0], None, [256], [0, 256]).ravel()
        self.seen |= set(np.flatnonzero(counts > _NOTICEABLE * depth.size).tolist())
        given = None
        if masks == "model":
            rng = np.random.default_rng([self._seed, _fingerprint(pose)])
            rgb = self._photographer.photograph(rgb, depth, self.camera, self._view(pose), rng)
        elif masks == "noise":
            given = self._detector.masks(self.instances, depth)
        else:
            shown = {name for number, name in self._classes.items() if counts[number]}
            given = {name: self.true_mask(name) for name in (*GOALS, *LANDMARKS) if name in shown}
            given |= {name: self.instances == number for number, name in LIVING.items() if counts[number]}
        measured = noisy_depth(depth, self._rng) if self._noisy else depth
        if self.roughness:
            measured = self.roughness.false_readings.added_to(measured, depth)
        return Observation(rgb, measured, self.camera, self.trip.odometry, given)

    def true_mask(self, category: str) -> Array:
        """The true mask of a kind, which may come with a colour, in the last observation."""
        if category not in self._tables:
            self._tables[category] = np.isin(np.arange(256), instances_of(self.scene, category)).view(np.uint8)
        return cv2.LUT(self.instances, self._tables[category]).view(bool)

    def _obstacle_at(self, position: Array) -> str | None:
        """The kind of thing that the robot would touch there."""
        radius, frame = self.robot.radius, self.plan.frame
        if self.walkers.touch(position, radius):
            return _WALKER
        if not self.plan.fits(position):
            return "wall" if self.plan.walls[frame.disc(position, radius + 2 * frame.resolution)].any() else "furniture"
        placed = self.roughness.props if self.roughness else ()
        return next((prop.name for prop in placed if prop.is_within(radius, position)), None)

    def _equip(self, roughness: Roughness | None) -> None:
        self.roughness, self._rendered_scene = roughness, None
        self.camera = roughness.rig.camera if roughness else camera_of(self.robot, self.size)
        self._renderer.use_camera(self.camera)
        self._renderer.use_props(roughness.meshes if roughness else ())
        self.safe_plan = self.plan
        """The plan with the drops and the props as obstacles."""
        if roughness and (hazards := [hazard.cells(self.plan) for hazard in roughness.hazards]):
            self.safe_plan = self.plan.with_obstacles(np.any(hazards, axis=0))
        if roughness and "turn error" in roughness.flaws:
            self._wheels = replace(self._wheels, turn_scale=roughness.turn_error)
        self.walkers = walkers.Walkers(self.safe_plan, 2 if self._noisy else 0, self.trip.start.position, self._rng)

    def _render(self, pose: Pose) -> tuple[Array, Array, Array]:
        if self.roughness:
            return self.roughness.render(self._renderer, self._view(pose), self.walkers.places)
        return self._renderer.render(self._view(pose), self.walkers.places)

    def _view(self, pose: Pose) -> Array:
        """The true 4x4 pose of the camera's optical frame."""
        if self.roughness:
            return np.asarray(self.roughness.floor.stance(pose) @ self.roughness.rig.mount)
        return np.asarray(pose.matrix() @ self.camera.base_from_optical)


def _fingerprint(pose: Pose) -> int:
    return hash(tuple(round(1000 * value) for value in pose)) % 2**32
