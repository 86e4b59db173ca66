"""The part of the occupancy map that one view can change, and how the view changes it.

Each obstacle cell keeps one point: its highest or, of a thing that is taller than the camera, the one just above the
camera's height. The cell is cleared only when the camera sees past that very point. So an obstacle that has dropped
below the view is remembered, and a person who has walked on is cleared from near too, where their head is out of view.
"""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from objnav.core.compiled import (
    Flags,
    Floats,
    Image,
    IntImage,
    OutFlags,
    OutOffsets,
    OutStrengths,
    OutVectors,
    compiled,
)
from objnav.core.config import MappingConfig
from objnav.core.geometry import Array, Mask, Pose
from objnav.core.observation import SCAN_BAND, Scan
from objnav.mapping.grid import GridFrame
from objnav.mapping.snapshot import OFFSET_STEPS, Cell
from objnav.sensors.view import View

_MIN_POINTS = 3
"""Fewer points in a cell are stray pixels."""
FULL_STRENGTH = 1000
"""What a frame of full weight, or one second of frames, adds to a cell's strength or takes from it."""
_MAX_STRENGTH = 3 * FULL_STRENGTH
"""An obstacle that has gone is cleared after 3 s in view, however long it stood there."""
_ABOVE_EYE = 0.1  # m over the camera, where a cell's point is kept if it has one there
_NEWEST_SHARE = 0.3  # of the newest view in a cell's offset
_ROOM_AROUND = 0.15  # m of free space round a new obstacle. A wall that drift has shifted has less
_SCAN_SECTORS = 180  # sectors into which a full circle of a laser scan is divided
_LEAST_SINK = 0.02  # m below the scanner that a beam must end to count as hitting the floor


