"""A home photographed all round from many places, and kept as features: colour at the speed of a table look-up."""

import math
from collections import defaultdict
from collections.abc import Mapping
from functools import cache, cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from tqdm import tqdm

from objnav.core.categories import canonical
from objnav.core.geometry import Array, Pose
from objnav.core.nearest import nearest
from objnav.core.storage import atomic, cache_dir
from objnav.methods.sea.encoder import NEARBY, Outline
from objnav.perception.backbone import cell_shares, load_backbone
from objnav_sim.evaluation.splits import HOMES
from objnav_sim.homes.generated import generator
from objnav_sim.homes.names import load_home
from objnav_sim.simulator.world import World
from objnav_sim.training_envs.voxel_scene import ROBOT, VoxelScene, voxel_scene_of, world_frame

HEADINGS = round(math.tau / ROBOT.turn)
_SPACING = 0.6  # m between viewpoints
_SIZE = (224, 168)  # pixels
_LEAST_SHARE = 0.001  # share of the image below which an object is left out
_VAL_HOMES = 6
_FORMAT = 2


class Shown(NamedTuple):
    """An object in a view."""

    number: int
    category: str
    shares: Array
    """The share that it covers of each cell of the features' grid."""


class FeatureCache:
    """The features of one home's views, numbered `place * HEADINGS + heading`.

    Places are in its voxel scene's frame.
    """

    def __init__(self, scene: VoxelScene, stored: Mapping[str, Array]) -> None:
        self.scene, self.places, self.features = scene, stored["places"], stored["features"]
        self.rooms: list[str] = stored["rooms"].tolist()
        self.first_heading = float(stored["first_heading"])
        self.shown: dict[int, list[Shown]] = defaultdict(list)
        for view, number, shares in zip(*(stored[name] for name in ("views", "numbers", "shares")), strict=True):
            self.shown[int(view)].append(Shown(int(number), canonical(scene.categories[number - 1]), shares))
        self._nearest = self._nearest_places()

    def view_at(self, pose: Pose) -> int:
        """The stored view that stands in for what the camera would see from a pose."""
        place = self._nearest[tuple(self.scene.frame.cells(pose.position))]
        return int(place) * HEADINGS + round((pose.yaw - self.first_heading) / ROBOT.turn) % HEADINGS

    def pose_of(self, view: int) -> Pose:
        x, y = self.places[view // HEADINGS].tolist()
        return Pose(x, y, self.first_heading + view % HEADINGS * ROBOT.turn)

    def random_pose(self, rng: np.random.Generator) -> Pose:
        """A random pose from which whole turns keep to the stored headings."""
        return self.scene.random_pose(rng)._replace(yaw=self.pose_of(int(rng.integers(HEADINGS))).yaw)

    def share_of(self, category: str, view: int) -> float:
        """How much of the image the class fills."""
        return sum(float(shown.shares.mean()) for shown in self.shown[view] if shown.category == category)

    def outlines(self, view: int) -> list[Outline]:
        return [(shown.category, 1.0, shown.shares) for shown in self.nearby(view)]

    def nearby(self, view: int) -> list[Shown]:
        """The objects in a view that belong to its place."""
        return [shown for shown in self.shown[view] if self._distances[shown.number][view // HEADINGS] <= NEARBY]

    @cached_property
    def _distances(self) -> dict[int, Array]:
        """For each object's number, its distance from each place."""
        numbers = {shown.number for objects in self.shown.values() for shown in objects}
        return {number: nearest(self.scene.points_under((number,)), self.places)[0] for number in numbers}

    def _nearest_places(self) -> Array:
        """For each drivable cell, the nearest place that is not behind a wall."""
        scene = self.scene
        near = KDTree(self.places).query(scene.places, k=[1, 2, 3, 4])[1].clip(max=len(self.places) - 1)
        hidden = np.array([scene.frame.crosses(scene.walls, scene.places, self.places[rank]) for rank in near.T])
        chosen = np.zeros(scene.frame.shape, np.int16)
        chosen[scene.drivable] = near[np.arange(len(near)), hidden.argmin(axis=0)]
        return chosen


def feature_caches(split: str, count: int) -> list[FeatureCache]:
    """The caches of a split's first homes, at most six in `val`. Each is made once and kept on disk."""
    names = HOMES[split][: min(count, _VAL_HOMES) if split.startswith("val") else count]
    paths = {name: cache_dir() / f"albums-{_FORMAT}" / f"{name}.npz" for name in names}
    if missing := [name for name in names if not paths[name].is_file()]:
        for name in tqdm(missing, desc="feature caches", unit="home", mininterval=2):
            with atomic(paths[name]) as scratch:
                np.savez(scratch, **_photograph(name))  # type: ignore[arg-type]
    return [_load(name, path) for name, path in paths.items()]


@cache
def _load(name: str, path: Path) -> FeatureCache:
    with np.load(path) as stored:
        return FeatureCache(voxel_scene_of(name), stored)


def _photograph(name: str) -> dict[str, Array]:
    """Render and encode a home's views. Half get the photo effects, so that networks work with and without them."""
    scene, rng, backbone = load_home(name), generator(f"{name}/album"), load_backbone()
    world, origin = World(scene, ROBOT, _SIZE), world_frame(scene).origin
    places, first_heading = _spread(voxel_scene_of(name).places, rng), rng.uniform(0, ROBOT.turn)
    features, shown = [], []
    for view in range(len(places) * HEADINGS):
        x, y = (places[view // HEADINGS] + origin).tolist()
        world.place(Pose(x, y, first_heading + view % HEADINGS * ROBOT.turn))
        features.append(backbone.features(world.observe("model" if view // HEADINGS % 2 else "oracle").rgb))
        counts = np.bincount(world.instances.ravel())[1:]
        for number in np.flatnonzero(counts >= _LEAST_SHARE * world.instances.size) + 1:
            shown.append((view, number, cell_shares(world.instances == number)))
    views, numbers, shares = map(np.array, zip(*shown, strict=True))
    return {
        "places": places,
        "rooms": np.array([scene.room_at(place + origin) for place in places]),
        "first_heading": np.array(first_heading),
        "features": np.array(features, np.float16),
        "views": views,
        "numbers": numbers,
        "shares": shares,
    }


def _spread(points: Array, rng: np.random.Generator) -> Array:
    """A random choice of `points` [N, 2], no two within `_SPACING`, that leaves none further than that from one."""
    left, chosen = rng.permutation(points.astype(float)), []
    while len(left):
        chosen.append(left[0])
        left = left[np.linalg.norm(left - left[0], axis=1) > _SPACING]
    return np.array(chosen)
