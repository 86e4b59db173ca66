"""Measure success and SPL over seeded episodes in the embedded simulator."""

import argparse
import json
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--split", choices=("val", "test"), default="val", help="which homes (default: val)")
    parser.add_argument("--episodes", type=int, default=60, help="how many (default: 60)")
    parser.add_argument("--method", help="default: the one in the settings")
    parser.add_argument("--oracle", action="store_true", help="give the agent true masks instead of the model's")
    parser.add_argument("--size", type=int, nargs=2, default=(640, 480), metavar=("W", "H"), help="of the images")
    parser.add_argument("--config", type=Path, metavar="YAML", help="settings; see docs/settings.md")
    parser.add_argument("--out", type=Path, metavar="DIR", help="write episodes.jsonl there")


def run(args: argparse.Namespace) -> int:
    from dataclasses import replace
    from statistics import fmean

    from tqdm import tqdm

    from objnav import Agent, Config
    from objnav.errors import InputError
    from objnav.storage import write_text
    from objnav_sim.evaluation import Job, evaluate
    from objnav_sim.homes import assets

    if args.episodes < 1 or min(args.size) < 32:
        raise InputError("--episodes must be at least 1, and each side of --size at least 32")
    config = Config.load(args.config).with_method(args.method)
    config = replace(config, perception=replace(config.perception, threads=1))  # one worker for each core
    Agent(config=config)  # refuses an unknown method or model before any worker starts
    assets.fetch()
    results = evaluate(Job(config, args.oracle, tuple(args.size)), args.split, args.episodes)
    records = list(tqdm(results, total=args.episodes, unit="episode"))
    if args.out:
        write_text(args.out / "episodes.jsonl", "".join(json.dumps(record) + "\n" for record in records))
    print(
        f"{config.search.method} on {args.split}, {len(records)} episodes: "
        f"success {fmean(r['success'] for r in records):.3f}, SPL {fmean(r['spl'] for r in records):.3f}, "
        f"free of collisions {fmean(not r['collisions'] for r in records):.3f}, "
        f"mean actions {fmean(r['steps'] for r in records):.0f}"
    )
    return 0
