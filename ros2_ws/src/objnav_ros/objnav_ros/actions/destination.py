"""Where a drive goes: a pose on the map, or that of a `NavigateToPose` goal, brought on to it."""

import time

from geometry_msgs.msg import PoseStamped
from rclpy.duration import Duration
from rclpy.node import Node

from objnav.core.errors import InputError
from objnav.core.geometry import Pose, lengths_along
from objnav.core.stamped import Stamped
from objnav.decision.decider import Decider
from objnav.exploration.frontiers import FrontierMap
from objnav.mapping.snapshot import MapSnapshot
from objnav.methods.default import going_to
from objnav.sensors.transforms import TransformBuffer, frame_name, pose_values, to_matrix
from objnav_ros.conversions import messages
from objnav_ros.transport.sensor_inputs import POSE_HISTORY, subscribe_to_transforms

_FURTHEST = 50.0  # m; more distant goals are refused
_MARGIN = 1.0  # m of unknown space added round the goal
_TF_WAIT = 3.0  # s to wait for the goal's frame


class Target:
    """A pose on the map to drive to."""

    def __init__(self) -> None:
        self._target: Pose | None = None
        self._map: MapSnapshot | None = None
        self.method = going_to(lambda: self._target)

    def aim_at(self, pose: Pose, snapshot: MapSnapshot) -> None:
        """Set the pose, which is in the coordinates of that map."""
        self._target, self._map = pose, snapshot

    def widen(self, frontier_map: Stamped[FrontierMap]) -> Stamped[FrontierMap]:
        """The map, widened to hold the goal, which must have been set. On another map, it keeps its place in odom."""
        assert self._target and self._map
        snapshot = frontier_map.value.map
        if snapshot.epoch != self._map.epoch:
            self._target = snapshot.origin.inverse().compose(self._map.origin.compose(self._target))
        self._map = snapshot
        return frontier_map.with_value(FrontierMap(snapshot.including(self._target.position, _MARGIN), ()))


class Destination(Target):
    """The target of one `NavigateToPose` goal.

    It listens to tf only until the goal is in the map's frame, as in Python that takes a good part of a core.
    """

    def __init__(self, node: Node, goal: PoseStamped, *, is_simulated: bool = False) -> None:
        super().__init__()
        self._node, self._frame = node, frame_name(goal.header.frame_id)
        self._given = to_matrix(pose_values(goal.pose.position, goal.pose.orientation))
        self._transforms, self._began = TransformBuffer(POSE_HISTORY), time.monotonic()
        self._subscriptions = subscribe_to_transforms(node, self._transforms, lambda: None, is_simulated=is_simulated)

    def place(self, frontier_map: Stamped[FrontierMap]) -> bool:
        """Bring the goal into the map's frame. False while the goal's own frame is still unknown."""
        frame = self._frame or frontier_map.frame_id
        if not self._transforms.links(frontier_map.frame_id, frame):
            if time.monotonic() - self._began > _TF_WAIT:
                raise InputError(f"no transform links the goal's frame {frame!r} to {frontier_map.frame_id!r}")
            return False
        transform = self._transforms.lookup(frontier_map.frame_id, frame, frontier_map.stamp, held=True)
        snapshot = frontier_map.value.map
        self.aim_at(snapshot.origin.inverse().compose(Pose.from_matrix(transform @ self._given)), snapshot)
        if (distance := snapshot.pose.distance_to(self._target)) > _FURTHEST:
            raise InputError(f"the goal is {distance:.0f} m away; it must be within {_FURTHEST:.0f} m")
        return True

    def feedback(self, decider: Decider, pose: Stamped[Pose]) -> dict[str, object]:
        path = decider.decisions[-1].offer.path
        remaining = 0.0 if path is None else float(lengths_along(path)[-1])
        return {
            "current_pose": messages.pose(pose.value, pose.frame_id, pose.stamp),
            "navigation_time": Duration(nanoseconds=int((time.monotonic() - self._began) * 1e9)).to_msg(),
            "number_of_recoveries": sum(decision.skill == "recover" for decision in decider.decisions),
            "distance_remaining": remaining,
        }

    def close(self) -> None:
        while self._subscriptions:
            self._node.destroy_subscription(self._subscriptions.pop())
