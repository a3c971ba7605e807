"""Some damage to a file's heap sends HDF5 into an endless loop, which nothing can interrupt.

A command then exits with a message. A Python caller's process is never ended.
"""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_CPU_SECONDS = 8  # a header takes milliseconds; waiting for a slow disk does not count
_may_exit = threading.Event()


def allow_exit() -> None:
    _may_exit.set()


@contextmanager
def watched(path: Path) -> Iterator[None]:
    done, start = threading.Event(), time.process_time()

    def watch() -> None:
        while not done.wait(1):
            if time.process_time() - start > _CPU_SECONDS:
                cause = "damaged (HDF5 cannot finish reading it). Move it away."
                print(f"error: {path}: {cause}", file=sys.stderr, flush=True)
                os._exit(2)

    if _may_exit.is_set():
        threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        done.set()
