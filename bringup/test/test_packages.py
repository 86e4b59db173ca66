import re
from importlib.metadata import version
from pathlib import Path

import pytest
import yaml
from catkin_pkg.package import parse_package

from objnav import Config
from objnav.core.schema import build

ROOT = Path(__file__).parents[2]
PACKAGES = [*sorted(ROOT.glob("ros2_ws/src/*/")), ROOT / "sim_bridge", ROOT / "onnx_models", ROOT / "bringup"]
PARAMETER_FILES = [ROOT / "bringup/config/params.yaml", *sorted(ROOT.glob("bringup/profiles/*.yaml"))]


@pytest.mark.parametrize("folder", PACKAGES, ids=lambda folder: folder.name)
def test_package_xml_is_valid_and_declares_the_ros_packages_that_it_imports(folder):
    warnings = []
    package = parse_package(str(folder), warnings)
    assert not warnings and package.version == version("objnav")
    sources = "".join(path.read_text() for path in folder.rglob("*.py") if "test" not in path.relative_to(folder).parts)
    imported = re.findall(r"^ *(?:from|import) (objnav\w*|\w+_(?:msgs|srvs|interfaces)|rclpy|launch\w*)", sources, re.M)
    assert set(imported) <= {package.name, *(dependency.name for dependency in package.exec_depends)}


@pytest.mark.parametrize("path", PARAMETER_FILES, ids=lambda path: path.name)
def test_parameter_files_hold_only_real_settings_and_work_under_a_namespace(path):
    for key, node in yaml.safe_load(path.read_text()).items():
        assert key.startswith("/**") and build(Config, node["ros__parameters"], path)


def test_no_two_test_files_share_a_name(pytestconfig):
    """launch_testing's pytest plugin imports each by its bare name, and a clash ends the whole run."""
    folders = (pytestconfig.rootpath / folder for folder in pytestconfig.getini("testpaths"))
    names = [file.name for folder in folders for file in folder.rglob("test_*.py")]
    assert names and len(names) == len(set(names))


def test_the_kobukis_safety_controller_outranks_the_input_that_its_profile_drives():
    def parameters(name):
        (node,) = yaml.safe_load((ROOT / "bringup" / name).read_text()).values()
        return node["ros__parameters"]

    priorities = {
        each["topic"]: each["priority"] for each in parameters("config/kobuki_mux.yaml")["subscribers"].values()
    }
    ours = parameters("profiles/kobuki_astra.yaml")["topics"]["cmd_vel"]
    assert priorities["input/safety_controller"] > priorities[ours]


def test_the_turtlebots_camera_gives_uncropped_colour_and_depth_at_one_rate_that_the_guards_accept():
    driver = yaml.safe_load((ROOT / "bringup/config/turtlebot4_oakd.yaml").read_text())["/oakd"]["ros__parameters"]
    rgb, scale = driver["rgb"], driver["rgb"]["i_isp_num"] / driver["rgb"]["i_isp_den"]
    assert (rgb["i_width"], rgb["i_height"]) == pytest.approx((1920 * scale, 1080 * scale))
    (rate,) = {driver[sensor]["i_fps"] for sensor in ("rgb", "left", "right")}
    assert rate * Config().safety.depth_timeout >= 3
