from dataclasses import replace

import cv2
import numpy as np
import pytest
from boxworld import Box, observe, room
from paint_verifier import see

from objnav import Config
from objnav.perception.depicted import is_depicted
from objnav.perception.detection import from_masks
from objnav.perception.novelty import NoveltyFilter
from objnav.perception.proposals import propose
from objnav.perception.surfaces import Surfaces, without_pinholes
from objnav.sensors.view import View

ROOM = room(-1, -2, 3, 2)
WASHER = Box(2.35, 0.7, 2.95, 1.3, top=0.85, category="washing machine")
TABLE = Box(1.3, -0.9, 2.1, 0.1, top=0.6, category="desk")
MUG = Box(1.55, -0.45, 1.65, -0.35, top=0.72, bottom=0.6, category="mug")
POSTER = Box(2.998, -1.2, 3.0, -0.5, top=1.8, bottom=1.2, category="poster")
BOXES = [*ROOM, WASHER, TABLE, MUG, POSTER]
SIZE = (320, 240)


def surfaces(observation):
    return Surfaces(View(replace(observation, depth=without_pinholes(observation.depth)), Config().mapping))


def best_match(proposals, mask):
    return max(((found.mask & mask).sum() / (found.mask | mask).sum(), found.category) for found in proposals)


@pytest.mark.parametrize(("name", "kind"), [("washing machine", "standing"), ("mug", "resting"), ("poster", "flat")])
@pytest.mark.parametrize("is_noisy", [False, True])
def test_things_that_no_detector_knows_are_proposed(name, kind, is_noisy):
    seen = see(BOXES)
    if is_noisy:
        depth = seen.depth + np.random.default_rng(0).normal(0, 0.003, seen.depth.shape).astype(np.float32)
        depth[::9], depth[:, ::9] = 0, 0
        seen = replace(seen, depth=depth)
    overlap, found_as = best_match(propose(surfaces(seen), seen.rgb, []), observe(BOXES, size=SIZE).masks[name])
    assert overlap > 0.6 and found_as == kind


def test_what_stands_under_a_wall_cupboard_is_no_wall():
    washer, cupboard = Box(1.5, -0.3, 2.1, 0.3, 0.85, category="washing machine"), Box(1.5, -0.6, 2.1, 0.6, bottom=1.5)
    seen = see(boxes := [*room(-1, -2, 2.1, 2), washer, cupboard])
    overlap, kind = best_match(propose(surfaces(seen), seen.rgb, []), observe(boxes, size=SIZE).masks[washer.category])
    assert overlap > 0.8 and kind == "standing"


def test_a_small_new_thing_is_worth_a_run_only_for_a_small_goal():
    before, after = (surfaces(see(boxes)) for boxes in (ROOM, [*ROOM, Box(2.0, 0.0, 2.2, 0.2, top=0.3)]))
    for size, is_worth in ((0.2, True), (1.0, False)):
        novelty = NoveltyFilter(size)
        novelty.add(before.view, [])
        assert novelty.is_worth_a_run(after) == is_worth


def test_an_empty_room_gives_no_proposal():
    assert propose(surfaces(seen := see(ROOM, (0, 0, 0.5))), seen.rgb, []) == []


def test_what_is_detected_is_not_proposed_again():
    seen, mask = see(BOXES), observe(BOXES, size=SIZE).masks["washing machine"]
    assert best_match(propose(surfaces(seen), seen.rgb, from_masks({"oven": mask})), mask)[0] < 0.1


@pytest.mark.parametrize(
    ("box", "category", "expected"), [("poster", "person", True), ("poster", "tv", False), ("desk", "couch", False)]
)
def test_a_solid_thing_that_is_flat_on_a_wall_is_a_picture(box, category, expected):
    seen = observe(BOXES, size=SIZE)
    (found,) = from_masks({category: seen.masks[box]})
    assert is_depicted(found, View(seen, Config().mapping), seen.depth.shape) == expected


def test_the_detector_runs_again_only_for_something_new():
    def is_new(boxes, pose):
        return novelty.is_worth_a_run(surfaces(see(boxes, pose)))

    novelty, first = NoveltyFilter(), surfaces(see(BOXES))
    novelty.add(first.view, [])
    assert not is_new(BOXES, (0.1, 0, 0.05))
    assert is_new(BOXES, (0.9, 0.6, 0))
    assert is_new([*BOXES, Box(1.0, 0.2, 1.3, 0.6, top=1.7)], (0, 0, 0))
    mask = cv2.erode(observe(BOXES, size=SIZE).masks["desk"].view(np.uint8), None).view(bool)
    novelty.add(first.view, from_masks({"bed": mask}))
    assert is_new(BOXES, (0.1, 0, 0.05))
