"""Notices that the wheels turn while the camera shows the base in one place."""

from collections.abc import Callable

from objnav.core.geometry import Pose, wrap

SLIPPING = "the wheels turn, but the camera shows that the base does not move"
_MOST_DISTANCE = 0.1  # m that the odometry may report meanwhile
_MOST_ANGLE = 0.5  # rad; a base that is in one place may have turned by 0.3, which the odometry may overstate


class SlipCheck:
    """It outlasts a motion, since in continuous driving one path replaces another within a second."""

    def __init__(self, pose_at: Callable[[int], Pose]) -> None:
        """`pose_at` gives the odometry at a stamp."""
        self._pose_at = pose_at
        self._still_from = self._still_until = 0
        self._driven_since: int | None = None

    def note_standstill(self, stamp: int, duration: float) -> None:
        """Note that depth has shown the base in one place for so many seconds up to `stamp`."""
        self._still_from, self._still_until = stamp - round(duration * 1e9), stamp

    def reset(self) -> None:
        """Note that the base has been stopped. What its wheels did until now counts against no later move."""
        self._driven_since = None

    def is_slipping(self, stamp: int) -> bool:
        """Call with the stamp of each odometry reading while the base is driven."""
        if self._driven_since is None:
            self._driven_since = stamp
        since = max(self._still_from, self._driven_since)
        if since >= self._still_until:
            return False
        first, last = self._pose_at(since), self._pose_at(self._still_until)
        return first.distance_to(last) > _MOST_DISTANCE or abs(wrap(last.yaw - first.yaw)) > _MOST_ANGLE
