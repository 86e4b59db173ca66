"""Sensors as robots have them, at the places where their messages enter."""

import math
import struct
from dataclasses import replace
from itertools import groupby
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
from bag_writer import BOXES, MOUNT, Form, Recorder
from boxworld import SIZE, Box, camera, lit, observe

from objnav import Agent, Config
from objnav.core.config import SensorConfig
from objnav.core.geometry import BODY_FROM_OPTICAL, Pose
from objnav.mapping.mapper import Mapper
from objnav.sensors.camera_monitor import FROZEN_COLOUR, FROZEN_DEPTH
from objnav.sensors.images import depth_image
from objnav.sensors.locator import OWN_FRAME, Locator
from objnav.sensors.scans import place_scan
from objnav.sensors.synchronizer import Synchronizer
from objnav.sensors.transforms import NoPoseError, Track

WRITER = Recorder(Form())
OPTICAL = camera(**MOUNT).base_from_optical
HISTORY = 10**10
START = 100 * 10**9


def up(height):
    return Pose(0, 0, 0).matrix(height)


def at(seconds):
    return START + round(seconds * 1e9)


def synchronizer_with(mount=OPTICAL, info=None, **settings):
    synchronizer = Synchronizer(SensorConfig(**settings), HISTORY)
    synchronizer.locator.transforms.add(WRITER.tf(0, "base_link", {"optical": mount}), static=True)
    synchronizer.set_info("color", info or WRITER.info(WRITER.header(0, "optical"), camera(), SIZE), "image_raw")
    return synchronizer


def feed(synchronizer, seconds, seen, depth_frame="optical"):
    """The whole frames that this observation's messages give."""
    synchronizer.locator.add_odometry(WRITER.odometry(seconds, seen.base.matrix()))
    synchronizer.depths.append(WRITER.image(WRITER.header(seconds, depth_frame), seen.depth, "32FC1"))
    synchronizer.colours.append(WRITER.image(WRITER.header(seconds, "optical"), seen.rgb, "rgb8"))
    synchronizer.place()
    return [frame.value for frame in synchronizer.pair()]


@pytest.mark.parametrize("prefix", ["", "robot1/", "/fleet/a_"])
def test_the_floor_is_at_the_footprint_whatever_its_prefix(prefix):
    locator, links = Locator(None, SensorConfig()), {f"{prefix}base_footprint": up(-0.2), "optical": OPTICAL}
    locator.transforms.add(WRITER.tf(0, f"{prefix}base_link", links), static=True)
    locator.transforms.add(WRITER.tf(0, f"{prefix}odom", {f"{prefix}base_link": up(0)}), static=False)
    assert locator.locate("optical", START).mount[2, 3] == pytest.approx(0.9)


def test_a_body_that_drifts_up_from_a_footprint_on_odom_keeps_its_camera_height():
    locator = synchronizer_with().locator
    locator.transforms.add(WRITER.tf(0, "odom", {"base_link": up(0.12), "base_footprint": up(0)}), static=False)
    assert locator.locate("optical", START).mount[2, 3] == pytest.approx(0.7)


@pytest.mark.parametrize("quarter_turns", [1, 2, 3])
def test_a_camera_on_its_side_or_upside_down_gives_upright_images(quarter_turns):
    seen = observe(BOXES, height=0.7, roll=quarter_turns * math.pi / 2)
    (frame,) = feed(synchronizer_with(seen.camera.base_from_optical), 0, seen)
    upright = observe(BOXES, size=frame.depth.shape[::-1], lens=frame.camera)
    assert frame.camera.base_from_optical[:3, :3] == pytest.approx(BODY_FROM_OPTICAL, abs=1e-6)
    assert frame.depth == pytest.approx(upright.depth, abs=1e-3) and (frame.rgb == upright.rgb).all()


