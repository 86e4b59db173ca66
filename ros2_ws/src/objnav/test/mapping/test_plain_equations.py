"""The compiled loops against the same equations written plainly."""

import math

import numpy as np
import pytest
from boxworld import BED, Box, observe, room
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from scipy.spatial import KDTree

from objnav import Config
from objnav.core.nearest import nearest
from objnav.exploration.frontiers import frontier_cells, pool
from objnav.mapping.footprint import cells_under
from objnav.mapping.grid import GridFrame
from objnav.mapping.mapper import Mapper
from objnav.mapping.snapshot import Cell
from objnav.mapping.tiles import Tiles
from objnav.sensors.view import View

CONFIG = Config().mapping
BOXES = [*room(1, -3, 7.5, 2), BED, Box(4.0, 0.5, 4.6, 1.2, top=0.8)]
seeds = given(seed=st.integers(0, 10_000))
cameras = pytest.mark.parametrize(
    ("size", "mount"), [((160, 120), {}), ((640, 480), {"pitch": 0.3, "roll": -0.1, "height": 1.1})]
)


def point_cloud(observation):
    """[H, W, 3], by the pinhole model: p = R K^-1 (u, v, 1) d + t."""
    rows, columns = np.indices(observation.depth.shape)
    rays = np.dstack([columns, rows, np.ones_like(rows)]) @ np.linalg.inv(observation.camera.matrix).T
    transform, depth = observation.world_from_optical, np.nan_to_num(observation.depth, posinf=np.nan)
    return (rays * depth[..., None]) @ transform[:3, :3].T + transform[:3, 3]


def is_raised(points, observation):
    ranges = np.linalg.norm(points[..., :2] - observation.pose[:2], axis=-1)
    return (points[..., 2] >= CONFIG.floor_tolerance + CONFIG.floor_slope * ranges) & (ranges <= CONFIG.max_range)


def cell_of(points):
    return np.floor(points[:, 1::-1] / CONFIG.resolution).astype(int)


def blotches(seed, levels):
    rng = np.random.default_rng(seed)
    noise = ndimage.gaussian_filter(rng.normal(size=rng.integers(20, 60, 2)), rng.uniform(1, 4))
    return np.digitize(noise, np.quantile(noise, levels)).astype(np.uint8)


@cameras
def test_a_view_holds_the_pinhole_model_s_points(size, mount):
    seen = observe(BOXES, (2.51, 0.32, -0.4), size, **mount)
    view = View(seen, CONFIG)
    expected = view.sample(point_cloud(seen))
    np.testing.assert_array_equal(view.valid, np.isfinite(expected[..., 2]))
    np.testing.assert_allclose(view.points(view.valid), expected[view.valid], atol=1e-4)
    np.testing.assert_array_equal(view.raised, is_raised(expected, seen))


@cameras
def test_obstacles_are_the_cells_with_three_points_between_the_floor_and_the_robot_s_top(size, mount):
    boxes = [Box(box.x0 + 0.01, box.y0 + 0.01, box.x1 + 0.01, box.y1 + 0.01, box.top) for box in BOXES]
    seen, mapper = observe(boxes, (2.51, 0.32, -0.4), size, **mount), Mapper(Config())
    view = mapper.update(seen, [])
    points, top = view.sample(point_cloud(seen)), max(Config().robot.height, seen.camera.height) + CONFIG.headroom
    cells, counts = np.unique(
        cell_of(points[is_raised(points, seen) & (points[..., 2] < top) & view.valid]), axis=0, return_counts=True
    )
    snapshot = mapper.snapshot(view)
    mapped = np.argwhere(snapshot.obstacles) + snapshot.frame.corner
    differing = set(map(tuple, mapped)) ^ set(map(tuple, cells[counts >= 3]))
    assert len(differing) < 0.01 * len(mapped)  # in float32, a point on a cell's edge may fall to the other side


@cameras
def test_a_footprint_is_the_mask_eroded_projected_and_dilated_as_in_equation_3(size, mount):
    bed = Box(5.01, -2.01, 5.51, -0.61, top=1.3, category="bed")
    seen = observe([bed], (2.51, -1.02, -0.1), size, **mount)
    view, side = View(seen, CONFIG), 2 * max(1, round(CONFIG.erosion * seen.camera.fx)) + 1
    eroded = ndimage.binary_erosion(seen.masks["bed"], np.ones((side, side)), border_value=1)
    points = view.sample(point_cloud(seen))[view.sample(eroded)]
    cells = np.unique(cell_of(points[is_raised(points, seen)]), axis=0).tolist()
    dilated = {(row + dr) * 2**32 + column + dc for row, column in cells for dr in (-1, 0, 1) for dc in (-1, 0, 1)}
    assert len(dilated) > 50 and cells_under(seen.masks["bed"], view, CONFIG)[0].tolist() == sorted(dilated)


@seeds
def test_pooling_gives_each_block_of_the_lattice_its_greatest_value(seed):
    cells, corner = blotches(seed, [0.4, 0.8, 0.9]), (seed % 5 - 2, seed % 3)
    rows, columns = np.indices(cells.shape)
    blocks = 100 * ((rows + corner[0]) // 2 + 2) + (columns + corner[1]) // 2 + 2
    np.testing.assert_array_equal(pool(cells, corner), ndimage.maximum(cells, blocks, blocks))


@seeds
def test_frontier_cells_are_the_free_ones_beside_a_large_unknown_patch(seed):
    cells = blotches(seed, [0.3, 0.9])
    patches = ndimage.label(cells == Cell.UNKNOWN)[0]
    large = (patches > 0) & (np.bincount(patches.ravel())[patches] >= 80)
    np.testing.assert_array_equal(frontier_cells(cells, 0.05), (cells == Cell.FREE) & ndimage.binary_dilation(large))


@seeds
def test_the_nearest_points_are_those_that_a_tree_finds(seed):
    points, queries = np.random.default_rng(seed).uniform(-3, 3, (2, 60, 2))
    limit = 0.4 if seed % 2 else math.inf
    distances, indices = KDTree(points).query(queries, distance_upper_bound=limit)
    found = nearest(points, queries, limit)
    np.testing.assert_allclose(found[0], distances)
    np.testing.assert_array_equal(found[1], np.where(np.isfinite(distances), indices, -1))


@seeds
def test_tiles_read_back_like_one_large_array(seed):
    rng, whole = np.random.default_rng(seed), GridFrame(0.05, (-150, -150), (300, 300))
    tiles, plain = Tiles(np.int8), np.zeros(whole.shape, np.int8)
    for _ in range(5):
        part = GridFrame(0.05, tuple(rng.integers(-150, 50, 2).tolist()), tuple(rng.integers(1, 100, 2).tolist()))
        plain[whole.window(part)] = values = rng.integers(0, rng.integers(1, 4), part.shape)
        tiles.write(part, values)
    np.testing.assert_array_equal(tiles.read(whole), plain)
