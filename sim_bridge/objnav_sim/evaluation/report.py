"""The results as text, and as one HTML file that needs nothing else."""

import base64
from collections import Counter, defaultdict

import jinja2

from objnav.categories import GOALS
from objnav_sim.evaluation.results import Record, Results
from objnav_sim.evaluation.statistics import MAP_QUALITY, NAVIGATION, SPL, SUCCESS


def causes(records: list[Record]) -> Counter[str]:
    return Counter(record["cause"] for record in records if record["cause"])


def skill_shares(records: list[Record]) -> dict[str, float]:
    """The share of all actions that each skill took, the greatest first."""
    counts = sum((Counter[str](record["skills"]) for record in records), Counter[str]())
    return {skill: count / counts.total() for skill, count in counts.most_common()}


def summary(records: list[Record]) -> str:
    """Of one run."""
    lines = [f"{records[0]['agent']} on {records[0]['setting']}: {len(records)} episodes"]
    lines += ["  {:22}{:>7}  {}".format(measure.name, *measure.over(records)) for measure in NAVIGATION + MAP_QUALITY]
    lines += [
        "  actions by skill: " + ", ".join(f"{name} {share:.0%}" for name, share in skill_shares(records).items())
    ]
    for rider in records[0].get("riders", ()):
        maps = [record["riders"][rider] for record in records]
        lines += [f"  rider {rider}: " + ", ".join(f"{each.name} {each.over(maps)[0]}" for each in MAP_QUALITY)]
    return "\n".join(lines + [f"  failed, {cause}: {count}" for cause, count in causes(records).most_common()])


def html(results: Results) -> str:
    settings: dict[str, dict[str, list[Record]]] = defaultdict(lambda: defaultdict(list))
    for record in sorted(results.records, key=lambda record: (record["setting"], record["agent"], record["index"])):
        settings[record["setting"]][record["run"]].append(record)

    def picture(record: Record) -> str:
        path = results.picture(record)
        return base64.b64encode(path.read_bytes()).decode() if path.is_file() else ""

    environment = jinja2.Environment(loader=jinja2.PackageLoader("objnav_sim.evaluation", ""), autoescape=True)
    return environment.get_template("report.html").render(
        settings={name: list(runs.values()) for name, runs in settings.items()},
        tables={"Navigation": NAVIGATION, "Map of the goal's class": MAP_QUALITY},
        goals=[*GOALS, *sorted({record["goal"] for record in results.records} - set(GOALS))],
        has_own_homes=any("simulator" not in record for record in results.records),
        success=SUCCESS,
        spl=SPL,
        causes=causes,
        skill_shares=skill_shares,
        picture=picture,
    )
