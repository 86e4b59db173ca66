"""Decides whether the base may move. `now` is in seconds on a steady clock; stamps are the sensors' own."""

import math
from collections.abc import Collection
from functools import partial
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from objnav.core.config import Config
from objnav.core.errors import InputError
from objnav.core.geometry import Array, Pose
from objnav.core.stamped import Stamped
from objnav.mapping.snapshot import Surroundings
from objnav.motion.creep import BRAKING_DISTANCE, Nearby, speed_limit
from objnav.motion.hazards import Hazard, HazardKind, HazardMemory
from objnav.motion.motion import Motion, is_pose_jump
from objnav.sensors.transforms import NoPoseError, Track, pose_values, stamp_of

STALE_DEPTH = "depth is stale"
OBSTACLE_AHEAD = "an obstacle is in the way"
BLIND = "the depth image has no valid readings"
_HISTORY = 20_000_000_000  # ns for which poses are kept
_LATENCY = 1.0
"""Seconds that a depth image may take to be mapped."""
GRAZE = 0.01
"""Metres by which the base may come nearer to an obstacle than the planner's least margin."""


def first_contact(obstacles: Array, way: Array, radius: float) -> int | None:
    """The first point of `way` at which the robot would touch an obstacle. One that touches now may still leave."""
    if not len(obstacles) or not len(way):
        return None
    distances = cdist(way, obstacles).min(axis=1)
    touching = np.flatnonzero(distances < min(radius, distances[0]) - GRAZE)
    return int(touching[0]) if len(touching) else None


