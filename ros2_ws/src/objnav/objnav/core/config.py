"""Declares every setting once. ROS parameters and YAML keys are named `<section>.<field>`. Units are SI."""

import math
import re
from collections.abc import Iterable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Literal

from objnav.core import limits
from objnav.core.errors import InputError
from objnav.core.geometry import Pose, wrap
from objnav.core.schema import build, checked, setting
from objnav.core.yaml_files import read_mapping


@checked
class RobotConfig:
    radius: float = setting(0.18, "Radius of a circle that holds the robot, in metres.", 0.05, 2.0)
    height: float = setting(
        0.88, "Height of the robot, in metres. The camera's height is used if it is greater.", 0.05, 3.0
    )
    step: float = setting(0.25, "Length of one forward or backward action, in metres.", 0.05, 1.0)
    turn: float = setting(math.pi / 6, "Angle of one left or right action, in radians.", 0.08, 1.58)
    climb: float = setting(
        0.0, "Highest step that the robot can climb, in metres. Above 0 it uses stairs and maps each floor.", 0.0, 0.4
    )
    reverses: bool = setting(True, "Whether the robot may back away from a bump.")

    def actions_between(self, a: Pose, b: Pose) -> float:
        """The motion between two poses in actions: its distance in steps or its angle in turns, whichever is more."""
        return max(a.distance_to(b) / self.step, abs(wrap(a.yaw - b.yaw)) / self.turn)


@checked
class TopicConfig:
    color: str = setting(
        "camera/color/image_raw",
        "Topic of the colour image, raw or compressed. A name with `rect` means undistorted images.",
    )
    depth: str = setting(
        "camera/depth/image_raw",
        "Topic of the depth image, raw or compressedDepth. It need not be aligned with colour.",
    )
    color_info: str = setting("", "Topic of the colour camera's info. If empty, camera_info beside the image is used.")
    depth_info: str = setting(
        "", "Topic of the camera info for unaligned depth. If empty, camera_info beside the image is used."
    )
    compressed: bool = setting(
        False,
        "Whether to take both colour and depth compressed. Humble's default PNG level makes depth too slow; to "
        "compress colour alone, name its topic.",
    )
    odom: str = setting("odom", "Topic of the base's odometry.")
    scan: str = setting("scan", "Topic of an optional laser scan, which adds obstacles. If empty, no scan is used.")
    emergency_stop: str = setting(
        "emergency_stop", "Topic of a Bool that stops all motion from a true until the next false."
    )
    hazards: str = setting(
        "hazard_detection", "Topic of a Create 3's bumps and cliffs, used if published. If empty, it is ignored."
    )
    hazard_events: str = setting(
        "events", "Namespace of a Kobuki's bumper, cliff and wheel_drop topics. If empty, they are ignored."
    )
    cmd_vel: str = setting("cmd_vel", "Topic on which velocity commands are published.")
    cmd_vel_stamped: bool = setting(False, "Whether velocity commands are TwistStamped instead of Twist.")


@checked
class SensorConfig:
    fixed_frame: str = setting("", "SLAM frame in which to map, such as map. If empty, the odometry's frame is used.")
    max_jump: float = setting(
        0.5,
        "Largest jump in a SLAM correction or the odometry that the map follows, in metres. More would double walls.",
        0,
        100,
    )
    axes: Literal["auto", "optical", "x_forward"] = setting(
        "auto", "Axis convention of the image frames: optical (z forward), x_forward, or auto to infer it from tf."
    )
    depth_scale: float = setting(
        1.0, "Factor applied to depth that is not in millimetres (16-bit) or metres (float).", 0.0001, 1000.0
    )
    base_height: float = setting(
        0.0, "Height of the base frame above the floor, in metres. Used if tf has no base_footprint.", 0.0, 1.0
    )
    mount_height: float = setting(
        0.0, "Height of the camera above the floor, in metres. If 0, the camera's whole pose comes from tf.", 0.0, 3.0
    )
    mount_x: float = setting(
        0.0, "Offset of the camera ahead of the base's centre, in metres. Used if mount_height is set.", -2.0, 2.0
    )
    mount_y: float = setting(
        0.0, "Offset of the camera to the left of the base's centre, in metres. Used if mount_height is set.", -2.0, 2.0
    )
    mount_roll: float = setting(
        0.0, "Roll of the camera, in radians; positive lowers its right side. Used if mount_height is set.", -3.15, 3.15
    )
    mount_pitch: float = setting(
        0.0, "Pitch of the camera, in radians; positive looks down. Used if mount_height is set.", -1.58, 1.58
    )
    mount_yaw: float = setting(
        0.0, "Yaw of the camera, in radians; positive looks left. Used if mount_height is set.", -3.15, 3.15
    )
    inf_is_valid: bool = setting(
        False, "Whether a scan's +inf means free space. Many scanners also give it for something black or too near."
    )
    median_frames: int = setting(
        1, "Number of depth images whose median is taken while the camera stands still. It takes at least 3.", 1, 15
    )


