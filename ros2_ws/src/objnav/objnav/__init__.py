"""Object-goal navigation with one RGB-D camera and wheel odometry."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from objnav.agent import Agent
    from objnav.core.action import Action, Outcome
    from objnav.core.config import Config
    from objnav.core.observation import Camera, Observation

__all__ = ["Action", "Agent", "Camera", "Config", "Observation", "Outcome"]

_MODULES = {
    "Action": "core.action",
    "Agent": "agent",
    "Camera": "core.observation",
    "Config": "core.config",
    "Observation": "core.observation",
    "Outcome": "core.action",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts without NumPy and OpenCV."""
    if name not in _MODULES:
        raise AttributeError(f"module 'objnav' has no attribute {name!r}")
    return getattr(import_module(f"objnav.{_MODULES[name]}"), name)
