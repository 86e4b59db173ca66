"""Run one search in the embedded simulator, and film it.

Needs no ROS unless --ros is given. Exits 0 if the simulator judges the search a success, or if it cannot judge and
there was no fault. After Ctrl-C it keeps the video and the result so far.
"""

import argparse
import sys
from pathlib import Path

from objnav_sim.commands.episode import (
    add_episode_arguments,
    add_motion_arguments,
    checked_inference_time,
    open_episode,
)

EXTRA = "demo"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_episode_arguments(parser)
    parser.add_argument("--method", default="default", help="search method to use (default: default)")
    parser.add_argument(
        "--max-steps",
        type=int,
        default=500,
        metavar="N",
        help="number of actions after which to give up (default: 500)",
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("out/demo"),
        metavar="DIR",
        help="folder for the video and the result (default: out/demo)",
    )
    parser.add_argument("--log", action="store_true", help="also write the episode to the output folder as MCAP")
    add_motion_arguments(parser)
    parser.add_argument("--real-time", action="store_true", help="with --ros, run discrete motion in real time too")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument(
        "--ros",
        action="store_true",
        help="run the simulator and the stack as ROS processes, by default with the method's own kind of motion",
    )
    mode.add_argument(
        "--live",
        type=int,
        nargs="?",
        const=8480,
        metavar="PORT",
        help="run no search, but leave the simulated robot running behind the web page (default port: 8480)",
    )
    mode.add_argument("--oracle", action="store_true", help="give the agent true masks instead of the model's")


def run(args: argparse.Namespace) -> int:
    import json
    import threading

    from objnav import Agent, Config
    from objnav.core.action import FAULT
    from objnav.core.storage import write_bytes, write_text
    from objnav.inference.manifest import obtain_model
    from objnav.methods import load_method
    from objnav_ros.transport.signals import on_ending_signals
    from objnav_sim.demo.video import filming
    from objnav_sim.demo.without_ros import run_in_lockstep, run_timed
    from objnav_sim.simulator.timed_run import TimedRun, timing_record
    from objnav_sim.simulator.world import Masks

    inference_time, method = checked_inference_time(args), load_method(args.method)
    mode = method.motion_mode if args.motion == "lockstep" else args.motion
    settings = f"search.max_steps={args.max_steps}", f"motion.mode={mode}"
    agent = Agent(config=Config().with_method(args.method).changed(settings))
    episode = open_episode(args, agent.config.robot)
    if args.ros or not (args.oracle or method.policy):
        obtain_model(agent.config.perception.model)
    world = ["--home", args.home, "--seed", str(args.seed), "--size", *map(str, args.size)]
    if args.live is not None:
        from objnav_sim.demo.live import run_live

        chosen = settings[:1] if args.motion == "lockstep" else settings  # by default each goal moves in its own way
        run_live([*world, "--goal", episode.goal], (f"search.method={args.method}", *chosen), args.live)
    title = f"find the {episode.goal}" + (" (oracle masks)" if args.oracle else "")
    away = (
        f"{episode.shortest_path:.1f} m away" if len(episode.footprint) else f"unjudged, as no {episode.goal} is named"
    )
    print(f"{title}: starting in {args.home}, {episode.room}, {away}", file=sys.stderr)
    log, timing = args.out if args.log else None, {}
    masks: Masks = "oracle" if args.oracle else "model"
    interrupted = threading.Event()
    with on_ending_signals(lambda *_: interrupted.set()), filming(args.out, title) as film:
        if args.ros:
            from objnav_sim.demo.over_ros import run_over_ros

            outcome, verdict = run_over_ros(
                world, episode.goal, agent.config.search, film, log, interrupted, mode=mode, real_time=args.real_time
            )
        elif args.motion == "lockstep":
            outcome, verdict = run_in_lockstep(episode, agent, film, masks, log, interrupted)
        else:
            run = TimedRun(episode, agent.config, agent.detector, inference_time)
            outcome, verdict = run_timed(episode, run, film, masks, log, interrupted)
        if args.ros or args.motion != "lockstep":
            timing = timing_record(verdict, film.clock, agent.config)
        film.hold(str(verdict), seconds=2)
    record = episode.record(outcome, verdict) | {"method": args.method, "oracle": args.oracle, **timing}
    write_text(args.out / "result.json", json.dumps(record, indent=1) + "\n")
    if outcome.jpeg:
        write_bytes(args.out / "object.jpg", outcome.jpeg)
    print(f"robot: {outcome.reason}\nsimulator: {verdict}\nvideo: {args.out / 'demo.mp4'}")
    if interrupted.is_set():
        return 130
    return int(outcome.code == FAULT if verdict.success is None else not verdict.success)
