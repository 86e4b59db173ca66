"""Sweet Home 3D's example homes and models, taken from the distribution's package into the user's cache.

They are by Emmanuel and Véronique Puybaret (eTeks), under CC-BY 3.0 or the GPL, and are not shipped with objnav.
"""

import logging
import shutil
import subprocess
from functools import cache
from pathlib import Path
from zipfile import BadZipFile, ZipFile

from objnav.errors import SetupError
from objnav.storage import atomic, cache_dir

RESOURCES = "com/eteks/sweethome3d/io/resources"

_log = logging.getLogger("objnav.sim")


def fetch() -> Path:
    """The path of the application's jar. Downloading it needs neither root nor Java."""
    jar = cache_dir() / "homes" / "sweethome3d.jar"
    if jar.is_file():
        return jar
    if not shutil.which("apt-get"):
        raise SetupError(f"the homes come from the Debian package sweethome3d; without apt, copy its jar to {jar}")
    _log.info("Downloading the homes of Sweet Home 3D (17 MB) to %s", jar)
    with atomic(jar) as scratch:
        _run(["apt-get", "download", "sweethome3d"], scratch.parent)
        _run(["dpkg", "-x", next(scratch.parent.glob("*.deb")).name, "unpacked"], scratch.parent)
        shutil.copy(scratch.parent / "unpacked/usr/share/sweethome3d/sweethome3d.jar", scratch)
    return jar


def read(name: str) -> bytes:
    """One file of the jar."""
    try:
        return _archive(fetch()).read(name)
    except (BadZipFile, KeyError):
        raise SetupError(f"{fetch()} is damaged or lacks {name}; delete it to download it again") from None


@cache
def _archive(path: Path) -> ZipFile:
    return ZipFile(path)


def _run(command: list[str], folder: Path) -> None:
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if result.returncode:
        cause = " ".join(result.stderr.split())
        raise SetupError(f"`{' '.join(command)}` failed: {cause}; run `sudo apt-get update` and try again")
