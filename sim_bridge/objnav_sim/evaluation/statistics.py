"""Means with 95% confidence intervals."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from objnav_sim.evaluation.results import Record


class Estimate(NamedTuple):
    mean: float
    low: float
    high: float


def estimate(values: Sequence[Any]) -> Estimate | None:
    """The mean with Wilson's interval for booleans, or a seeded bootstrap otherwise. None values are left out."""
    known = np.array([value for value in values if value is not None])
    if not len(known):
        return None
    if known.dtype == bool:
        interval = stats.binomtest(int(known.sum()), len(known)).proportion_ci(method="wilson")
    else:
        interval = np.percentile(np.random.default_rng(0).choice(known, (2000, len(known))).mean(axis=1), [2.5, 97.5])
    return Estimate(float(known.mean()), float(interval[0]), float(interval[1]))


@dataclass(frozen=True)
class Measure:
    name: str
    value: Callable[[Record], Any]
    digits: int = 2

    def over(self, records: Sequence[Record]) -> tuple[str, str]:
        """The mean and its interval, as text."""
        if (result := estimate([self.value(record) for record in records])) is None:
            return "-", ""
        mean, low, high = (f"{value:.{self.digits}f}" for value in result)
        return mean, f"{low}-{high}"

    def difference(self, records: Sequence[Record], control: Sequence[Record]) -> tuple[str, str]:
        """The mean of its differences from the control's in the same episodes, and that mean's interval, as text."""
        values = ((self.value(one), self.value(other)) for one, other in pairs(records, control))
        if (result := estimate([float(a) - float(b) for a, b in values if None not in (a, b)])) is None:
            return "-", ""
        mean, low, high = (f"{value:+.{self.digits}f}" for value in result)
        return mean, f"{low} to {high}"


def pairs(records: Sequence[Record], control: Sequence[Record]) -> list[tuple[Record, Record]]:
    """The episodes that both runs have, in order."""
    others = {record["index"]: record for record in control}
    return [
        (each, others[each["index"]]) for each in sorted(records, key=itemgetter("index")) if each["index"] in others
    ]


def has_fallen(record: Record) -> bool:
    return bool(record["cause"] == "over a drop")


def has_touched_fast(record: Record) -> bool | None:
    """Whether a person or a pet was touched above `GENTLE_SPEED`. Only a timed run can tell."""
    return record["touch_speed"] > GENTLE_SPEED if "touch_speed" in record else None


def is_found(record: Record) -> bool | None:
    """Whether the search stopped at the goal and said so. None if it was not judged, or sought what is absent."""
    if record["success"] is None or record["shortest_path"] == 0:
        return None
    return bool(record["success"] and record.get("found", True))


GENTLE_SPEED = 0.1  # m/s
_WRONG_PLACE = ("wrong object", "stopped too far")
SUCCESS = Measure("Success", lambda record: record["success"], 3)
FOUND = Measure("Found", is_found, 3)
SPL = Measure("SPL", lambda record: record["spl"], 3)
_FALSE_FINDS = Measure("False finds", lambda record: record.get("false_find", record["cause"] in _WRONG_PLACE), 3)
_NO_COLLISION = Measure("Free of collisions", lambda record: not record["collisions"], 3)
_ACTIONS = Measure("Actions", lambda record: record["steps"], 0)
NAVIGATION = (
    SUCCESS,
    FOUND,
    SPL,
    _FALSE_FINDS,
    Measure("SoftSPL", lambda record: record["soft_spl"], 3),
    _NO_COLLISION,
    Measure("Falls", has_fallen, 3),
    Measure("Path left, m", lambda record: record["path_left"]),
    Measure("Shortest path, m", lambda record: record["shortest_path"], 1),
    _ACTIONS,
    Measure("Time per action, ms", lambda record: 1000 * record["seconds"] / max(record["steps"], 1), 0),
)
COMPARED = (SUCCESS, FOUND, SPL, _FALSE_FINDS, _NO_COLLISION, _ACTIONS)
"""The measures of which runs show their paired differences."""
ROBOT_TIME = (
    Measure("Robot's time, s", lambda record: record.get("robot_seconds"), 0),
    Measure("Share spent standing", lambda record: record.get("standing")),
    Measure("Pace", lambda record: record.get("pace"), 3),
    Measure("Person or pet hit", has_touched_fast, 3),
)
MAP_QUALITY = (
    Measure("Closeness-sigmoid", lambda record: record["closeness"], 3),
    Measure("IoU", lambda record: record["iou"]),
    Measure("False positive rate", lambda record: record["false_positive"]),
    Measure("False negative rate", lambda record: record["false_negative"]),
)