def test_the_agent_gives_detections_in_the_image_as_it_came():
    agent, seen = Agent(), observe(BOXES, height=0.7, roll=math.pi / 2)
    agent.reset("chair")
    agent.act(seen)
    (found,), (rows, columns) = agent.detections, np.nonzero(seen.masks["chair"])
    assert (found.mask == seen.masks["chair"]).all()
    assert found.box == (columns.min(), rows.min(), columns.max() + 1, rows.max() + 1)


@pytest.mark.parametrize("binning", [1, 2])
def test_a_region_of_interest_and_binning_change_the_intrinsics(binning):
    info = WRITER.info(WRITER.header(0, "optical"), camera(), SIZE)
    info.roi = WRITER.make("sensor_msgs/RegionOfInterest", 40, 10, 90, 100, False)
    info.binning_x = info.binning_y = binning
    whole = camera(**MOUNT)
    cx, cy = (whole.cx - 40 + 0.5) / binning - 0.5, (whole.cy - 10 + 0.5) / binning - 0.5
    lens = replace(whole, fx=whole.fx / binning, fy=whole.fy / binning, cx=cx, cy=cy)
    (frame,) = feed(synchronizer_with(info=info), 0, observe(BOXES, size=(100 // binning, 90 // binning), lens=lens))
    assert frame.camera.matrix == pytest.approx(lens.matrix) and frame.rgb is not None


def test_a_frame_named_optical_with_x_forward_axes_is_read_by_its_axes():
    mount = OPTICAL.copy()
    mount[:3, :3] = OPTICAL[:3, :3] @ BODY_FROM_OPTICAL.T
    synchronizer = synchronizer_with(mount)
    (frame,) = feed(synchronizer, 0, observe(BOXES, **MOUNT))
    assert frame.camera.base_from_optical == pytest.approx(OPTICAL)
    assert "axes of optical" in synchronizer.locator.warnings.texts


def rvl(values):
    """As compressed_depth_image_transport writes it."""
    numbers, previous, runs = [], 0, [list(run) for _, run in groupby(values.ravel().tolist(), bool)]
    runs = [[]] * bool(runs[0][0]) + runs
    for zeros, readings in zip(runs[::2], [*runs[1::2], []], strict=False):
        numbers += [len(zeros), len(readings)]
        for reading in readings:
            numbers.append(2 * (reading - previous) if reading >= previous else 2 * (previous - reading) - 1)
            previous = reading
    digits = ""
    for number in numbers:
        *low, high = (int(digit) for digit in reversed(f"{number:o}"))
        digits += "".join(f"{digit + 8:x}" for digit in low) + f"{high:x}"
    words = [int(digits[start : start + 8].ljust(8, "0"), 16) for start in range(0, len(digits), 8)]
    return struct.pack(f"<II{len(words)}I", *values.shape[::-1], *words)


@pytest.mark.parametrize("encoding", ["16UC1", "32FC1"])
@pytest.mark.parametrize("holes", [[], [0, 1, 7, 23]])
def test_rvl_depth_is_decoded_and_refused_if_cut_short(encoding, holes):
    metres = np.random.default_rng(0).uniform(0.2, 5, (4, 6))
    values = np.rint(metres * 1000 if encoding == "16UC1" else 10100 / metres - 1009).astype(np.uint16)
    values.flat[holes] = metres.flat[holes] = 0
    data = struct.pack("<iff", 0, 10100, -1009) + rvl(values)
    message = SimpleNamespace(format=f"{encoding}; compressedDepth rvl", data=data)
    assert depth_image(message) == pytest.approx(metres, abs=2e-3)
    message.data = data[:-8]
    with pytest.raises(ValueError, match="cut short"):
        depth_image(message)


@pytest.mark.parametrize("form", ["16UC1", "32FC1", "png", "rvl"])
def test_the_largest_16_bit_depth_is_no_reading(form):
    values = np.array([[1200, 65535, 65535], [65535, 0, 20000]], np.uint16)
    if form in ("png", "rvl"):
        code = rvl(values) if form == "rvl" else cv2.imencode(".png", values)[1].tobytes()
        message = SimpleNamespace(format=f"16UC1; compressedDepth {form}", data=bytes(12) + code)
    else:
        pixels = values if form == "16UC1" else (values / 1000).astype(np.float32)
        layout = {"height": 2, "width": 3, "step": pixels.strides[0], "is_bigendian": False}
        message = SimpleNamespace(encoding=form, data=pixels.tobytes(), **layout)
    assert depth_image(message) == pytest.approx(np.array([[1.2, 0, 0], [0, 0, 20]]))


@pytest.mark.parametrize("saturated", [65.535, np.float16(65.535), 65535.0, np.finfo(np.float32).max])
def test_an_observation_drops_saturated_depth_and_leaves_the_callers_image_alone(saturated):
    given = np.array([[1.5, saturated, np.inf, 2000.0]], np.float32)
    assert replace(observe([]), rgb=None, masks=None, depth=given).depth.tolist() == [[1.5, 0, np.inf, 2000]]
    assert given[0, 1] == np.float32(saturated)


def scanned(*sweeps, range_max=4.0, **options):
    """The obstacles after each sweep: a scanner's pitch, and the range of each of its beams, which point ahead."""
    mapper = Mapper(Config())
    for pitch, ranges in sweeps:
        limits = {"range_min": 0.1, "range_max": range_max, "angle_min": 0.02, "angle_increment": 1e-4}
        mount = up(0.3)
        mount[:3, :3] = camera(pitch=pitch).base_from_optical[:3, :3] @ BODY_FROM_OPTICAL.T
        scan = place_scan(SimpleNamespace(ranges=ranges, **limits), mount, **options)
        view = mapper.update(replace(observe([], (0, 0, math.pi)), scan=scan), [])
    return int(mapper.snapshot(view).obstacles.sum())


@pytest.mark.parametrize(
    ("pitch", "reading", "obstacles"),
    [(0.0, 4.0, 0), (0.0, 3.0, 1), (0.15, 0.3 / math.sin(0.15), 0), (0.15, 1.0, 1), (-0.5, 3.0, 0), (-0.1, 2.0, 1)],
    ids=["range_max", "wall", "floor", "box before the floor", "ceiling", "wall above the scanner"],
)
def test_a_beam_marks_only_what_the_robot_could_hit(pitch, reading, obstacles):
    assert scanned((pitch, [reading])) == obstacles


@pytest.mark.parametrize(("pitch", "reading", "left"), [(0.0, 4.0, 0), (-0.5, 3.8, 1), (-0.5, math.inf, 1)])
def test_a_beam_clears_only_what_it_passes_through(pitch, reading, left):
    assert scanned((0.0, [2.02]), (pitch, [reading]), inf_is_valid=True) == left


def test_a_beam_that_did_not_return_clears_nothing_by_default():
    sweeps = (0.0, [2.02]), (0.0, [math.inf])
    assert scanned(*sweeps) == 1 and scanned(*sweeps, inf_is_valid=True) == 0


def test_a_track_does_not_grow_while_one_stamp_repeats():
    track = Track("odom", "base_link", HISTORY)
    for x in range(100):
        track.add(START, np.array([x, 0, 0, 0, 0, 0, 1.0]))
    assert len(list(track.since(0))) == 1 and track.at(START)[0, 3] == 99


def drive(xs, history=HISTORY):
    """A locator that has had odometry at 20 Hz. None stands for a message that did not come."""
    locator = Locator(history, SensorConfig(mount_height=0.5))
    for tick, x in enumerate(xs):
        if x is not None:
            locator.add_odometry(WRITER.odometry(tick / 20, Pose(x, 0, 0).matrix()))
    return locator


def test_no_pose_is_guessed_within_a_gap():
    locator = drive([0, 0.01, 0.02, *[None] * 60, 0.6, 0.61])
    assert locator.locate("optical", at(0.075)).pose.x == pytest.approx(0.015)
    with pytest.raises(NoPoseError):
        locator.locate("optical", at(1.5))


@pytest.mark.parametrize("history", [None, HISTORY], ids=["replay", "live"])
def test_the_pose_goes_on_after_the_odometry_restarts_at_zero(history):
    locator = drive([2.0, 2.01, 2.02, 0.0, 0.01, 0.02], history)
    location = locator.locate("optical", at(0.25))
    assert (location.fixed_frame, location.pose.x) == (OWN_FRAME, pytest.approx(2.05))
    assert (locator.anchor_frame, locator.anchor[0, 3]) == ("odom", pytest.approx(-2.03))


@pytest.mark.parametrize("wild", [math.nan, 0.0, 1e4])
def test_one_lost_pose_moves_no_image(wild):
    with pytest.raises(NoPoseError):
        drive([2.0, 2.01, 2.02, wild]).locate("optical", at(0.16))
    location = drive([2.0, 2.01, 2.02, wild, 2.04, 2.05]).locate("optical", at(0.25))
    assert (location.fixed_frame, location.pose.x) == ("odom", pytest.approx(2.05))


def test_a_spike_near_the_origin_is_no_restart_and_all_its_poses_are_lost():
    locator = drive([0.0, 0.01, 50, 50, 50, 0.05, 0.06], None)
    assert locator.locate("optical", at(0.3)).pose.x == pytest.approx(0.06) and locator.anchor is None
    with pytest.raises(NoPoseError):
        locator.locate("optical", at(0.15))


def test_a_nan_in_another_transform_is_skipped_with_one_warning(caplog):
    synchronizer, message = synchronizer_with(), WRITER.tf(0, "base_link", {"wheel": up(0), "laser": up(0.2)})
    message.transforms[0].transform.translation.x = math.nan
    for _ in range(3):
        synchronizer.locator.transforms.add(message, static=False)
    assert feed(synchronizer, 0, observe(BOXES, **MOUNT)) and "laser" in synchronizer.locator.transforms.frames
    assert ["'wheel'" in text for text in caplog.messages] == [True]


@pytest.mark.parametrize("has_p", [False, True])
def test_aligned_depth_needs_no_k_of_its_own(has_p, caplog):
    synchronizer, info = synchronizer_with(), WRITER.info(WRITER.header(0, "optical"), camera(), SIZE)
    info.k, info.p = np.zeros(9), has_p * np.column_stack([camera().matrix, np.zeros(3)]).ravel()
    synchronizer.set_info("depth", info, "depth/image", "depth/camera_info")
    assert feed(synchronizer, 0, observe(BOXES, **MOUNT)) and "depth/camera_info" in caplog.text


@pytest.mark.parametrize(("stream", "problem"), [("depth", FROZEN_DEPTH), ("rgb", FROZEN_COLOUR)])
def test_a_frozen_stream_is_dropped_until_it_thaws(stream, problem):
    synchronizer, views = synchronizer_with(), [lit(observe(BOXES, (0, 0, 0.15 * n), **MOUNT)) for n in range(7)]
    frozen = [replace(view, **{stream: getattr(views[0], stream)}) for view in views[:-1]]
    frames = [frame for n, view in enumerate(frozen) for frame in feed(synchronizer, 0.4 * n, view)]
    assert sum(getattr(frame, stream) is not None for frame in frames) == 1
    assert synchronizer.camera_monitor.problem == problem
    assert feed(synchronizer, 2.4, views[-1])[0].rgb is not None and not synchronizer.camera_monitor.problem


def test_a_correction_by_slam_does_not_make_a_standing_camera_frozen():
    synchronizer, seen = synchronizer_with(fixed_frame="map"), lit(observe([Box(2, -1, 3, 1)], **MOUNT))
    for tick in range(3):
        synchronizer.locator.transforms.add(
            WRITER.tf(tick, "map", {"odom": Pose(0.1 * tick, 0, 0).matrix()}), static=False
        )
        assert feed(synchronizer, tick, seen)
