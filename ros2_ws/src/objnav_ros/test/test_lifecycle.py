import pytest
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from nav_msgs.msg import OccupancyGrid
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter

from objnav.errors import SetupError
from objnav_ros.stack import NODES


def change(user, node, transition):
    number = getattr(Transition, f"TRANSITION_{transition.upper()}")
    return user.call(ChangeState, f"{node}/change_state", transition=Transition(id=number)).success


def state(user, node):
    return user.call(GetState, f"{node}/get_state").current_state.label


def test_all_five_nodes_go_round_the_lifecycle_and_work_each_time(start, user):
    stack = start(autostart=False)
    frontiers = stack.nodes["frontiers"]
    for _ in range(2):
        assert {state(user, node) for node in NODES} == {"unconfigured"}
        assert all(change(user, node, step) for step in ("configure", "activate") for node in NODES)
        assert {state(user, node) for node in NODES} == {"active"}
        user.until(lambda before=frontiers.handled: frontiers.handled > before)
        assert all(change(user, node, step) for step in ("deactivate", "cleanup") for node in NODES)
        assert not user.spin(lambda before=frontiers.handled: frontiers.handled > before, 0.5)


def test_a_failed_configure_names_its_cause(start):
    with pytest.raises(SetupError, match=r"mapping could not configure.*mapping\.decay is 7"):
        start(["mapping"], mapping__decay=7)


def test_settings_change_only_within_range_and_before_configure(start, user):
    def set_decay(value):
        parameter = Parameter("mapping.decay", value=value).to_parameter_msg()
        return user.call(SetParameters, "mapping/set_parameters", parameters=[parameter]).results[0]

    stack = start(["mapping"], autostart=False)
    assert "less than or equal to 1" in set_decay(7.0).reason
    assert set_decay(0.5).successful and change(user, "mapping", "configure")
    assert stack.nodes["mapping"].config.mapping.decay == 0.5
    assert not set_decay(0.6).successful


def test_the_map_is_saved_at_deactivate_and_loaded_at_configure(start, user, robot, tmp_path):
    stack = start(["perception", "mapping"], mapping__file=str(tmp_path / "home.map"))
    user.until(lambda: stack.nodes["mapping"].handled)
    assert all(change(user, "mapping", step) for step in ("deactivate", "cleanup"))
    robot.body.pose = robot.body.pose._replace(yaw=3.14)
    user.until(lambda before=stack.nodes["perception"].handled: stack.nodes["perception"].handled > before + 3)
    assert all(change(user, "mapping", step) for step in ("configure", "activate"))
    grids = user.collect(OccupancyGrid, "mapping/occupancy")
    user.until(lambda: grids)
    info = grids[0].info
    assert info.origin.position.x < -1 and info.origin.position.x + info.width * info.resolution > 3
