"""Follows a path without stopping, by pure pursuit that is regulated by the clearance round the robot."""

import math

import numpy as np
from scipy.spatial.distance import cdist

from objnav.core.config import Config
from objnav.core.errors import InputError
from objnav.core.geometry import Array, Pose, lengths_along, points_along
from objnav.motion.controller import MAX_DISTANCE, ramp
from objnav.motion.creep import Nearby, crosses_unseen_floor
from objnav.motion.motion import Motion, Status, Velocity
from objnav.motion.progress import PathProgress

_LOOKAHEADS = (0.5, 0.38, 0.28, 0.2, 0.12)
"""Metres along the path to the point that the base steers for. It takes the first that cuts no corner too closely."""
_CREEPING_LOOKAHEAD = 0.2  # m; the longest over unseen floor
_ROOMY = 0.1  # m of clearance that cutting a corner must leave, where the path itself has that much
_CORNER_CUT = 0.01  # m of the path's own clearance that cutting a corner may always take
_ARRIVAL = 0.04  # m from the path's end at which the base has arrived
_SPACING = 0.02  # m between the points of the resampled path
_LEAST_PROGRESS = (0.003, 0.02)  # m and rad
_TURN_GAIN = 2.5  # 1/s; angular speed per radian of bearing
_FACING_BY_CLEARANCE = ((0.03, 0.2), (0.3, 1.0))
"""The lookahead point's bearing, in radians, at which the base only turns. Up to a third of it, it has full speed."""
_SPEED_BY_CLEARANCE = ((0.02, 0.1), (0.5, 1.0))
"""The share of the top speed, by the clearance in metres."""
_HEADWAY = 0.7
"""Seconds for which the base must be able to go straight on without touching anything."""


class Pursuit(Motion):
    def __init__(self, path: Array, config: Config, velocity: Velocity | None = None) -> None:
        """Start on `path` [N, 2], in the odometry's frame. `velocity` is that of a motion which this one continues."""
        length = float(lengths_along(path)[-1]) if len(path) > 1 else 0.0
        if not _ARRIVAL < length <= MAX_DISTANCE:
            raise InputError(f"the path is {length:.3g} m long; it must be from {_ARRIVAL} to {MAX_DISTANCE:g} m")
        motion = config.motion
        super().__init__(motion, length / motion.linear_speed + math.pi / motion.angular_speed)
        self._progress = PathProgress(*_LEAST_PROGRESS)
        self.path = points_along(path, np.linspace(0, length, math.ceil(length / _SPACING) + 1))
        self.velocity = velocity or Velocity()
        self._radius, self._ramp = config.robot.radius, config.robot.step / 3
        self._index, self._aim, self._arrived = 0, min(round(_LOOKAHEADS[2] / _SPACING), len(self.path) - 1), False
        self._nearby = Nearby()

    @property
    def remaining(self) -> float:
        return (len(self.path) - 1 - self._index) * _SPACING

    def notice(self, nearby: Nearby) -> None:
        self._nearby = nearby

    def ahead(self, pose: Pose, distance: float) -> Array:
        """The points ahead: straight to the lookahead point, and along the path from there."""
        way = np.vstack([pose.position, self.path[self._aim :]])
        return points_along(way, np.arange(0, min(distance, lengths_along(way)[-1]), _SPACING))

    def _measure(self, previous: Pose, pose: Pose) -> None:
        self._index += int(np.linalg.norm(self.path[self._index :][:100] - pose.position, axis=1).argmin())
        obstacles, _, unseen = self._nearby
        self._near = obstacles[
            np.linalg.norm(obstacles - pose.position, axis=1) < self._radius + _LOOKAHEADS[0] + 2 * _ROOMY
        ]
        for lookahead in _LOOKAHEADS if len(obstacles) else _LOOKAHEADS[3:]:  # with no map, keep to the path
            self._aim = min(self._index + round(lookahead / _SPACING), len(self.path) - 1)
            way = np.vstack([pose.position, self.path[self._index : self._aim + 1]])
            chord = np.linspace(pose.position, self.path[self._aim], 12)
            self._room = self._clearance(chord)
            is_clear = self._room >= min(self._clearance(way) - _CORNER_CUT, _ROOMY)
            if is_clear and (lookahead <= _CREEPING_LOOKAHEAD or self._keeps_off(unseen, chord, way)):
                break

    def _keeps_off(self, unseen: Array, chord: Array, way: Array) -> bool:
        """Whether the way is over seen floor, and the chord comes no nearer to the `unseen`, where anything may be."""
        to_chord, to_way = (float(cdist(points, unseen).min(initial=np.inf)) - self._radius for points in (chord, way))
        is_as_far = to_chord >= min(to_way - _CORNER_CUT, _ROOMY / 2)
        return is_as_far and not crosses_unseen_floor(way, unseen, self._radius)

    def _next(self, previous: Pose, pose: Pose) -> Velocity:
        config = self._config
        self._progress.update(self._to_go(pose), pose, self._time)
        self._arrived |= self.remaining <= _ARRIVAL
        if self._arrived:
            self.status = Status.DONE if self._is_at_rest else Status.MOVING
            return Velocity()
        if self._driving_since == -math.inf:  # carried on from a base that is under way, perhaps in another direction
            self._driving_since = self._time
        bearing, widest = pose.bearing_to(self.path[self._aim]), np.interp(self._room, *_FACING_BY_CLEARANCE)
        if (
            abs(bearing) > widest / 3 and self.velocity.angular * bearing < 0
        ):  # it has yet to stop turning the other way
            self._progress, self._driving_since = PathProgress(*_LEAST_PROGRESS), self._time
        if self._is_stalled(self._progress.since):
            self.status = Status.BLOCKED

        share = float(np.interp(abs(bearing), (widest / 3, widest), (1, 0)))
        linear = min(self._allowed_speed(pose) * share, self.speed_limit)
        return self._eased(
            Velocity(linear, max(-config.angular_speed, min(config.angular_speed, _TURN_GAIN * bearing)))
        )

    def _to_go(self, pose: Pose) -> float:
        index = min(self._index + round(_LOOKAHEADS[2] / _SPACING), len(self.path) - 1)
        return pose.distance_to(self.path[index]) + (len(self.path) - 1 - index) * _SPACING

    def _allowed_speed(self, pose: Pose) -> float:
        config = self._config
        share = np.interp(self._room, *_SPEED_BY_CLEARANCE)
        speed = min(share * config.linear_speed, ramp(math.inf, self.remaining, config.linear_speed, self._ramp))
        ahead, aside = pose.to_local(self._near).T
        in_line = (ahead > 0) & (np.abs(aside) < self._radius)
        free = (ahead[in_line] - np.sqrt(self._radius**2 - aside[in_line] ** 2)).min(initial=np.inf)
        return float(max(config.min_linear_speed, min(speed, free / _HEADWAY)))

    def _clearance(self, points: Array) -> float:
        return float(cdist(points, self._near).min(initial=np.inf)) - self._radius
