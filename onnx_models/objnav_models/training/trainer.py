"""One run, from the checkpoint to the exported network: the same for every recipe."""

import logging
import pickle
import time
from collections import defaultdict
from dataclasses import asdict, replace
from pathlib import Path
from statistics import fmean
from typing import Any

import cv2
import torch
from torch.utils.tensorboard import SummaryWriter
from tqdm import tqdm

from objnav.core.errors import InputError, first_line
from objnav.core.storage import atomic, write_text
from objnav_models.training.card import card
from objnav_models.training.onnx_file import export
from objnav_models.training.recipe import Learner, Recipe
from objnav_models.training.settings import Settings
from objnav_models.training.team import Team

_FORMAT = 1
_CHECKPOINT = "checkpoint.pt"
_POINTS = 100  # on the learning curve
_SAVE_PERIOD = 60.0  # s between checkpoints
_FREE = ("steps", "threads", "trials")
"""Settings that may change when a run is resumed."""

_log = logging.getLogger("objnav.train")


def train(recipe: Recipe, settings: Settings, out: Path) -> Path | None:
    """Train, export and assess a network. Gives the path of its card, in the leading process only."""
    torch.set_num_threads(settings.threads)
    cv2.setNumThreads(1)
    team, name = Team(), recipe.signature.name
    try:
        stored = team.leaders(_read(out / name / _CHECKPOINT) if team.is_leader else None)
        settings = _resumed(settings, recipe.settings, stored, out / name / _CHECKPOINT) if stored else settings
        network = _untrained(recipe, settings).to(team.device)
        learner = Learner(network, torch.optim.Adam(network.parameters(), eps=1e-5), settings, team)
        history = _Run(learner, out / name, stored).complete(recipe)
    finally:
        team.disband()
    if not team.is_leader:
        return None
    network.cpu().eval()
    error = export(network, recipe.signature, recipe.statistics(network, settings), out / f"{name}.onnx")
    recipe.finish(out, settings)
    _log.info("Exported %s; assessing it on val", out / f"{name}.onnx")
    players = {"Trained": network, "Untrained": _untrained(recipe, settings).eval(), "Random": None}
    results = {label: recipe.assess(player, settings) for label, player in players.items()}
    write_text(out / f"{name}.md", card(recipe, settings, network, history, results, error))
    return out / f"{name}.md"


def _untrained(recipe: Recipe, settings: Settings) -> torch.nn.Module:
    torch.manual_seed(settings.seed)
    return recipe.build(settings)


class _Run:
    """Keeps the checkpoint, the TensorBoard log and the progress bar."""

    def __init__(self, learner: Learner, folder: Path, stored: dict[str, Any] | None) -> None:
        self._learner, self._folder, self._path = learner, folder, folder / _CHECKPOINT
        self._history: dict[str, Any] = {"curve": [], "seconds": 0.0, "processes": learner.team.size}
        if stored:
            learner.network.load_state_dict(stored["network"])
            learner.optimiser.load_state_dict(stored["optimiser"])
            learner.steps, self._history = stored["steps"], stored["history"]

    def complete(self, recipe: Recipe) -> dict[str, Any]:
        learner, team, total = self._learner, self._learner.team, self._learner.settings.steps
        if learner.steps >= total:
            return self._history
        torch.manual_seed(learner.seed)
        board = SummaryWriter(str(self._folder), purge_step=learner.steps + 1) if team.is_leader else None
        bar = tqdm(initial=learner.steps, total=total, unit_scale=True, mininterval=2, disable=not team.is_leader)
        measured: dict[str, list[float]] = defaultdict(list)
        logged, self._saved_at = learner.steps, time.monotonic()
        for count, measures in recipe.teach(learner):
            learner.steps += team.total(count)
            bar.update(min(learner.steps, total) - bar.n)
            for name, values in measures.items():
                measured[name] += values
            is_done = learner.steps >= total
            if is_done or learner.steps - logged >= total / _POINTS:
                means, logged = {name: fmean(values) for name, values in measured.items() if values}, learner.steps
                measured.clear()
                self._history["curve"].append((learner.steps, means))
                bar.set_postfix(means, refresh=False)
                for name, mean in means.items() if board else ():
                    board.add_scalar(name, mean, learner.steps)  # type: ignore[union-attr]
            if board and (is_done or time.monotonic() - self._saved_at > _SAVE_PERIOD):
                self._save()
            if is_done:
                break
        bar.close()
        if board:
            board.close()
        return self._history

    def _save(self) -> None:
        learner, now = self._learner, time.monotonic()
        self._history["seconds"] += now - self._saved_at
        self._saved_at = now
        run = {
            "format": _FORMAT,
            "settings": asdict(learner.settings),
            "steps": learner.steps,
            "history": self._history,
        }
        states = {"network": learner.network.state_dict(), "optimiser": learner.optimiser.state_dict()}
        with atomic(self._path) as scratch:
            torch.save(run | states, scratch)


def _read(path: Path) -> dict[str, Any] | None:
    if not path.exists():
        return None
    try:
        stored = torch.load(path, map_location="cpu", weights_only=True)
    except (RuntimeError, EOFError, OSError, pickle.UnpicklingError) as error:
        raise InputError(f"{path} is damaged ({first_line(error)}); choose another --out") from None
    if not isinstance(stored, dict) or stored.get("format") != _FORMAT:
        raise InputError(f"{path} is not a checkpoint in format {_FORMAT}; choose another --out")
    return stored


def _resumed(settings: Settings, defaults: Settings, stored: dict[str, Any], path: Path) -> Settings:
    """The settings with which a checkpoint goes on.

    One that lacks some settings is from a release with other defaults. It keeps its own, and so its architecture.
    """
    own = asdict(Settings(zoned=False)) | stored["settings"]
    if len(stored["settings"]) < len(own):
        usual = (key for key, value in asdict(defaults).items() if getattr(settings, key) == value)
        settings = replace(settings, **{key: own[key] for key in usual if key not in _FREE})
    now = asdict(settings)
    if other := [f"{key}={value}" for key, value in own.items() if key not in _FREE and now.get(key) != value]:
        raise InputError(f"{path} was trained with {', '.join(other)}; set that, or choose another --out")
    if stored["steps"] and not settings.steps:
        raise InputError(f"{path} holds a trained network; choose another --out for an untrained one")
    return settings
