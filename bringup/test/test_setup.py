import os
import runpy
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from objnav.commands.cli import main
from objnav.core.errors import InputError
from objnav.inference.manifest import load_manifest
from objnav_models.export import needs_export

ROOT = Path(__file__).parents[2]
SURPLUS = runpy.run_path(str(ROOT / "ros2_ws/setup/surplus.py"))
PYPROJECT = pytest.importorskip("tomllib" if sys.version_info >= (3, 11) else "toml").loads(
    (ROOT / "pyproject.toml").read_text()
)
MODEL = "detr-resnet-50"


@pytest.fixture
def checkout(tmp_path):
    shutil.copytree(ROOT / "ros2_ws/setup", tmp_path / "ros2_ws/setup")
    for folder in (".venv", "ros2_ws/compat/nav2_msgs", "ros2_ws/compat/tf2_msgs"):
        (tmp_path / folder).mkdir(parents=True)
    return tmp_path


def shell(checkout, commands, **variables):
    """Runs commands with the functions of setup.sh."""
    return subprocess.run(
        ["bash", "-c", f"source ros2_ws/setup/setup.sh; {commands}"],
        cwd=checkout,
        env={"PATH": os.environ["PATH"], **variables},
        capture_output=True,
        text=True,
    )


def register(prefix, package):
    for folder in (prefix / "share" / package, index := prefix / "share/ament_index/resource_index/packages"):
        folder.mkdir(parents=True, exist_ok=True)
    (index / package).touch()


def install(site, name, requires=(), files=()):
    (folder := site / f"{name.replace('-', '_')}-1.dist-info").mkdir()
    (folder / "METADATA").write_text(f"Name: {name}\n" + "".join(f"Requires-Dist: {line}\n" for line in requires))
    (folder / "RECORD").write_text("".join(f"{file},,\n" for file in files))
    for file in files:
        (site / file).touch()


def surplus(site, wanted):
    return SURPLUS["surplus"]("objnav[dev,cuda]", wanted, SURPLUS["installed_in"](str(site)))


def names_in(extras):
    """The distributions that some of our extras name, directly or through each other."""
    lines = [line for extra in extras for line in PYPROJECT["project"]["optional-dependencies"][extra]]
    requirements = map(Requirement, lines)
    return set().union(*(names_in(each.extras) if each.name == "objnav" else {each.name} for each in requirements))


def test_set_up_installs_all_of_dev_but_the_wheel_that_would_overwrite_a_gpu_one(checkout):
    extras = shell(checkout, "echo -n $dev_extras").stdout.split(",")
    assert names_in(extras) == names_in(["dev"]) - {"onnxruntime"}


@pytest.mark.parametrize(("python", "takes_numpy_2"), [("3.10", False), ("3.13", True)])
def test_pip_keeps_numpy_1_on_the_python_of_humble(python, takes_numpy_2):
    requirements = [each for each in map(Requirement, PYPROJECT["project"]["dependencies"]) if each.name == "numpy"]
    applying = [each for each in requirements if not each.marker or each.marker.evaluate({"python_version": python})]
    assert all("2.2" in each.specifier for each in applying) == takes_numpy_2


def test_the_licence_is_in_the_form_that_builds_with_the_packaging_of_ubuntu_22_04():
    assert PYPROJECT["project"]["license"] == {"text": "Apache-2.0"}


def test_a_robot_loses_the_development_tools_and_keeps_what_the_users_packages_need(tmp_path):
    install(tmp_path, "objnav", ["numpy", "torch; extra == 'dev'", "Jinja2; extra == 'dev'"])
    install(tmp_path, "torch", ["numpy", "sympy"])
    install(tmp_path, "my-skill", ["objnav", "jinja2"])
    for name in ("numpy", "sympy", "Jinja2"):
        install(tmp_path, name)
    assert surplus(tmp_path, "objnav") == ["sympy", "torch"]
    assert surplus(tmp_path, "objnav[dev]") == []


