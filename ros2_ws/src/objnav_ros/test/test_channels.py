import time

import numpy as np
import pytest
from boxworld import BED, observe
from diagnostic_msgs.msg import DiagnosticArray
from objnav_msgs.action import FindObject

from objnav.core.stamped import Stamped
from objnav.inference.manifest import DetectorTrust
from objnav.mapping.mapper import Mapper
from objnav.memory.home_map import HomeMap
from objnav.perception.detection import from_masks
from objnav.perception.detection_frame import DetectionFrame
from objnav.perception.detector import Detector
from objnav.sensors import synchronizer
from objnav.sensors.images import colour_image
from objnav_ros.conversions import stage_values
from objnav_ros.transport import channel, channels
from objnav_ros.transport.channels import FRAMES
from objnav_ros.visualization import displays

PASSIVE = ["perception", "mapping", "frontiers"]


def spy(monkeypatch, owner, name, delay=0.0, index=-1):
    """Lets the calls through, and keeps one argument of each."""
    seen, original = [], getattr(owner, name)

    def call(*arguments, **keywords):
        seen.append(arguments[index])
        time.sleep(delay)
        return original(*arguments, **keywords)

    monkeypatch.setattr(owner, name, call)
    return seen


@pytest.mark.parametrize(
    ("groups", "shared"), [([PASSIVE], True), ([["perception"], ["mapping"]], False)], ids=["composed", "apart"]
)
def test_composed_mapping_reads_the_very_buffer_that_perception_received(start, user, monkeypatch, groups, shared):
    received, mapped = spy(monkeypatch, synchronizer, "depth_image"), spy(monkeypatch, Mapper, "view")
    for names in groups:
        start(names)
    user.until(lambda: mapped)
    depth = mapped[0].depth
    assert any(np.shares_memory(depth, np.frombuffer(message.data, np.uint8)) for message in list(received)) == shared
    assert not depth.flags.writeable


@pytest.mark.parametrize("groups", [[PASSIVE], [["mapping"], ["perception"]]], ids=["composed", "apart"])
@pytest.mark.slow
def test_a_busy_mapper_takes_in_the_look_of_a_slow_model_once(start, user, robot, monkeypatch, groups):
    robot.body.pose = robot.body.pose._replace(x=3.5, y=1.0, yaw=-0.6)
    looks, maps = spy(monkeypatch, Detector, "detect", 0.7), spy(monkeypatch, HomeMap, "instance_snapshot")
    spy(monkeypatch, Mapper, "view", 0.3)
    mapped = spy(monkeypatch, HomeMap, "add_detections", index=2)
    for names in groups:
        start(names, perception__interval=60.0)
    user.until(lambda: len(maps) >= 3)
    assert len(looks) == 1 and [[found.category for found in detections] for detections in mapped] == [["bed"]]


@pytest.mark.slow
def test_odometry_that_comes_faster_than_the_executor_goes_round_does_not_fall_behind(start, user, monkeypatch):
    spy(monkeypatch, synchronizer.Synchronizer, "place", 0.05)
    node = start(["perception"]).nodes["perception"]
    user.until(lambda: node.handled >= 30)


def test_a_channel_is_serialised_only_while_someone_outside_subscribes(start, user, monkeypatch):
    encoded = spy(monkeypatch, stage_values, "image")
    stack = start(PASSIVE)
    user.until(lambda: stack.nodes["frontiers"].handled >= 3)
    assert not encoded
    frames = user.collect(FRAMES.topic.message_type, FRAMES.topic.name)
    user.until(lambda: frames)
    assert encoded and FRAMES.decode(frames[0]).value.depth[60, 80] == pytest.approx(3.0)


def test_an_outside_subscriber_gets_every_display_topic(start, user, robot):
    robot.body.pose = robot.body.pose._replace(x=3.5, y=1.0, yaw=-0.6)
    topics = [value for value in vars(displays).values() if isinstance(value, channel.Topic)]
    got = {topic: user.collect(topic.message_type, topic.name, 100) for topic in topics}
    diagnostics = user.collect(DiagnosticArray, "diagnostics")
    start(perception__interval=0.2)
    user.until(lambda: any("bed" in marker.text for array in got[displays.OBJECTS] for marker in array.markers))
    user.send(FindObject, "find_object", category="bed", max_steps=2)
    user.until(lambda: all(got.values()) and len({array.status[0].name for array in diagnostics}) == 5)

    grid = got[displays.OCCUPANCY][0]
    rows, columns = np.nonzero(np.reshape(grid.data, (grid.info.height, grid.info.width)) == 100)
    origin, size = grid.info.origin.position, grid.info.resolution
    gaps = [box.distance(origin.x + (columns + 0.5) * size, origin.y + (rows + 0.5) * size) for box in robot.body.boxes]
    assert grid.header.frame_id == "odom" and np.min(gaps, axis=0).max() < 0.05
    assert colour_image(got[displays.OVERLAY][0]).shape == (120, 160, 3)
    assert len(got[displays.FRONTIERS][0].markers) > 1 and len(got[displays.PATH][0].poses) > 1


def test_a_slow_reader_gets_the_newest_value_and_nothing_queues():
    slot = channel.Slot(lambda: None)
    for value in range(3):
        slot.put(value)
    assert [slot.take(), slot.take()] == [2, None]


def test_a_late_answer_crosses_dds_with_its_own_frame():
    now, earlier = observe([BED], (1.0, 0.0, 2.0)), observe([BED], (3.0, 0.0, -0.3))
    sent = Stamped(DetectionFrame(now, from_masks(earlier.masks), earlier, DetectorTrust(3.0, 0.5), 7), 7, "odom")
    received = channels.DETECTIONS.decode(channels.DETECTIONS.topic.encode(sent)).value
    assert received.trust == sent.value.trust and received.detected_at == 7
    assert received.observation.pose == now.pose and received.earlier.pose == earlier.pose
    assert np.array_equal(received.detections[0].mask, earlier.masks["bed"])
