"""A move or a path that another controller drives, such as Nav2, watched through the odometry."""

import math

import numpy as np

from objnav.core.config import Config
from objnav.core.geometry import Array, Pose, wrap
from objnav.motion.controller import COARSE_ANGLE, COARSE_DISTANCE, Move
from objnav.motion.creep import Nearby
from objnav.motion.motion import Motion, Status, Velocity
from objnav.motion.overshoot import Overshoot, Request
from objnav.motion.progress import PathProgress
from objnav.motion.pursuit import Pursuit

_SPACING = 0.02  # metres
_LOOKAHEAD = 1.2
"""Seconds for which the base is taken to keep its velocity. That covers a cancel and the braking after it."""
_SMOOTHING = 0.1
"""Seconds over which the velocity is averaged, as odometry is noisy."""
_LEAST_SPEED = 0.02  # metres a second
_ON_PATH = 0.15
"""Metres from the path beyond which the other controller has chosen a way of its own."""
_ODOMETRY_LAG = 0.15
"""Seconds that the odometry is given to show what the other controller says it has done."""


class Delegated(Motion):
    """Monitors a motion that another controller drives, and commands no velocity itself.

    It ends as any motion does, and the other controller's goal must then be cancelled.
    """

    def __init__(self, plan: Move | Pursuit, config: Config, overshoot: Overshoot | None = None) -> None:
        super().__init__(config.motion, 0.0)
        self._overshoot, self._request = overshoot or Overshoot(), Request(0.0, 0.0)
        self.plan, self.time_allowed = plan, plan.time_allowed
        self._is_turn = isinstance(plan, Move) and bool(plan.angle)
        self._shortfall = max(plan.remaining / 2, COARSE_ANGLE if self._is_turn else COARSE_DISTANCE)
        """How much may be left when it ends. Nav2 counts a goal as reached from 0.25 m away, even with no move made."""
        self._progress = PathProgress(0.01, math.inf if isinstance(plan, Move) else 0.05)
        self._measured = Velocity()
        self._resumed_at: float | None = None
        self._arrival_told_at: float | None = None

    @property
    def remaining(self) -> float:
        return self.plan.remaining

    @property
    def wants_driving(self) -> bool:
        """Whether the other controller should drive, which it should until it has reported success."""
        return self._arrival_told_at is None

    def request(self) -> Request:
        """What to ask of the other controller now, for a single move."""
        assert isinstance(self.plan, Move)
        self._request = self._overshoot.request(self.plan, min(self._config.linear_speed, self.speed_limit))
        return self._request

    def arrived(self) -> None:
        """Note that the other controller reports success. That is verified once the base is at rest."""
        self._arrival_told_at = self._last_driven = self._time

    def notice(self, nearby: Nearby) -> None:
        self.plan.notice(nearby)

    def pause(self) -> None:
        self._resumed_at = None

    def ahead(self, pose: Pose, distance: float) -> Array:
        """The points ahead on the plan; none if the base has left it."""
        plan = self.plan
        has_left = isinstance(plan, Pursuit) and np.linalg.norm(plan.path - pose.position, axis=1).min() > _ON_PATH
        return np.empty((0, 2)) if has_left or not self.wants_driving else plan.ahead(pose, distance)

    def ways(self, pose: Pose, distance: float) -> list[Array]:
        """The way ahead on the plan, and also the arc that the base is on by its measured velocity."""
        linear, angular = self._measured
        if abs(linear) < _LEAST_SPEED or not self.wants_driving:
            return super().ways(pose, distance)
        lengths = np.arange(0, min(distance, abs(linear) * _LOOKAHEAD + 2 * _SPACING), _SPACING)
        if not self._is_turn and linear * self._direction > 0:
            lengths = lengths[lengths <= self.remaining + _SPACING]
        arc = [pose.moved(linear * time, angular * time).position for time in lengths / abs(linear)]
        return [*super().ways(pose, distance), np.array(arc)]

    @property
    def _direction(self) -> float:
        return self.plan.distance if isinstance(self.plan, Move) else 1.0

    def _measure(self, previous: Pose, pose: Pose) -> None:
        self.plan.measure(previous, pose)

    def _has_jumped(self, previous: Pose, pose: Pose) -> bool:
        """Whether the odometry has jumped. A jump that ends at the goal is harmless, and does not count."""
        return super()._has_jumped(previous, pose) and self.remaining > COARSE_DISTANCE

    def _next(self, previous: Pose, pose: Pose) -> Velocity:
        if self._period:
            step = float(previous.to_local(pose.position)[0]), wrap(pose.yaw - previous.yaw)
            weight = min(1.0, self._period / _SMOOTHING)
            self._measured = Velocity(
                *(old + weight * (new / self._period - old) for old, new in zip(self._measured, step, strict=True))
            )
        self._progress.update(self.remaining, pose, self._time)
        if self._resumed_at is None:
            self._resumed_at = self._time
        if self._arrival_told_at is None:
            if self._time - max(self._progress.since, self._resumed_at) > self._config.nav2_stall_time:
                self.status = Status.BLOCKED
        elif self._time - self._arrival_told_at > _ODOMETRY_LAG and self._is_at_rest:
            self._verify_arrival()
        return Velocity()

    def _verify_arrival(self) -> None:
        left = self.plan.to_go if isinstance(self.plan, Move) else self.remaining
        self.status = Status.DONE if left <= self._shortfall else Status.FELL_SHORT
        if self.status is Status.DONE and isinstance(self.plan, Move):
            self._overshoot.learn(self.plan, self._request)
