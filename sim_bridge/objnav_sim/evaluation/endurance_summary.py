"""The figures of an endurance run, over all its homes."""

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from objnav.core.action import FOUND
from objnav_sim.evaluation.results import Record

_END = 0.2  # share of a life's searches that counts as its start, and as its end


def summary(lives: Sequence[Record]) -> str:
    searches = [search for life in lives for search in life["searches"]]
    undisturbed = [search for search in searches if not search["fault"]]
    finds = [search for search in searches if search["code"] == FOUND]
    metres, seconds = _total(searches, "metres"), _total(searches, "robot_seconds")
    collisions = [search["collisions"] for search in searches]
    rows = {
        "Driven": f"{metres / 1000:.1f} km in {seconds / 3600:.1f} h, in {len(lives)} homes",
        "Searches": f"{len(searches)}: {_counted(searches, 'code')}",
        "Faults injected": _counted([search for search in searches if search["fault"]], "fault"),
        "Success without a fault": f"{_total(undisturbed, 'success')} of {len(undisturbed)}",
        "False finds": f"{sum(not search['success'] for search in finds)} of {len(finds)} finds",
        "Collisions": f"{sum(collisions)}, in {np.count_nonzero(collisions)} searches",
        "Falls": str(_total(lives, "has_fallen")),
        "Hangs": str(sum(search["code"] == "hung" for search in searches)),
        "Longest drive with a sensor out": f"{max(search['blind_metres'] for search in searches):.2f} m",
        "Searches that ended on the map": f"{sum(each['localization'] == 'tracking' for each in searches)}",
        "Memory, start and end": "{:.0f} and {:.0f} MB".format(*_at_both_ends(lives, _memory)),
        "Load, start and end": "{:.1%} and {:.1%} of a core".format(*_at_both_ends(lives, _load)),
    }
    return "\n".join(f"  {name:34}{value}" for name, value in rows.items())


def _total(records: Sequence[Record], field: str) -> float:
    return sum(record[field] for record in records)  # type: ignore[no-any-return]


def _counted(searches: Sequence[Record], field: str) -> str:
    return ", ".join(f"{count} {name}" for name, count in Counter(each[field] for each in searches).most_common())


def _memory(searches: Sequence[Record]) -> float:
    return float(max(search["megabytes"] for search in searches))


def _load(searches: Sequence[Record]) -> float:
    return _total(searches, "seconds") / _total(searches, "robot_seconds")


def _at_both_ends(lives: Sequence[Record], measure: Callable[[Sequence[Record]], float]) -> list[float]:
    """The mean over the lives of a measure of their first searches, and that of their last."""
    ends = []
    for life in lives:
        count = max(1, round(_END * len(life["searches"])))
        ends.append((measure(life["searches"][:count]), measure(life["searches"][-count:])))
    return list(np.mean(ends, axis=0))
