"""The user's cache folder, reads within a limit, and writes that an interruption cannot leave half done."""

import errno
import fcntl
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any, BinaryIO

from platformdirs import user_cache_path

from objnav.core import limits

_SCRATCH = ".partial-"
_PRIVATE_FILE = 0o600
_PRIVATE_FOLDER = 0o700
_held: ContextVar[tuple[Path, bool] | None] = ContextVar("held", default=None)
"""The folder that this thread is within `locked_folder` of, and whether it got the lock."""


def cache_dir() -> Path:
    return Path(os.environ.get("OBJNAV_CACHE") or user_cache_path("objnav"))


@contextmanager
def atomic(path: Path, *, is_private: bool = False, like: Path | None = None) -> Iterator[Path]:
    """Yield a scratch path; the file or folder made there becomes `path` only if the block succeeds.

    It is on the disk before it takes that name, so a power cut leaves either the old contents or the new.
    A symbolic link stays, and its target is written. A file keeps its owner and permissions, or takes those of `like`.
    If it is new and `is_private`, only its owner can read it, or enter the folders that are made for it.
    """
    name, path = path.name, Path(os.path.realpath(path))
    if is_private:
        make_private_folder(path.parent)
    with _scratch_folder(path.parent) as folder:
        yield (scratch := folder / name)
        try:
            _copy_access(like or path, scratch)
        except FileNotFoundError:
            if is_private:
                with suppress(PermissionError):  # FAT has no modes
                    scratch.chmod(_PRIVATE_FILE)
        for written in [*(scratch.rglob("*") if scratch.is_dir() else ()), scratch]:
            if not written.is_symlink():
                _sync(written)
        scratch.replace(path)
        _sync(path.parent)


def read_bytes(path: Path, limit: int, opener: Callable[[Path, str], Any] = open) -> bytes:
    """The contents of a file of at most `limit` bytes. With `gzip.open`, the limit is on what it unpacks to."""
    with opener(path, "rb") as file:
        stored: bytes = file.read(limit + 1)
    limits.check_size(len(stored), limit, path)
    return stored


def check_writable(path: Path) -> None:
    """Raise the `OSError` that writing the file `path` would meet, as far as that can be known beforehand."""
    make_private_folder(path.parent)
    with suppress(FileNotFoundError):
        path.stat()  # links may form a loop
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), str(path))
    if path.exists() and not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(path))
    with _scratch_folder(path.parent) as folder:
        (folder / path.name).write_bytes(b"\0")


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode())


def write_bytes(path: Path, contents: bytes, *, like: Path | None = None) -> None:
    """Write a result with `atomic`. It may show the inside of a home, so a new file is private."""
    with atomic(path, is_private=True, like=like) as scratch:
        scratch.write_bytes(contents)


def create_private(path: Path) -> BinaryIO:
    """Open a new file that only its owner can read. Raises `FileExistsError` if the name is taken."""
    make_private_folder(path.parent)
    return open(path, "xb", opener=lambda name, flags: os.open(name, flags, _PRIVATE_FILE))


def make_private_folder(folder: Path) -> None:
    """Make the folder and its parents for their owner alone. Those that exist stay as they are."""
    for each in (*reversed(folder.parents), folder):
        if not each.exists():
            each.mkdir(_PRIVATE_FOLDER, exist_ok=True)


@contextmanager
def locked_folder(folder: Path) -> Iterator[bool]:
    """Keep other threads and processes from beginning an `atomic` write in a folder, or from locking it.

    Yields False if its file system has no locks.
    """
    if (held := _held.get()) and held[0] == folder:
        yield held[1]
        return
    make_private_folder(folder)
    with _locked(folder, wait=True) as has_locks, ExitStack() as stack:
        stack.callback(_held.reset, _held.set((folder, has_locks)))
        yield has_locks


def _copy_access(source: Path, target: Path) -> None:
    """Copy the mode and the access list, and the owner and the group as far as this user may."""
    status = source.stat()
    for owner, group in ((-1, status.st_gid), (status.st_uid, -1)):
        with suppress(OSError):
            os.chown(target, owner, group)
    with suppress(PermissionError):  # FAT has no modes
        shutil.copystat(source, target)
    os.utime(target)


@contextmanager
def _scratch_folder(parent: Path) -> Iterator[Path]:
    """Make a temporary folder, locked while its writer lives, and remove unlocked ones left by earlier runs."""
    parent.mkdir(parents=True, exist_ok=True)
    with ExitStack() as held:
        with locked_folder(parent) as has_locks:  # so that no one sees the new folder before it is locked
            for other in parent.glob(f"{_SCRATCH}*") if has_locks else ():
                with _locked(other, wait=False) as is_left_over:
                    if is_left_over:
                        shutil.rmtree(other, ignore_errors=True)
            folder = Path(tempfile.mkdtemp(dir=parent, prefix=_SCRATCH))
            held.enter_context(_locked(folder, wait=False))
            held.callback(shutil.rmtree, folder, ignore_errors=True)
        yield folder


@contextmanager
def _locked(folder: Path, *, wait: bool) -> Iterator[bool]:
    """Lock a folder. Yields False if another holds the lock, the folder is unreadable, or locks are unsupported."""
    with ExitStack() as held:
        try:
            held.callback(os.close, descriptor := os.open(folder, os.O_RDONLY | os.O_DIRECTORY))
            fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
            held.callback(fcntl.flock, descriptor, fcntl.LOCK_UN)  # a forked child would keep it otherwise
            is_locked = True
        except OSError:
            is_locked = False
        yield is_locked


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno != errno.EINVAL:  # some file systems cannot sync a folder
            raise
    finally:
        os.close(descriptor)
