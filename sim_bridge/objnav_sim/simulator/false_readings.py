"""Readings of a depth camera that are no surface."""

from collections.abc import Collection

import cv2
import numpy as np

from objnav.core.geometry import Array
from objnav_sim.simulator.flaws import Flaw
from objnav_sim.simulator.noise import EDGE_KERNEL, depth_edges

SATURATED = 65.535  # m, which is the greatest 16-bit number of millimetres
_SPECKLE = 0.003  # share of the pixels that saturate at random, beside those with no reading
_FLYING = 0.5  # share of the pixels at an edge
_BLOB_AXES = (0.06, 0.16)  # of the image's width
_BLOB_DEPTH = (0.05, 0.5)  # m beyond the camera's least range


class FalseReadings:
    def __init__(
        self, size: tuple[int, int], min_range: float, flaws: Collection[Flaw], rng: np.random.Generator
    ) -> None:
        self._flaws, self._rng = flaws, rng
        self._blob = np.zeros(size[::-1], np.float32)
        centre, axes = rng.uniform(0.1, 0.9, 2) * size, rng.uniform(*_BLOB_AXES, 2) * size[0]
        reading = min_range + rng.uniform(*_BLOB_DEPTH)
        cv2.ellipse(self._blob, (centre.tolist(), axes.tolist(), 0), reading, cv2.FILLED)

    def added_to(self, measured: Array, exact: Array) -> Array:
        """The `measured` depth with the false readings. `exact` is the same image without noise."""
        depth, rng = measured.copy(), self._rng
        if "flying pixels" in self._flaws:
            near, far = cv2.erode(exact, EDGE_KERNEL), cv2.dilate(exact, EDGE_KERNEL)
            edges = np.flatnonzero(depth_edges(exact) & (near > 0))
            flying = edges[rng.random(len(edges)) < _FLYING]
            depth.flat[flying] = rng.uniform(near.flat[flying], far.flat[flying])
        if "blob" in self._flaws:
            np.copyto(depth, self._blob, where=self._blob > 0)
        if "saturated pixels" in self._flaws:
            depth[depth == 0] = SATURATED
            depth.flat[rng.integers(depth.size, size=round(_SPECKLE * depth.size))] = SATURATED
        return depth
