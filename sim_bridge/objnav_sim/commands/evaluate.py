"""Measure navigation over fixed episodes in the embedded simulator or in Habitat.

Results are added to episodes.jsonl in the output folder, and report.html there shows all that it holds. Episodes that
are there already are not run again, so the same command resumes a run; after changing the code, use a new folder.
Each run is compared, episode by episode, with the folder's first run under the same conditions.
"""

import argparse
import signal
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from objnav.core.errors import InputError
from objnav_sim.commands.episode import add_motion_arguments, add_size_argument, checked_inference_time, checked_size

if TYPE_CHECKING:
    from objnav import Config
    from objnav_sim.evaluation.job import Job
    from objnav_sim.evaluation.results import Results


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--split",
        choices=("train", "val", "test", "train-zoned", "val-zoned", "test-zoned", "holdout"),
        default="val",
        help="set of homes to use (default: val)",
    )
    parser.add_argument(
        "--protocol",
        choices=("habitat", "ros4vsn", "text", "small", "colour", "absent"),
        default="habitat",
        help="rules for choosing and scoring episodes (default: habitat); see docs/evaluation.md",
    )
    parser.add_argument(
        "--map",
        type=Path,
        metavar="PATH",
        help="a mesh, a folder from `objnav scan`, a map_server map (.yaml) or scanned floors (.npz)",
    )
    parser.add_argument(
        "--episodes",
        type=lambda text: int(text) if text.lstrip("-").isdecimal() else Path(text),
        default=60,
        metavar="N|FILE",
        help="number of episodes for each method (default: 60); for Habitat, an ObjectNav episode file",
    )
    parser.add_argument(
        "--method", metavar="A,B", help="search methods to compare (default: search.method of the settings)"
    )
    parser.add_argument(
        "--masks",
        choices=("model", "oracle", "noise"),
        default="model",
        help="source of masks: the ONNX model (the default), the truth, or the truth with a detector's mistakes",
    )
    parser.add_argument("--noisy", action="store_true", help="add depth noise, odometry drift, slip and people")
    parser.add_argument(
        "--rough",
        action="store_true",
        help="add sills, gloss, drops, low and black obstacles, false depth, and a random camera on a crooked mount",
    )
    add_motion_arguments(parser)
    parser.add_argument(
        "--pose-noise",
        type=float,
        nargs="+",
        default=[0.0],
        metavar="LEVEL",
        help="levels of pose noise, with one run for each; level 1 adds 5 mm and 0.2 degrees per action",
    )
    parser.add_argument(
        "--shadow",
        action="append",
        default=[],
        metavar="KEY=VALUE,...",
        help="also map the same frames with these settings, and give that map's quality",
    )
    add_size_argument(parser)
    parser.add_argument("--config", type=Path, metavar="YAML", help="file of settings; see docs/reference.md")
    parser.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="change one setting, such as robot.radius=0.25"
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("out/eval"),
        metavar="DIR",
        help="folder for the results and the report (default: out/eval)",
    )
    parser.add_argument(
        "--sim", choices=("embedded", "habitat"), default="embedded", help="simulator to use (default: embedded)"
    )
    parser.add_argument(
        "--scenes", type=Path, metavar="DIR", help="folder of Habitat's scenes (default: beside the episode file)"
    )
    parser.add_argument(
        "--limit", type=int, metavar="N", help="number of Habitat episodes to run, spread evenly over the file"
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--workers", type=int, metavar="N", help="number of worker processes (default: one for each core)"
    )
    where.add_argument("--ray", metavar="ADDRESS", help="run on this Ray cluster")


