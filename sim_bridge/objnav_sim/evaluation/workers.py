"""Spreads episodes over this machine's cores or over a Ray cluster. Results come in any order."""

import multiprocessing
import os
import shlex
import signal
import sys
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from typing import TypeVar

from objnav.core.errors import InputError, SetupError, first_line
from objnav_sim.evaluation.habitat_trial import HabitatJob, run_habitat_trial
from objnav_sim.evaluation.job import Job
from objnav_sim.evaluation.trial import Trial, run_trial

T = TypeVar("T")
J = TypeVar("J", bound=Job)
Task = tuple[Job, int]
_ONE_THREAD = {"LP_NUM_THREADS": "0", "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def on_this_machine(tasks: Sequence[Task], workers: int | None) -> Generator[Trial, None, None]:
    return map_on_this_machine(_run, tasks, workers)


def map_on_this_machine(
    run: Callable[[J, int], T], tasks: Sequence[tuple[J, int]], workers: int | None
) -> Generator[T, None, None]:
    os.environ.update(_ONE_THREAD)
    pool = ProcessPoolExecutor(
        workers or len(os.sched_getaffinity(0)),
        multiprocessing.get_context("spawn"),
        signal.signal,
        (signal.SIGINT, signal.SIG_IGN),
    )
    try:
        for future in as_completed([pool.submit(run, *task) for task in tasks]):
            yield future.result()
    except BrokenProcessPool:
        raise SetupError("a worker died, perhaps for lack of memory; run the same command again to resume") from None
    finally:
        for child in multiprocessing.active_children():
            child.terminate()
        pool.shutdown(cancel_futures=True)


def on_ray(tasks: Sequence[Task], address: str) -> Generator[Trial, None, None]:
    """Run the tasks on a Ray cluster, which retries those whose worker dies. Each node needs objnav and its cache."""
    import ray

    # Ray starts its workers through a shell, and does not quote the path of Python.
    python = {"py_executable": shlex.quote(sys.executable)} if " " in sys.executable else {}
    try:
        ray.init(address=address, logging_level="error", runtime_env={"env_vars": _ONE_THREAD, **python})
    except (ConnectionError, ValueError) as error:
        raise SetupError(f"there is no Ray cluster at {address}: {first_line(error)}") from None
    try:
        remote = ray.remote(max_retries=5)(_run)
        pending = [remote.remote(*task) for task in tasks]
        while pending:
            done, pending = ray.wait(pending)
            yield ray.get(done[0])
    except ray.exceptions.RayTaskError as error:
        raise error.cause if isinstance(error.cause, InputError | SetupError) else error from None
    finally:
        ray.shutdown()


def _run(job: Job, index: int) -> Trial:
    return run_habitat_trial(job, index) if isinstance(job, HabitatJob) else run_trial(job, index)