@dataclass(frozen=True, eq=False)
class Patch:
    frame: GridFrame
    seen: Mask
    strength: Array
    """int16: for how long an obstacle was seen, less the time for which it was seen to be gone."""
    highest: Array
    """float32 [H, W, 3]: each cell's kept point, as x and y from the cell's centre, and z."""
    offsets: Array
    """int8 [H, W, 2]: as `MapSnapshot.offsets`."""
    drop: Array
    """int16: like `strength`, positive where there is no floor and negative where there is one."""
    no_depth: Mask
    """Where a `drop` is one for lack of a reading."""
    gloss: Array
    """int16: like `strength`, positive where what reads below the floor is a reflection."""
    uneven: Mask
    """Where the floor has been seen above or below the base's, as on a ramp."""
    is_new: Mask
    """Where an obstacle has appeared in the open, and has not been near the robot since. Most are passers-by."""
    gain: int = FULL_STRENGTH
    """What this view adds to `strength` and `drop`, or takes from them."""

    def kinds(self, eye_height: float) -> Array:
        """The patch as `Cell` values, for a camera at that height."""
        obstacle = self.strength > 0
        tall = obstacle & (self.highest[..., 2] > eye_height - 0.05)
        blocked = (obstacle | (self.drop > 0)).view(np.uint8) * Cell.LOW.value
        return np.maximum(blocked + tall.view(np.uint8), self.seen.view(np.uint8))

    def clear(self, view: View) -> None:
        cells, points = self._kept_points(self.strength > 0)
        self._weaken(cells[view.sees_through(points)])

    def clear_floor(self, is_floor: Mask, below: Array) -> None:
        """Clear what is lower than `below` in the cells that show floor. From afar, a ramp may pass for an obstacle."""
        self._weaken(np.flatnonzero(is_floor & (self.strength > 0) & (self.highest[..., 2] < below)))

    def mark(self, view: View, hits: Mask) -> None:
        side = 2 * round(_ROOM_AROUND / self.frame.resolution) + 1
        was_free = self.seen & ((self.strength == 0) | self.is_new)
        was_open = cv2.erode(was_free.view(np.uint8), np.ones((side, side), np.uint8), borderValue=0).view(bool)
        self._mark((view.dx, view.dy, view.z), hits, view.origin, view.origin[2], _MIN_POINTS)
        self.is_new[:] |= was_open & (self.strength > 0)

    def clear_by_scan(self, scan: Scan) -> None:
        """Clears only what stands at the scanner's own height: it passes under a table and over a shoe."""

        def polar(points: Array) -> tuple[Array, Array]:
            dx, dy = (points - scan.origin[:2]).T
            return ((np.arctan2(dy, dx) + math.pi) / math.tau * _SCAN_SECTORS).astype(np.intp), np.hypot(dx, dy)

        reach = np.full(_SCAN_SECTORS + 1, np.inf)
        beams, lengths = polar(scan.ends)
        if scan.heights is not None:
            lengths = lengths * SCAN_BAND / np.fmax(np.abs(scan.heights - scan.origin[2]), SCAN_BAND)
        np.minimum.at(reach, beams, lengths)
        cells, points = self._kept_points((self.strength > 0) & (np.abs(self.highest[..., 2] - scan.origin[2]) < 0.01))
        sectors, ranges = polar(points[:, :2])
        self._weaken(cells[np.isfinite(reach[sectors]) & (reach[sectors] > ranges + 0.1)])

    def mark_scan(self, scan: Scan, hits: Mask, eye_height: float | None = None) -> None:
        dx, dy = np.ascontiguousarray((scan.ends - scan.origin[:2]).T[:, None], np.float32)
        self._mark((dx, dy, np.full_like(dx, scan.origin[2])), hits[None], scan.origin, eye_height or scan.origin[2], 1)

    def reveal(self, view: View, rays: Mask, hits: Mask, config: MappingConfig) -> None:
        """Mark space as free as far as `rays` run clear, since a level camera sees no floor near the robot.

        Beyond the first obstacle, it is free where the camera sees down to the floor.
        """
        width = max(math.radians(0.5), 1.5 * view.stride / view.camera.fx)
        reach = _clear_ranges(view, rays, hits, width)
        x, y = view.origin[:2] - self.frame.origin
        near = _reveal(self.seen, reach, width, x, y, view.base.yaw, self.frame.resolution, config.max_range)
        cells, points = near[:, 3].astype(np.intp), near[:, :3]
        points[:, :2] += self.frame.origin
        points[:, 2] = config.floor_tolerance + config.floor_slope * points[:, 2]
        self.seen.ravel()[cells] = view.seen_past(points) > 0

    def stand(self, base: Pose, radius: float) -> None:
        """Mark the space that the robot occupies as free, and as floor."""
        under = self.frame.disc(base.position, radius)
        self.strength[self.frame.disc(base.position, max(radius - self.frame.resolution, 0.0))] = 0
        self.drop[under & (self.drop == 0)] = -FULL_STRENGTH
        self.seen[:] |= (self.strength > 0) | under

    def forget_cleared(self) -> None:
        """Reset what was known of the obstacles that have gone."""
        is_obstacle = self.strength > 0
        self.is_new[:] &= is_obstacle
        self.offsets.view(np.int16)[..., 0] *= is_obstacle  # both axes at once

    def _mark(self, points: tuple[Array, Array, Array], hits: Mask, origin: Array, eye: float, least: int) -> None:
        x, y = origin[:2] - self.frame.origin
        layers = self.strength, self.highest, self.offsets
        _mark(*layers, *points, hits, x, y, eye + _ABOVE_EYE, self.frame.resolution, least, self.gain)

    def _weaken(self, cells: Array) -> None:
        strength = self.strength.ravel()
        strength[cells] = np.maximum(strength[cells] - self.gain, 0)

    def _kept_points(self, chosen: Mask) -> tuple[Array, Array]:
        """The flat indices of the chosen cells, and their kept points [N, 3] in the world."""
        cells = np.flatnonzero(chosen)
        points = self.highest.reshape(-1, 3).take(cells, axis=0).astype(float)
        points[:, :2] += self.frame.points(chosen)
        return cells, points


def scan_hits(scan: Scan, ceiling: float, config: MappingConfig) -> Mask:
    """The beams that end on an obstacle in range. A tilted scanner also meets the floor, and things above `ceiling`."""
    ranges, eye = np.linalg.norm(scan.ends - scan.origin[:2], axis=1), scan.origin[2]
    heights = np.full(len(ranges), eye) if scan.heights is None else scan.heights
    # A level scanner may itself be lower than the floor's tolerance, so a beam must also have sunk.
    floor = np.minimum(config.floor_tolerance + config.floor_slope * ranges, min(eye / 2, eye - _LEAST_SINK))
    return (ranges <= config.max_range) & (heights > floor) & (heights <= max(ceiling, eye + SCAN_BAND))


def visible_box(view: View, max_range: float) -> Array:
    """[2, 2] corners of the box that holds the camera and its rays, cut off at `max_range`."""
    shrink = np.float32(max_range) / np.maximum(view.range, np.float32(max_range))
    dx, dy = view.dx * shrink, view.dy * shrink
    return view.origin[:2] + np.array([(min(dx.min(), 0), min(dy.min(), 0)), (max(dx.max(), 0), max(dy.max(), 0))])


