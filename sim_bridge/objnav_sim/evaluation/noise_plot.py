"""Success against pose noise, as a picture."""

from collections import defaultdict
from collections.abc import Sequence
from io import BytesIO

from objnav_sim.evaluation.results import Record
from objnav_sim.evaluation.statistics import estimate


def noise_plot(records: Sequence[Record]) -> bytes | None:
    """A PNG with a line for each agent that was run at several levels; None if there is none."""
    runs: dict[tuple[str, str], dict[float, list[bool]]] = defaultdict(lambda: defaultdict(list))
    for record in (each for each in records if each["success"] is not None):
        setting = record["setting"].partition(", pose noise")[0]
        runs[setting, record["agent"]][record.get("pose_noise", 0.0)].append(record["success"])
    if not (lines := {key: levels for key, levels in sorted(runs.items()) if len(levels) > 1}):
        return None
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 3.8), layout="constrained")
    axes, settings = figure.subplots(), {setting for setting, _ in lines}
    for (setting, agent), levels in lines.items():
        means, lows, highs = zip(*filter(None, (estimate(levels[level]) for level in sorted(levels))), strict=True)
        label = (agent if len(settings) == 1 else f"{agent}: {setting}").replace("$", r"\$")
        (line,) = axes.plot(sorted(levels), means, marker="o", label=label)
        axes.fill_between(sorted(levels), lows, highs, color=line.get_color(), alpha=0.12, linewidth=0)
    axes.set(xlabel="Level of pose noise", ylabel="Success, with its 95% interval", ylim=(0, 1.02))
    axes.legend()
    figure.savefig(picture := BytesIO(), format="png", dpi=100)
    return picture.getvalue()
