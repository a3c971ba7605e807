"""The decorator for compiled kernels, and where their machine code is kept."""

import fcntl
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler_lock import global_compiler_lock

from aloha_sweep.base.code_hash import code_hash

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath. Even fused multiply-add alone makes the last bits depend on whether a kernel was
# compiled in this process or loaded, and so on which worker gets a tile.
_OPTIONS = {"cache": True, "nogil": True, "error_model": "numpy"}
_locked: set[Path] = set()


@cache
def _cache_root() -> Path:
    """The first folder that can be written: never the install, which may be read-only."""
    home_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for root in (os.environ.get("NUMBA_CACHE_DIR"), home_cache):
        if root:
            with suppress(OSError):
                folder = Path(root, "aloha-sweep")
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    folder = Path(tempfile.gettempdir(), f"aloha-sweep-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    # Machine code is loaded from here, so a folder that someone else made will not do.
    return folder if folder.stat().st_uid == os.getuid() else Path(tempfile.mkdtemp())


@contextmanager
def _one_compiler_at_a_time(folder: Path) -> Iterator[None]:
    """Other processes wait, then load what the first has compiled."""
    with global_compiler_lock:
        if folder in _locked:
            yield
            return
        folder.mkdir(parents=True, exist_ok=True)
        with (folder / "lock").open("a") as lock:
            with suppress(OSError):  # without locks, each process compiles for itself
                fcntl.flock(lock, fcntl.LOCK_EX)
            _locked.add(folder)
            try:
                yield
            finally:
                _locked.remove(folder)


def kernel(function: Function, **extra_options: bool) -> Function:
    """Compile `function` on first use, and keep the result.

    numba notices edits to a kernel's own file only. The cache folder is therefore named after the
    code's hash, which also covers the kernels that it calls, and the options here.
    """
    folder = _cache_root() / code_hash(function.__module__, __name__)
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        dispatcher = numba.njit(**_OPTIONS, **extra_options)(function)
    finally:
        numba.config.CACHE_DIR = users_folder
    if dispatcher is not function:  # it is, under NUMBA_DISABLE_JIT
        dispatcher.compile = _one_compiler_at_a_time(folder)(dispatcher.compile)
    return cast(Function, dispatcher)


def inner_kernel(function: Function) -> Function:
    """A kernel for innermost loops. It may allocate nothing, and so counts no references."""
    return kernel(function, _nrt=False, forceinline=True)