@checked
class PerceptionConfig:
    model: str = setting("detr-resnet-50", "Name of an installed detector, or the path of its manifest.")
    verifier: str = setting(
        "",
        "Name or manifest of the image-text model that checks finds and understands phrases, or none. If empty, the "
        "detector's manifest chooses.",
    )
    device: Literal["auto", "tensorrt", "cuda", "cpu"] = setting(
        "auto", "Device to try first for inference. The order of fallback is tensorrt, cuda, cpu."
    )
    threads: int = setting(0, "Number of CPU threads for inference. If 0, onnxruntime chooses.", 0, 256)
    cache: str = setting("", "Folder in which the models' outputs are kept, to be used again for the same input.")
    interval: float = setting(
        5.0, "Time between runs of the detector while the view stays the same, in seconds.", 0.0, 60.0
    )
    idle_rate: float = setting(
        5.0, "Frames processed per second while the robot stands with no goal and no viewer. If 0, all are.", 0, 1000
    )


@checked
class MappingConfig:
    resolution: float = setting(0.05, "Side of a map cell, in metres.", 0.02, 0.2)
    max_range: float = setting(
        5.0, "Greatest range at which depth marks obstacles, in metres. Longer rays clear space up to it.", 1.0, 20.0
    )
    fit_floor: bool = setting(True, "Whether the floor is found in each depth image, to correct for errors in tilt.")
    floor_tolerance: float = setting(0.05, "Greatest step, up or down, that counts as floor, in metres.", 0.01, 0.5)
    floor_slope: float = setting(
        0.02, "Growth of floor_tolerance in metres per metre of range, to allow for errors in camera tilt.", 0.0, 0.2
    )
    headroom: float = setting(
        0.1, "Height above the robot's top beyond which points are not obstacles, in metres.", 0.0, 1.0
    )
    erosion: float = setting(
        0.005, "Angle by which masks are eroded in the image, in radians. At least one pixel is eroded.", 0.0, 0.05
    )
    decay: float = setting(
        0.9, "Factor applied to a cell's evidence for each keyframe that shows the cell without detecting it.", 0.0, 1.0
    )
    threshold: float = setting(
        2.0, "Evidence above which a cell belongs to an object. Each keyframe that detects it adds up to 1.", 0.0, 100.0
    )
    file: str = setting(
        "", "Path of a map that the mapping node loads at configure and keeps saved. If empty, none is kept."
    )
    save_interval: float = setting(
        60.0,
        "Time between saves of the map, in seconds. If 0, it is saved only after goals and at deactivate.",
        0,
        86400,
    )
    min_confidence: float = setting(
        0.4, "Mean detection score, from 0 to 1, that the default method needs to confirm an object.", 0.0, 1.0
    )


@checked
class LocalizationConfig:
    enabled: bool = setting(
        True,
        "Whether depth is matched against the map, to correct drift and to find the robot on a stored map. Matching is "
        "always off if sensors.fixed_frame or robot.climb is set.",
    )
    map_frame: str = setting("map", "Parent frame of the correction on tf. If empty, no correction is published.")


@checked
class FrontierConfig:
    distance_weight: float = setting(1.0, "Cost of a frontier per metre of the path to it (alpha).", 0.0, 100.0)
    size_weight: float = setting(0.3, "Reduction of a frontier's cost per metre of its length (beta).", 0.0, 100.0)
    turn_weight: float = setting(0.3, "Cost of a frontier per radian of turning towards its path (gamma).", 0.0, 100.0)
    min_size: float = setting(0.3, "Length of the shortest frontier that is explored, in metres.", 0.0, 5.0)


@checked
class PlanningConfig:
    planner: Literal["method", "fmm", "astar", "theta_star"] = setting(
        "method", "Path planner to use. With `method`, each search method uses its own."
    )
    margin: float = setting(0.05, "Clearance kept between the robot and obstacles, in metres.", 0.0, 1.0)
    retry_margin: float = setting(
        0.03, "Reduced clearance, in metres, that is used only where there is no other route.", 0.0, 1.0
    )
    people_margin: float = setting(
        0.4, "Clearance kept from people and pets where there is room, in metres. Nearer, the base creeps.", 0.0, 1.0
    )

    @property
    def least_margin(self) -> float:
        """The clearance that is always kept, in metres."""
        return min(self.retry_margin, self.margin)


