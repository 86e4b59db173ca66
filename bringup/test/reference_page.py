"""The generated parts of docs/reference.md. Run this file to write them anew."""

import argparse
import re
from pathlib import Path

from objnav import Config
from objnav.core import limits, plugins
from objnav.core.schema import describe_fields

ROOT = Path(__file__).parents[2]
PAGE = ROOT / "docs/reference.md"


def table(head, rows):
    lines = ["| " + " | ".join(str(cell).replace("|", r"\|") for cell in row) + " |" for row in (head, *rows)]
    return "\n".join([lines[0], "|---" * len(head) + "|", *lines[1:]])


def commands():
    def arguments(module):
        module.add_arguments(parser := argparse.ArgumentParser(add_help=False))
        for action in parser._actions:
            names = action.option_strings or (action.choices or [action.metavar or action.dest])
            yield " / ".join(f"`{name}`" for name in names)

    modules = plugins.load_all("command")
    rows = [(f"`{name}`", m.__doc__.splitlines()[0], ", ".join(arguments(m))) for name, m in modules.items()]
    return table(["`objnav`", "Does", "Arguments, which `--help` explains"], rows)


def actions():
    rows = []
    for path in sorted(ROOT.glob("ros2_ws/src/objnav_msgs/action/*.action")):
        parts = (re.findall(r"^([\w/\[\]]+ [a-z_]+)", part, re.M) for part in path.read_text().split("\n---"))
        rows.append([f"`{path.stem}`", *(", ".join(f"`{field}`" for field in part) for part in parts)])
    return table(["`objnav_msgs/action`", "Goal", "Result", "Feedback"], rows)


def settings():
    rows = [
        (f"`{section.name}.{name}`", f"{default:.4g}" if isinstance(default, float) else default, bounds, description)
        for section in describe_fields(Config)
        for name, default, description, bounds, _ in describe_fields(section.default)
    ]
    return table(["Setting", "Default", "Range", "Meaning"], rows)


def bounds():
    def size(count):
        return f"{count // 2**20} MB"

    rows = {
        "A camera's image, or a model's": f"{limits.FRAME_SIDE} pixels a side",
        "A photo": f"{limits.PHOTO_PIXELS:,} pixels",
        "A map's bounding box": f"{limits.MAP_CELLS:,} cells",
        "A stored map, decompressed": size(limits.MAP_FILE_BYTES),
        "YAML": f"{size(limits.YAML_BYTES)}, {limits.YAML_DEPTH} levels, {limits.YAML_VALUES:,} values",
        "An atlas, or an `objects.json`": size(limits.JSON_BYTES),
        "An episode file, decompressed": size(limits.EPISODE_FILE_BYTES),
        "A mesh": f"{size(limits.MESH_BYTES)}, {limits.MESH_SIDE} m, "
        f"{limits.MESH_TRIANGLES:,} triangles, {limits.TEXTURE_PIXELS:,} texels",
        "A recording to scan": f"{limits.SCAN_KEYFRAMES} distinct views, within about 45 by 45 m",
        "A compressed message": size(limits.MESSAGE_BYTES),
        "A compressed bag file": f"{limits.BAG_EXPANSION} times its size",
    }
    return table(["Input", "At most"], rows.items())


def regenerated():
    parts = {part.__name__: part for part in (commands, actions, settings, bounds)}
    pattern = r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)"
    return re.sub(pattern, lambda found: f"{found[1]}{parts[found[2]]()}\n{found[3]}", PAGE.read_text(), flags=re.S)


if __name__ == "__main__":
    PAGE.write_text(regenerated())
