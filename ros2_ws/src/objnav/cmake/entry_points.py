"""Prints the entry points of a pyproject.toml as a setup.cfg, for the package that colcon installs."""

import sys
from pathlib import Path

if sys.version_info >= (3, 11):
    import tomllib
else:
    import toml as tomllib  # rosdep has no key for tomli

print("[options.entry_points]")
for group, entries in tomllib.loads(Path(sys.argv[1]).read_text())["project"]["entry-points"].items():
    print(f"{group} =", *(f"    {name} = {target}" for name, target in entries.items()), sep="\n")
