"""Runs `objnav` commands as child processes."""

import ctypes
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_PR_SET_PDEATHSIG = 1
_STDERR = 2  # the descriptor, since a test runner may have replaced sys.stderr


@contextmanager
def running(*arguments: str) -> Iterator["subprocess.Popen[bytes]"]:
    """Run an `objnav` command until the block ends. The kernel ends it too, should this process be killed."""
    prctl = ctypes.CDLL(None).prctl
    child = subprocess.Popen(
        [sys.executable, "-m", "objnav", *arguments],
        stdout=_STDERR,
        start_new_session=True,  # Ctrl-C is for us: we cancel the goal first
        preexec_fn=lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGTERM),
    )
    try:
        yield child
    finally:
        child.terminate()
        try:
            child.wait(10)
        except subprocess.TimeoutExpired:
            child.kill()
            child.wait()
