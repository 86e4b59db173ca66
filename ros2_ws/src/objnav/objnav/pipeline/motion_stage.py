"""The motion stage: a command and odometry go in, and guarded velocities come out."""

from dataclasses import dataclass

import numpy as np

from objnav.core.config import Config
from objnav.core.errors import InputError
from objnav.core.geometry import Array, Pose
from objnav.core.stamped import Stamped
from objnav.mapping.snapshot import Surroundings
from objnav.motion.command import MotionCommand, MotionResult
from objnav.motion.controller import Move, Sweep
from objnav.motion.delegated import Delegated
from objnav.motion.drag import HELD_BACK, DragCheck
from objnav.motion.hazards import Hazard, HazardKind
from objnav.motion.motion import Motion, Status, Velocity
from objnav.motion.overshoot import Overshoot
from objnav.motion.pursuit import Pursuit
from objnav.motion.safety import STALE_DEPTH, Safety
from objnav.motion.slip import SLIPPING, SlipCheck

WATCH_PERIOD = 0.04
"""Seconds between calls of `watch`."""
_ZEROS = 3
"""A stop is sent this many more times, in case one is lost."""


@dataclass(frozen=True)
class MotionOutput:
    velocity: Velocity | None = None
    """The velocity to send to the base. With no motion under way it is None, so that a joystick can drive."""
    is_braking: bool = False
    """Whether the velocity is a stop that another controller must obey too."""
    result: MotionResult | None = None
    """How the motion ended; None while it goes on."""
    hand_over: Delegated | None = None
    """A motion that another controller must now drive. Tell `delegate_ended` how that went."""