def _clear_ranges(view: View, rays: Mask, hits: Mask, width: float) -> Array:
    """How far the rays run clear in each sector round the base."""
    sectors = view.sectors(width)
    reach = _sector_ranges(sectors, view.range, rays, hits, int(math.tau / width) + 2)
    # Where the bottom of the image is the top of something low, that may go on towards the robot, out of view.
    above = -1 - len(hits) // 30
    is_level = np.abs(view.z[-1] - view.z[above]) < 0.5 * (view.range[above] - view.range[-1])
    reach[sectors[-1][hits[-1] & hits[above] & is_level]] = 0
    # A lone sector that runs further than both neighbours has slipped through a hole in the depth image.
    ring = np.concatenate([reach[-1:], reach, reach[:1]])
    return np.minimum(reach, np.maximum(ring[:-2], ring[2:]))


# In the functions below, x and y are the sensor's place, in metres from the outer corner of cell (0, 0).


@compiled
def _sector_ranges(sectors: IntImage, ranges: Image, rays: Flags, hits: Flags, count: int) -> Array:
    """In each sector, the range of the nearest hit, or else of the longest ray."""
    longest, nearest = np.zeros(count, np.float32), np.full(count, np.inf, np.float32)
    for row in range(sectors.shape[0]):
        for column in range(sectors.shape[1]):
            if rays[row, column]:
                sector, distance = np.uint16(sectors[row, column]), ranges[row, column]
                if distance > longest[sector]:
                    longest[sector] = distance
                if distance < nearest[sector] and hits[row, column]:
                    nearest[sector] = distance
    reach = np.empty(count)
    for index in range(count):
        reach[index] = min(longest[index], nearest[index])
    return reach


@compiled
def _reveal(
    seen: OutFlags, reach: Floats, width: float, x: float, y: float, yaw: float, resolution: float, max_range: float
) -> Array:
    """Marks the cells within their sector's `reach`. For the others in range, gives x, y, range and flat index."""
    others, count = np.empty((seen.size, 4)), 0
    cos, sin = math.cos(yaw), math.sin(yaw)
    for row in range(seen.shape[0]):
        for column in range(seen.shape[1]):
            dx, dy = (column + 0.5) * resolution - x, (row + 0.5) * resolution - y
            if seen[row, column] or dx * dx + dy * dy > max_range * max_range:
                continue
            distance, bearing = math.sqrt(dx * dx + dy * dy), math.atan2(cos * dy - sin * dx, cos * dx + sin * dy)
            if distance < reach[int((bearing + math.pi) / width)]:
                seen[row, column] = True
            else:
                others[count, 0], others[count, 1], others[count, 2] = x + dx, y + dy, distance
                others[count, 3] = row * seen.shape[1] + column
                count += 1
    return others[:count]


@compiled
def _mark(
    strength: OutStrengths, highest: OutVectors, offsets: OutOffsets, dx: Image, dy: Image, z: Image, hits: Flags,
    x: float, y: float, level: float, resolution: float, least: int, gain: int,
) -> None:  # fmt: skip
    """Strengthens the cells with at least `least` hits. Of all its points, each keeps the nearest to `level`."""
    height, width = strength.shape
    counts, tops = np.zeros((height, width), np.int32), np.empty((height, width, 3), np.float32)
    scale, sums = 1 / resolution, np.zeros((height, width, 2), np.float32)
    for v in range(hits.shape[0]):
        for u in range(hits.shape[1]):
            if hits[v, u]:
                row, column = np.uint32((y + dy[v, u]) * scale), np.uint32((x + dx[v, u]) * scale)
                if row < height and column < width:
                    if not counts[row, column] or abs(z[v, u] - level) <= abs(tops[row, column, 2] - level):
                        tops[row, column, 0], tops[row, column, 1], tops[row, column, 2] = dx[v, u], dy[v, u], z[v, u]
                    counts[row, column] += 1
                    sums[row, column, 0] += (x + dx[v, u]) * scale - column - 0.5
                    sums[row, column, 1] += (y + dy[v, u]) * scale - row - 0.5
    for r in range(height):
        for c in range(width):
            if counts[r, c] >= least:
                if not strength[r, c] or abs(tops[r, c, 2] - level) < abs(highest[r, c, 2] - level) + 0.02:
                    highest[r, c, 0] = x + tops[r, c, 0] - (c + 0.5) * resolution
                    highest[r, c, 1] = y + tops[r, c, 1] - (r + 0.5) * resolution
                    highest[r, c, 2] = tops[r, c, 2]
                share = _NEWEST_SHARE if strength[r, c] else 1.0
                for axis in range(2):
                    mean = OFFSET_STEPS * sums[r, c, axis] / counts[r, c]
                    offsets[r, c, axis] = round(offsets[r, c, axis] + share * (mean - offsets[r, c, axis]))
                strength[r, c] = min(strength[r, c] + gain, _MAX_STRENGTH)
