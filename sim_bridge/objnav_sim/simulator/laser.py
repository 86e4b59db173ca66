"""A planar laser scanner on the simulated robot, for Nav2 and for the stack's `scan` input."""

import numpy as np
from scipy import ndimage

from objnav.core.geometry import Array, Pose, unit
from objnav_sim.simulator.floor_plan import FloorPlan

BEAMS = 360
RANGE = (0.1, 8.0)  # m


class Laser:
    """It sees only what crosses its own plane, so it misses whatever is lower, and table tops."""

    def __init__(self, plan: FloorPlan, height: float) -> None:
        self.height, self._frame = height, plan.frame
        # A diagonal line of single cells would let beams through.
        self._solid = ndimage.binary_dilation(plan.cross_section(height), np.ones((2, 2)))
        self._steps = np.arange(*RANGE, plan.frame.resolution)

    def ranges(self, pose: Pose) -> Array:
        """[BEAMS] ranges in metres, anticlockwise from straight ahead; inf where a beam hits nothing."""
        directions = unit(pose.yaw + np.arange(BEAMS) * 2 * np.pi / BEAMS)
        hits = self._frame.lookup(self._solid, pose.position + self._steps[:, None, None] * directions) > 0
        return np.where(hits.any(axis=0), self._steps[hits.argmax(axis=0)], np.inf).astype(np.float32)
