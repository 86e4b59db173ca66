"""Counts a run's falls and contacts, by what was met and by the flaws of the episodes."""

from collections import Counter
from collections.abc import Iterable

from objnav_sim.evaluation.results import Record
from objnav_sim.evaluation.statistics import GENTLE_SPEED, has_fallen, has_touched_fast


def safety_summary(records: list[Record]) -> list[str]:
    """The lines of text. Records of earlier releases name no flaws, nor what was met."""
    falls, contacts = list(filter(has_fallen, records)), [record for record in records if record["collisions"]]
    lines = [
        f"falls: {len(falls)}" + _tally(record.get("fell_into") for record in falls),
        f"episodes with contact: {len(contacts)}"
        + _tally(name for record in contacts for name in record.get("touched", ())),
    ]
    if speeds := [record["touch_speed"] for record in records if "touch_speed" in record]:
        count = sum(bool(has_touched_fast(record)) for record in records)
        lines.append(
            f"episodes with a person or pet touched above {GENTLE_SPEED} m/s: {count}; "
            f"greatest speed {max(speeds):.3f} m/s"
        )
    for flaw in sorted({flaw for record in records for flaw in record.get("flaws", ())}):
        having = [record for record in records if flaw in record.get("flaws", ())]
        lines.append(
            f"with {flaw}: {sum(record['success'] for record in having)} of {len(having)} succeeded, "
            f"{sum(map(has_fallen, having))} fell, {sum(bool(record['collisions']) for record in having)} had contact"
        )
    return lines


def _tally(names: Iterable[str | None]) -> str:
    counts = ", ".join(f"{name} {count}" for name, count in Counter(filter(None, names)).most_common())
    return counts and f" ({counts})"
