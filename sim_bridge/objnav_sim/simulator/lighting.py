"""The light in a modelled home: ceiling lamps and windows with their shadows, and what the walls scatter of both."""

import math

import numpy as np
import shapely
from scipy import ndimage

from objnav.core.compiled import Floats, Image, OutVectors, OutVolume, Table, Volume, Voxels, compiled
from objnav.core.geometry import Array
from objnav.core.observation import Camera
from objnav_sim.simulator.scene import Scene, joined
from objnav_sim.simulator.triangles import subdivided

_VOXEL = 0.1  # m
_TOP = 2.5  # m up to which the light is worked out
_LAMP_HEIGHT = 2.1  # m
_LAMP_SPACING = 3.6  # m
_WINDOW_POWER = 1.3  # lamps, for each square metre of glass
_REACH = 6.0  # m beyond which a source is ignored
_SOFTENING = 1.5  # m² added to each squared distance, as no source is a point
_SCATTER_STEPS = 12
_DIRECT_SHARE = 0.55
_OFFSET = 0.12  # m from a surface at which its light is read
_LAMPLIGHT = (1.05, 0.99, 0.9)
_DAYLIGHT = (0.96, 1.0, 1.06)


class Lighting:
    """A grid with, in each voxel, the direct light as a vector, the scattered light, and the share of daylight."""

    def __init__(self, scene: Scene) -> None:
        left, bottom, right, top = scene.floor.buffer(0.4).bounds
        self._low = np.array([left, bottom, -_VOXEL / 2])
        solid = self._solid(scene, np.ceil((np.array([right, top, _TOP]) - self._low) / _VOXEL).astype(int))
        light = np.zeros((*solid.shape, 5), np.float32)
        for *place, power, is_daylight in _sources(scene):
            _shine(light, solid.view(np.uint8), (np.array(place) - self._low) / _VOXEL, power, is_daylight)
        free = (~solid).astype(np.float32)
        weights = np.maximum(ndimage.uniform_filter(free, 3), 1e-3)
        for channel, steps in enumerate((1, 1, 1, _SCATTER_STEPS, 1)):
            for _ in range(steps):  # one voxel at a time, so that no light passes through a wall
                light[..., channel] = ndimage.uniform_filter(light[..., channel] * free, 3) / weights
        usual = np.median(light[..., 3][light[..., 3] > 1e-3]) if light.any() else 1.0
        light[..., 4] /= np.maximum(light[..., 3], light[..., 4] + 1e-6)
        light[..., :3] *= _DIRECT_SHARE / usual
        openness = ndimage.uniform_filter(free, 5) ** 1.2
        light[..., 3] = (0.45 + 0.55 * light[..., 3] / usual) * openness
        self._light = light

    def gains(self, depth: Array, camera: Camera, world_from_optical: Array, stride: int) -> Array:
        """float32 [h, w, 3]: the factors on the colours, given the depth [h, w] of every `stride`th pixel."""
        samples = np.ascontiguousarray(depth)
        rays = world_from_optical[:3, :3] @ np.linalg.inv(camera.matrix) @ np.diag([stride, stride, 1.0])
        gains = np.ones((*samples.shape, 3), np.float32)
        _shade(gains, samples, rays / _VOXEL, (world_from_optical[:3, 3] - self._low) / _VOXEL, self._light)
        return gains

    def _solid(self, scene: Scene, shape: Array) -> Array:
        triangles = joined(mesh.triangles for mesh in scene.meshes if mesh.surface != "glowing")
        cells = np.floor((subdivided(triangles, _VOXEL).reshape(-1, 3) - self._low) / _VOXEL).astype(np.intp)
        solid = np.zeros(shape, bool)
        solid[tuple(cells[((cells >= 0) & (cells < shape)).all(axis=1)].T)] = True
        return solid


def _sources(scene: Scene) -> list[tuple[float, float, float, float, bool]]:
    """The place and the power of each light, and whether it is a window."""
    sources = []
    for room in scene.rooms:
        low, high = np.reshape(room.outline.bounds, (2, 2))
        counts = np.ceil((high - low) / _LAMP_SPACING).astype(int)
        places = low + (np.argwhere(np.ones(counts)) + 0.5) / counts * (high - low)
        inside = places[shapely.contains_xy(room.outline.buffer(-0.3), *places.T)]
        lamps = inside if len(inside) else shapely.get_coordinates(room.outline.representative_point())
        sources += [(x, y, _LAMP_HEIGHT, 1.0, False) for x, y in lamps.tolist()]
    indoors = scene.floor.buffer(-0.3)
    for pane in (mesh.triangles for mesh in scene.meshes if mesh.surface == "glowing" and len(mesh.triangles)):
        centre, (dx, dy, height) = pane.mean(axis=(0, 1)), np.ptp(pane, axis=(0, 1)).tolist()
        x, y = shapely.get_coordinates(shapely.shortest_line(indoors, shapely.Point(centre[:2])))[0].tolist()
        sources.append((x, y, float(centre[2]), _WINDOW_POWER * math.hypot(dx, dy) * height, True))
    return sources


