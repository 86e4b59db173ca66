"""Finds a bag's camera and pose topics, or says all that it lacks."""

from dataclasses import dataclass
from itertools import product, takewhile
from typing import Any

from objnav.config import Config
from objnav.errors import InputError, unknown_name
from objnav.recording.bag import Bag
from objnav.recording.images import colour_image, depth_image, encoding_of, is_depth
from objnav.recording.lens import Lens


@dataclass(frozen=True)
class Topics:
    colour: str
    depth: str
    info: str
    depth_info: str | None
    scan: str | None
    odometry: str | None
    transforms: tuple[str, ...]


def find_topics(
    bag: Bag, config: Config, colour: str | None = None, depth: str | None = None, odometry: str | None = None
) -> Topics:
    """Topics that are given are used as they are; the rest are chosen."""
    images = {
        topic: bag.first(topic) for topic in bag.topics("sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage")
    }
    infos = {topic: bag.first(topic) for topic in bag.topics("sensor_msgs/msg/CameraInfo")}
    colours = _candidates("colour", colour, [topic for topic, image in images.items() if not is_depth(image)])
    depths = _candidates("depth", depth, [topic for topic, image in images.items() if is_depth(image)])
    odometries = _candidates("odometry", odometry, bag.topics("nav_msgs/msg/Odometry"))
    transforms = bag.topics("tf2_msgs/msg/TFMessage", "tf/msg/tfMessage")

    needs = {"a colour image": colours, "a depth image": depths, "camera intrinsics (CameraInfo)": infos}
    lacks = [name for name, found in needs.items() if not found]
    if colours and depths:
        colour, depth = max(product(colours, depths), key=lambda pair: _affinity(pair[0], pair[1], images))
        can_register = transforms and images[depth].header.frame_id and len(infos) > 1
        if not can_register and (mismatch := _misalignment(colour, depth, images, infos)):
            lacks.append(f"depth aligned with colour ({mismatch})")
    if not odometries and not transforms:
        lacks.append("a pose (Odometry or tf)")
    elif not transforms and not config.sensors.mount_height:
        lacks.append("the camera's mount (tf)")
    if lacks:
        raise InputError(f"{bag.path} cannot be mapped; it lacks: {'; '.join(lacks)}")

    assert colour and depth
    odometry = min(odometries, key=lambda topic: (not topic.endswith("/odom"), len(topic)), default=None)
    info, depth_info = (_info_of(topic, images[topic], infos) for topic in (colour, depth))
    scans = [
        t for t in bag.topics("sensor_msgs/msg/LaserScan") if config.topics.scan and t.endswith(config.topics.scan)
    ]
    scan = min(scans, key=len, default=None)
    return Topics(colour, depth, info, None if depth_info == info else depth_info, scan, odometry, tuple(transforms))


def _candidates(what: str, given: str | None, found: list[str]) -> list[str]:
    if given and given not in found and found:
        raise unknown_name(f"{what} topic", given, found)
    return [topic for topic in found if given in (None, topic)]


def _affinity(colour: str, depth: str, images: dict[str, Any]) -> tuple[int, ...]:
    """Greater for a likelier pair: true colour, one viewpoint, neighbouring names."""
    return (
        not encoding_of(images[colour]).startswith(("mono", "8uc1", "bayer")),
        images[colour].header.frame_id == images[depth].header.frame_id,
        "aligned" in depth or "registered" in depth,
        _shared_start(colour, depth),
        "rect" in colour,
    )


def _shared_start(a: str, b: str) -> int:
    return len(list(takewhile(lambda pair: pair[0] == pair[1], zip(a, b, strict=False))))


def _info_of(topic: str, image: Any, infos: dict[str, Any]) -> str:
    frame = image.header.frame_id
    return max(infos, key=lambda info: (infos[info].header.frame_id == frame, _shared_start(info, topic)))


def _misalignment(colour: str, depth: str, images: dict[str, Any], infos: dict[str, Any]) -> str | None:
    height, width = colour_image(images[colour]).shape[:2]
    rows, columns = depth_image(images[depth]).shape
    if abs(width * rows - height * columns) > 0.01 * width * rows:
        return f"{depth} is {columns}x{rows} but {colour} is {width}x{height}"
    if infos:
        a, b = (Lens.from_info(infos[_info_of(t, images[t], infos)], rectified=True) for t in (depth, colour))
        if not a.agrees_with(b, 0.02):
            return f"their intrinsics differ: fx is {a.fx:.0f} for depth and {b.fx:.0f} for colour"
    return None