class Safety:
    def __init__(self, config: Config, odom_topic: str, needs_depth: bool) -> None:
        """Set up the checks. Without `needs_depth`, a move depends on depth only if that was coming when it began."""
        self._config, self._radius, self._odom_topic = config.safety, config.robot.radius, odom_topic
        self._always_needs_depth = self._needs_depth = needs_depth or config.safety.split
        self._heard = dict.fromkeys(("odometry", "depth", "heartbeat"), -math.inf)
        self._track = Track("odom", "base", _HISTORY)
        self._stamp: int | None = None
        self._surroundings: Stamped[Surroundings] | None = None
        self._waiting_since: float | None = None
        self._motion_config, self._began = config.motion, -math.inf
        self._hazards = HazardMemory(config.robot.radius, config.safety.hazard_memory)
        self._pose: Pose | None = None
        self._speed_limit = partial(speed_limit, config=config)
        self._margin = config.planning.least_margin

    def add_odometry(self, message: Any, now: float) -> Pose | None:
        """Call `add_pose` with the contents of a `nav_msgs/Odometry`."""
        return self.add_pose(
            stamp_of(message), pose_values(message.pose.pose.position, message.pose.pose.orientation), now
        )

    def add_pose(self, stamp: int, values: Array, now: float) -> Pose | None:
        """Takes a position and a quaternion. Gives None if the stamp repeats, as that of a driver that hangs may."""
        if stamp == self._stamp:
            return None
        period = 0.0 if self._stamp is None else (stamp - self._stamp) / 1e9
        if period < 0:  # what was known by the old clock would pass for newer than all that is to come
            self._track, self._surroundings = Track("odom", "base", _HISTORY), None
        self._track.add(stamp, values)
        self._stamp, self._heard["odometry"] = stamp, now
        previous, self._pose = self._pose, self.pose_at(stamp)
        if previous and is_pose_jump(previous, self._pose, min(max(period, 0.0), _LATENCY), self._motion_config):
            self._hazards.forget_places()
        return self._pose

    def add_hazards(self, active: Collection[Hazard], motion: Motion | None, now: float) -> HazardKind | None:
        """Takes all that the base's own sensors report just now, and returns what is new and ends the motion.

        What happens to a base with no motion under way, such as a kick, says nothing of the place.
        """
        kinds = {hazard.kind for hazard in self._hazards.update(active, self._pose if motion else None, now)}
        kinds.discard(HazardKind.BACKUP_LIMIT)  # it stops only a move backward, through `in_the_way`
        return next((kind for kind in HazardKind if kind in kinds), None) if motion and not motion.is_stop else None

    @property
    def is_lifted(self) -> bool:
        return self._hazards.is_active(HazardKind.WHEEL_DROP)

    def hazard_places(self, now: float) -> Array:
        """[N, 2] where the base has met bumps and cliffs, relative to it."""
        return self._pose.to_local(self._hazards.places(self._pose, now)) if self._pose else np.empty((0, 2))

    def add_surroundings(self, surroundings: Stamped[Surroundings], now: float) -> None:
        """Keep the newest obstacles.

        A frame that the detector delayed is ignored, as it does not show a live camera.
        """
        held = self._surroundings
        is_late = held is not None and 0 <= held.stamp - surroundings.stamp < _HISTORY
        if not is_late or (held is not None and self._is_from_the_future(held)):
            self._surroundings, self._heard["depth"] = surroundings, now

    @property
    def nearby(self) -> Nearby:
        """What the camera has mapped near the robot."""
        if (seen := self._surroundings) is None or self._stamp is None:
            return Nearby()
        points = seen.value.obstacles, seen.value.people, seen.value.unseen_floor
        return Nearby(*map(self.pose_at(seen.stamp).to_world, points))

    def inform(self, motion: Motion, pose: Pose, nearby: Nearby) -> None:
        """Tell the motion what is near the robot, and how fast it may go there."""
        motion.notice(nearby)
        way = np.vstack([pose.position, *motion.ways(pose, BRAKING_DISTANCE)])
        motion.speed_limit = self._speed_limit(way, nearby)

    def add_heartbeat(self, now: float) -> None:
        self._heard["heartbeat"] = now

    def pose_at(self, stamp: int) -> Pose:
        if self._stamp is None:
            raise InputError(f"no odometry has come on {self._odom_topic}")
        try:
            return Pose.from_matrix(self._track.at(min(stamp, self._stamp)))
        except NoPoseError:
            return Pose.from_matrix(self._track.at(stamp, held=True))

    def begin(self, now: float) -> None:
        self._waiting_since, self._began = None, now
        self._needs_depth = self._always_needs_depth or now - self._heard["depth"] <= self._config.depth_timeout

    def missing(self, motion: Motion, now: float) -> str:
        """What the motion must wait for; empty if nothing."""
        reason = self._missing(motion, now)
        if not reason:
            self._waiting_since = None
        elif self._waiting_since is None:
            self._waiting_since = now
        return reason

    def has_waited_too_long(self, now: float) -> bool:
        return self._waiting_since is not None and now - self._waiting_since >= self._config.patience

    def is_overdue(self, motion: Motion, now: float) -> bool:
        """Whether the motion is overdue by the steady clock. Its own deadline is in odometry time, which may crawl."""
        return now - self._began > motion.time_allowed

    def in_the_way(self, motion: Motion, pose: Pose) -> str:
        """Why the motion cannot go on from `pose`; empty if it can."""
        ways = (way for way in motion.ways(pose, self._config.guard_distance) if len(way) > 1)
        return next(filter(None, (self._felt_on(way, pose) or self._seen_on(way, pose) for way in ways)), "")

    def _felt_on(self, way: Array, pose: Pose) -> str:
        if self._hazards.is_active(HazardKind.BACKUP_LIMIT) and pose.to_local(way[-1])[0] < 0:
            return HazardKind.BACKUP_LIMIT.value
        contact = first_contact(self._hazards.places(pose, self._heard["odometry"]), way, self._radius)
        if contact is None:
            return ""
        return f"the base has met a bump or a cliff there, {pose.distance_to(way[contact]):.2f} m on"

    def _seen_on(self, way: Array, pose: Pose) -> str:
        seen = self._surroundings
        if not self._needs_depth or seen is None:
            return ""
        if seen.value.is_blind and pose.to_local(way[-1])[0] > 0:
            return f"{BLIND}: something covers the camera, or is too near to measure"
        contact = first_contact(self.nearby.obstacles, way, self._radius + self._margin)
        return "" if contact is None else f"{OBSTACLE_AHEAD}, {pose.distance_to(way[contact]):.2f} m on"

    def _is_from_the_future(self, surroundings: Stamped[Surroundings]) -> bool:
        """Whether the frame was stamped before the clock stepped back, and so lies ahead of the odometry."""
        return (
            self._stamp is not None and (surroundings.stamp - self._stamp) / 1e9 > self._config.odom_timeout + _LATENCY
        )

    def _missing(self, motion: Motion, now: float) -> str:
        config = self._config
        if now - self._heard["odometry"] > config.odom_timeout:
            return f"odometry is stale: no odometry on {self._odom_topic} for over {config.odom_timeout} s"
        if motion.is_stop:
            return ""
        if config.split and now - self._heard["heartbeat"] > config.heartbeat_timeout:
            return f"the link to the workstation is lost: no heartbeat for over {config.heartbeat_timeout} s"
        if not self._needs_depth:
            return ""
        if self._surroundings is None or now - self._heard["depth"] > config.depth_timeout:
            return f"{STALE_DEPTH}: no camera frame has been mapped for over {config.depth_timeout} s"
        age = ((self._stamp or 0) - self._surroundings.stamp) / 1e9
        if age > config.depth_timeout + _LATENCY:
            return f"{STALE_DEPTH}: its newest image is {age:.1f} s older than the odometry"
        if self._is_from_the_future(self._surroundings):
            return f"{STALE_DEPTH}: its newest image is stamped {-age:.1f} s ahead of the odometry"
        return ""