class MotionStage:
    """Runs one motion at a time. `now` is in seconds on a steady clock."""

    def __init__(self, config: Config, odom_topic: str = "odom", *, needs_depth: bool = True) -> None:
        self.safety = Safety(config, odom_topic, needs_depth)
        self.motion: Motion | None = None
        self.pose: Pose | None = None
        """The base's pose by the newest odometry."""
        self.problem = ""
        """What the motion is waiting for."""
        self.camera_problem = ""
        """What is known to be wrong with the camera, which explains why its depth is stale."""
        self._zeros_due, self._is_handed_over, self._overshoot = 0, False, Overshoot()
        self._drag, self._slip = DragCheck(config), SlipCheck(self.safety.pose_at)

    def prepare(self, command: MotionCommand, config: Config) -> Motion:
        """The motion for a command, or an `InputError`. Nothing changes until `start`."""
        plan: Move | Pursuit
        if command.path is None:
            plan = Move(command.action.value, config, command.distance, command.angle, command.coarse)
        elif not np.isfinite(command.path.value).all():
            raise InputError("the path must be pairs of finite numbers")
        else:
            path = self.safety.pose_at(command.path.stamp).to_world(command.path.value)
            velocity = self.motion.velocity if isinstance(self.motion, Pursuit | Sweep) else Velocity()
            if len(path) == 1 and self.pose:
                plan = Sweep(self.pose.bearing_to(path[0]), config, velocity)
            else:
                plan = Pursuit(path, config, velocity)
        if self.safety.is_lifted and not plan.is_stop:
            raise InputError(HazardKind.WHEEL_DROP.value)
        return Delegated(plan, config, self._overshoot) if config.motion.mode == "nav2" and not plan.is_stop else plan

    def start(self, motion: Motion, now: float) -> None:
        """Start a motion. It replaces the one under way, with no stop in between."""
        self.motion, self._is_handed_over = motion, False
        self.safety.begin(now)

    def add_odometry(self, stamp: int, values: Array, now: float) -> MotionOutput:
        """Take one odometry reading, whose `values` are the base's position and quaternion."""
        pose, motion = self.safety.add_pose(stamp, values, now), self.motion
        self.pose = pose or self.pose
        if pose is None or motion is None:
            return MotionOutput()
        nearby = self.safety.nearby
        self.safety.inform(motion, pose, nearby)
        if missing := self.safety.missing(motion, now):
            motion.observe(pose, stamp / 1e9, now)
        else:
            motion.command(pose, stamp / 1e9, now)
        if motion.status is not Status.MOVING and not (missing and motion.status is Status.LATE):
            return self._finish(motion, motion.status.value, now, blocked=motion.status.is_blocked)
        if self._drag.is_held_back(pose, stamp / 1e9, motion.velocity.linear, nearby.obstacles, nearby.people):
            return self._finish(motion, HELD_BACK, now, blocked=True)
        if not motion.is_stop and self._slip.is_slipping(stamp):
            return self._finish(motion, SLIPPING, now, blocked=True)
        return self._wait_for_inputs(motion, now) or self._drive(motion, pose, now)

    def add_surroundings(self, surroundings: Stamped[Surroundings], now: float) -> None:
        self.safety.add_surroundings(surroundings, now)
        self._slip.note_standstill(surroundings.stamp, surroundings.value.still_for)

    def add_hazards(self, active: set[Hazard], now: float) -> MotionOutput:
        """Takes all that the base's own sensors report just now."""
        kind = self.safety.add_hazards(active, self.motion, now)
        if kind is None or self.motion is None:
            return MotionOutput()
        return self._finish(self.motion, kind.value, now, blocked=kind is not HazardKind.WHEEL_DROP)

    def delegate_ended(self, motion: Delegated, problem: str, now: float) -> MotionOutput:
        """Note that the other controller has ended: with success if `problem` is empty."""
        if motion is self.motion and problem:
            return self._finish(motion, problem, now, blocked=True)
        if motion is self.motion:
            motion.arrived()
        return MotionOutput()

    def watch(self, now: float) -> MotionOutput:
        """Check for timeouts, and repeat the last stop. Call it every `WATCH_PERIOD`."""
        if self.motion and self.safety.is_overdue(self.motion, now):
            return self._finish(self.motion, Status.LATE.value, now)
        if self.motion:
            return self._wait_for_inputs(self.motion, now) or MotionOutput()
        if not self._zeros_due:
            return MotionOutput()
        self._zeros_due -= 1
        return MotionOutput(Velocity())

    def halt(self, reason: str) -> MotionOutput:
        """End the motion under way, if there is one."""
        return self._end(MotionResult(reason)) if self.motion else MotionOutput()

    def _wait_for_inputs(self, motion: Motion, now: float) -> MotionOutput | None:
        """Hold the base still while an input is missing, in case it soon comes back.

        Gives None if nothing is missing.
        """
        self.problem = problem = self.safety.missing(motion, now)
        if not problem:
            return None
        if self.safety.has_waited_too_long(now):
            is_explained = self.camera_problem and problem.startswith(STALE_DEPTH)
            return self.halt(f"{problem}; {self.camera_problem}" if is_explained else problem)
        motion.pause()
        self._drag.reset()
        self._is_handed_over = False
        return MotionOutput(Velocity(), is_braking=True)

    def _drive(self, motion: Motion, pose: Pose, now: float) -> MotionOutput:
        if obstacle := self.safety.in_the_way(motion, pose):
            return self._finish(motion, obstacle, now, blocked=True)
        if not isinstance(motion, Delegated):
            return MotionOutput(motion.velocity)
        if self._is_handed_over or not motion.wants_driving:
            return MotionOutput()
        self._is_handed_over = True
        return MotionOutput(hand_over=motion)

    def _finish(self, motion: Motion, message: str, now: float, *, blocked: bool = False) -> MotionOutput:
        success = motion.status is Status.DONE
        rest_since = max(0, int(motion.rest.since * 1e9) - 1000) if success else 0  # a float rounds an epoch's stamp
        hazards = self.safety.hazard_places(now)
        return self._end(MotionResult(message, success, blocked, rest_since, float(motion.remaining), hazards))

    def _end(self, result: MotionResult) -> MotionOutput:
        self.motion, self._zeros_due = None, _ZEROS
        self._drag.reset()
        self._slip.reset()
        return MotionOutput(Velocity(), is_braking=True, result=result)
