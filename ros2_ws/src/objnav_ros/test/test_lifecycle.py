import threading
from contextlib import closing

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from graph import RosRobot
from lifecycle_msgs.srv import GetState
from objnav_msgs.action import DiscreteMove, FindObject
from rcl_interfaces.srv import DescribeParameters

from objnav.core.errors import SetupError
from objnav_ros.nodes.stack import NODES, Stack


def state(user, node):
    return user.call(GetState, f"{node}/get_state").current_state.label


def test_all_five_nodes_go_round_the_lifecycle_and_work_each_time(start, user):
    stack = start(autostart=False)
    frontiers = stack.nodes["frontiers"]
    for _ in range(2):
        assert {state(user, node) for node in NODES} == {"unconfigured"}
        assert all(user.change(node, step) for step in ("configure", "activate") for node in NODES)
        assert {state(user, node) for node in NODES} == {"active"}
        user.until(lambda before=frontiers.handled: frontiers.handled > before)
        assert all(user.change(node, step) for step in ("deactivate", "cleanup") for node in NODES)
        assert not user.spin(lambda before=frontiers.handled: frontiers.handled > before, 0.5)


def test_a_failed_configure_names_its_cause(start):
    with pytest.raises(SetupError, match=r"mapping could not configure.*mapping\.decay is 7"):
        start(["mapping"], mapping__decay=7)


def test_a_misspelt_parameter_fails_the_configure_and_another_nodes_does_not(start):
    with pytest.raises(SetupError, match=r"robot\.raduis is not a parameter; the nearest name is robot\.radius"):
        start(["frontiers"], robot__raduis=0.3)
    assert start(["frontiers"], controller_frequency=20.0).nodes["frontiers"].is_active


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_parameter_file_may_be_saved_on_windows_in_any_letter_case(context, tmp_path, encoding):
    text = "/**:\r\n  ros__parameters:\r\n    ROBOT: {RADIUS: 3e-1, Height: 1}\r\n"
    (path := tmp_path / "robot.yaml").write_bytes(text.encode(encoding))
    with Stack(context, ["frontiers"], cli_args=["--ros-args", "--params-file", str(path)]) as stack:
        robot = stack.nodes["frontiers"].config.robot
    assert (robot.radius, robot.height) == (0.3, 1.0)


def test_a_parameter_in_two_letter_cases_is_refused(start):
    with pytest.raises(SetupError, match=r"Robot\.Radius is also given in another letter case"):
        start(["frontiers"], robot__radius=0.2, Robot__Radius=0.3)


def test_an_invalid_transition_is_refused_and_disturbs_no_move(start, user, robot):
    start(["discrete_move"])
    robot.body.boxes = []
    handle = user.send(DiscreteMove, "discrete_move", movement="forward", distance=2.0)
    assert not user.change("discrete_move", "configure") and not user.change("discrete_move", "cleanup")
    assert user.result(handle)[1].success and state(user, "discrete_move") == "active"


def test_settings_have_ranges_and_change_live_only_where_that_is_safe(start, user, robot):
    stack = start(["discrete_move"], autostart=False)
    (described,) = user.call(
        DescribeParameters, "discrete_move/describe_parameters", names=["robot.radius"]
    ).descriptors
    assert "circle" in described.description and described.floating_point_range[0].to_value == 2.0
    assert not user.set("discrete_move", "robot.radius", 7.0).successful
    assert user.set("discrete_move", "robot.radius", 1).successful
    assert user.change("discrete_move", "configure") and user.change("discrete_move", "activate")
    assert stack.nodes["discrete_move"].config.robot.radius == 1.0
    assert "read at configure" in user.set("discrete_move", "robot.radius", 0.3).reason
    assert user.set("discrete_move", "motion.linear_speed", 0.1).successful
    assert user.result(user.send(DiscreteMove, "discrete_move", movement="forward"))[1].success
    assert max(command.linear.x for command in robot.commands) == pytest.approx(0.1)


def test_going_round_the_lifecycle_leaves_no_entity_or_thread_behind(start, user):
    stack = start(safety__split=True)

    def census():
        kinds = ("publishers", "subscriptions", "timers", "guards", "waitables")
        owned = [len(list(getattr(node, kind))) for node in stack.nodes.values() for kind in kinds]
        return owned, threading.active_count()

    user.until(lambda: stack.nodes["frontiers"].handled)
    before = census()
    for _ in range(3):
        assert all(user.change(n, step) for step in ("deactivate", "cleanup", "configure", "activate") for n in NODES)
    user.until(lambda: census() == before, timeout=10)


def test_a_stack_that_has_ended_offers_no_action(context, user):
    with Stack(context, ["discrete_move"]) as stack:
        user.until(lambda: user.node.count_publishers("discrete_move/_action/status"))
    user.until(lambda: not user.node.count_publishers("discrete_move/_action/status"), timeout=20)
    assert not stack.nodes["discrete_move"].is_active


def test_diagnostics_give_rates_ages_and_latency(start, user):
    reports = user.collect(DiagnosticArray, "diagnostics")
    start(["perception"], use_sim_time=True)

    def values():
        return {pair.key: pair.value for pair in reports[-1].status[0].values} if reports else {}

    user.until(lambda: float(values().get("depth rate (Hz)", 0)) > 1)
    assert abs(float(values()["depth latency (s)"])) < 5 and float(values()["odom age (s)"]) < 5
    assert values()["provider"] == "CPUExecutionProvider"


def test_a_namespace_moves_everything(start, user, context):
    with closing(RosRobot(context, [], namespace="rover")) as rover:
        start(namespace="rover")
        _, result = user.result(user.send(FindObject, "rover/find_object", category="bed", max_steps=2))
        assert "limit of 2 actions" in result.reason and rover.commands
