"""Words that stop the robot, and models that must not be opened while it moves."""

import onnxruntime
import pytest
from action_msgs.msg import GoalStatus

from objnav.inference import network
from objnav.perception.image_text import load_image_text_model

pytestmark = pytest.mark.slow


def test_stop_ends_a_goal_through_each_door_and_a_negation_starts_nothing(start, client, command, find, user, robot):
    start(motion__angular_speed=0.02, search__timeout=600.0)
    robot.real_time = True
    refused = client.find("don't find the bed")
    assert refused.code == "refused" and "negated" in refused.reason and not robot.commands

    def stop_while_paused():
        client.pause()
        assert client.find("do not find the chair").code == "refused"
        assert client.find("Please, STOP!").code == "cancelled"

    for stop in (
        stop_while_paused,
        lambda: command("find", "halt"),
        lambda: user.result(find("stop")),
        lambda: client.go("do not move"),
    ):
        search = client.start_find("bed")
        user.until(lambda: any(robot.velocity))
        stop()
        assert (search.result(60).code, search.result().reason) == ("cancelled", "stopped on request")
        user.until(lambda: not any(robot.velocity))


def test_stop_also_ends_a_single_move_that_another_client_has_sent(start, client, crawl, user, robot):
    start()
    handle = crawl()
    client.find("stop")
    assert user.result(handle)[0] == GoalStatus.STATUS_CANCELED
    user.until(lambda: not any(robot.velocity))


@pytest.fixture
def opened(monkeypatch):
    """Calls each function in the list whenever a session is created."""
    observers, create = [], onnxruntime.InferenceSession

    def observed(path, *arguments, **options):
        for observer in observers:
            observer(path)
        return create(path, *arguments, **options)

    load_image_text_model.cache_clear()
    network._cached.cache_clear()
    monkeypatch.setattr(onnxruntime, "InferenceSession", observed)
    return observers


def test_both_towers_of_the_verifier_are_open_once_mapping_is_configured(opened, start_verified, user):
    files = []
    opened.append(lambda path: files.append(path.rpartition("/")[2]))
    start_verified(["mapping"], autostart=False)
    assert user.change("mapping", "configure") and sorted(files) == ["image.onnx", "text.onnx"]


def test_another_methods_models_are_opened_at_rest_and_a_refusal_lets_the_goal_go_on(
    opened, start, client, user, robot
):
    mover = start(motion__angular_speed=0.02, search__timeout=600.0).nodes["discrete_move"]
    robot.real_time, motions = True, []
    search = client.start_find("bed")
    user.until(lambda: any(robot.velocity))
    opened.append(lambda _: motions.append(mover._stage.motion))
    assert client.find("the red chair", method="fse").code == "refused"
    assert motions == [None]
    sent = len(robot.commands)
    user.until(lambda: any(command.angular.z for command in robot.commands[sent + 5 :]))
    assert not search.future.done()
