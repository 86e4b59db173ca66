"""A world of upright boxes, ray-cast exactly: it gives tests a truth that shares no code with the simulator."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from objnav import Action, Camera, Observation
from objnav.core.geometry import ORIGIN, Pose, wrap

SIZE = (160, 120)
PAINT = {"bed": (255, 0, 0), "chair": (0, 255, 0), "tv": (0, 0, 255)}


def camera(size=SIZE, **mount):
    focal = size[0] / 2 / math.tan(math.radians(79 / 2))
    return Camera(focal, focal, (size[0] - 1) / 2, (size[1] - 1) / 2, **mount)


@dataclass(frozen=True)
class Box:
    x0: float
    y0: float
    x1: float
    y1: float
    top: float = 2.5
    bottom: float = 0.0
    category: str | None = None
    visible: bool = True

    def distance(self, x, y):
        return np.hypot(np.clip(x, self.x0, self.x1) - x, np.clip(y, self.y0, self.y1) - y)


def room(x0, y0, x1, y1):
    return [Box(x0 - 0.1, y0, x0, y1), Box(x1, y0, x1 + 0.1, y1), Box(x0, y0 - 0.1, x1, y0), Box(x0, y1, x1, y1 + 0.1)]


BED = Box(5.0, -2.0, 7.0, -0.6, top=0.55, category="bed")


def two_rooms(door=0.9):
    """The robot starts at the origin, in one room. The other is through a door centred at (3, 1.2)."""
    return [*room(-1, -2, 7, 2), Box(3, -2, 3.1, 1.2 - door / 2), Box(3, 1.2 + door / 2, 3.1, 2)]


def observe(boxes, pose=(0, 0, 0), size=SIZE, lens=None, unbend=None, **mount):
    """An observation with true masks. In its colour image each class has its `PAINT` and all else is black.

    `unbend` takes a distorted image's distances from its centre, in focal lengths, to the true ones.
    """
    lens = lens or camera(size, **mount)
    transform = Pose(*pose).matrix() @ lens.base_from_optical
    columns, rows = np.meshgrid(np.arange(size[0]), np.arange(size[1]))
    rays = np.dstack([(columns - lens.cx) / lens.fx, (rows - lens.cy) / lens.fy, np.ones(rows.shape)])
    if unbend:
        radii = np.hypot(rays[..., 0], rays[..., 1])
        rays[..., :2] *= (unbend(radii) / radii)[..., None]
    rays = rays @ transform[:3, :3].T
    rays[rays == 0] = 1e-12
    eye = transform[:3, 3]
    depth = np.where(rays[..., 2] < 0, -eye[2] / rays[..., 2], np.inf)
    labels = np.full(depth.shape, "", object)
    for box in (box for box in boxes if box.visible):
        low, high = (
            (np.array(corner) - eye) / rays for corner in ((box.x0, box.y0, box.bottom), (box.x1, box.y1, box.top))
        )
        enters, leaves = np.minimum(low, high).max(axis=2), np.maximum(low, high).min(axis=2)
        hit = (enters <= leaves) & (enters > 0) & (enters < depth)
        depth[hit], labels[hit] = enters[hit], box.category or ""
    masks = {name: labels == name for name in {box.category for box in boxes if box.category}}
    rgb = np.zeros((*depth.shape, 3), np.uint8)
    for name, mask in masks.items():
        rgb[mask] = PAINT.get(name, 0)
    return Observation(rgb, depth.astype(np.float32), lens, pose, masks)


def lit(observation):
    """The observation with grey for black, so that its camera does not count as covered."""
    return replace(observation, rgb=np.maximum(observation.rgb, 40))


def sweep(boxes, pose, height=0.2):
    """The ranges of a laser scanner at the base's centre, one a degree from ahead. It sees invisible boxes too."""
    headings = pose[2] + np.radians(np.arange(360)) + 1e-9
    rays, ranges = np.column_stack([np.cos(headings), np.sin(headings)]), np.full(360, np.inf)
    for box in (box for box in boxes if box.bottom < height < box.top):
        low, high = (np.subtract(corner, pose[:2]) / rays for corner in ((box.x0, box.y0), (box.x1, box.y1)))
        enters, leaves = np.minimum(low, high).max(axis=1), np.maximum(low, high).min(axis=1)
        ranges = np.where((enters <= leaves) & (enters > 0), np.minimum(ranges, enters), ranges)
    return ranges


class Odometry:
    """Reports a pose that began at `first`, veers by `veer` rad in each metre, and overstates turns by a share."""

    def __init__(self, first=ORIGIN, veer=0.0, turn_scale=0.0):
        self.pose, self.veer, self.turn_scale, self.last = first, veer, turn_scale, None

    def report(self, pose):
        step, self.last = (self.last or pose).inverse().compose(pose), pose
        yaw = wrap(step.yaw) * (1 + self.turn_scale) + self.veer * math.hypot(step.x, step.y)
        self.pose = self.pose.compose(step._replace(yaw=yaw))
        return self.pose

    def __call__(self, boxes, pose):
        return replace(observe(boxes, pose), pose=self.report(pose))


def is_near(pose, other, distance=0.15):
    return pose.distance_to(other) < distance and abs(wrap(pose.yaw - other.yaw)) < math.radians(4)


@dataclass
class Robot:
    boxes: list
    pose: Pose = field(default_factory=lambda: Pose(0.0, 0.0, 0.0))
    radius: float = 0.18
    collisions: int = 0

    def drive(self, distance, angle):
        count = max(1, math.ceil(abs(distance) / 0.01))
        for _ in range(count):
            pose = self.pose.moved(distance / count, angle / count)
            if distance and any(box.bottom < 0.9 and box.distance(pose.x, pose.y) < self.radius for box in self.boxes):
                self.collisions += 1
                return
            self.pose = pose

    def search(self, agent, goal, see=observe, keep_map=False):
        agent.reset(goal, keep_map=keep_map)
        while (action := agent.act(see(self.boxes, self.pose))) is not Action.STOP:
            self.drive(*action.motion(agent.config.robot.step, agent.config.robot.turn))
        return agent.outcome
