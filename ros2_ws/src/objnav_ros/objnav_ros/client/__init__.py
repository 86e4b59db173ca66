"""The client of a running stack."""

from objnav_ros.client.results import Progress, Result, SearchResult
from objnav_ros.client.robot import Robot
from objnav_ros.client.running_goal import RunningGoal

__all__ = ["Progress", "Result", "Robot", "RunningGoal", "SearchResult"]
