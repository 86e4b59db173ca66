"""The doctor's checks. Each reads an `Examination` and gives findings."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy

from objnav.core.errors import InputError, SetupError
from objnav.sensors.floor_check import check_floor, unit_fault
from objnav.sensors.images import depth_image, encoding_of
from objnav_ros.doctor.examination import Examination
from objnav_ros.transport.sensor_inputs import transform_topics

_INPUTS = {
    "color": ("sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage"),
    "depth": ("sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage"),
    "color_info": ("sensor_msgs/msg/CameraInfo",),
    "odom": ("nav_msgs/msg/Odometry",),
}
_TWISTS = ("geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped")
_GPU_DEVICES = ("/dev/nvidia0", "/dev/nvhost-gpu", "/dev/nvgpu")
_LARGE_IMAGE = 512 * 1024  # bytes; Fast DDS loses best-effort messages that are larger
_MAX_SKEW = 0.5  # s by which clocks may differ
_SLOW_PNG_FIX = (
    "Humble's compressedDepth can take over a second for an image: unset topics.compressed, name the raw topic in "
    "topics.depth and the compressed one in topics.color, or start the driver with compressedDepth's png_level at 1"
)
_SILENCE_FIX = (
    "check the driver's log and the network; on one computer, run the driver and the stack as the same user, in a "
    "container too; over Wi-Fi, make the images smaller and name the compressed colour in topics.color"
)


class Finding(NamedTuple):
    level: Literal["ok", "warn", "FAIL"]
    text: str
    fix: str = ""

    def __str__(self) -> str:
        return f"{self.level:5} {self.text}" + (f"\n      fix: {self.fix}" if self.fix else "")


def inputs(seen: Examination) -> Iterator[Finding]:
    timeouts = {"depth": seen.config.safety.depth_timeout, "odom": seen.config.safety.odom_timeout}
    for name, types in _INPUTS.items():
        topic = seen.inputs.topics[name]
        topic = (name in seen.inputs.images and seen.inputs.images[name].topic) or topic
        offered = {publisher.topic_type for publisher in seen.node.get_publishers_info_by_topic(topic)}
        if name in seen.meters:
            rate = seen.meters[name].rate
            if name in timeouts and rate * timeouts[name] < 1.5:
                fix = f"raise the driver's rate, or lower the speed and raise safety.{name}_timeout"
                fix = _SLOW_PNG_FIX if _is_png_depth(seen, name) else fix
                yield Finding("warn", f"{topic} comes at {rate:.1f} Hz, so the robot will keep stopping", fix)
            else:
                yield Finding("ok", f"{topic} comes at {rate:.1f} Hz")
        elif not offered:
            others = _topics_of(seen, types, "get_publishers_info_by_topic")
            fix = (
                f"set topics.{name} to one of {', '.join(others)}" if others else "start its driver, in this ROS domain"
            )
            yield Finding("FAIL", f"nothing publishes {topic}", fix)
        elif not offered & set(types):
            yield Finding("FAIL", f"{topic} is a {offered.pop()}", f"set topics.{name} to a {types[0]}")
        else:
            yield Finding("FAIL", f"{topic} has a publisher, but no usable message came", _SILENCE_FIX)
    for error in seen.errors:
        yield Finding("FAIL", error)
    for warning in seen.warnings.values():
        yield Finding("warn", warning)
    if problem := seen.inputs.synchronizer.camera_monitor.problem:
        yield Finding("FAIL", problem)


def quality_of_service(seen: Examination) -> Iterator[Finding]:
    node = seen.node
    topics = map(node.resolve_topic_name, transform_topics(node, "tf_static"))
    for publisher in chain.from_iterable(map(node.get_publishers_info_by_topic, topics)):
        if publisher.qos_profile.durability == DurabilityPolicy.VOLATILE:
            text = f"{publisher.node_name} publishes tf_static with volatile QoS, which no tf listener receives"
            yield Finding("FAIL", text, "publish it as transient local, with a StaticTransformBroadcaster")
    for name, images in seen.inputs.images.items():
        publishers = node.get_publishers_info_by_topic(images.topic) if name in seen.newest else []
        unreliable = any(found.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT for found in publishers)
        if unreliable and len(seen.newest[name].data) > _LARGE_IMAGE:
            text = f"{images.topic} has best-effort QoS, and DDS loses many images of that size"
            yield Finding("warn", text, "make the driver's QoS reliable, or its images smaller")


def base(seen: Examination) -> Iterator[Finding]:
    if seen.config.motion.mode == "nav2":
        return
    topics = seen.config.topics
    topic, wanted = seen.node.resolve_topic_name(topics.cmd_vel), _TWISTS[topics.cmd_vel_stamped]
    listeners = seen.node.get_subscriptions_info_by_topic(topic)
    if not listeners:
        others = _topics_of(seen, _TWISTS, "get_subscriptions_info_by_topic")
        fix = f"set topics.cmd_vel to one of {', '.join(others)}" if others else "start the base's driver"
        yield Finding("FAIL", f"no base listens to {topic}", fix)
    elif all(listener.topic_type != wanted for listener in listeners):
        fix = f"set topics.cmd_vel_stamped to {str(not topics.cmd_vel_stamped).lower()}"
        yield Finding("FAIL", f"the base takes {listeners[0].topic_type} on {topic}, not {wanted}", fix)
    elif all(listener.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL for listener in listeners):
        yield Finding("FAIL", f"the base asks for transient local QoS on {topic}", "make its subscription volatile")
    else:
        yield Finding("ok", f"{listeners[0].node_name} listens to {topic}")


def clocks(seen: Examination) -> Iterator[Finding]:
    latencies = {name: seen.meters[name].latency for name in ("color", "depth", "odom") if name in seen.meters}
    if not latencies:
        return
    has_clock, on_sim_time = seen.node.count_publishers("/clock") > 0, seen.node.get_parameter("use_sim_time").value
    early, late = min(latencies, key=latencies.__getitem__), max(latencies, key=latencies.__getitem__)
    fix = "synchronise the clocks of all computers, and of the base, with chrony"
    if on_sim_time and not has_clock:
        yield Finding("FAIL", "use_sim_time is set but nothing publishes /clock", "launch with use_sim_time:=false")
    elif (skew := latencies[late] - latencies[early]) > _MAX_SKEW:
        fix = f"{_SLOW_PNG_FIX}; if it is still late, {fix}" if _is_png_depth(seen, late) else fix
        yield Finding("FAIL", f"clock skew: {late} is stamped {skew:.1f} s behind {early}", fix)
    elif abs(latencies[early]) > _MAX_SKEW:
        text = f"clock skew: the sensors' stamps are {latencies[early]:.1f} s behind this computer's clock"
        yield Finding("warn", text, "launch with use_sim_time:=true" if has_clock and not on_sim_time else fix)
    else:
        yield Finding("ok", f"the clocks agree; {late} arrives {latencies[late]:.2f} s after its stamp")


def depth_units(seen: Examination) -> Iterator[Finding]:
    if "depth" not in seen.newest:
        return
    with suppress(InputError):  # `inputs` reports it
        depth, encoding = depth_image(seen.newest["depth"]), encoding_of(seen.newest["depth"]).upper()
        readings = depth[np.isfinite(depth) & (depth > 0)]
        if readings.size < 0.05 * depth.size:
            yield Finding("FAIL", "depth has next to no valid readings", "uncover the camera; keep 1 m from any wall")
        elif fault := unit_fault(middle := float(np.median(readings)) * seen.config.sensors.depth_scale):
            yield Finding("FAIL", f"{fault.text}, as {encoding}", fault.fix)
        else:
            yield Finding("ok", f"depth is {encoding}, with a median of {middle:.1f} m")


def mount(seen: Examination) -> Iterator[Finding]:
    synchronizer = seen.inputs.synchronizer
    if "depth" in seen.newest and all(frame.rgb is None for frame in seen.frames):
        problem = synchronizer.problem or "colour or a pose is missing"
        fix = (
            "publish that transform; for the camera's mount, sensors.mount_height and the other mount settings also do"
        )
        yield Finding("FAIL", f"no frame could be put together: {problem}", fix if synchronizer.lacks_link else "")
    if not seen.frames:
        return
    floor = check_floor(list(seen.frames), seen.config.mapping)
    if floor.fault:
        yield Finding("FAIL", floor.fault.text, floor.fault.fix)
    elif floor.is_seen:
        height = seen.frames[-1].camera.base_from_optical[2, 3]
        yield Finding("ok", f"the floor is where the mount says, {height:.2f} m under the camera")
    else:
        yield Finding("warn", "no floor is in view, so the mount is unchecked", "face the robot at 3 m of open floor")


def model(seen: Examination) -> Iterator[Finding]:
    facts = (
        {fact.key: fact.value for fact in seen.statuses["perception"].values} if "perception" in seen.statuses else {}
    )
    if "provider" not in facts:
        from objnav.perception.segmenter import Segmenter

        try:
            facts["provider"] = Segmenter(seen.config.perception).provider
        except (InputError, SetupError) as error:
            yield Finding("FAIL", str(error))
            return
    if facts["provider"].startswith("CPU") and any(Path(device).exists() for device in _GPU_DEVICES):
        fix = "run `make robot GPU=1` (on a Jetson, install NVIDIA's onnxruntime wheel), and check CUDA and cuDNN"
        yield Finding("warn", "there is a GPU, but the model runs on the CPU", fix)
    else:
        yield Finding("ok", f"the model runs on {facts['provider']}")


def stack(seen: Examination) -> Iterator[Finding]:
    if not seen.statuses:
        yield Finding("ok", "no stack is running, so the settings are the defaults or those given")
    for name, status in sorted(seen.statuses.items()):
        if any((fact.key, fact.value) == ("emergency stop", "raised") for fact in status.values):
            yield Finding(
                "FAIL", "the emergency stop is raised", f"publish false on {seen.config.topics.emergency_stop}"
            )
        fix = f"ros2 lifecycle set {name} configure, then activate" if status.message == "not active" else ""
        yield Finding("ok" if status.message == "ok" else "warn", f"{name}: {status.message}", fix)


CHECKS = inputs, quality_of_service, base, clocks, depth_units, mount, model, stack


def _is_png_depth(seen: Examination, name: str) -> bool:
    """Whether that input is depth which its driver compresses as PNG."""
    codec = getattr(seen.newest.get(name), "format", "")
    return "compressedDepth" in codec and "rvl" not in codec


def _topics_of(seen: Examination, types: tuple[str, ...], endpoints: str) -> list[str]:
    """The topics of those types that other nodes than the stack's publish, or subscribe to."""
    return [
        topic
        for topic, _ in sorted(seen.node.get_topic_names_and_types())
        if any(
            end.topic_type in types and end.node_name not in seen.statuses
            for end in getattr(seen.node, endpoints)(topic)
        )
    ]
