"""The episodes of each split and protocol. `test` is frozen: any change here or to the homes voids the figures."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, zip_longest

import numpy as np

from objnav.core.categories import GOALS
from objnav.core.errors import InputError
from objnav_sim.homes.imported import is_imported
from objnav_sim.homes.painted import PAINTS, SUFFIX
from objnav_sim.homes.small_things import SMALL_KINDS
from objnav_sim.simulator.episodes import AbsentEpisode, Episode, NoEpisodeError, episode_in, random_pose
from objnav_sim.simulator.labels import instances_of, kinds_in
from objnav_sim.simulator.scene import Scene
from objnav_sim.simulator.world import World


def _mixed(split: str, generated: int, *designed: str) -> tuple[str, ...]:
    """Interleave two generated homes with each designed one, so that a short run has both kinds."""
    names = [f"{split}-{number}" for number in range(generated)]
    return tuple(filter(None, chain(*zip_longest(names[::2], names[1::2], designed))))


HOMES = {
    "train": _mixed("train", 1000),
    "val": _mixed("val", 14, "two-bedroom", "round-wall", "basement-house"),
    "test": _mixed(
        "test", 28, "three-bedroom", "bow-window", "four-bedroom", "attic-house", "mezzanine-house", "studio"
    ),
    **{
        f"{split}-zoned": _mixed(f"{split}-zoned", count)
        for split, count in (("train", 1000), ("val", 20), ("test", 40))
    },
    "holdout": tuple(f"{kind}-{number}" for number in range(100, 150) for kind in ("test", "test-zoned")),
}
"""The homes of `holdout` are for final figures alone. Nobody studies their failures."""
_LENGTHS = (3.0, 14.5)
"""The range, in metres, of the shortest path that each episode asks for. Small homes cannot give the long ones."""
_FLAT_STARTS = 15
_SMALL = 0.35  # m; the longest side of a small thing
_SUBSTITUTES = 30  # homes that are tried for a goal before giving up
_OUTSIDE_COCO = (
    "wardrobe", "bookshelf", "stool", "lamp", "bathtub", "nightstand", "washing machine", "coffee table",
    "chest of drawers", "trash can", "desk", "box",
)  # fmt: skip
_COLOURED = tuple(f"{colour} {kind}" for kind in ("chair", "stool") for colour in PAINTS)
_ABSENT = ("piano", "bicycle", "washing machine", "guitar", "fireplace", "suitcase", "bathtub", "fan", "desk", "dog")
"""Some of these are never placed, and some are in other homes."""

OpenWorld = Callable[[str], World]


def home_name(split: str, number: int, map_file: str | None) -> str:
    """The name of a split's home. After the last come the first again, unless the homes are made from a map."""
    if split == "holdout" and map_file:
        raise InputError("the split holdout has its own homes, so it takes no --map")
    if map_file and is_imported(map_file):
        return map_file
    return f"{map_file}@{split}-{number}" if map_file else HOMES[split][number % len(HOMES[split])]


def _generated_home(split: str, number: int, map_file: str | None) -> str:
    """As `home_name`, without the designed homes, which have no labels for most kinds of thing."""
    return home_name(split, number, map_file) if map_file or split == "holdout" else f"{split}-{number}"


def habitat_episode(index: int, split: str, map_file: str | None, open_world: OpenWorld, noisy: bool) -> Episode:
    """The episode with that index. Each home gives one for each goal; for a goal that it lacks, the next stands in."""
    turn, goal = index // len(GOALS), GOALS[index % len(GOALS)]
    length = np.random.default_rng(index).uniform(*_LENGTHS)
    for number in range(turn, turn + _SUBSTITUTES):
        try:
            return Episode(open_world(home_name(split, number, map_file)), goal, turn, length=length, noisy=noisy)
        except NoEpisodeError:
            continue
    raise InputError(f"none of {_SUBSTITUTES} homes has a {goal} that this robot can reach")


