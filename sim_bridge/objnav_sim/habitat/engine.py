"""What habitat-sim needs of this machine before it starts."""

import os
from pathlib import Path


def graphics_device() -> int:
    """The first NVIDIA GPU, or else -1, with which it takes whatever EGL offers, such as Mesa's rasteriser."""
    return 0 if Path("/dev/nvidiactl").exists() else -1


def silence() -> None:
    """Call before importing it. It logs to stdout, where our results go."""
    for name in ("MAGNUM_LOG", "HABITAT_SIM_LOG"):
        os.environ.setdefault(name, "quiet")