# Below, places are in voxels from the grid's outer corner.


@compiled
def _shine(light: OutVolume, solid: Voxels, source: Floats, power: float, is_daylight: bool) -> None:
    reach = _REACH / _VOXEL
    for i in range(max(int(source[0] - reach), 0), min(int(source[0] + reach), solid.shape[0])):
        for j in range(max(int(source[1] - reach), 0), min(int(source[1] + reach), solid.shape[1])):
            for k in range(solid.shape[2]):
                dx, dy, dz = source[0] - i - 0.5, source[1] - j - 0.5, min(source[2], solid.shape[2] - 1) - k - 0.5
                distance = math.sqrt(dx * dx + dy * dy + dz * dz) + 1e-6
                dx, dy, dz, is_lit, step = dx / distance, dy / distance, dz / distance, distance < reach, 0.0
                while is_lit and step < distance - 2:  # a lamp's own shade does not hide it
                    is_lit = not solid[int(i + 0.5 + step * dx), int(j + 0.5 + step * dy), int(k + 0.5 + step * dz)]
                    step += 0.9
                if is_lit:
                    strength = power * (1 - distance / reach) / ((distance * _VOXEL) ** 2 + _SOFTENING)
                    for channel, share in enumerate((dx, dy, dz, 1.0, 1.0 * is_daylight)):
                        light[i, j, k, channel] += strength * share


@compiled
def _interpolate(light: Volume, x: float, y: float, z: float) -> tuple[float, float, float, float, float]:
    x, y = min(max(x - 0.5, 0), light.shape[0] - 1.001), min(max(y - 0.5, 0), light.shape[1] - 1.001)
    z = min(max(z - 0.5, 0), light.shape[2] - 1.001)
    a = b = c = d = e = 0.0
    for corner in range(8):
        i, j, k = np.uint32(x) + (corner & 1), np.uint32(y) + (corner >> 1 & 1), np.uint32(z) + (corner >> 2)
        weight = (1 - abs(x - i)) * (1 - abs(y - j)) * (1 - abs(z - k))
        a, b, c = a + weight * light[i, j, k, 0], b + weight * light[i, j, k, 1], c + weight * light[i, j, k, 2]
        d, e = d + weight * light[i, j, k, 3], e + weight * light[i, j, k, 4]
    return a, b, c, d, e


@compiled
def _slope(before: float, here: float, after: float) -> float:
    """The gentler of the two differences, since the other may cross an edge."""
    return here - before if abs(here - before) < abs(after - here) else after - here


@compiled
def _shade(gains: OutVectors, depth: Image, rays: Table, eye: Floats, light: Volume) -> None:
    normals = np.linalg.inv(rays).T.copy()
    nearness = 1 / np.maximum(depth, np.float32(1e-3))
    for row in range(depth.shape[0]):
        for column in range(depth.shape[1]):
            v, u = min(max(row, 1), depth.shape[0] - 2), min(max(column, 1), depth.shape[1] - 2)
            if depth[v, u] <= 0:
                continue
            # Inverse depth is linear across a plane, and its coefficients are the plane's normal.
            du = _slope(nearness[v, u - 1], nearness[v, u], nearness[v, u + 1])
            dv = _slope(nearness[v - 1, u], nearness[v, u], nearness[v + 1, u])
            rest = nearness[v, u] - du * u - dv * v
            nx = normals[0, 0] * du + normals[0, 1] * dv + normals[0, 2] * rest
            ny = normals[1, 0] * du + normals[1, 1] * dv + normals[1, 2] * rest
            nz = normals[2, 0] * du + normals[2, 1] * dv + normals[2, 2] * rest
            scale = -1 / math.sqrt(nx * nx + ny * ny + nz * nz)
            nx, ny, nz, offset = nx * scale, ny * scale, nz * scale, _OFFSET / _VOXEL
            x = eye[0] + depth[v, u] * (rays[0, 0] * u + rays[0, 1] * v + rays[0, 2]) + offset * nx
            y = eye[1] + depth[v, u] * (rays[1, 0] * u + rays[1, 1] * v + rays[1, 2]) + offset * ny
            z = eye[2] + depth[v, u] * (rays[2, 0] * u + rays[2, 1] * v + rays[2, 2]) + offset * nz
            lx, ly, lz, scattered, daylight = _interpolate(light, x, y, z)
            total = scattered + max(lx * nx + ly * ny + lz * nz, 0.0)
            gain = 2 * total / (1 + total)  # a camera's curve, which keeps bright walls from clipping
            for channel in range(3):
                tint = _LAMPLIGHT[channel] + daylight * (_DAYLIGHT[channel] - _LAMPLIGHT[channel])
                gains[row, column, channel] = gain * tint
