"""The signals that end a command, on each of which it must first stop the robot."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType


def ending_signals() -> tuple[signal.Signals, ...]:
    """SIGINT, SIGTERM and, unless nohup has it ignored, SIGHUP. None outside the main thread, which alone gets them."""
    if threading.current_thread() is not threading.main_thread():
        return ()
    hang_up = () if signal.getsignal(signal.SIGHUP) is signal.SIG_IGN else (signal.SIGHUP,)
    return signal.SIGINT, signal.SIGTERM, *hang_up


@contextmanager
def on_ending_signals(handler: Callable[[int, FrameType | None], object]) -> Iterator[None]:
    earlier = {number: signal.signal(number, handler) for number in ending_signals()}
    try:
        yield
    finally:
        for number, each in earlier.items():
            signal.signal(number, each)
