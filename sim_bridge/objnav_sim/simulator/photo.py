"""Makes a render look enough like a photo for a detector trained on photos: flat shading alone blinds it."""

from functools import cached_property

import cv2
import numpy as np

from objnav.core.geometry import Array
from objnav.core.observation import Camera
from objnav_sim.simulator.lighting import Lighting
from objnav_sim.simulator.scene import Scene

_OCCLUSION_RADIUS = 0.006  # share of the image's width
_OCCLUSION_STRENGTH = 8.0
_CREASE = 0.04
"""The greatest step in depth, as a share of the depth, that is a crease. Behind a greater one is no shadow."""
_NOISE = 3.0  # standard deviation of the sensor noise, out of 255
_NOISE_ROWS = 256  # by which the one image of noise is taller than a frame, which takes a random part of it
_EXPOSURE = 1.02
_ADAPTATION = 0.7
"""The share of a change in the light, in stops, that the camera's exposure makes good."""


class Photographer:
    def __init__(self, scene: Scene, size: tuple[int, int]) -> None:
        self._scene, self._size = scene, size

    def photograph(self, rgb: Array, depth: Array, camera: Camera, view: Array, rng: np.random.Generator) -> Array:
        """Add sensor noise and, unless the scene's colours hold them, light, ambient occlusion and lens blur.

        `view` is the 4x4 pose of the camera's optical frame.
        """
        if not self._scene.has_baked_light:
            gains = self._lighting.gains(depth[::2, ::2], camera, view, 2)
            exposure = _EXPOSURE / max(cv2.mean(gains)[1], 1e-3) ** _ADAPTATION
            gains = cv2.multiply(gains, cv2.cvtColor(_ambient_light(depth), cv2.COLOR_GRAY2RGB))
            gains = cv2.resize(cv2.convertScaleAbs(gains, alpha=128 * exposure), self._size)
            rgb = cv2.GaussianBlur(cv2.multiply(rgb, gains, scale=1 / 128), (3, 3), 0.7)
        first = rng.integers(_NOISE_ROWS)
        return np.asarray(cv2.add(rgb, self._noise[first : first + len(rgb)], dtype=cv2.CV_8U))

    @cached_property
    def _lighting(self) -> Lighting:
        return Lighting(self._scene)

    @cached_property
    def _noise(self) -> Array:
        grey = np.random.default_rng(0).normal(0, _NOISE, (self._size[1] + _NOISE_ROWS, self._size[0], 1))
        return np.rint(grey).astype(np.int8).repeat(3, axis=2)


def _ambient_light(depth: Array) -> Array:
    """Darken the creases, at half size. A plane stays lit, since its inverse depth is linear."""
    nearness = 1 / np.where(depth[::2, ::2] > 0, depth[::2, ::2], np.float32(50))
    reach = max(round(_OCCLUSION_RADIUS * depth.shape[1] / 2), 1)
    wider, occlusion = cv2.copyMakeBorder(nearness, *[reach] * 4, cv2.BORDER_CONSTANT, value=0), np.zeros_like(nearness)
    left, right, inner = slice(None, -2 * reach), slice(2 * reach, None), slice(reach, -reach)
    for before, after in ((wider[inner, left], wider[inner, right]), (wider[left, inner], wider[right, inner])):
        behind = (before + after) / (2 * nearness) - 1
        occlusion += np.maximum(np.minimum(behind, _CREASE - behind), 0)
    return np.asarray(1 - _OCCLUSION_STRENGTH * cv2.blur(occlusion, (3, 3)))
