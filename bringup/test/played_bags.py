"""The recorded bags, and what the stack must make of each. The launch tests and the plain ones share this."""

import math
from collections import Counter
from concurrent.futures import Future
from dataclasses import dataclass
from pathlib import Path

from real_data import REAL_DATA

from objnav_ros.visualization import displays, memory_displays


@dataclass(frozen=True)
class Played:
    path: Path
    rate: float
    couch: tuple[float, float]
    area: tuple[float, float]
    """The least and the most free floor, in square metres."""


BAGS = {
    "simulated": Played(Path(__file__).parent / "data" / "living-room.mcap", 0.5, (-2.5, 1.6), (5, 15)),
    "lounge": Played(REAL_DATA / "lounge", 1.0, (1.7, 0.9), (15, 90)),
}


def latest(live, topic):
    message = Future()
    unwatch = live.watch(topic, lambda each: message.done() or message.set_result(each))
    try:
        return message.result(30)
    finally:
        unwatch()


def assert_mapped(bag, live):
    """Gives how many objects of each name were mapped."""
    assert live.frame == "odom" and bag.area[0] < live.free_area < bag.area[1]
    assert 0.5 < live.occupied_area < live.free_area and live.clearance(*bag.couch) < 0.3
    assert any(marker.text == "1" for marker in latest(live, displays.FRONTIERS).markers)

    couch = live.where("couch")[0]
    assert math.dist(couch.position[:2], bag.couch) < 0.6 and couch.picture is not None
    assert not live.where("toilet") and not live.where("washing machine")
    assert str(couch.id) in {each.id for each in latest(live, memory_displays.KNOWN_OBJECTS).detections}
    assert couch.room in {room.name for room in live.rooms()}
    return Counter(found.label for found in live.objects(pictures=False))