def test_a_library_whose_files_go_with_a_removed_one_is_removed_too_to_be_installed_anew(tmp_path):
    install(tmp_path, "objnav", ["numpy", "cudnn-cu13; extra == 'dev'", "cudnn-cu12; extra == 'cuda'"])
    install(tmp_path, "numpy", files=["umath.so"])
    for name in ("cudnn-cu12", "cudnn-cu13"):
        install(tmp_path, name, files=["libcudnn.so.9"])
    assert surplus(tmp_path, "objnav[cuda]") == ["cudnn-cu12", "cudnn-cu13"]


def test_torch_and_the_linters_are_surplus_on_a_robot():
    installed = SURPLUS["installed_in"](sysconfig.get_path("purelib"))
    if not {"objnav", "torch", "ruff"} <= installed.keys():
        pytest.skip("this is not the venv of `make setup`")
    names = set(SURPLUS["surplus"]("objnav[dev,cuda]", "objnav[cpu]", installed))
    assert {"torch", "ray", "moderngl", "ruff", "mypy"} <= names and not {"numba", "rosbags", "pip"} & names


def test_a_stand_in_is_built_until_the_real_package_is_installed_and_then_removed(checkout):
    ours, ros = checkout / "ros2_ws/install", checkout / "humble"
    register(ros, "tf2_msgs")
    register(ours, "nav2_msgs")
    choose = 'choose_stand_ins; echo -n "${stand_ins[@]}"'
    assert shell(checkout, choose, AMENT_PREFIX_PATH=f"{ours}:{ros}").stdout == "ros2_ws/compat/nav2_msgs/"
    assert (ours / "share/nav2_msgs").exists()
    register(ros, "nav2_msgs")
    assert shell(checkout, choose, AMENT_PREFIX_PATH=f"{ours}:{ros}").stdout == ""
    assert not (ours / "share/nav2_msgs").exists()


@pytest.mark.parametrize(
    ("machine", "has_gpu_wheel", "flags", "runtime"),
    [
        ("x86_64", "false", [""], "cpu"),
        ("x86_64", "false", ["1", ""], "cuda"),
        ("x86_64", "true", ["1", "0"], "cpu"),
        ("x86_64", "true", [""], ""),
        ("aarch64", "true", ["1"], ""),
    ],
)
def test_the_choice_of_onnxruntime_lasts_and_a_users_own_wheel_stays(checkout, machine, has_gpu_wheel, flags, runtime):
    computer = f"uname() {{ echo {machine}; }}; has_distribution() {{ {has_gpu_wheel}; }}"
    runs = [shell(checkout, f"{computer}; choose_runtime; echo $runtime", GPU=flag) for flag in flags]
    assert runs[-1].stdout == f"{runtime}\n"


def test_a_python_that_the_sourced_ros_was_not_built_for_is_refused_before_the_venv_is_touched(checkout):
    ros = checkout / "humble"
    (ros / "share/rclpy").mkdir(parents=True)
    (ros / "setup.sh").touch()

    ran = shell(checkout, "make_venv", AMENT_PREFIX_PATH=str(ros), PYTHON=sys._base_executable, PYTHONPATH="")

    assert ran.returncode and "cannot import the rclpy" in ran.stderr and not (checkout / ".venv/ros").exists()


def test_a_jetson_without_nvidias_wheel_is_told_to_name_it(checkout):
    run = shell(checkout, "uname() { echo aarch64; }; has_distribution() { false; }; choose_runtime", GPU="1")
    assert run.returncode == 1 and "GPU=FILE.whl" in run.stderr


def test_a_model_needs_no_export_once_all_its_files_and_its_verifiers_are_copied(tmp_path, monkeypatch):
    monkeypatch.setenv("OBJNAV_CACHE", str(tmp_path))
    manifest = load_manifest(MODEL)
    assert tmp_path in manifest.file.parents
    manifest.file.parent.mkdir(parents=True, exist_ok=True)
    for file in (*manifest.files, *load_manifest(manifest.verifier.model).files):
        assert needs_export(MODEL)
        file.touch()
    assert not needs_export(MODEL)
    with pytest.raises(InputError, match="cannot export yolo-seg"):
        needs_export("yolo-seg")


def test_an_export_without_torch_names_the_make_target(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("OBJNAV_CACHE", str(tmp_path))
    monkeypatch.setitem(sys.modules, "torch", None)
    assert main(["models", "export", "dinov2-views"]) == 2
    assert "make models MODELS=dinov2-views" in capsys.readouterr().err
