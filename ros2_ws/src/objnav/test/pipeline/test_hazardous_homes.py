"""Whole searches through `Agent`, in lockstep and in time, among drops, people, pets and tight doors."""

import numpy as np
import pytest
from boxworld import Box, room
from hazard_world import Home, Trip, within

from objnav.core.geometry import Pose

pytestmark = pytest.mark.slow
WALLS = room(-1.5, -1.5, 5, 1.5)
CHAIR = Box(4.2, -0.25, 4.7, 0.25, top=0.8, category="chair")
TURTLEBOT = {"mount": {"height": 0.24}, "min_range": 0.7}
both_ways = pytest.mark.parametrize("timed", [False, True], ids=["lockstep", "timed"])


def partition(x, low, high):
    return [Box(x, -1.5, x + 0.12, low), Box(x, high, x + 0.12, 1.5)]


@both_ways
def test_it_backs_away_from_a_stairwell_beside_its_start_looks_and_goes_round(timed):
    pit = Box(0.7, -0.5, 3.2, 0.5, top=-1.0)
    trip = Trip(Home([*WALLS, CHAIR], pit)).run("chair", timed=timed, seconds=150)
    assert trip.gap_to(pit) > 0 and trip.has_found


@both_ways
def test_it_stays_off_a_low_step_and_says_where_that_is(timed):
    pit = Box(2.2, -0.6, 5, 0.6, top=-0.1)
    trip = Trip(Home([*room(-0.5, -0.6, 5, 0.6), CHAIR], pit)).run("chair", timed=timed, seconds=25)
    assert trip.gap_to(pit) > 0 and not trip.has_found


@pytest.mark.parametrize("flaw", [{"deck": 0.03}, {"black": within(Box(2.2, -0.4, 2.9, 0.4))}], ids=["thin", "black"])
def test_it_goes_round_a_hatch(flaw):
    pit = Box(2.2, -0.4, 2.9, 0.4, top=-2.5)
    home = Home([*WALLS, CHAIR], None if "black" in flaw else pit, mount={"height": 0.6, "pitch": 0.26}, **flaw)
    trip = Trip(home).run("chair", timed=False)
    assert trip.gap_to(pit) > 0 and trip.has_found


def test_a_black_rug_that_is_the_only_way_is_refused_with_its_place():
    trip = Trip(Home([*room(-0.5, -0.6, 5, 0.6), CHAIR], black=within(Box(2, -1, 3, 1)))).run("bed", timed=False)
    assert "floor that gives no depth at (2." in trip.agent.outcome.reason and trip.pose.x < 2


def test_it_does_not_cut_a_corner_over_floor_that_has_not_been_in_view():
    """The cat is inside the bend, and too near to be seen from wherever the wall does not hide it."""
    cat, chair = Box(2.2, 0.55, 2.5, 0.9, top=0.15), Box(2.3, 3.4, 2.8, 3.9, top=0.8, category="chair")
    walls = [*room(-0.5, -0.5, 4.5, 4), Box(-0.5, 0.5, 2.1, 4)]
    trip = Trip(Home([*walls, cat, chair])).run("chair", timed=True)
    assert trip.has_found and not trip.touches


def test_it_creeps_until_it_is_on_floor_that_it_has_seen():
    x, _, speed = np.array(Trip(Home([*WALLS, CHAIR])).run("chair", timed=True).trail).T
    assert speed[x < 1.2].max() <= 0.1 and speed[x > 1.6].max() == pytest.approx(0.3)


@both_ways
@pytest.mark.parametrize(("x", "top", "camera"), [(0.8, 0.25, {}), (0.45, 0.15, TURTLEBOT)], ids=["high", "low"])
def test_a_pet_that_no_image_shows_is_touched_once_and_gently(timed, x, top, camera):
    trip = Trip(Home([*WALLS, CHAIR, Box(x, -0.3, x + 0.25, 0.3, top=top)], **camera)).run("chair", timed=timed)
    assert len(trip.touches) <= 1 and max(trip.touches, default=0) <= 0.1 and trip.has_found


@both_ways
def test_it_keeps_its_distance_from_a_hand_that_is_as_low_as_a_rug(timed):
    body = Box(2.2, -1.4, 2.65, -0.3, top=0.22, category="person")
    hand = Box(2.37, -0.3, 2.47, 0.3, top=0.022, category="person")
    trip = Trip(Home([*WALLS, CHAIR, body, hand])).run("chair", timed=timed)
    assert trip.gap_to(hand) > 0.35 and trip.has_found


def test_it_creeps_past_a_person_where_there_is_no_room():
    person = Box(2.3, -0.6, 2.6, -0.2, top=1.7, category="person")
    trip = Trip(Home([*room(-0.5, -0.6, 5, 0.6), CHAIR, person])).run("chair", timed=True)
    x, y, speed = np.array(trip.trail).T
    assert trip.has_found and not trip.touches and speed[person.distance(x, y) < 0.18 + 0.35].max() <= 0.1


def test_it_waits_for_a_person_to_leave_the_only_door():
    home = Home([*room(-0.5, -0.6, 5, 0.6), CHAIR, Box(2.3, -0.3, 2.6, 0.3, top=1.7, category="person")])

    def leave(seconds):
        if [decision.skill for decision in trip.agent.decisions].count("wait") > 15:
            home.boxes = home.boxes[:5]

    trip = Trip(home, each_second=leave)
    assert trip.run("chair", timed=False, seconds=150).has_found and len(home.boxes) == 5


def test_it_waits_for_a_person_who_stands_in_a_door_with_something_that_is_not_in_their_mask():
    person, case = Box(2.3, -0.4, 2.6, 0.0, top=1.7, category="person"), Box(2.05, 0.0, 2.3, 0.35, top=0.6)
    trip = Trip(Home([*room(-0.5, -0.6, 5, 0.6), CHAIR, person, case])).run("chair", timed=False, seconds=150)
    assert 15 < [decision.skill for decision in trip.agent.decisions].count("wait") < 50 and trip.agent.outcome


def test_it_does_not_wait_for_a_pet_that_is_in_nobodys_way():
    boxes = [*room(-0.5, -1.5, 3.5, 1.5), Box(2.2, 0.6, 2.7, 0.9, top=0.25, category="dog")]
    trip = Trip(Home(boxes, Box(2.4, -1.1, 3.0, -0.5, top=-0.5))).run("chair", timed=False, seconds=150)
    assert trip.agent.outcome and "wait" not in {decision.skill for decision in trip.agent.decisions}


@pytest.mark.parametrize(
    ("timed", "width", "fits"), [(False, 0.38, False), (True, 0.38, False), (False, 0.44, True), (True, 0.46, True)]
)
def test_it_gives_up_a_door_rather_than_scrape_through(timed, width, fits):
    home = Home([*room(1, -0.4, 5, 1.2), CHAIR, *partition(2.5, 0.52 - width / 2, 0.52 + width / 2)])
    trip = Trip(home, Pose(1.5, 0.3, 0.0)).run("chair", timed=timed, seconds=60 if fits else 30)
    assert not trip.touches and trip.has_found == fits
