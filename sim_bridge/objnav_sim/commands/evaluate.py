"""Measure navigation over fixed episodes in the embedded simulator.

Results are added to episodes.jsonl in the output folder, and report.html there shows all that it holds. Episodes that
are there already are not run again, so the same command resumes a run; after changing the code, use a new folder.
"""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--split", choices=("train", "val", "test"), default="val", help="default: val")
    parser.add_argument("--protocol", choices=("habitat", "ros4vsn"), default="habitat", help="default: habitat")
    parser.add_argument("--map", type=Path, metavar="YAML", help="make the homes from this map_server map")
    parser.add_argument("--episodes", type=int, default=60, metavar="N", help="for each method (default: 60)")
    parser.add_argument("--method", metavar="A,B", help="default: the one in the settings")
    parser.add_argument(
        "--masks",
        choices=("model", "oracle", "noise"),
        default="model",
        help="from the ONNX model (the default), true, or true with a detector's mistakes",
    )
    parser.add_argument("--noisy", action="store_true", help="add depth noise, odometry drift, slip and people")
    parser.add_argument("--size", type=int, nargs=2, default=(640, 480), metavar=("W", "H"), help="of the images")
    parser.add_argument("--config", type=Path, metavar="YAML", help="settings; see docs/settings.md")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="such as robot.radius=0.25")
    parser.add_argument("--out", type=Path, default=Path("out/eval"), metavar="DIR", help="default: out/eval")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, metavar="N", help="default: one for each core")
    where.add_argument("--ray", metavar="ADDRESS", help="run on this Ray cluster")


def run(args: argparse.Namespace) -> int:
    from tqdm import tqdm

    from objnav import Agent, Config
    from objnav.errors import InputError
    from objnav.storage import write_text
    from objnav_models.export import export_model
    from objnav_sim.evaluation import report, workers
    from objnav_sim.evaluation.job import Job
    from objnav_sim.evaluation.results import Results
    from objnav_sim.homes import assets

    if args.episodes < 1 or min(args.size) < 32 or (args.workers is not None and args.workers < 1):
        raise InputError("--episodes and --workers must be at least 1, and each side of --size at least 32")
    config = Config.load(args.config).changed(args.set)
    configs = [config.with_method(method.strip()) for method in dict.fromkeys((args.method or "").split(","))]
    map_file = args.map and str(args.map)
    jobs = [Job(c, args.split, args.protocol, args.masks, args.noisy, tuple(args.size), map_file) for c in configs]
    for job in jobs:
        Agent(config=job.config)  # refuses an unknown method or model before any worker starts
    if args.masks == "model":
        export_model(config.perception.model)
    for archive in (assets.APPLICATION, *assets.LIBRARIES):
        assets.fetch(archive)

    results = Results(args.out)
    done = {(record["run"], record["index"]) for record in results.records}
    tasks = [(job, index) for job in jobs for index in range(args.episodes) if (job.key, index) not in done]
    trials = workers.on_ray(tasks, args.ray) if args.ray else workers.on_this_machine(tasks, args.workers)
    total = len(jobs) * args.episodes
    for record, picture in tqdm(trials, initial=total - len(tasks), total=total, unit="episode", mininterval=1):
        results.add(record, picture)
    write_text(args.out / "report.html", report.html(results))
    for job in jobs:
        records = [record for record in results.records if record["run"] == job.key and record["index"] < args.episodes]
        print(report.summary(sorted(records, key=lambda record: record["index"])))
    print(f"report: {args.out / 'report.html'}")
    return 0
