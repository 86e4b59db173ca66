"""The results as text, and as one HTML file that needs nothing else."""

import base64
from collections import Counter, defaultdict
from operator import itemgetter

import jinja2

from objnav.core.categories import GOALS
from objnav_sim.evaluation.results import Record, Results
from objnav_sim.evaluation.safety_summary import safety_summary
from objnav_sim.evaluation.stages import Stage
from objnav_sim.evaluation.statistics import (
    COMPARED,
    FOUND,
    MAP_QUALITY,
    NAVIGATION,
    ROBOT_TIME,
    SPL,
    SUCCESS,
    Measure,
    is_found,
    pairs,
)
from objnav_sim.simulator.timed_run import clock_text


def causes(records: list[Record]) -> Counter[str]:
    return Counter(record["cause"] for record in records if record["cause"])


def stages(records: list[Record]) -> dict[str, int]:
    """How many searches each stage has lost, in the order of the stages."""
    counts = Counter(record.get("stage") for record in records)
    return {stage.label: counts[stage.label] for stage in Stage if counts[stage.label]}


def by_kind(records: list[Record]) -> dict[str, list[Record]]:
    """The episodes of each goal, the six first."""
    goals = {record["goal"] for record in records}
    ordered = [*(goal for goal in GOALS if goal in goals), *sorted(goals - set(GOALS))]
    return {goal: [record for record in records if record["goal"] == goal] for goal in ordered}


def _kind_lines(records: list[Record]) -> list[str]:
    if not any(is_found(record) is not None for record in records):
        finds = sum(bool(record.get("found")) for record in records)
        return [f"  {finds} of {len(records)} searches reported `found`"]
    lines = [f"  {'by kind':22}{'searches':>8}{'success':>9}{'found':>7}  lost at"]
    for goal, own in {**by_kind(records), "all": records}.items():
        success, found = (sum(bool(measure.value(each)) for each in own) for measure in (SUCCESS, FOUND))
        lost = ", ".join(f"{stage} {count}" for stage, count in stages(own).items())
        lines.append(f"    {goal:20}{len(own):8}{success:9}{found:7}  {lost}".rstrip())
    return lines


def skill_shares(records: list[Record]) -> dict[str, float]:
    """The share of all actions that each skill took, the greatest first."""
    counts = sum((Counter[str](record["skills"]) for record in records), Counter[str]())
    return {skill: count / counts.total() for skill, count in counts.most_common()}


def tables(record: Record) -> dict[str, tuple[Measure, ...]]:
    """The measures of the run that this episode belongs to, by title."""
    timed = {"The robot's clock": ROBOT_TIME} if "robot_seconds" in record else {}
    return {"Navigation": NAVIGATION, **timed, "Map of the goal's class": MAP_QUALITY}


def summary(records: list[Record]) -> str:
    """The results of one run, as text."""
    lines = [f"{records[0]['agent']} on {records[0]['setting']}: {len(records)} episodes"]
    measures = [measure for table in tables(records[0]).values() for measure in table]
    lines += ["  {:22}{:>7}  {}".format(measure.name, *measure.over(records)) for measure in measures]
    lines += [
        "  actions by skill: " + ", ".join(f"{name} {share:.0%}" for name, share in skill_shares(records).items())
    ]
    for settings in records[0].get("riders", ()):
        maps = [record["riders"][settings] for record in records]
        lines += [
            f"  shadow mapper {settings}: " + ", ".join(f"{each.name} {each.over(maps)[0]}" for each in MAP_QUALITY)
        ]
    lines += _kind_lines(records)
    lines += [f"  {line}" for line in safety_summary(records)]
    return "\n".join(lines + [f"  failed, {cause}: {count}" for cause, count in causes(records).most_common()])


def comparison(records: list[Record], control: list[Record]) -> str:
    """The paired differences of one run from another, as text."""
    lines = [f"{records[0]['agent']}, less {control[0]['agent']}: {len(pairs(records, control))} paired episodes"]
    return "\n".join(lines + ["  {:22}{:>7}  {}".format(m.name, *m.difference(records, control)) for m in COMPARED])


def runs_by_setting(records: list[Record]) -> dict[str, list[list[Record]]]:
    """The runs under each set of conditions, in the order in which they began. The first is the others' control."""
    settings: dict[str, dict[str, list[Record]]] = defaultdict(lambda: defaultdict(list))
    for record in records:
        settings[record["setting"]][record["run"]].append(record)
    return {
        name: [sorted(run, key=itemgetter("index")) for run in settings[name].values()] for name in sorted(settings)
    }


def html(results: Results) -> str:
    def picture(record: Record) -> str:
        path = results.picture(record)
        return base64.b64encode(path.read_bytes()).decode() if path.is_file() else ""

    environment = jinja2.Environment(loader=jinja2.PackageLoader("objnav_sim.evaluation", ""), autoescape=True)
    return environment.get_template("report.html").render(
        settings=runs_by_setting(results.records),
        compared=COMPARED,
        tables=tables,
        clock=clock_text,
        by_kind=by_kind,
        stages=stages,
        has_own_homes=any("simulator" not in record for record in results.records),
        by_goal=(SUCCESS, FOUND, SPL),
        causes=causes,
        skill_shares=skill_shares,
        picture=picture,
    )
