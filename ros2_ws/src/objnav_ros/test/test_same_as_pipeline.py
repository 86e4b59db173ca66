"""The nodes over DDS, and the pipeline in this thread, get the same inputs one at a time."""

from dataclasses import replace

import numpy as np
import pytest
from boxworld import Box, Robot, observe, room
from geometry_msgs.msg import Twist
from objnav_msgs.action import FindObject
from rclpy.parameter import Parameter

from objnav import Config
from objnav.core.stamped import Stamped
from objnav.decision.decider import Decider
from objnav.methods import DEFAULT
from objnav.motion.motion import Velocity
from objnav.perception.detector import Detector
from objnav.pipeline.pipeline import Pipeline
from objnav_ros.nodes.stack import NODES, Stack
from objnav_ros.transport.sensor_publisher import SensorPublisher

TICK = 0.1
BED = Box(2.4, -0.8, 3.4, 0.8, top=0.55, category="bed")
STEPPED = {"safety.odom_timeout": 60.0, "safety.depth_timeout": 60.0, "perception.idle_rate": 0.0}
"""The test waits for the nodes after each input, which their steady clock must not take for a fault."""


def record_calls(stage, *names):
    """A list that gains an entry when any of these methods has returned."""
    calls = []

    def recorded(name, method):
        return lambda *args, **options: (method(*args, **options), calls.append(name))[0]

    for name in names:
        setattr(stage, name, recorded(name, getattr(stage, name)))
    return calls


@pytest.mark.parametrize("mode", ["discrete", "continuous"])
@pytest.mark.slow
def test_the_nodes_map_decide_and_drive_as_the_pipeline_does(context, user, paint_manifest, mode):
    settings = STEPPED | {"perception.model": str(paint_manifest), "motion.mode": mode, "search.without": "look_around"}
    config = Config().changed(f"{name}={value}" for name, value in settings.items())
    pipeline, body = Pipeline(config, DEFAULT, Detector(config)), Robot([*room(-1, -2, 3.4, 2), BED])
    overrides = [Parameter(name, value=value) for name, value in settings.items()]
    with Stack(context, tuple(NODES), parameter_overrides=overrides) as stack:
        stages = {name: node._stage for name, node in stack.nodes.items() if name != "frontiers"}
        steps = [
            (pipeline.perception, stages["perception"], ["select", "add_keyframe", "repeat"]),
            (pipeline.mapping, stages["mapping"], ["add_frame", "add_detections"]),
            (pipeline.decision, stages["decider"], ["add_map", "add_result"]),
            (pipeline.motion, stages["discrete_move"], ["start", "add_odometry", "add_surroundings"]),
        ]
        calls = [(record_calls(ours, *names), record_calls(theirs, *names)) for ours, theirs, names in steps]

        def catch_up():
            user.until(lambda: all(sorted(ours) == sorted(theirs) for ours, theirs in calls), timeout=20)

        sensors, commands, feedback = SensorPublisher(user.node), user.collect(Twist, "cmd_vel", 1000), []
        sensors.mount(observe([]).camera.base_from_optical)
        user.until(lambda: sensors.has_audience and user.node.count_subscribers("odom") == 2)
        handle = user.send(FindObject, "find_object", feedback, category="bed")
        pipeline.begin(Decider("bed", DEFAULT, config))
        catch_up()
        velocities = []
        for tick in range(1, 1000):
            body.drive(pipeline.velocity.linear * TICK, pipeline.velocity.angular * TICK)
            stamp, seen = round(tick * TICK * 1e9), observe(body.boxes, body.pose)
            seen = replace(seen, rgb=np.maximum(seen.rgb, 20), masks=None)
            sensors.base(body.pose.matrix(), Velocity(), stamp)
            pipeline.add_odometry(stamp, body.pose)
            catch_up()
            velocities.append(pipeline.velocity)
            if pipeline.outcome:
                break
            sensors.images(seen, stamp)
            pipeline.add_frame(Stamped(seen, stamp, "odom"))
            catch_up()
        result = user.result(handle)[1]
        theirs, ours = stages["mapping"].snapshot(), pipeline.mapping.snapshot()

    assert pipeline.outcome.found and (result.found, result.reason) == (True, pipeline.outcome.reason)
    decided = [(each.skill, each.offer.action.value, each.offer.reason) for each in pipeline.decisions]
    assert [(each.skill, each.movement, each.reason) for each in feedback] == decided and len(decided) > 4
    sent = [(each.linear.x, each.angular.z) for each in commands if each.linear.x or each.angular.z]
    assert np.allclose(sent, [each for each in velocities if any(each)], atol=1e-6)
    assert theirs.frame == ours.frame and np.mean(theirs.cells != ours.cells) < 0.001
    assert [vars(each.belief) for each in theirs.objects] == [pytest.approx(vars(each.belief)) for each in ours.objects]
