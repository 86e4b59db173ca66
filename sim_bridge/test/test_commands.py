import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import imageio_ffmpeg
import pytest


@pytest.mark.slow
def test_demo_succeeds_and_films_every_step(command, tmp_path):
    code, out, err = command(
        "demo", "--oracle", "--size", "160", "120", "--goal", "sofa", "--home", "round-wall", "--out", tmp_path
    )
    result = json.loads((tmp_path / "result.json").read_text())
    assert code == 0 and "SUCCESS" in out and result["distance"] <= 1 and result["oracle"]
    assert result["path_length"] >= result["shortest_path"] - 0.1 > 1
    assert imageio_ffmpeg.count_frames_and_secs(tmp_path / "demo.mp4")[0] > err.count("\n") > 5


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--goal", "bde"], "has no bde; it has chair"),
        (["--home", "castle"], "unknown home 'castle'"),
        (["--home", "studio", "--goal", "couch"], "has no couch"),
        (["--method", "magic"], "unknown method"),
    ],
)
def test_demo_refuses_in_one_line(command, tmp_path, words, cause):
    code, _, err = command("demo", "--out", tmp_path, *words)
    assert code == 2 and cause in err and err.count("\n") == 1


@pytest.mark.slow
def test_the_ros_demo_fails_when_cut_short_and_leaves_no_process(tmp_path):
    words = [
        sys.executable,
        "-m",
        "objnav",
        "demo",
        "--ros",
        "--max-steps=12",
        "--size",
        "320",
        "240",
        "--out",
        tmp_path,
    ]
    run = subprocess.run(words, capture_output=True, text=True, env=os.environ | {"MARK": str(tmp_path)})
    assert run.returncode == 1 and "limit of 12 actions" in run.stdout, run.stdout + run.stderr
    result = json.loads((tmp_path / "result.json").read_text())
    assert not result["success"] and result["path_length"] > 0.1 and not result["oracle"]
    assert not [path for path in Path("/proc").glob("[0-9]*/environ") if f"MARK={tmp_path}".encode() in contents(path)]


@pytest.mark.slow
def test_an_interrupted_demo_keeps_its_video_and_its_result(tmp_path):
    words = [sys.executable, "-m", "objnav", "demo", "--oracle", "--size", "160", "120", "--out", tmp_path]
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True, start_new_session=True) as demo:
        next(line for line in demo.stderr if line.startswith("  5 "))
        os.killpg(demo.pid, signal.SIGINT)  # as a terminal does, so ffmpeg gets it too
        demo.communicate()
    assert demo.returncode == 130 and json.loads((tmp_path / "result.json").read_text())["code"] == "cancelled"
    assert imageio_ffmpeg.count_frames_and_secs(tmp_path / "demo.mp4")[0] > 25


@pytest.mark.slow
def test_an_interrupted_evaluation_keeps_and_reports_the_episodes_that_have_ended(tmp_path):
    words = ["eval", "--masks=oracle", "--size", "96", "72", "--set=search.max_steps=10", "--workers=1"]
    words = [sys.executable, "-m", "objnav", *words, "--out", tmp_path]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True, start_new_session=True) as run:
        while not (tmp_path / "episodes.jsonl").exists() and run.poll() is None:
            time.sleep(0.05)
        time.sleep(0.1)
        os.killpg(run.pid, signal.SIGINT)
        out = run.communicate()[0]
    count = len((tmp_path / "episodes.jsonl").read_text().splitlines())
    assert run.returncode == 130 and f": {count} episodes" in out and "lost at" in out and 0 < count < 60
    assert "Goals lost, by stage" in (tmp_path / "report.html").read_text()


def contents(path):
    try:
        return path.read_bytes()
    except OSError:
        return b""
