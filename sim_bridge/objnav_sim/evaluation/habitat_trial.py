"""Runs one episode of an ObjectNav file in habitat-lab, whose measures score it."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from objnav import Outcome
from objnav.core.categories import canonical
from objnav.core.errors import InputError
from objnav.core.geometry import Array, Pose, unit
from objnav.mapping.grid import GridFrame
from objnav_sim.evaluation.failure_classifier import FailureClassifier
from objnav_sim.evaluation.job import Job
from objnav_sim.evaluation.picture import picture_of
from objnav_sim.evaluation.trial import Trial, alone, trial_record
from objnav_sim.habitat.adapter import HabitatAgent, Readings
from objnav_sim.habitat.conventions import from_habitat, yaw_of
from objnav_sim.habitat.engine import graphics_device, silence
from objnav_sim.habitat.episode_files import load_episodes
from objnav_sim.simulator.episodes import Verdict, episode_record

_SAME_OBJECT = 1.2  # m from a goal's centre within which a claimed position is that object
_PIXEL = 0.04  # m; the side of a pixel in the picture of the navmesh


@dataclass(frozen=True)
class HabitatJob(Job):
    episodes: str = ""
    scenes: str = ""

    @property
    def setting(self) -> str:
        return f"Habitat, {self.episodes}, {self.masks} masks, {self.size[0]}x{self.size[1]}"

    @property
    def dataset(self) -> Any:
        return load_episodes(Path(self.episodes), Path(self.scenes))


def run_habitat_trial(job: HabitatJob, index: int) -> Trial:
    cv2.setNumThreads(1)
    return _lab(job).run(index)


def task_config(size: tuple[int, int], *, labels: bool = False, elevation: bool = False) -> Any:
    """habitat-lab's ObjectNav task for HM3D, which MP3D's equals, with collisions counted."""
    silence()
    import habitat
    from habitat.config.default_structured_configs import CollisionsMeasurementConfig, HabitatSimSemanticSensorConfig

    config = habitat.get_config("benchmark/nav/objectnav/objectnav_hm3d.yaml")
    with habitat.config.read_write(config):
        task, simulator = config.habitat.task, config.habitat.simulator
        task.measurements.collisions = CollisionsMeasurementConfig()
        task.lab_sensors.gps_sensor.dimensionality = 3 if elevation else 2
        iteration = config.habitat.environment.iterator_options  # or it would reorder the data set's own list
        iteration.shuffle = iteration.group_by_scene = False
        simulator.habitat_sim_v0.gpu_device_id = graphics_device()
        sensors = simulator.agents.main_agent.sim_sensors
        if labels:
            depth = sensors.depth_sensor
            sensors.semantic_sensor = HabitatSimSemanticSensorConfig(hfov=depth.hfov, position=list(depth.position))
        for sensor in sensors.values():
            sensor.width, sensor.height = size
    return config


class _Lab:
    """One environment and one agent, kept between episodes."""

    def __init__(self, job: HabitatJob) -> None:
        self._job, self._has_labels = job, job.masks == "oracle"
        task = task_config(job.size, labels=self._has_labels, elevation=job.config.robot.climb > 0)
        import habitat

        habitat.logger.setLevel("WARNING")
        self._env = habitat.Env(task, job.dataset)
        goals = {number: name for name, number in job.dataset.category_to_task_category_id.items()}
        masks = self._true_masks if self._has_labels else None
        self._adapter = HabitatAgent(task, config=alone(job.config), goals=goals, masks=masks)

    def run(self, index: int) -> Trial:
        env, adapter, agent = self._env, self._adapter, self._adapter.agent
        env.current_episode = episode = self._job.dataset.episodes[index]
        readings, goal = env.reset(), canonical(episode.object_category)
        if self._has_labels and not env.sim.semantic_scene.objects:
            raise InputError(f"{episode.scene_id} has no semantic annotations, which --masks oracle needs")
        adapter.reset()
        shortest, classifier, seconds = env.get_metrics()["distance_to_goal"], FailureClassifier(agent, goal), 0.0
        trail = [from_habitat(env.sim.get_agent_state().position)]
        while not env.episode_over:
            began = time.process_time()
            action = adapter.act(readings)
            seconds += time.process_time() - began
            if seen := adapter.observation:
                classifier.add(seen, trail[-1][:2], seen.masks[goal] if seen.masks else None)
            readings = env.step(action)
            trail.append(from_habitat(env.sim.get_agent_state().position))

        verdict = _verdict(env.get_metrics(), np.array(trail), shortest)
        centres = from_habitat(np.array([place.position for place in episode.goals]))[:, :2]
        start = Pose(trail[0][0], trail[0][1], yaw_of(episode.start_rotation))
        is_known = goal not in adapter.unknown_goals
        outcome = agent.outcome or Outcome(False, "not found: Habitat ended the episode")
        if not is_known:
            outcome, cause = Outcome(False, f"the model has no class {goal}"), "goal unknown to the model"
        elif verdict.shortest_path is None:
            cause = "no path on the navmesh"
        else:
            cause = classifier.name_cause(
                lambda claimed: np.linalg.norm(centres - start.to_world(claimed), axis=1).min() < _SAME_OBJECT
            )
        home = Path(episode.scene_id).name.partition(".")[0]
        record = episode_record(home, goal, index, outcome, verdict) | {"simulator": "habitat"}
        record |= trial_record(self._job, index, classifier, None if verdict.success else cause, seconds)
        footprint = (centres[:, None] + 0.1 * unit(np.linspace(0, math.tau, 12))).reshape(-1, 2)
        picture = picture_of(*self._plan(trail[0][2]), footprint, goal, trail, agent if is_known else None)
        return record | {"steps": len(trail) - 1, "stage": classifier.lost_at(verdict.success)}, picture

    def _true_masks(self, readings: Readings) -> Mapping[str, Array]:
        episode = self._env.current_episode
        instances = [int(goal.object_id) for goal in episode.goals]
        return {canonical(episode.object_category): np.isin(readings["semantic"][..., 0], instances)}

    def _plan(self, elevation: float) -> tuple[GridFrame, Array]:
        """The navmesh at the start's level, as shades of grey."""
        paths = self._env.sim.pathfinder
        corner = from_habitat(np.array(paths.get_bounds()))[:, :2].max(axis=0)
        navigable = np.asarray(paths.get_topdown_view(_PIXEL, elevation))[::-1, ::-1].T
        row, column = (corner[::-1] / _PIXEL - navigable.shape).round().astype(int).tolist()
        return GridFrame(_PIXEL, (row, column), navigable.shape), np.where(navigable, 255, 130).astype(np.uint8)


@lru_cache(maxsize=1)
def _lab(job: HabitatJob) -> _Lab:
    _lab.cache_clear()  # a process has room for one simulator
    return _Lab(job)


def _verdict(measures: Mapping[str, Any], trail: Array, shortest: float) -> Any:
    """The verdict by Habitat's measures. Where the navmesh has no path, its infinite lengths become None."""
    spl, soft_spl = (float(np.nan_to_num(measures[name])) for name in ("spl", "soft_spl"))
    driven = float(np.linalg.norm(np.diff(trail, axis=0), axis=1).sum())
    left, collisions = float(measures["distance_to_goal"]), int(measures["collisions"]["count"])
    verdict = Verdict(bool(measures["success"]), spl, soft_spl, None, left, driven, float(shortest), collisions)
    unknown: dict[str, Any] = {"path_left": None, "shortest_path": None}
    return verdict if math.isfinite(shortest + left) else replace(verdict, **unknown)