def run(args: argparse.Namespace) -> int:
    from tqdm import tqdm

    from objnav import Agent, Config
    from objnav.inference.manifest import obtain_model
    from objnav.methods import load_method
    from objnav_ros.transport.signals import on_ending_signals
    from objnav_sim.evaluation import workers
    from objnav_sim.evaluation.results import Results
    from objnav_sim.evaluation.shadow_mappers import shadow_config

    if any(isinstance(count, int) and count < 1 for count in (args.episodes, args.workers, args.limit)):
        raise InputError("--episodes, --limit and --workers must be at least 1")
    if not all(0 <= level <= 1000 for level in args.pose_noise):
        raise InputError("each level of --pose-noise must be from 0 to 1000")
    config = Config.load(args.config).changed(args.set)
    configs = [config.with_method(method.strip()) for method in dict.fromkeys((args.method or "").split(","))]
    for chosen in configs:
        Agent(config=chosen)  # refuses an unknown method or model before any worker starts
    jobs, indices = (_in_habitat if args.sim == "habitat" else _embedded)(args, configs)
    shadows = [shadow_config(config, settings) for settings in args.shadow]
    if args.masks == "model" and (shadows or not all(load_method(each.search.method).policy for each in configs)):
        for model in dict.fromkeys(each.perception.model for each in (config, *shadows)):
            obtain_model(model)

    results = Results(args.out)
    done = {(record["run"], record["index"]) for record in results.records}
    tasks = [(job, index) for job in jobs for index in indices if (job.key, index) not in done]
    trials = workers.on_ray(tasks, args.ray) if args.ray else workers.on_this_machine(tasks, args.workers)
    total = len(jobs) * len(indices)
    progress = tqdm(trials, initial=total - len(tasks), total=total, unit="episode", mininterval=1)
    try:
        with on_ending_signals(signal.default_int_handler), closing(trials):
            for record, picture in progress:
                results.add(record, picture)
    finally:
        if results.records:
            _report(results, jobs, indices, args.out)
    return 0


def _report(results: "Results", jobs: list["Job"], indices: list[int], folder: Path) -> None:
    """Write the folder's report, and print what has been run of the jobs."""
    from objnav.core.storage import write_bytes, write_text
    from objnav_sim.evaluation import report
    from objnav_sim.evaluation.noise_plot import noise_plot
    from objnav_sim.evaluation.reliability import reliability_plot

    write_text(folder / "report.html", report.html(results))
    if plot := noise_plot(results.records):
        write_bytes(folder / "pose-noise.png", plot)
    if plot := reliability_plot(results.records):
        write_bytes(folder / "reliability.png", plot)
    runs = report.runs_by_setting(results.records)
    for job in jobs:
        by_index = {record["index"]: record for record in results.records if record["run"] == job.key}
        if records := [by_index[index] for index in indices if index in by_index]:
            print(report.summary(records))
            if (control := runs[records[0]["setting"]][0])[0]["run"] != job.key:
                print(report.comparison(records, control))
    print(f"report: {folder / 'report.html'}")


def _embedded(args: argparse.Namespace, configs: list["Config"]) -> tuple[list["Job"], list[int]]:
    from objnav_sim.evaluation.job import Job
    from objnav_sim.homes import assets
    from objnav_sim.homes.imported import is_imported

    if isinstance(args.episodes, Path) or args.scenes or args.limit:
        raise InputError("--episodes must be a number; a file, --scenes and --limit go with --sim habitat")
    if args.split.endswith("zoned") and (args.map or args.protocol != "habitat"):
        raise InputError(f"the split {args.split} has its own homes, so it takes no --map or --protocol")
    size, map_file = checked_size(args), args.map and str(args.map)
    for archive in () if map_file and is_imported(map_file) else (assets.APPLICATION, *assets.LIBRARIES):
        assets.fetch(archive)
    shared = args.split, args.protocol, args.masks, args.noisy, size, map_file
    if args.motion != "lockstep" and (any(args.pose_noise) or args.shadow):
        raise InputError("--pose-noise and --shadow go with --motion lockstep")
    job = partial(
        Job,
        rough=args.rough,
        shadows=tuple(args.shadow),
        motion=args.motion,
        inference_time=checked_inference_time(args),
    )
    jobs = [job(config, *shared, pose_noise=level) for config in configs for level in dict.fromkeys(args.pose_noise)]
    return jobs, list(range(args.episodes))


def _in_habitat(args: argparse.Namespace, configs: list["Config"]) -> tuple[list["Job"], list[int]]:
    from objnav_sim.evaluation.habitat_trial import HabitatJob

    if not isinstance(args.episodes, Path):
        raise InputError("--sim habitat needs an ObjectNav episode file: --episodes FILE")
    if args.noisy or args.rough or args.masks == "noise" or args.map or args.protocol != "habitat":
        raise InputError("--noisy, --rough, --masks noise, --map and --protocol are for the embedded simulator")
    if any(args.pose_noise) or args.shadow or args.motion != "lockstep":
        raise InputError("--pose-noise, --shadow and --motion are for the embedded simulator")
    file, scenes = str(args.episodes.resolve()), str((args.scenes or args.episodes.parent).resolve())
    jobs = [
        HabitatJob(config, masks=args.masks, size=checked_size(args), episodes=file, scenes=scenes)
        for config in configs
    ]
    total = len(jobs[0].dataset.episodes)
    count = min(args.limit or total, total)
    return [*jobs], [index * total // count for index in range(count)]
