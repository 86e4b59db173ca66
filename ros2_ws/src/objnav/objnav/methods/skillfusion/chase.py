"""What the learned reacher is after, and the places that it has rejected as "not sure"."""

from dataclasses import dataclass, field, replace

import numpy as np

from objnav.core.geometry import Array, Mask, Pose
from objnav.core.nearest import nearest

_SAME_OBJECT = 0.35  # m from a rejected point within which a mask is taken for the same thing
_ONE_OBJECT = 1.5  # m from its nearest point within which a mask is taken to show one thing
_CLOSE_LOOK = 2.0
"""A rejection is remembered if it is made within this many metres. From further away, true goals are missed too."""
LONGEST_MEMORY = 12  # actions after which a mask that has not been seen again is forgotten


@dataclass(frozen=True, eq=False)
class Chase:
    points: Array = field(default_factory=lambda: np.empty((0, 2)))
    """[N, 2] where the goal's mask was last seen, the nearest point first; none if there is nothing to chase."""
    age: int = 0
    """The number of actions since then."""
    rejected: Array = field(default_factory=lambda: np.empty((0, 2)))

    def after_frame(self, points: Array, pose: Pose) -> "Chase":
        """The chase after a frame in which the goal's mask lies at `points` [N, 2], which may be none."""
        points = points[~self.is_rejected(points)]
        if not len(points):
            return replace(self, age=self.age + 1) if self.age < LONGEST_MEMORY else Chase(rejected=self.rejected)
        points = points[np.linalg.norm(points - pose.position, axis=1).argsort()]
        return Chase(points[np.linalg.norm(points - points[0], axis=1) < _ONE_OBJECT], 0, self.rejected)

    def given_up(self, pose: Pose) -> "Chase":
        is_close = len(self.points) and pose.distance_to(self.points[0]) <= _CLOSE_LOOK
        return Chase(rejected=np.vstack([self.rejected, self.points]) if is_close else self.rejected)

    def is_rejected(self, points: Array) -> Mask:
        return nearest(self.rejected, points, _SAME_OBJECT)[1] >= 0
