"""Text markers that can be read in RViz."""

import textwrap
from collections.abc import Iterable, Iterator, Mapping

from geometry_msgs.msg import Pose, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker

from objnav.core.geometry import Array
from objnav_ros.conversions.messages import point

INK = ColorRGBA(r=0.0, g=0.0, b=0.0, a=1.0)
TEXT_HEIGHT = 0.25  # metres
_LETTER_WIDTH = 0.5 * TEXT_HEIGHT
_LINE_LENGTH = 28  # letters


def legible(text: str) -> str:
    """The text in short lines, and with underscores, as Humble's RViz draws each space about a metre wide."""
    return "\n".join(textwrap.fill(line, _LINE_LENGTH) for line in text.splitlines()).replace(" ", "_")


def label(text: str, place: Array | tuple[float, float], shared: Mapping[str, object]) -> Marker:
    above = Pose(position=point(place[0], place[1], 0.5))
    fields = {"ns": "labels", "scale": Vector3(z=TEXT_HEIGHT), **shared}
    return Marker(type=Marker.TEXT_VIEW_FACING, text=text, pose=above, **fields)


def apart(labels: Iterable[Marker]) -> Iterator[Marker]:
    """Moves each label down until it covers no earlier one, as seen from above with x to the right."""
    placed: list[Marker] = []
    for new in labels:
        place = new.pose.position
        in_column = [
            old.pose.position.y
            for old in placed
            if abs(old.pose.position.x - place.x) < _LETTER_WIDTH * (len(old.text) + len(new.text)) / 2
        ]
        for y in sorted(in_column, reverse=True):
            if abs(y - place.y) < TEXT_HEIGHT:
                place.y = y - TEXT_HEIGHT
        placed.append(new)
        yield new
