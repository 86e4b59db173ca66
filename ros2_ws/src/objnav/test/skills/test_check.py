"""Candidates that the robot cannot reach must not keep it turning on the spot."""

from dataclasses import replace

import numpy as np
import pytest
from boxworld import Box, observe, room

from objnav import Config
from objnav.core.geometry import Pose
from objnav.core.query import Query
from objnav.decision.decider import Decider
from objnav.exploration.frontiers import FrontierMap
from objnav.mapping.belief import Belief
from objnav.memory.home_map import HomeMap
from objnav.methods import DEFAULT
from objnav.perception.detection import split_into_objects
from objnav.skills import check
from objnav.skills.beside import beside
from objnav.skills.check import Check

NEAR = Box(0.7, -0.2, 1.1, 0.2, top=0.8, category="chair")
REMEMBERED = Belief(4.5, 5.0, 4.5, 5.0, standoff=2.0, hits=9.0, age=100.0)
DOUBTFUL = Belief(0.5, 1.0, standoff=2.0, hits=2.0)
SEEN_ONCE = Belief(0.2, 0.3, standoff=4.0, hits=1.0)


@pytest.fixture(scope="module")
def snapshot():
    mapper = HomeMap(Config())
    for turn in range(12, -1, -1):
        seen = observe([*room(-2, -2, 2, 2), NEAR], (-0.7, 0, turn * 0.5))
        view = mapper.update(seen, split_into_objects("chair", seen.masks["chair"], seen.masks["chair"]))
    snapshot = mapper.instance_snapshot(view, DEFAULT.filter, Query.of_class("chair"), is_verifying=False)
    assert all(found.id for found in snapshot.objects)
    everywhere = replace(snapshot, pose=Pose(0.0, 0.0, 0.0), unseen_floor=None)  # as if it had driven about
    return everywhere.including(np.array([6.0, 0.0]), 1.0)


def behind_the_wall(snapshot, belief):
    (chair,) = snapshot.objects
    return replace(chair, points=chair.points + np.array([5.0, 0.0]), belief=belief)


def checks(decider, snapshot, objects, **options):
    return decider.decide(FrontierMap(replace(snapshot, objects=objects), ()), False, **options).skill == "check"


def test_a_visit_ends_although_a_candidate_out_of_reach_is_asked_first_each_time(snapshot):
    decider = Decider("chair", replace(DEFAULT, skills=(Check,)), Config())
    objects = behind_the_wall(snapshot, REMEMBERED), replace(snapshot.objects[0], belief=DOUBTFUL)
    acted = [checks(decider, snapshot, objects) for _ in range(20)]
    assert acted[0] and not acted[-1]


def test_in_continuous_motion_it_turns_only_once_to_a_single_detection_out_of_reach(snapshot):
    decider, objects = (
        Decider("chair", replace(DEFAULT, skills=(Check,)), Config()),
        (behind_the_wall(snapshot, SEEN_ONCE),),
    )
    views = (replace(snapshot, pose=Pose(0.0, 0.0, yaw), heading=yaw) for yaw in (1.0, 0.0, 1.0))
    assert [checks(decider, view, objects, is_continuous=True) for view in views] == [True, False, False]


def test_two_candidates_whose_ways_come_and_go_do_not_keep_it_turning(snapshot, monkeypatch):
    decider, (chair,) = Decider("chair", replace(DEFAULT, skills=(Check,)), Config()), snapshot.objects
    chairs, acted = tuple(replace(chair, points=chair.points - (2, y), belief=DOUBTFUL) for y in (1.5, -1.5)), []

    def beside_only_one(snapshot, objects, distance):
        return beside(snapshot, objects, distance) & (objects[0] is chairs[len(acted) % 2])

    monkeypatch.setattr(check, "beside", beside_only_one)
    while len(acted) < 8:
        acted.append(checks(decider, snapshot, chairs))
    assert all(acted[:4]) and not all(acted[-2:])


@pytest.mark.parametrize(("elsewhere", "is_tried"), [((0.0, 1.2), True), ((-1.6, 1.6), False)])
def test_another_viewpoint_is_tried_only_if_it_is_near(snapshot, monkeypatch, elsewhere, is_tried):
    decider, here = Decider("chair", replace(DEFAULT, skills=(Check,)), Config()), Pose(0.3, -1.2, 1.1)
    chairs, view = (replace(snapshot.objects[0], belief=DOUBTFUL),), replace(snapshot, pose=here, heading=here.yaw)
    places = view.frame.disc(here.position, 0.2) | view.frame.disc(np.array(elsewhere), 0.2)
    monkeypatch.setattr(check, "beside", lambda *_: places.copy())
    assert [checks(decider, view, chairs) for _ in range(5)] == [True] * 4 + [is_tried]
