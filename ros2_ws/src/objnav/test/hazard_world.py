"""`boxworld` with a floor that may have a pit, gloss and black parts, and a robot that notes each fall and touch."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from boxworld import Box, camera, observe

from objnav import Action, Agent
from objnav.core.geometry import Pose
from objnav.mapping.mapper import Mapper

_LIFT = 3.0  # m; the floor is a deck this far above `boxworld`'s own, so that there is room below it
_TICK = 0.05  # s
_RADIUS = 0.18  # m


def nowhere(x, y, z):
    return np.zeros(x.shape, bool)


def within(box):
    return lambda x, y, z: box.distance(x, y) < 1e-3


@dataclass
class Home:
    boxes: list
    pit: Box | None = None
    """A hole in the floor, whose bottom is at its negative `top`. The walls go on down beside it."""
    deck: float = _LIFT
    """The thickness of the floor."""
    gloss: Callable = nowhere
    """Picks the points of the floor that are a mirror."""
    black: Callable = nowhere
    """Picks the points that return no depth."""
    mount: dict = field(default_factory=dict)
    min_range: float = 0.0
    spoil: Callable = lambda depth: depth
    tilt: dict = field(default_factory=dict)
    """Radians of pitch and roll by which the camera is off its stated mount."""

    def see(self, pose):
        stated = camera(**self.mount)
        lens = replace(
            stated, height=stated.height + _LIFT, **{k: getattr(stated, k) + v for k, v in self.tilt.items()}
        )
        seen = observe(_lifted([*self.boxes, *self._floor()]), pose, lens=lens)
        depth, (rows, columns) = np.nan_to_num(seen.depth, posinf=0), np.indices(seen.depth.shape)
        rays = np.dstack([(columns - lens.cx) / lens.fx, (rows - lens.cy) / lens.fy, np.ones(rows.shape)])
        transform = seen.world_from_optical
        x, y, z = np.moveaxis(rays * depth[..., None] @ transform[:3, :3].T + transform[:3, 3] - (0, 0, _LIFT), -1, 0)
        if (is_mirror := (np.abs(z) < 1e-3) & self.gloss(x, y, z)).any():
            mirrored = [replace(box, bottom=-box.top, top=-max(box.bottom, 0)) for box in self.boxes if box.top > 0]
            depth[is_mirror] = observe(_lifted(mirrored), pose, lens=lens).depth[is_mirror]
        depth[self.black(x, y, z) | (depth < self.min_range)] = 0
        return replace(seen, depth=self.spoil(depth), camera=stated)

    def mapped(self, poses=((0, 0, 0), (0.25, 0, 0), (0.5, 0, 0)), mapper=None):
        mapper = mapper or Mapper(Agent().config)
        return mapper.snapshot([mapper.update(self.see(pose), []) for pose in poses][-1])

    def _floor(self):
        if not (pit := self.pit):
            return [Box(-99, -99, 99, 99, 0, -self.deck)]
        slabs = (-99, -99, pit.x0, 99), (pit.x1, -99, 99, 99), (-99, -99, 99, pit.y0), (-99, pit.y1, 99, 99)
        return [*(Box(*plan, 0, -self.deck) for plan in slabs), Box(-99, -99, 99, 99, pit.top, -_LIFT)]


def _lifted(boxes):
    is_wall = lambda box: box.top == 2.5 and not box.bottom  # noqa: E731
    return [replace(box, bottom=0 if is_wall(box) else box.bottom + _LIFT, top=box.top + _LIFT) for box in boxes]


@dataclass
class Trip:
    """One search, which ends after `seconds` at the latest."""

    home: Home
    pose: Pose = Pose(0.0, 0.0, 0.0)  # noqa: RUF009
    agent: Agent = field(default_factory=Agent)
    trail: list = field(default_factory=list)
    """x, y and the speed, for each centimetre or less."""
    touches: list = field(default_factory=list)
    """The speed of each contact."""
    each_second: Callable = lambda seconds: None
    _is_touching: bool = False

    def run(self, goal, *, timed, seconds=90):
        self.agent.reset(goal)
        for tick in range(1, round(seconds / (_TICK if timed else 1))):
            if timed:
                self._move(*np.multiply(self.agent.velocity, _TICK), self.agent.velocity[0])
                self.agent.add_odometry(tick * _TICK, self.pose)
                if tick % 4 == 0:
                    self.agent.add_frame(tick * _TICK, self.home.see(self.pose))
            elif (action := self.agent.act(self.home.see(self.pose))) is not Action.STOP:
                self._move(*action.motion(0.25, math.pi / 6), 0.0)
            self.each_second(tick * _TICK if timed else tick)
            if self.agent.outcome:
                break
        return self

    @property
    def has_found(self):
        return bool(self.agent.outcome and self.agent.outcome.found)

    def gap_to(self, box):
        """The least distance that there has been from the robot's edge to the box."""
        return box.distance(*np.array([(*self.pose[:2], 0), *self.trail]).T[:2]).min() - _RADIUS

    def _move(self, distance, angle, speed):
        count = max(1, math.ceil(abs(distance) / 0.01))
        solid = [box for box in self.home.boxes if box.top > 0.02 and box.bottom < 0.9]
        for _ in range(count):
            pose = self.pose.moved(distance / count, angle / count)
            if distance and any(box.distance(pose.x, pose.y) < _RADIUS for box in solid):
                self.touches += [] if self._is_touching else [abs(speed)]
                self._is_touching, self.pose = True, self.pose.moved(0, angle / count)
                return
            self.pose, self._is_touching = pose, self._is_touching and not distance
            self.trail.append((pose.x, pose.y, speed))


def obstacles_in(snapshot, x0, y0, x1, y1):
    return np.count_nonzero(Box(x0, y0, x1, y1).distance(*snapshot.frame.points(snapshot.obstacles).T) == 0)
