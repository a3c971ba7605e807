"""Keeping the memory allocator of a dask worker as fast as that of a plain process.

dask's nanny sets MALLOC_TRIM_THRESHOLD_. glibc then stops adapting its thresholds, and maps and
unmaps every array over 128 KiB, which can triple the time of NumPy code.
"""

import ctypes
import os
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from aloha_sweep.base.environment import ONE_THREAD

_TRIM_VARIABLE = "MALLOC_TRIM_THRESHOLD_"
# For the workers that we start.
WORKER_SETTINGS = {
    "distributed.nanny.pre-spawn-environ": {_TRIM_VARIABLE: None, **ONE_THREAD},
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.limit": "1h",
}

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # see mallopt(3)
_FIRST_MMAP_BYTES, _LARGEST_MMAP_BYTES = 2**17, 2**25  # the range over which glibc adapts
_lock = threading.Lock()
_running_calls = 0


def _set_thresholds(trim_bytes: int, mmap_bytes: int) -> None:
    with suppress(AttributeError, OSError, TypeError):  # only glibc has the fault, and the cure
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_TRIM_THRESHOLD, trim_bytes)
        mallopt(_M_MMAP_THRESHOLD, mmap_bytes)


def with_fast_allocator(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function on a worker that someone else started, and then restore its thresholds."""
    global _running_calls
    trim_bytes = os.environ.get(_TRIM_VARIABLE, "")
    if not trim_bytes.isdigit():
        return function(*arguments)
    with _lock:
        _running_calls += 1
        _set_thresholds(2 * _LARGEST_MMAP_BYTES, _LARGEST_MMAP_BYTES)
    try:
        return function(*arguments)
    finally:
        with _lock:
            _running_calls -= 1
            if not _running_calls:
                mmap_bytes = os.environ.get("MALLOC_MMAP_THRESHOLD_", "")
                _set_thresholds(
                    int(trim_bytes), int(mmap_bytes) if mmap_bytes.isdigit() else _FIRST_MMAP_BYTES
                )
