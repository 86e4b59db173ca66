"""The `objnav` command.

A subcommand is a module in the entry-point group `objnav.commands` with a docstring, `add_arguments(parser)` and
`run(args) -> int`. All of them are imported for `--help`, so they leave heavy imports to `run`. One that needs
several extras names the one that holds them all in `EXTRA`.
"""

import argparse
import logging
import sys
from collections.abc import Sequence
from importlib.metadata import version

from objnav.core import plugins
from objnav.core.errors import InputError, SetupError

_PROVIDERS = {
    "install the extra objnav[cpu] or objnav[gpu]": ("onnxruntime",),
    "install the extra objnav[sim]": (
        "fast_simplification", "imageio_ffmpeg", "jinja2", "matplotlib", "moderngl", "shapely", "skfmm", "skimage",
        "tinyobjloader", "trimesh",
    ),
    "install the extra objnav[export]": ("huggingface_hub", "onnx", "safetensors", "torch", "transformers"),
    "install the extra objnav[train]": ("gymnasium", "tensorboard"),
    "install the extra objnav[web]": ("aiohttp",),
    "install the extra objnav[mcp]": ("mcp",),
    "install the extra objnav[ray]": ("ray",),
    "run `make setup`, then `source env.sh`": (
        "rclpy", "objnav_msgs", "nav2_msgs", "tf2_msgs", "vision_msgs",
        # A workspace that rosdep and colcon alone have made lacks these.
        "mcap", "numba", "PIL", "platformdirs", "pydantic", "rosbags", "ruamel", "scipy", "tokenizers", "tqdm",
        "zstandard",
    ),
    "build habitat-sim 0.3.3 for this Python, as docs/simulators.md says": ("habitat_sim", "magnum"),
    "install habitat-lab 0.3.3 beside habitat-sim, as docs/simulators.md says": ("habitat",),
    "put VLFM and its package frontier_exploration on PYTHONPATH": ("vlfm", "frontier_exploration"),
}  # fmt: skip


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    split = words.index("--ros-args") if "--ros-args" in words else len(words)
    args = _parser().parse_args(words[:split], argparse.Namespace(ros_args=words[split:]))
    logging.basicConfig(format="%(message)s")
    logging.getLogger("objnav").setLevel(logging.INFO)
    try:
        return int(args.run(args))
    except (InputError, SetupError, OSError) as error:
        return _fail(str(error))
    except ModuleNotFoundError as error:
        for remedy, modules in _PROVIDERS.items():
            if str(error.name).partition(".")[0] in modules:
                if args.objnav_extra and remedy.startswith("install the extra"):
                    remedy = f"install the extra objnav[{args.objnav_extra}]"
                return _fail(f"{error.name} is not installed; {remedy}")
        raise
    except KeyboardInterrupt:
        return 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="objnav", description="Object-goal navigation for ROS 2.")
    parser.add_argument("--version", action="version", version=version("objnav"))
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, module in plugins.load_all("command").items():
        command = commands.add_parser(name, help=module.__doc__.splitlines()[0], description=module.__doc__)
        module.add_arguments(command)
        command.set_defaults(run=module.run, objnav_extra=getattr(module, "EXTRA", None))
    return parser


def _fail(message: str) -> int:
    print(f"objnav: {message}", file=sys.stderr)
    return 2