def _in_turn(
    goals: Sequence[str],
    make: type[Episode] = Episode,
    suffix: str = "",
    fits: Callable[[Scene, str], bool] | None = None,
) -> Callable[[int, str, str | None, OpenWorld, bool], Episode]:
    """Episodes that take the goals in turn, six to a generated home. For a goal that it lacks, the next stands in."""

    def episode(index: int, split: str, map_file: str | None, open_world: OpenWorld, noisy: bool) -> Episode:
        turn, goal = index // len(GOALS), goals[index % len(goals)]
        length = np.random.default_rng(index).uniform(*_LENGTHS)
        for number in range(turn, turn + _SUBSTITUTES):
            world = open_world(_generated_home(split, number, map_file) + suffix)
            with suppress(NoEpisodeError):
                if fits is None or fits(world.scene, goal):
                    return make(world, goal, index, length=length, noisy=noisy)
        raise InputError(f"none of {_SUBSTITUTES} homes suits the goal {goal}")

    return episode


def _has_other_colours(scene: Scene, goal: str) -> bool:
    return len(instances_of(scene, goal)) < len(instances_of(scene, goal.partition(" ")[2]))


def ros4vsn_episode(index: int, split: str, map_file: str | None, open_world: OpenWorld, noisy: bool) -> Episode:
    """The episode with that index, in one flat with 15 fixed starts. The first 90 pair every start with every goal."""
    if split == "holdout":
        raise InputError("the split holdout has no flat, so it takes no --protocol ros4vsn")
    world = open_world(f"{map_file}@{split}-0" if map_file else f"{split}-flat")
    goals = [goal for goal in GOALS if goal in world.scene.categories]
    lengths = np.array([world.plan.goal(goal)[1] for goal in goals])
    away = world.plan.roomy & (np.isfinite(lengths) & (lengths >= 0.5)).all(axis=0)
    if not away.any():
        raise InputError(f"{world.scene.name} has no start from which this robot can reach every goal")
    start = random_pose(world, away, np.random.default_rng(index % _FLAT_STARTS))
    return Episode(world, goals[(index + index // 30) % len(goals)], index, start=start, noisy=noisy)


@lru_cache(maxsize=1)
def _reachable_kinds(world: World) -> list[str]:
    """The kinds of a user's home for which there is an episode."""
    kinds = []
    for kind in kinds_in(world.scene):
        with suppress(InputError):
            kinds.append(Episode(world, kind, 0).goal)
    return list(dict.fromkeys(kinds))


def _chief_kinds(world: World) -> Sequence[str]:
    return [kind for kind in _reachable_kinds(world) if kind in GOALS] or _reachable_kinds(world)


def _small_kinds(world: World) -> Sequence[str]:
    large = {box.instance for box in world.scene.boxes if box.size.max() > _SMALL}
    return [kind for kind in _reachable_kinds(world) if large.isdisjoint(instances_of(world.scene, kind))]


@dataclass(frozen=True)
class Protocol:
    in_our_homes: Callable[[int, str, str | None, OpenWorld, bool], Episode]
    max_steps: int = 500
    collision_fails: bool = False
    own_goals: Callable[[World], Sequence[str]] | None = None
    """The goals that are taken in turn in a user's home; None if the protocol cannot run there."""

    def episode(self, index: int, split: str, map_file: str | None, open_world: OpenWorld, noisy: bool) -> Episode:
        if not (map_file and is_imported(map_file)):
            return self.in_our_homes(index, split, map_file, open_world, noisy)
        if not self.own_goals:
            raise InputError("a mesh or a scanned home takes --protocol habitat, text or small")
        world = open_world(home_name(split, 0, map_file))
        if not (goals := self.own_goals(world) if world.scene.boxes else GOALS):
            raise InputError(f"{map_file} names no object of this protocol that the robot can drive to")
        seed = len(HOMES) * index + list(HOMES).index(split)  # each split has other starts
        length = np.random.default_rng(seed).uniform(*_LENGTHS)
        return episode_in(world, goals[index % len(goals)], seed, length=length, noisy=noisy)


PROTOCOLS = {
    "habitat": Protocol(habitat_episode, own_goals=_chief_kinds),
    "ros4vsn": Protocol(ros4vsn_episode, 150, collision_fails=True),
    "text": Protocol(_in_turn(_OUTSIDE_COCO), own_goals=_reachable_kinds),
    "small": Protocol(_in_turn(SMALL_KINDS), own_goals=_small_kinds),
    "colour": Protocol(_in_turn(_COLOURED, suffix=SUFFIX, fits=_has_other_colours)),
    "absent": Protocol(_in_turn(_ABSENT, AbsentEpisode)),
}
