"""One run at a time on a results folder, and no process that outlives its run.

The owner holds a lock that the system drops when it dies, so nothing is ever unlocked by hand. It
also beats in the lock file, for processes on other hosts and file systems without locks.
"""

import errno
import fcntl
import json
import os
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from aloha_sweep.base.errors import InputError

_LOCK_FILE = ".lock"
_BEAT_SECONDS, _SILENCE_SECONDS = 5.0, 180.0
_WATCH_SECONDS = 0.2


def _host() -> str:
    """Containers can share a name and yet number their processes separately."""
    with suppress(OSError):
        return f"{socket.gethostname()} {Path('/proc/self/ns/pid').readlink()}"
    return socket.gethostname()


def read_owner(folder: Path) -> dict[str, Any]:
    """Who holds the folder, or held it last before dying. Empty if nobody does."""
    try:
        return dict(json.loads((folder / _LOCK_FILE).read_text()))
    except (OSError, ValueError, TypeError):
        return {}


def _is_alive(folder: Path, owner: dict[str, Any]) -> bool:
    try:
        if owner.get("host") != _host():
            return bool(owner) and (
                time.time() - (folder / _LOCK_FILE).stat().st_mtime < _SILENCE_SECONDS
            )
        process = psutil.Process(owner["pid"])
        # The number may have gone to another process since.
        is_same = abs(process.create_time() - owner["since"]) < 30
        return is_same and _is_running(process)
    except (OSError, psutil.Error):
        return False


def is_held_by(folder: Path, token: str) -> bool:
    owner = read_owner(folder)
    return owner.get("token") == token and _is_alive(folder, owner)


class FolderLock:
    def __init__(self, folder: Path, token: str) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._descriptor = os.open(folder / _LOCK_FILE, os.O_RDWR | os.O_CREAT, 0o666)
        owner = read_owner(folder)
        try:
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            taken = False
        except OSError as error:
            taken = error.errno in (errno.EAGAIN, errno.EACCES) or _is_alive(folder, owner)
        if taken:
            os.close(self._descriptor)
            who = f" (process {owner['pid']} on {owner['host'].split()[0]})" if owner else ""
            raise InputError(
                f"{folder}: another run is already using these results{who}. "
                "Wait for it, or choose another --out."
            )
        me = {"token": token, "host": _host(), "pid": os.getpid()}
        os.ftruncate(self._descriptor, 0)
        os.write(
            self._descriptor, json.dumps(me | {"since": psutil.Process().create_time()}).encode()
        )
        os.fsync(self._descriptor)
        self._released = threading.Event()
        threading.Thread(target=self._beat, daemon=True).start()

    def _beat(self) -> None:
        while not self._released.wait(_BEAT_SECONDS):
            with suppress(OSError):
                os.utime(self._descriptor)

    def release(self) -> None:
        self._released.set()
        os.ftruncate(self._descriptor, 0)
        os.close(self._descriptor)


def _is_running(process: psutil.Process) -> bool:
    with suppress(psutil.Error):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def kill_descendants(grace_seconds: float = 0) -> None:
    children, deadline = psutil.Process().children(recursive=True), time.monotonic() + grace_seconds
    while time.monotonic() < deadline and any(map(_is_running, children)):
        time.sleep(0.05)
    for child in children:
        with suppress(psutil.Error):
            child.kill()


def follow_owner(folder: Path, token: str, stop: Callable[[], None], grace_seconds: float) -> None:
    """Once the run is over or dead, call `stop`; after the grace, end this process and its own."""

    def watch() -> None:
        misses = 0
        while misses < 2:  # a network file system may fail one read
            time.sleep(_WATCH_SECONDS)
            misses = 0 if is_held_by(folder, token) else misses + 1
        stop()
        time.sleep(grace_seconds)
        kill_descendants()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
