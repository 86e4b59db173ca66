"""Drive for kilometres on a simulated clock, with rough floors, drift, people, faults and restarts.

The distance is shared among the homes. In each, the robot seeks goal after goal with one map. Each home's searches are
added to lives.jsonl in the output folder, so the same command resumes a run; after changing the code, use a new folder.
"""

import argparse
from pathlib import Path

from objnav.core.errors import InputError
from objnav_sim.commands.episode import add_size_argument, checked_size

_INFERENCE_TIME = 0.5  # s


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--kilometres", type=float, default=50.0, metavar="KM", help="distance in all (default: 50)")
    parser.add_argument("--homes", type=int, default=25, metavar="N", help="number of homes (default: 25)")
    parser.add_argument(
        "--split", choices=("val", "test", "holdout"), default="val", help="set of homes to use (default: val)"
    )
    parser.add_argument(
        "--masks", choices=("oracle", "noise", "model"), default="noise", help="source of masks (default: noise)"
    )
    add_size_argument(parser)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="change one setting")
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("out/endurance"),
        metavar="DIR",
        help="folder for the results (default: out/endurance)",
    )
    parser.add_argument("--workers", type=int, metavar="N", help="number of processes (default: one for each core)")


def run(args: argparse.Namespace) -> int:
    from tqdm import tqdm

    from objnav import Agent, Config
    from objnav.inference.manifest import obtain_model
    from objnav_sim.evaluation.endurance import endure
    from objnav_sim.evaluation.endurance_summary import summary
    from objnav_sim.evaluation.job import EnduranceJob
    from objnav_sim.evaluation.results import Results
    from objnav_sim.evaluation.workers import map_on_this_machine

    if args.homes < 1 or (args.workers is not None and args.workers < 1):
        raise InputError("--homes and --workers must be at least 1")
    if not 0 < args.kilometres <= 10_000:
        raise InputError("--kilometres must be above 0 and at most 10000")
    config = Config().changed(args.set)
    Agent(config=config)  # refuses an unknown method or model before any worker starts
    if args.masks == "model":
        obtain_model(config.perception.model)
    job = EnduranceJob(
        config,
        args.split,
        masks=args.masks,
        size=checked_size(args),
        inference_time=_INFERENCE_TIME,
        distance=round(1000 * args.kilometres / args.homes, 3),
    )
    results = Results(args.out, "lives.jsonl")
    done = {record["index"] for record in results.records if record["run"] == job.key}
    tasks = [(job, index) for index in range(args.homes) if index not in done]
    lives = map_on_this_machine(endure, tasks, args.workers)
    for record, picture in tqdm(lives, initial=args.homes - len(tasks), total=args.homes, unit="home"):
        results.add(record, picture)
    print(summary([each for each in results.records if each["run"] == job.key and each["index"] < args.homes]))
    return 0
