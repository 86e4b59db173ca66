"""Run one search in the embedded simulator, and film it.

Needs no ROS unless --ros is given. Exits 0 only if the simulator judges the search a success.
"""

import argparse
import sys
from pathlib import Path

from objnav_sim.commands.episode import add_episode_arguments, open_episode

EXTRA = "demo"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_episode_arguments(parser)
    parser.add_argument("--method", default="default")
    parser.add_argument("--max-steps", type=int, default=500, metavar="N", help="default: 500")
    parser.add_argument("--out", type=Path, default=Path("out/demo"), metavar="DIR", help="default: out/demo")
    parser.add_argument("--log", action="store_true", help="also write the episode there as MCAP")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--ros", action="store_true", help="run the simulator and the stack as ROS processes")
    mode.add_argument("--oracle", action="store_true", help="give the agent true masks instead of the model's")


def run(args: argparse.Namespace) -> int:
    import json

    from objnav import Agent, Config
    from objnav.methods import load_method
    from objnav.perception.manifest import obtain_model
    from objnav.storage import write_text
    from objnav_sim.lockstep_demo import run_in_lockstep
    from objnav_sim.video import filming

    agent = Agent(config=Config().with_method(args.method).changed([f"search.max_steps={args.max_steps}"]))
    episode = open_episode(args, agent.config.robot)
    if args.ros or not (args.oracle or load_method(args.method).policy):
        obtain_model(agent.config.perception.model)
    title = f"find the {episode.goal}" + (" (oracle masks)" if args.oracle else "")
    print(f"{title}: starting in {args.home}, {episode.room}, {episode.shortest_path:.1f} m away", file=sys.stderr)
    log = args.out if args.log else None
    with filming(args.out, title) as film:
        if args.ros:
            from objnav_sim.ros_demo import run_over_ros

            world = ["--home", args.home, "--seed", str(args.seed), "--size", *map(str, args.size)]
            outcome, verdict = run_over_ros(world, episode.goal, agent.config.search, film, log)
        else:
            outcome, verdict = run_in_lockstep(episode, agent, film, "oracle" if args.oracle else "model", log)
        film.hold(str(verdict), seconds=2)
    record = episode.record(outcome, verdict) | {"method": args.method, "oracle": args.oracle}
    write_text(args.out / "result.json", json.dumps(record, indent=1) + "\n")
    print(f"robot: {outcome.reason}\nsimulator: {verdict}\nvideo: {args.out / 'demo.mp4'}")
    return 0 if verdict.success else 1
