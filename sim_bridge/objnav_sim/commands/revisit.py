"""Measure how well the robot remembers a home, in the embedded simulator.

life is 50 goals in a row under drift, in each of so many homes. restart begins with a stored map at a random place,
foreign with the map of another home, and moved after the goal has been put elsewhere.
"""

import argparse
from pathlib import Path

from objnav.core.errors import InputError
from objnav_sim.commands.episode import add_size_argument, checked_size


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("trial", choices=("life", "restart", "foreign", "moved"), help="what to measure")
    parser.add_argument(
        "--split", choices=("val", "test", "holdout"), default="val", help="set of homes to use (default: val)"
    )
    parser.add_argument("--map", type=Path, metavar="FILE", help="make the homes from scanned floors (.npz)")
    parser.add_argument("--episodes", type=int, default=6, metavar="N", help="number of trials (default: 6)")
    parser.add_argument(
        "--masks", choices=("oracle", "noise", "model"), default="oracle", help="source of masks (default: oracle)"
    )
    parser.add_argument("--noisy", action="store_true", help="add depth noise, odometry drift, slip and people")
    add_size_argument(parser)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="change one setting")
    parser.add_argument("--workers", type=int, metavar="N", help="number of processes (default: one for each core)")


def run(args: argparse.Namespace) -> int:
    from operator import itemgetter

    from tqdm import tqdm

    from objnav import Config
    from objnav.inference.manifest import obtain_model
    from objnav_sim.evaluation.job import Job
    from objnav_sim.evaluation.revisits import TRIALS
    from objnav_sim.evaluation.statistics import Measure
    from objnav_sim.evaluation.workers import map_on_this_machine

    if args.episodes < 1 or (args.workers is not None and args.workers < 1):
        raise InputError("--episodes and --workers must be at least 1")
    map_file = args.map and str(args.map)
    job = Job(Config().changed(args.set), args.split, "habitat", args.masks, args.noisy, checked_size(args), map_file)
    if args.masks == "model":
        obtain_model(job.config.perception.model)
    tasks = [(job, index) for index in range(args.episodes)]
    trials = map_on_this_machine(TRIALS[args.trial], tasks, args.workers)
    records = list(tqdm(trials, total=len(tasks), unit="trial", mininterval=1))
    print(f"{args.trial} on {job.setting}: {len(records)} trials")
    for name in records[0]:
        print("  {:26}{:>8}  {}".format(name, *Measure(name, itemgetter(name), 3).over(records)))
    return 0
