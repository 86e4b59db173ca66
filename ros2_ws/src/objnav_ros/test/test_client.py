"""`Robot` and the commands over it, against a running stack."""

import json
import math
import re
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from geometry_msgs.msg import PoseStamped
from graph import WASHER
from vision_msgs.msg import Detection2DArray, Detection3DArray

from objnav.core.errors import InputError, SetupError
from objnav_ros import Robot
from objnav_ros.conversions.messages import pose
from objnav_ros.visualization.memory_displays import KNOWN_OBJECTS

MANUAL = Path(__file__).parents[4] / "docs" / "commanding.md"


def test_the_manuals_example_runs_and_what_it_found_is_known_by_its_id(start_verified, robot, user, command, capsys):
    start_verified()
    known = user.collect(Detection3DArray, KNOWN_OBJECTS.name, KNOWN_OBJECTS.qos)
    example = {}
    exec(re.search(r"```python\n(.*?)```", MANUAL.read_text(), re.DOTALL)[1], example)
    result = example["result"]
    assert result.code == "found" and result.frame == "odom" and WASHER.distance(*result.position) < 0.1
    assert result.picture.ndim == 3 and "look_around" in capsys.readouterr().out
    assert math.hypot(*robot.body.pose.position) < 0.4  # it has gone back to the start
    (washer,) = json.loads(command("where", "a washing machine", "--json")[1])
    assert washer["id"] == result.object_id and command("where", "piano", "--json")[1] == "[]\n"
    user.until(lambda: known and str(result.object_id) in [found.id for found in known[-1].detections])
    assert command("go", result.object_id)[0] == 0 and WASHER.distance(*robot.body.pose.position) <= 1.0
    assert command("find", "washing machine", "--another", "--max-steps", 14)[0] == 1


def test_exploring_maps_the_home_whose_rooms_can_be_named_saved_and_cleared(
    start, client, user, robot, tmp_path, command
):
    start(mapping__file=str(file := tmp_path / "home.map"))
    detections = user.collect(Detection2DArray, "mapping/detections", 1000)
    assert client.explore().code == "done"
    (bed,) = client.objects()
    assert (bed.label, bed.room) == ("bed", "bedroom") and len(client.rooms()) == 2
    user.until(lambda: str(bed.id) in {found.id for array in detections for found in array.detections})
    client.name_room("bedroom", "guest room")
    assert client.where("the bed in the guest room") == client.objects()
    (other,) = (room.name for room in client.rooms() if room.name != "guest room")
    assert client.go(other).success and robot.body.pose.x < 3
    copy = tmp_path / "copy.map"
    assert "saved" in client.save_map(copy)
    assert "guest room" in command("rooms", "--map", copy)[1]
    with pytest.raises(InputError, match="exists"):
        client.save_map(copy)
    kept = client.clear_map().rpartition(" ")[2]
    assert not client.objects() and kept != str(file) and "guest room" in command("objects", "--map", kept)[1]


def test_a_paused_goal_stands_still_and_goes_on_and_anyone_can_stop_it(start, client, user, robot):
    start()
    steps = []
    goal = client.start_find("tv", on_progress=steps.append)
    user.until(lambda: any(robot.velocity))
    client.pause()
    user.until(lambda: not any(robot.velocity))
    paused_at = time.monotonic()
    user.spin(lambda: False, 1.0)
    assert robot.last_driven < paused_at + 0.2 and not goal.future.done()
    count = len(steps)
    with Robot(node=user.node) as other:
        other.resume()
        user.until(lambda: len(steps) > count)
        other.stop()
    assert goal.result(30).code == "cancelled"
    user.until(lambda: not any(robot.velocity))
    with pytest.raises(InputError, match="no goal"):
        client.pause()


def test_a_timeout_cancels_and_what_is_unknown_is_refused_with_the_reason(start, client, user, robot):
    start()
    assert (client.go(99).code, client.find("washing machine").code) == ("refused", "refused")
    assert "attic" in client.go("attic").reason
    with pytest.raises(TimeoutError):
        client.find("tv", timeout=1.0)
    user.until(lambda: not any(robot.velocity))
    with pytest.raises(InputError, match="must name something"):
        client.find(" ")


def test_closing_cancels_a_goal_although_a_later_one_was_refused(start, user, robot):
    start()
    with Robot() as client:
        goal = client.start_find("tv")
        user.until(lambda: any(robot.velocity))
        assert client.go("attic").code == "refused"
    assert goal.result(1).code == "cancelled"
    user.until(lambda: not any(robot.velocity))


def test_a_stack_that_is_not_there_or_goes_away_is_an_error(start, context, user, robot):
    with Robot(wait=0.2) as client, pytest.raises(SetupError, match="nothing serves /where"):
        client.where("bed")
    stack = start()
    with Robot() as client:
        goal = client.start_find("tv")
        user.until(lambda: any(robot.velocity))
        stack.__exit__(None, None, None)
        try:
            assert goal.result(30).code == "fault"
        except SetupError as error:  # the result was lost with the server
            assert "went away" in str(error)


def test_a_goal_pose_from_rviz_is_driven_to(start, user, robot):
    stack = start()
    goals = user.node.create_publisher(PoseStamped, "goal_pose", 1)
    user.until(lambda: goals.get_subscription_count() and stack.nodes["decider"].handled)
    goals.publish(pose(robot.body.pose._replace(x=1.5), "odom", 0))
    user.until(lambda: robot.body.pose.x > 1.2)


def test_a_question_under_way_is_answered_when_mapping_is_deactivated(start_verified, client, user, monkeypatch):
    is_asked = threading.Event()
    monkeypatch.setattr("objnav_ros.nodes.map_services.next_waiting", lambda *_: is_asked.set)  # work without end
    start_verified()
    with ThreadPoolExecutor(1) as pool:
        answer = pool.submit(client.where, "mug")
        user.until(is_asked.is_set)
        assert user.change("mapping", "deactivate")
        with pytest.raises(InputError, match="mapping was deactivated"):
            answer.result(30)
