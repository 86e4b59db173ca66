"""The maps that earlier runs could not merge with the stored one, and the search for the robot's place on them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from objnav.core.geometry import ORIGIN, Pose
from objnav.localization.relocalization import Hint, Scenery
from objnav.memory.furniture import furniture, is_furnished_alike
from objnav.memory.home_map import HomeMap
from objnav.memory.map_comparison import align, is_glance, scenery_of

_REACH = 0.35  # m by which a hint may be off
_GROWTH = 1.06  # factor by which the robot's map grows before it is aligned again


@dataclass(eq=False)
class _Candidate:
    home: HomeMap
    scenery: Scenery
    motion: Pose | None = None
    """Its pose on the robot's map, by the walls alone."""


class UnplacedMaps:
    """A map is taken only if both its walls and its furniture fit, since it may be of a flat with the same plan."""

    def __init__(self, homes: Iterable[HomeMap]) -> None:
        useful = (home for home in homes if furniture(home) or not is_glance(home))
        self._candidates = [_Candidate(home, scenery_of(home)) for home in useful]
        self._first_odometry: Pose | None = None
        self._home: HomeMap | None = None
        self._aligned_length, self._seen = 0.0, -1

    def take(self, home: HomeMap, correction: Pose, odometry: Pose, *, has_grown: bool) -> tuple[HomeMap, Pose] | None:
        """Give up a map of the place that the robot is in, with its pose on `home`, if there is one."""
        self._first_odometry = self._first_odometry or odometry
        if not self._candidates or not home.is_mapped:
            return None
        if home is not self._home:
            self._home, self._aligned_length, self._seen = home, 0.0, -1
        seen = sum(each.age < math.inf for each in furniture(home))
        if seen == self._seen and not has_grown:
            return None
        self._seen, scenery = seen, scenery_of(home)
        if scenery.length > _GROWTH * self._aligned_length:
            self._aligned_length = scenery.length
            for each in self._candidates:
                # The frame may be the same, the odometry may have gone on, or the robot may not have been moved.
                frames = each.home.last_correction, each.home.last_pose.compose(self._first_odometry.inverse())
                guesses = ORIGIN, *(correction.compose(frame.inverse()) for frame in frames)
                each.motion = align(each.scenery, scenery, [Hint(guess, _REACH) for guess in guesses])
        for each in self._candidates:
            if each.motion and is_furnished_alike(each.home, home, each.motion):
                self._candidates.remove(each)
                self._home = None  # another may fit what these two make together
                return each.home, each.motion
        return None
