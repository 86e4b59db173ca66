"""A bag as a series of observations."""

import logging
from collections.abc import Iterator

from objnav.config import SensorConfig
from objnav.errors import InputError
from objnav.observation import Observation
from objnav.recording.assembler import Assembler, Stamped
from objnav.recording.bag import Bag
from objnav.recording.locator import Locator
from objnav.recording.topics import Topics

_log = logging.getLogger(__name__)


def observations(bag: Bag, topics: Topics, config: SensorConfig) -> Iterator[Stamped[Observation]]:
    """One for each depth image that has a pose. Raises at the end if none had both a pose and colour."""
    assembler = Assembler(config, history=None)
    _read_poses(bag, topics, assembler.locator)
    assembler.set_info("color", bag.first(topics.info), topics.colour)
    if topics.depth_info:
        assembler.set_info("depth", bag.first(topics.depth_info), topics.depth)
    queues = {topics.colour: assembler.colours, topics.depth: assembler.depths, topics.scan or "": assembler.scans}

    def assembled() -> Iterator[Stamped[Observation]]:
        for topic, message in bag.messages(queues):
            queues[topic].append(message)
            assembler.place(flush=True)  # no pose is still to come
            yield from assembler.pair()
        yield from assembler.pair(flush=True)

    placed = whole = 0
    for frame in assembled():
        placed += 1
        whole += frame.value.rgb is not None
        yield frame
    if not whole:
        raise InputError(f"{bag.path} has no usable frame: {assembler.problem}")
    if placed < bag.counts[topics.depth]:
        _log.warning("%d of %d depth images had no pose", bag.counts[topics.depth] - placed, bag.counts[topics.depth])


def _read_poses(bag: Bag, topics: Topics, locator: Locator) -> None:
    """All poses are read first, so it does not matter how late they were recorded."""
    for topic, message in bag.messages([*topics.transforms, topics.odometry or ""]):
        if topic == topics.odometry:
            locator.add_odometry(message)
        else:
            locator.transforms.add(message, static=topic.endswith("static"))
