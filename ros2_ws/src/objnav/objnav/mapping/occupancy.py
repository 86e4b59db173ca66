"""Obstacles and explored space."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from objnav.core import limits
from objnav.core.config import MappingConfig, RobotConfig
from objnav.core.errors import InputError
from objnav.core.geometry import Array, Mask, Pose
from objnav.core.nearest import nearest
from objnav.mapping.drops import hidden_part, mark_floor, near_range, sure_drops, unconfirmed, with_rim
from objnav.mapping.floor_trace import EDGE_SHARE, STEEPEST_RAMP, open_columns, trace_floor
from objnav.mapping.grid import GridFrame
from objnav.mapping.patch import FULL_STRENGTH, Patch, scan_hits, visible_box
from objnav.mapping.snapshot import OPEN, Cell, open_space
from objnav.mapping.tiles import Tiles
from objnav.sensors.view import View

_BORDER = 0.5  # m of unknown space round the mapped area
_SAME_HEIGHT = 0.02  # m by which the camera's height may change before cells are classified anew
_STRIDE = 0.2  # m that a person may have moved between two detections
_STORED_AS = {"highest": "witness"}
"""The layers that have another name in a map file."""
_STRENGTHS = ("strength", "drop")
"""A map file holds these layers in whole seconds, rounded away from zero."""
_STORED = ("seen", "strength", "highest", "drop")
"""The other layers are soon seen again."""


class FloorState(NamedTuple):
    """What is known of the floor in the cells of a grid that hold no obstacle."""

    unseen: Mask
    """No view has shown whether it is there. Gloss counts so, with a rim, since it may yet be a hatch."""
    drops: Mask
    unconfirmed: Mask
    """The drops that were seen only from afar."""
    no_depth: Mask
    """The drops that are holes in the depth."""
    suspect: Mask
    """The unseen floor, under free space, that may be part of a drop."""


class OccupancyMap:
    """A grid that grows in any direction. A view changes only the `Patch` that it touches."""

    def __init__(self, config: MappingConfig, robot: RobotConfig) -> None:
        self._config, self._robot = config, robot
        self._extent: Array = np.empty((0, 2))
        self._layers = {
            "seen": Tiles(bool),
            "strength": Tiles(np.int16),
            "highest": Tiles(np.float32, (3,)),
            "offsets": Tiles(np.int8, (2,)),
            "drop": Tiles(np.int16),
            "no_depth": Tiles(bool),
            "gloss": Tiles(np.int16),
            "uneven": Tiles(bool),
            "is_new": Tiles(bool),
        }
        self.too_near: Array = np.empty((0, 2))
        """`FloorTrace.too_near` of the last view."""
        self._kinds, self._eye_height = Tiles(np.uint8), robot.height
        """The layers combined into `Cell` values, for a camera at `_eye_height`."""

    def update(self, view: View, ground: Callable[[GridFrame], Mask] | None = None, weight: float = 1.0) -> None:
        """Map one depth image.

        Cells that `ground` knows can be stood on are no drop, as stairs that lead down would seem from above.
        """
        config, radius, eye_height = self._config, self._robot.radius, float(view.origin[2])
        touched = self._touched(view)
        self._grow(touched)
        if abs(eye_height - self._eye_height) > _SAME_HEIGHT:
            self._classify(eye_height)
        ceiling = max(self._robot.height, eye_height) + config.headroom
        rays = view.valid & (view.z < np.float32(ceiling))

        patch = self._patch(touched, max(1, round(weight * FULL_STRENGTH)))
        is_on_ramp = patch.uneven[touched.disc(view.base.position, radius)].any()
        uneven = (patch.drop < 0) & (patch.strength == 0) & (patch.uneven | is_on_ramp)
        trace = trace_floor(view, touched, patch.strength > 0, uneven, 0.0 if ground else STEEPEST_RAMP)
        hits = (view.raised if ground else trace.raised) & rays
        self.too_near = trace.too_near
        patch.uneven[:] |= np.abs(trace.level) > config.floor_tolerance
        patch.clear(view)
        patch.clear_floor(trace.floor > 0, trace.level + EDGE_SHARE * config.floor_tolerance)
        patch.mark(view, hits)
        if (scan := view.scan) is not None:
            is_off_board = np.linalg.norm(scan.ends - view.base.position, axis=1) > radius
            patch.clear_by_scan(scan)
            patch.mark_scan(scan, scan_hits(scan, ceiling, config) & is_off_board, eye_height)
        mark_floor(patch, trace, view)
        if ground:
            patch.drop[ground(touched)] = -FULL_STRENGTH
        patch.reveal(view, rays & open_columns(view), hits, view.config)
        patch.stand(view.base, radius)
        self._write(patch)
        near = GridFrame.around(view.origin[None, :2], config.resolution, near_range(view))
        if (is_new := self.new_obstacles(near)).any():
            self._layers["is_new"].write(near, is_new & ~near.disc(view.origin[:2], near_range(view)))

    def retract(self, points: Array) -> None:
        """Make the cells at `points` [N, 2] unknown again, if false readings may have marked them."""
        frame = GridFrame.around(points, self._config.resolution, 2 * self._config.resolution)
        patch = self._patch(frame)
        marked = with_rim(frame.mask(points)) & ((patch.strength > 0) | (patch.drop > 0))
        patch.strength[marked], patch.drop[marked], patch.seen[marked] = 0, 0, False
        self._write(patch)

    def vacate(self, places: Array) -> None:
        """Make unknown what a person has left on the map round the `places` [N, 2] from which they have walked on.

        Only tall obstacles go, since the camera sees those again as it turns to them.
        """
        frame = GridFrame.around(places, self._config.resolution, _STRIDE)
        patch = self._patch(frame)
        is_gone = patch.kinds(self._eye_height) == Cell.TALL.value
        is_gone[is_gone] = nearest(places, frame.points(is_gone), _STRIDE)[1] >= 0
        patch.strength[is_gone], patch.seen[is_gone] = 0, False
        self._write(patch)

    def cells(self, frame: GridFrame) -> Array:
        """A copy of a part of the map, as `Cell` values."""
        return self._kinds.read(frame)

    def new_obstacles(self, frame: GridFrame) -> Mask:
        """`Patch.is_new` for a part of the map."""
        return self._layers["is_new"].read(frame)

    def offsets(self, frame: GridFrame) -> Array:
        """`MapSnapshot.offsets` for a part of the map."""
        return self._layers["offsets"].read(frame)

    def floor(self, frame: GridFrame, cells: Array, reach: float) -> FloorState:
        """The floor under a grid's `cells`. A drop may go on for `reach` metres beyond what has been seen of it."""
        drop = self._layers["drop"].read(frame)
        unseen, is_open = drop == 0, cells < Cell.LOW.value
        gloss = unseen & (self._layers["gloss"].read(frame) > 0)
        doubted = (unseen | with_rim(gloss) if gloss.any() else unseen) & is_open
        if drop.max(initial=0) <= 0:
            return FloorState(doubted, *[np.zeros(frame.shape, bool)] * 4)
        drop *= self._layers["strength"].read(frame) == 0
        sure, suspect = sure_drops(drop), np.zeros(frame.shape, bool)
        if sure.any():
            near = frame.part(frame.bounds(sure), reach)
            part = frame.window(near)
            suspect[part] = hidden_part(near, sure[part], (unseen & is_open)[part], drop[part] < 0, gloss[part], reach)
        no_depth = (drop > 0) & self._layers["no_depth"].read(frame)
        return FloorState(doubted, drop > 0, unconfirmed(drop, sure), no_depth, suspect & (cells == Cell.FREE.value))

    def is_in_the_open(self, points: Array) -> Mask:
        """Whether each point [N, 2] has only free cells round it."""
        frame = GridFrame.around(points, self._config.resolution, 2 * OPEN)
        return frame.lookup(open_space(self._kinds.read(frame), frame.resolution), points)

    def absorb(self, other: "OccupancyMap", motion: Pose) -> None:
        """Add what another map has seen. `motion` is the pose of its frame on this one. No obstacle is cleared."""
        source = other.frame()
        (left, top), (right, bottom) = source.extremes
        corners = np.array([(left, top), (left, bottom), (right, top), (right, bottom)])
        frame = GridFrame.around(motion.to_world(corners), source.resolution)
        places = motion.to_local(frame.centres(np.moveaxis(np.indices(frame.shape), 0, -1)))
        new = {name: source.lookup(layer.read(source), places) for name, layer in other._layers.items()}
        patch = self._patch(frame)
        added = (new["strength"] > 0) & (patch.strength == 0)
        patch.strength[added], patch.highest[added] = new["strength"][added], new["highest"][added]
        is_news = (patch.drop == 0) | (new["drop"] > 0)
        for name in ("drop", "no_depth", "gloss", "uneven"):
            np.copyto(getattr(patch, name), new[name], where=is_news)
        np.logical_or(patch.seen, new["seen"], out=patch.seen)
        self._grow(frame)
        self._write(patch)
        self._classify(other._eye_height)

    def state(self) -> dict[str, Array]:
        frame = self.frame()
        place = {"resolution": frame.resolution, "corner": frame.corner, "extent": self._extent}
        layers = {_STORED_AS.get(name, name): self._layers[name].read(frame) for name in _STORED}
        for name in _STRENGTHS:
            layers[name] = (np.sign(layers[name]) * -(np.abs(layers[name]) // -FULL_STRENGTH)).astype(np.int8)
        return {name: np.array(value) for name, value in place.items()} | layers

    def restore(self, state: Mapping[str, Array]) -> None:
        if state["resolution"] != self._config.resolution:
            raise InputError(f"its cells are {state['resolution']} m; set mapping.resolution to that")
        (row, column), (rows, columns) = state["corner"].tolist(), state["seen"].shape
        frame, self._extent = GridFrame(self._config.resolution, (row, column), (rows, columns)), state["extent"]
        if self.frame().size > 2 * limits.MAP_CELLS:  # with its border
            raise InputError(f"its extent is over {limits.MAP_CELLS} cells")
        for name in _STORED:
            layer, stored = self._layers[name], state[_STORED_AS.get(name, name)]
            layer.write(frame, stored.astype(np.int16) * FULL_STRENGTH if name in _STRENGTHS else stored)
        self._classify(self._eye_height)

    def frame(self) -> GridFrame:
        """The grid that holds everything that has been observed."""
        if not len(self._extent):
            return GridFrame(self._config.resolution, (0, 0), (0, 0))
        return GridFrame.around(self._extent, self._config.resolution, _BORDER)

    def _patch(self, frame: GridFrame, gain: int = 0) -> Patch:
        return Patch(frame, **{name: layer.read(frame) for name, layer in self._layers.items()}, gain=gain)

    def _write(self, patch: Patch) -> None:
        patch.forget_cleared()
        for name, layer in self._layers.items():
            layer.write(patch.frame, getattr(patch, name))
        self._kinds.write(patch.frame, patch.kinds(self._eye_height))

    def _classify(self, eye_height: float) -> None:
        self._eye_height, resolution = eye_height, self._config.resolution
        for frame in {frame for layer in self._layers.values() for frame in layer.frames(resolution)}:
            self._kinds.write(frame, self._patch(frame).kinds(eye_height))

    def _touched(self, view: View) -> GridFrame:
        """The cells that this view can change."""
        square = np.array([[-1], [1]])
        boxes = [visible_box(view, self._config.max_range), view.base.position + self._robot.radius * square]
        if view.scan is not None:
            boxes.append(view.scan.origin[:2] + self._config.max_range * square)
        return GridFrame.around(np.concatenate(boxes), self._config.resolution, self._config.resolution)

    def check_fits(self, view: View) -> None:
        """Raises `InputError` if the view would make the map too large."""
        self._extent_with(self._touched(view))

    def _grow(self, touched: GridFrame) -> None:
        self._extent = self._extent_with(touched).extremes

    def _extent_with(self, touched: GridFrame) -> GridFrame:
        extent = GridFrame.around(np.concatenate([self._extent, touched.extremes]), self._config.resolution)
        if extent.size > limits.MAP_CELLS:
            size = "x".join(f"{side * extent.resolution:.0f}" for side in extent.shape)
            raise InputError(
                f"this pose would make the map {size} m, over {limits.MAP_CELLS} cells; has the odometry jumped?"
            )
        return extent