@checked
class SearchConfig:
    method: str = setting("default", "Search method for goals that name none.")
    max_steps: int = setting(
        500, "Number of actions, the stop included, after which a search gives up.", 1, limits.STEPS
    )
    stop_distance: float = setting(
        0.9, "Distance from the robot's centre to the object's edge at which it stops, in metres.", 0.2, 5.0
    )
    min_support: float = setting(
        1.9,
        "Evidence needed before stopping. A confident detection within the detector's trusted range adds about 1.",
        0.0,
        6.0,
    )
    min_belief: float = setting(
        0.5,
        "Weighted mean detection score, from 0 to 1, needed before stopping. Views within the trusted range count.",
        0.0,
        1.0,
    )
    min_confidence: float = setting(
        0.7, "Confidence, from 0 to 1, that the detector and the verifier must have together before stopping.", 0.0, 1.0
    )
    commitment: float = setting(
        1.5,
        "Cost by which another frontier must beat the current one to replace it. A metre of path costs 1 by default.",
        0.0,
        100.0,
    )
    small_frontier_cost: float = setting(
        3.0,
        "Cost that the default method adds to a frontier with little unknown space behind it. A metre of path costs 1"
        " by default.",
        0.0,
        100.0,
    )
    without: str = setting("", "Comma-separated names of skills to leave out of the method.")
    timeout: float = setting(
        15.0, "Time without a new map or the result of a move after which a search fails, in seconds.", 0.5, 600.0
    )
    skill_timeout: float = setting(
        10.0,
        "Time that a policy or a skill of your own may take to answer before the search fails, in seconds.",
        0.05,
        600.0,
    )


@checked
class MotionConfig:
    mode: Literal["method", "discrete", "continuous", "nav2"] = setting(
        "method",
        "How the robot moves: step by step (discrete), along the path (continuous), or driven by Nav2. With `method`,"
        " the default method is continuous and the others are discrete.",
    )
    linear_speed: float = setting(0.3, "Top speed of a straight move, in m/s.", 0.02, 2.0)
    angular_speed: float = setting(1.0, "Top speed of a turn, in rad/s.", 0.02, 4.0)
    linear_acceleration: float = setting(
        0.5, "Greatest acceleration in continuous motion, in m/s². Braking may be twice as hard.", 0.05, 10.0
    )
    angular_acceleration: float = setting(
        3.0, "Greatest angular acceleration in continuous motion, in rad/s².", 0.2, 20.0
    )
    min_linear_speed: float = setting(
        0.02, "Lowest linear speed commanded, in m/s. Moves end sooner if it is above the base's dead band.", 0.005, 0.5
    )
    min_angular_speed: float = setting(
        0.02,
        "Lowest angular speed commanded, in rad/s. Turns end sooner if it is above the base's dead band.",
        0.005,
        1.0,
    )
    linear_tolerance: float = setting(0.005, "Error within which a straight move is done, in metres.", 0.001, 0.1)
    angular_tolerance: float = setting(math.radians(0.1), "Error within which a turn is done, in radians.", 0.0005, 0.2)
    stall_time: float = setting(
        0.35, "Time without progress after which a move counts as blocked, in seconds.", 0.2, 30.0
    )
    start_time: float = setting(0.5, "Time added to stall_time while the base starts to move, in seconds.", 0.0, 30.0)
    nav2_stall_time: float = setting(
        2.0, "Time without progress after which a move driven by Nav2 counts as blocked, in seconds.", 0.2, 60.0
    )


