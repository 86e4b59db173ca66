"""The page that goes with a trained network."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from importlib.resources import files
from statistics import fmean
from typing import Any

import numpy as np
from torch import nn

from objnav_models.training.recipe import Recipe
from objnav_models.training.settings import Settings
from objnav_sim.evaluation.statistics import Measure

_ROWS = 10


def card(
    recipe: Recipe,
    settings: Settings,
    network: nn.Module,
    history: Mapping[str, Any],
    results: Mapping[str, Mapping[str, Sequence[float]]],
    error: float,
) -> str:
    """The recipe's description, followed by what this run measured."""
    name, usual = recipe.signature.name, asdict(recipe.settings)
    changes = "".join(f" --set {key}={value}" for key, value in asdict(settings).items() if value != usual[key])
    launcher = f"torchrun --nproc-per-node {history['processes']} -m " * (history["processes"] > 1)
    facts = {
        "Command": f"`{launcher}objnav train {name}{changes}`",
        "Data": f"{settings.steps:,} steps in the first {settings.homes} homes of `{settings.split('train')}`",
        "Seed": settings.seed,
        "Time": f"{history['seconds'] / 60:.0f} minutes",
        "Parameters": f"{sum(parameter.numel() for parameter in network.parameters()):,}",
        "ONNX against torch": f"Differs by at most {error:.0e}",
    }
    scores = [[task, *(_mean(column[task]) for column in results.values())] for task in results["Trained"]]
    sections = [
        files("objnav_models.training").joinpath("descriptions", f"{name}.md").read_text().rstrip(),
        "## Training\n\n" + _table(["", ""], facts.items()),
        f"## Result\n\nMeans of {settings.trials} trials in the `{settings.split('val')}` homes, with 95% intervals.",
        _table(["", *results], scores),
    ]
    return "\n\n".join([*sections, *_curve(history["curve"])]) + "\n"


def _mean(values: Sequence[float]) -> str:
    return "{} ({})".format(*Measure("", lambda record: record["value"], 3).over([{"value": v} for v in values]))


def _curve(points: Sequence[tuple[int, Mapping[str, float]]]) -> list[str]:
    if not points:
        return []
    names, rows = sorted({name for _, means in points for name in means}), []
    for part in np.array_split(np.arange(len(points)), min(_ROWS, len(points))):
        indices = part.tolist()
        columns = ([points[index][1][name] for index in indices if name in points[index][1]] for name in names)
        rows.append([f"{points[indices[-1]][0]:,}", *(f"{fmean(values):.3f}" if values else "" for values in columns)])
    return ["## Learning curve\n\nMeans in the training homes since the row before.", _table(["Steps", *names], rows)]


def _table(head: Sequence[str], rows: Iterable[Iterable[Any]]) -> str:
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (head, ["---"] * len(head), *rows))
