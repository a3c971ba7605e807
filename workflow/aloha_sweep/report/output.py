"""Writing to a path that the user named, as other Unix tools do.

A link is followed, a pipe or a device is written to, and a file keeps its mode, its owner and its
other names. Nothing reaches the path unless the whole output was made.
"""

import errno
import os
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from aloha_sweep.base.errors import InputError
from aloha_sweep.base.files import replacing, user_path

_OPEN_DESCRIPTORS = ("/dev/fd/", "/dev/std", "/proc/")


def output_file(given: str | os.PathLike) -> Path:
    """A name that ends in a slash is a folder's, which `Path` would forget."""
    path = user_path(given)
    if os.fsdecode(given).endswith("/") or path.is_dir():
        raise InputError(f"{os.fsdecode(given) or '.'}: that is a folder. Name a file in it.")
    return path


def is_standard_output(path: Path) -> bool:
    if str(path) == "-":
        return True
    with suppress(OSError, ValueError):
        is_same = os.path.samestat(path.stat(), os.fstat(sys.stdout.fileno()))
        return is_same and str(path).startswith(_OPEN_DESCRIPTORS)
    return False


def _can_be_replaced(path: Path, old: os.stat_result) -> bool:
    """Whether a new file that is renamed to this one would differ in nothing but its content."""
    folder = path.resolve().parent
    return (
        stat.S_ISREG(old.st_mode)
        and not str(path).startswith(_OPEN_DESCRIPTORS)
        and old.st_nlink == 1
        and (old.st_uid, old.st_gid) == (os.geteuid(), os.getegid())
        and folder.stat().st_gid == old.st_gid
        and folder.stat().st_dev == old.st_dev
        and os.access(folder, os.W_OK)
    )


@contextmanager
def _by_renaming(path: Path, is_new: bool) -> Iterator[BinaryIO]:
    target = path.resolve() if path.is_symlink() else path
    with replacing(target) as draft, draft.open("wb") as stream:
        if not is_new:
            shutil.copystat(target, draft)  # with its access lists
            os.utime(draft)
        yield stream


@contextmanager
def _in_place(path: Path) -> Iterator[BinaryIO]:
    with tempfile.TemporaryFile() as draft:
        yield draft
        draft.seek(0)
        with path.open("wb") as stream:
            shutil.copyfileobj(draft, stream)


@contextmanager
def writing_to(path: Path) -> Iterator[BinaryIO]:
    if is_standard_output(path):
        yield sys.stdout.buffer
        return
    try:
        old = path.stat()
    except FileNotFoundError:
        old = None
    if old and not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(path))
    is_in_place = old and not _can_be_replaced(path, old)
    with _in_place(path) if is_in_place else _by_renaming(path, old is None) as stream:
        yield stream


def write_lines(path: Path, lines: Iterable[str]) -> None:
    """As UTF-8, in any locale."""
    with writing_to(path) as stream:
        stream.writelines(line.encode(errors="replace") for line in lines)
