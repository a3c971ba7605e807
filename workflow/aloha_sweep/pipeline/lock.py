"""One run at a time on a results folder, and no process that outlives its run.

The owner holds a lock that the system drops when it dies, so nothing is ever unlocked by hand. Its
name stands in a second file, since on some shares a locked file cannot be read. It touches that
file every few seconds, for other hosts. No clock is compared with another, or with itself later.
"""

import errno
import fcntl
import json
import os
import signal
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from aloha_sweep.base.errors import InputError
from aloha_sweep.base.files import write_text

_LOCK_FILE, _OWNER_FILE = ".lock", ".owner"
_HEARTBEAT_SECONDS, _WATCH_SECONDS = 2.0, 0.2
_SILENCE_SECONDS = 180.0  # before a step on another host gives up on its run
_CLAIM_SILENCE_SECONDS = 10.0  # before a new run takes over from one on another host
_CLEARING_SECONDS = 60.0  # for what a dead run left to stop


def _host() -> str:
    """What identifies this host. Containers can share a name, yet number processes separately."""
    with suppress(OSError):
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{socket.gethostname()} {boot} {Path('/proc/self/ns/pid').readlink()}"
    return socket.gethostname()


def _start_mark(pid: int) -> str | None:
    """A mark that tells a process from a later one with its number. None if it has ended."""
    if not Path("/proc/self/stat").exists():
        return _start_mark_without_proc(pid)
    with suppress(OSError):
        state, *fields = Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()
        return None if state == b"Z" else fields[18].decode()  # in ticks since the boot
    return None


def _start_mark_without_proc(pid: int) -> str | None:
    """As on macOS. psutil identifies a process by its number and the time of its creation."""
    import psutil

    try:
        process = psutil.Process(pid)
        with suppress(psutil.AccessDenied):
            if process.status() == psutil.STATUS_ZOMBIE:
                return None
    except psutil.NoSuchProcess:
        return None
    return str(hash(process))  # create_time() itself shifts when the clock is set


def read_owner(folder: Path) -> dict[str, Any]:
    """Who holds the folder, or held it last before dying. Empty if nobody does."""
    try:
        with (folder / _OWNER_FILE).open() as file:  # opening makes NFS look again
            return dict(json.load(file), beat=os.fstat(file.fileno()).st_mtime_ns)
    except (OSError, ValueError, TypeError):
        return {}


def _is_local(owner: dict[str, Any]) -> bool:
    return owner.get("host") == _host()


def _lives_here(owner: dict[str, Any]) -> bool:
    return _is_local(owner) and _start_mark(owner["pid"]) == owner["birth"]


def _lives_elsewhere(folder: Path, owner: dict[str, Any]) -> bool:
    deadline = time.monotonic() + _CLAIM_SILENCE_SECONDS
    while owner and not _is_local(owner) and time.monotonic() < deadline:
        time.sleep(_WATCH_SECONDS)
        if (now := read_owner(folder)) != owner:
            return bool(now)
    return False


class FolderLock:
    """The lock on a results folder. The next run waits for any child that has its `descriptor`."""

    def __init__(self, folder: Path, token: str) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder, self._stopped = folder, threading.Event()
        self.descriptor = os.open(folder / _LOCK_FILE, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            self._claim()
            me = {
                "token": token,
                "host": _host(),
                "pid": os.getpid(),
                "birth": _start_mark(os.getpid()),
            }
            write_text(folder / _OWNER_FILE, json.dumps(me))
        except BaseException:
            os.close(self.descriptor)
            raise
        threading.Thread(target=self._send_heartbeats, daemon=True).start()

    def _is_locked(self) -> bool:
        try:
            fcntl.flock(self.descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:  # any other error: this file system has no locks
            return error.errno in (errno.EAGAIN, errno.EACCES)
        return False

    def _claim(self) -> None:
        deadline = time.monotonic() + _CLEARING_SECONDS
        while True:
            is_locked, owner = self._is_locked(), read_owner(self._folder)
            is_late = is_locked and time.monotonic() > deadline
            if is_late or _lives_here(owner) or _lives_elsewhere(self._folder, owner):
                who = f" (process {owner['pid']} on {owner['host'].split()[0]})" if owner else ""
                raise InputError(
                    f"{self._folder}: another run is already using these results{who}. "
                    "Wait for it, or choose another --out."
                )
            if not is_locked:
                return
            time.sleep(_WATCH_SECONDS)

    def _send_heartbeats(self) -> None:
        while not self._stopped.wait(_HEARTBEAT_SECONDS):
            with suppress(OSError):
                os.utime(self._folder / _OWNER_FILE)

    def stop_followers(self) -> None:
        self._stopped.set()
        (self._folder / _OWNER_FILE).unlink(missing_ok=True)

    def release(self) -> None:
        self.stop_followers()
        os.close(self.descriptor)


def is_held_by(folder: Path, token: str) -> bool:
    """Whether this run holds the folder. Only `follow_owner` sees a death on another host."""
    owner = read_owner(folder)
    return owner.get("token") == token and (_lives_here(owner) or not _is_local(owner))


def kill_descendants(pid: int, grace_seconds: float = 0) -> None:
    import psutil

    children, deadline = [], time.monotonic() + grace_seconds
    with suppress(psutil.Error):
        children = psutil.Process(pid).children(recursive=True)
    while time.monotonic() < deadline and any(_start_mark(c.pid) is not None for c in children):
        time.sleep(0.05)
    for child in children:
        with suppress(psutil.Error, OSError):
            if child.is_running() and os.getpgid(child.pid) == child.pid:
                os.killpg(child.pid, signal.SIGKILL)  # a plug-in's group, which may hold orphans
            child.kill()


def follow_owner(folder: Path, token: str, stop: Callable[[], None], grace_seconds: float) -> None:
    """Once the run is over or dead, call `stop`; after the grace, end this process and its own."""

    def watch() -> None:
        misses, beat, heard = 0, None, time.monotonic()
        while misses < 2:  # a network file system may fail one read
            time.sleep(_WATCH_SECONDS)
            owner = read_owner(folder)
            if _is_local(owner) or owner.get("beat") != beat:
                beat, heard = owner.get("beat"), time.monotonic()
            is_alive = is_held_by(folder, token) and time.monotonic() - heard < _SILENCE_SECONDS
            misses = 0 if is_alive else misses + 1
        stop()
        time.sleep(grace_seconds)
        kill_descendants(os.getpid())
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
