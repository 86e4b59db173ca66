import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from objnav import Action, Config
from objnav.core.categories import GOALS
from objnav_sim.evaluation import report
from objnav_sim.evaluation.job import Job
from objnav_sim.evaluation.map_quality import map_quality
from objnav_sim.evaluation.results import Results
from objnav_sim.evaluation.splits import habitat_episode, ros4vsn_episode
from objnav_sim.evaluation.statistics import estimate
from objnav_sim.evaluation.trial import run_trial
from objnav_sim.homes.names import load_home
from objnav_sim.simulator.world import World

pytestmark = pytest.mark.slow

RUN = ["eval", "--masks", "noise", "--noisy", "--size", "96", "72", "--episodes", "5", "--set", "search.max_steps=40"]


def objnav(*words, **options):
    return subprocess.Popen([sys.executable, "-m", "objnav", *map(str, words)], **options)


def outcomes(folder):
    """The records in order, without what the clock decides."""
    records = [record | {"seconds": None} for record in Results(folder).records]
    return sorted(records, key=lambda record: record["index"])


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    assert objnav(*RUN, "--out", folder).wait() == 0
    return folder


def test_every_failure_has_a_cause_and_every_episode_a_picture_in_the_report(finished):
    records, page = outcomes(finished), (finished / "report.html").read_text()
    assert [record["goal"] for record in records] == list(GOALS[:5])
    assert all(record["success"] != bool(record["cause"]) for record in records) and report.causes(records)
    assert page.count("base64,iVBOR") == 5 and all(cause in page for cause in report.causes(records))
    assert "://" not in page


def test_an_interrupted_run_resumes_and_runs_only_what_is_missing(finished, tmp_path):
    lines = (finished / "episodes.jsonl").read_text().splitlines(keepends=True)
    (tmp_path / "episodes.jsonl").write_text("".join(lines[:3]) + lines[3][:50])
    assert objnav(*RUN, "--out", tmp_path, "--workers", 1).wait() == 0
    assert outcomes(tmp_path) == outcomes(finished) and len(list(tmp_path.glob("pictures/*.png"))) == 2


def test_a_second_run_is_compared_with_the_first_episode_by_episode(finished):
    results = Results(finished)
    control = [record | {"spl": index / 10, "seconds": 1.0} for index, record in enumerate(outcomes(finished))]
    better = [record | {"run": "other", "agent": "better", "spl": record["spl"] + 0.05} for record in control[:0:-1]]
    text = report.comparison(better, control)
    assert "4 paired episodes" in text and "+0.050  +0.050 to +0.050" in text
    results.records[:] = [*control, *better]
    assert "+0.050 to +0.050" in report.html(results)


def test_names_stay_text_in_the_report(finished):
    results = Results(finished)
    results.records[0]["home"] = "<script>"
    assert "<script>" not in report.html(results) and "&lt;script&gt;" in report.html(results)


def test_a_folder_that_holds_something_else_is_left_alone(command, tmp_path):
    (tmp_path / "episodes.jsonl").write_text('{"format": 2}\n')
    code, _, err = command(*RUN, "--out", tmp_path)
    assert code == 2 and "line 1" in err and (tmp_path / "episodes.jsonl").read_text() == '{"format": 2}\n'


@contextmanager
def ray_cluster(monkeypatch):
    """Yields its address. It listens on loopback only."""
    for name in ("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER", "RAY_USAGE_STATS_ENABLED"):
        monkeypatch.setenv(name, "0")
    ray = pytest.importorskip("ray")
    try:
        cluster = ray.init(address="local", num_cpus=2, include_dashboard=False, object_store_memory=100 << 20)
        yield cluster.address_info["gcs_address"]
    finally:
        ray.shutdown()


def busy_worker():
    import psutil  # Ray brings it

    for process in psutil.Process().children(recursive=True):
        try:
            if b"ray::_run" in Path(f"/proc/{process.pid}/cmdline").read_bytes():
                return process.pid
        except OSError:
            continue
    return None


def test_ray_gives_the_same_results_though_a_worker_is_killed(finished, tmp_path, monkeypatch):
    with ray_cluster(monkeypatch) as address, objnav(*RUN, "--out", tmp_path, "--ray", address) as run:
        assert address.startswith("127.0.0.1:")
        while not (victim := busy_worker()):
            assert run.poll() is None
            time.sleep(0.05)
        os.kill(victim, signal.SIGKILL)
        assert run.wait() == 0
    assert outcomes(tmp_path) == outcomes(finished)


def test_the_first_test_episodes_are_as_they_were_frozen():
    frozen = json.loads(Path(__file__).with_name("frozen.json").read_text())
    world = World(load_home("test-1"), Config().robot, (32, 32))
    episodes = [habitat_episode(index, "test", None, lambda _: world, False) for index in range(6, 12)]
    np.testing.assert_allclose([(*episode.start, episode.shortest_path) for episode in episodes], frozen, atol=0.1)


def test_the_ros4vsn_protocol_pairs_15_starts_with_every_goal_in_a_flat_of_75_m2():
    world = World(load_home("val-flat"), Config().robot, (32, 32))
    episodes = [ros4vsn_episode(index, "val", None, lambda _: world, False) for index in range(90)]
    assert len({e.start for e in episodes}) == 15 and len({(e.start, e.goal) for e in episodes}) == 90
    assert sum(room.outline.area for room in world.scene.rooms) == pytest.approx(75, abs=4)


def test_map_quality_by_hand():
    true, none = np.array([[0.5, 0.5], [1.5, 0.5]]), np.empty((0, 2))
    quality = map_quality(np.array([[1.5, 0.5], [3.5, 0.5]]), true, resolution=1.0)
    assert quality == pytest.approx(
        {"iou": 1 / 3, "closeness": 0.462, "false_positive": 0, "false_negative": 0}, abs=1e-3
    )
    assert map_quality(true, none, 1.0)["false_positive"] and map_quality(none, true, 1.0)["closeness"] == 1


def test_intervals_match_the_textbook():
    assert estimate([True] * 8 + [False] * 2) == pytest.approx((0.8, 0.490, 0.943), abs=1e-3)
    assert estimate([0.0, 1.0] * 200 + [None]) == pytest.approx((0.5, 0.451, 0.549), abs=0.005)


def test_pose_noise_corrupts_the_odometry_alone_and_is_plotted(command, tmp_path):
    world = World(load_home("train-0"), Config().robot, (64, 48))
    world.pose_noise = 5.0
    for _ in range(12):
        world.step(Action.LEFT)
    assert world.trip.pose == pytest.approx((0, 0, 0), abs=1e-6) and 0.01 < np.hypot(*world.trip.odometry[:2]) < 0.4
    code, out, _ = command(*RUN, "--episodes", 1, "--pose-noise", 0, 5, "--workers", 1, "--out", tmp_path)
    assert code == 0 and "pose noise 5" in out and (tmp_path / "pose-noise.png").read_bytes().startswith(b"\x89PNG")


def test_a_shadow_mapper_with_the_agents_settings_has_its_map_and_a_stricter_one_has_none():
    same, strict = "mapping.decay=0.9", "mapping.decay=0.5, mapping.threshold=100"
    record, _ = run_trial(Job(Config(), size=(96, 72), shadows=(same, strict)), 1)
    assert record["riders"][same]["iou"] == record["iou"] > 0.3 and record["riders"][strict]["false_negative"]
    assert f"shadow mapper {strict}: Closeness-sigmoid 1.000" in report.summary([record])
