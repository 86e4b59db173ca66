"""Short sequences of rendered frames with their true labels, on which the segmenters learn."""

import math
from collections.abc import Iterator

import cv2
import numpy as np

from objnav.core.action import Action
from objnav.core.categories import GOALS
from objnav.core.config import RobotConfig
from objnav.core.geometry import Array, Pose
from objnav.perception.heads import FRAMES
from objnav.planning.follower import turn_towards
from objnav_sim.homes.generated import generator
from objnav_sim.homes.names import load_home
from objnav_sim.simulator.episodes import random_pose
from objnav_sim.simulator.world import World

_SIZE = (320, 240)
_ELSEWHERE = 3
"""Clips in each home that start anywhere. One more starts facing each goal."""
_RANGE = (1.2, 5.0)  # m from a goal at which a clip starts
_ASIDE = 0.8  # rad by which the camera may face past it
_STRIDE = 2  # actions between the frames of such a clip
_DEGRADED = 0.3  # share of the clips
_SMEAR = (6, 20)  # pixels
_NOTICEABLE = 0.003  # share of the image that the goal must fill
_TRIES = 20
_MOVES = (Action.FORWARD, Action.FORWARD, Action.BACKWARD, Action.LEFT, Action.RIGHT)


def clips(home: str) -> Iterator[list[tuple[Array, Array]]]:
    """For each frame its colour, and labels [H, W] that count the six goals from 1.

    A clip that starts at a goal starts far from it, or with it at the image's edge, and then comes to see it better.
    Some first frames are dark and blurred, as in a quick turn.
    """
    world, rng = World(load_home(home), RobotConfig(), _SIZE), generator(f"{home}/clips")
    for goal in (*GOALS, *[None] * _ELSEWHERE):
        world.place(random_pose(world, world.plan.roomy, rng))
        target = _face(world, str(goal), rng) if goal in world.scene.categories else None
        frames: list[tuple[Array, Array]] = []
        for move in rng.integers(len(_MOVES), size=FRAMES).tolist():
            rgb = world.observe().rgb
            assert rgb is not None
            rgb = _degraded(rgb, rng) if not frames and rng.random() < _DEGRADED else rgb
            labels = sum(number * world.true_mask(name) for number, name in enumerate(GOALS, 1))
            frames.append((rgb, np.asarray(labels, np.uint8)))
            for _ in range(1 if target is None else _STRIDE):
                world.step(_MOVES[move] if target is None else _towards(target, world))
        yield frames


def _towards(target: Array, world: World) -> Action:
    bearing = world.trip.pose.bearing_to(target)
    return turn_towards(bearing) if abs(bearing) > 0.7 * world.robot.turn else Action.FORWARD


def _degraded(rgb: Array, rng: np.random.Generator) -> Array:
    smeared = cv2.blur(rgb, (int(rng.integers(*_SMEAR)), 1))
    return (rng.uniform(0.3, 1.0) * smeared + rng.normal(0, 4, rgb.shape)).clip(0, 255).astype(np.uint8)


def _face(world: World, goal: str, rng: np.random.Generator) -> Array | None:
    """Place the robot where it sees a goal, and give a point of that; None if no such place was found."""
    places, outline = world.plan.frame.points(world.plan.roomy), world.plan.footprint(goal)
    for point in rng.choice(outline, _TRIES if len(outline) else 0):
        distances = np.linalg.norm(places - point, axis=1)
        if len(near := places[np.abs(distances - rng.uniform(*_RANGE)) < 0.1]):
            x, y = rng.choice(near).tolist()
            world.place(Pose(x, y, math.atan2(point[1] - y, point[0] - x) + rng.uniform(-_ASIDE, _ASIDE)))
            world.observe("oracle")
            if world.true_mask(goal).mean() > _NOTICEABLE:
                return point
    return None
