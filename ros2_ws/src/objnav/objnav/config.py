"""Every setting, declared once. ROS parameters and YAML keys are named `<section>.<field>`. Units are SI."""

import math
import re
from collections.abc import Iterable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Literal

from objnav.errors import InputError
from objnav.schema import build, checked, read_yaml, setting


@checked
class RobotConfig:
    radius: float = setting(0.18, "Radius of a circle that holds the robot.", 0.05, 2.0)
    height: float = setting(0.88, "Height of the robot; the camera's height is used if it is greater.", 0.05, 3.0)
    step: float = setting(0.25, "Length of one forward or backward action.", 0.05, 1.0)
    turn: float = setting(math.pi / 6, "Angle of one left or right action.", 0.08, 1.58)


@checked
class PerceptionConfig:
    model: str = setting("detr-resnet-50", "Name of an installed model, or the path of a manifest.")
    device: Literal["auto", "tensorrt", "cuda", "cpu"] = setting("auto", "First of tensorrt, cuda and cpu to try.")
    threads: int = setting(0, "CPU threads for inference; 0 lets onnxruntime choose.", 0, 256)
    interval: float = setting(5.0, "Time between looks, unless the robot has come to rest at a new view.", 0.0, 60.0)


@checked
class MappingConfig:
    resolution: float = setting(0.05, "Side of a map cell.", 0.02, 0.2)
    max_range: float = setting(5.0, "Depth beyond this marks nothing; the space up to it counts as clear.", 1.0, 20.0)
    floor_tolerance: float = setting(0.05, "Points lower than this, near the robot, are floor.", 0.01, 0.5)
    floor_slope: float = setting(0.02, "Growth of floor_tolerance per metre of range, for errors in tilt.", 0.0, 0.2)
    headroom: float = setting(0.1, "Points more than this above the robot are no obstacle.", 0.0, 1.0)
    erosion: float = setting(0.005, "Angle by which masks are eroded in the image; at least one pixel.", 0.0, 0.05)
    decay: float = setting(0.9, "Factor on the evidence of a cell that is in view and not detected.", 0.0, 1.0)
    threshold: float = setting(2.0, "Evidence above which a cell belongs to an object.", 0.0, 100.0)
    file: str = setting("", "The mapping node loads this map at configure, if it exists, and saves it at deactivate.")
    min_confidence: float = setting(0.4, "Confidence that the default method asks of an object on the map.", 0.0, 1.0)


@checked
class FrontierConfig:
    distance_weight: float = setting(1.0, "Cost per metre of path (alpha).", 0.0, 100.0)
    size_weight: float = setting(0.3, "Reward per metre of frontier (beta).", 0.0, 100.0)
    turn_weight: float = setting(0.3, "Cost per radian of turning towards the path (gamma).", 0.0, 100.0)
    min_size: float = setting(0.3, "Shorter frontiers are ignored.", 0.0, 5.0)


@checked
class PlanningConfig:
    planner: Literal["method", "fmm", "astar", "theta_star"] = setting("method", "Overrides the method's planner.")
    margin: float = setting(0.05, "Gap kept between the robot and obstacles.", 0.0, 1.0)
    retry_margin: float = setting(0.0, "Smaller gap, used only where there is no other way.", 0.0, 1.0)


@checked
class SearchConfig:
    method: str = setting("default", "Method for goals that name none.")
    max_steps: int = setting(500, "Actions, the stop included, after which the search gives up.", 1, 1_000_000)
    stop_distance: float = setting(0.9, "How near the robot's centre goes to the object's edge.", 0.2, 5.0)
    proof: float = setting(1.9, "Worth of the near sightings that the default method needs to stop.", 0.0, 6.0)
    min_belief: float = setting(0.5, "Mean score, over weighed looks from near, that it needs to stop.", 0.0, 1.0)
    commitment: float = setting(
        1.5, "Another frontier must be cheaper by this much to replace the one in hand.", 0.0, 100.0
    )
    nook_cost: float = setting(10.0, "Added by the default method to a frontier with no room behind it.", 0.0, 100.0)
    without: str = setting("", "Skills to leave out of the method, with commas between.")
    timeout: float = setting(15.0, "A search fails when a map or a move is this long overdue.", 0.5, 600.0)


@checked
class MotionConfig:
    linear_speed: float = setting(0.3, "Top speed of a straight move.", 0.02, 2.0)
    angular_speed: float = setting(0.5, "Top speed of a turn.", 0.02, 4.0)
    linear_tolerance: float = setting(0.005, "Error at which a straight move is done.", 0.001, 0.1)
    angular_tolerance: float = setting(math.radians(0.1), "Error at which a turn is done.", 0.0005, 0.2)
    stall_time: float = setting(1.5, "A move that makes no progress for this long is blocked.", 0.2, 30.0)
    odom_timeout: float = setting(0.4, "A move stops when odometry is silent for this long.", 0.05, 60.0)


@checked
class Config:
    robot: RobotConfig = RobotConfig()
    perception: PerceptionConfig = PerceptionConfig()
    mapping: MappingConfig = MappingConfig()
    frontiers: FrontierConfig = FrontierConfig()
    planning: PlanningConfig = PlanningConfig()
    search: SearchConfig = SearchConfig()
    motion: MotionConfig = MotionConfig()

    @classmethod
    def load(cls, path: Path | None) -> "Config":
        """The settings in a YAML file with these sections, or the defaults for None."""
        return read_yaml(cls, path) if path else cls()

    def changed(self, assignments: Iterable[str]) -> "Config":
        """These settings after assignments such as `robot.radius=0.25`."""
        values = asdict(self)
        for assignment in assignments:
            if not (match := re.fullmatch(r"(\w+)\.(\w+)=(.*)", assignment)):
                raise InputError(f"{assignment!r} must read like robot.radius=0.25")
            values.setdefault(match[1], {})[match[2]] = match[3]
        return build(Config, values, "settings")

    def with_method(self, method: str | None) -> "Config":
        """These settings with another default method, if one is given."""
        return replace(self, search=replace(self.search, method=method)) if method else self