@checked
class SafetyConfig:
    odom_timeout: float = setting(0.35, "Time without odometry after which the base stops, in seconds.", 0.05, 60.0)
    depth_timeout: float = setting(
        0.35, "Time without a newly mapped depth image after which the base stops, in seconds.", 0.05, 60.0
    )
    split: bool = setting(
        False, "Whether the decider runs on another machine, so that discrete_move needs its heartbeat."
    )
    heartbeat_timeout: float = setting(
        0.35,
        "Time without the decider's heartbeat after which the base stops, in seconds. Used if split is set.",
        0.2,
        10.0,
    )
    patience: float = setting(
        2.0,
        "Time that a stopped move waits for odometry, depth or the heartbeat before it fails, in seconds.",
        0.0,
        60.0,
    )
    guard_distance: float = setting(
        0.5, "Distance before an obstacle in its way at which a move is stopped, in metres.", 0.05, 2.0
    )
    creep_speed: float = setting(
        0.095, "Top speed over floor that has not been seen, and beside people and pets, in m/s.", 0.02, 2.0
    )
    least_speed_share: float = setting(
        0.6,
        "Share of its recent speed below which a base with a person or an obstacle at its front is taken to push that."
        " 0 turns this guard off.",
        0.0,
        0.9,
    )
    hazard_memory: float = setting(
        600.0, "Time for which the position of a bump or a cliff is avoided, in seconds.", 0.0, 86400.0
    )


@checked
class LogConfig:
    folder: str = setting(
        "", "Folder in which the decider writes each episode as an MCAP file. If empty, no logs are written."
    )


@checked
class LearnedConfig:
    weights: str = setting("", "Folder of networks from `objnav train`. If empty, the installed networks are used.")
    frontier_bias: float = setting(
        0.0,
        "Bias that skillfusion adds to the normalised value of frontier exploration, in standard deviations.",
        -10.0,
        10.0,
    )
    critic_threshold: float = setting(
        0.5,
        "Normalised critic value above which skilltron explores with its RL policy, in standard deviations.",
        -10.0,
        10.0,
    )
    not_sure: bool = setting(True, "Whether the learned goal-reaching skill may reject a detection as uncertain.")
    map_erosion: float = setting(
        0.1, "Width by which skillfusion and skilltron erode the goal on the map, in metres.", 0.0, 1.0
    )
    extra_frames: int = setting(2, "Number of additional frames to which the segmatron model adapts.", 1, 4)
    buffer: Literal["backward", "forward"] = setting(
        "backward",
        "Whether a model's additional frames are earlier ones (backward), or later ones that delay its masks "
        "(forward).",
    )
    atlas: str = setting(
        "", "Path of a file from `objnav atlas` for the sea method. If empty, the installed atlas is used."
    )
    update_atlas: bool = setting(True, "Whether the sea method updates its copy of the atlas with what a search finds.")
    localiser: bool = setting(
        True, "Whether the sea method finds its node in the graph by the trained localiser, and not by cosine alone."
    )
    place_stop: bool = setting(
        True, "Whether the sea method needs more evidence to stop in a place where its atlas does not expect the goal."
    )
    local_frames: int = setting(
        100, "Greatest number of frames in the sea method's local map. It holds at least half as many.", 24, 1000
    )
    constant_value: bool = setting(False, "Whether the vlv method gives every view the same value, as an ablation.")


@checked
class Config:
    robot: RobotConfig = RobotConfig()
    topics: TopicConfig = TopicConfig()
    sensors: SensorConfig = SensorConfig()
    perception: PerceptionConfig = PerceptionConfig()
    mapping: MappingConfig = MappingConfig()
    frontiers: FrontierConfig = FrontierConfig()
    planning: PlanningConfig = PlanningConfig()
    search: SearchConfig = SearchConfig()
    motion: MotionConfig = MotionConfig()
    safety: SafetyConfig = SafetyConfig()
    log: LogConfig = LogConfig()
    learned: LearnedConfig = LearnedConfig()
    localization: LocalizationConfig = LocalizationConfig()

    @classmethod
    def load(cls, path: Path | None) -> "Config":
        """The settings in a YAML file with these sections, or the defaults for None.

        The sections may stand under `/**: ros__parameters:`, so that one file serves the nodes and the commands.
        """
        if not path:
            return cls()
        match values := read_mapping(path):
            case {"/**": {"ros__parameters": dict() | None as parameters}} if len(values) == 1:
                values = {key: value for key, value in (parameters or {}).items() if key != "use_sim_time"}
        return build(cls, values, path)

    def changed(self, assignments: Iterable[str]) -> "Config":
        """A copy of these settings with assignments such as `robot.radius=0.25` applied."""
        values = asdict(self)
        for assignment in assignments:
            if not (match := re.fullmatch(r"(\w+)\.(\w+)=(.*)", assignment)):
                raise InputError(f"{assignment!r} must read like robot.radius=0.25")
            values.setdefault(match[1].lower(), {})[match[2].lower()] = match[3]
        return build(Config, values, "settings")

    def with_method(self, method: str | None) -> "Config":
        """A copy of these settings with another default method, if one is given."""
        return replace(self, search=replace(self.search, method=method)) if method else self
