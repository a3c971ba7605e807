"""The Pythons that run users' programs for this process: starting, reusing and ending them.

Each is in a process group of its own, with whatever the program starts. The whole group ends when
the Python is closed or crashes, and when this process ends in any way.
"""

import atexit
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import Pipe
from pathlib import Path
from typing import Any

from aloha_sweep.base.environment import BLAS_THREAD_VARIABLES, users_environment
from aloha_sweep.base.errors import InputError
from aloha_sweep.plugins import user_warnings
from aloha_sweep.plugins.program import Program, StaleError

_MAIN = "from aloha_sweep.plugins.subprocess_main import main; main()"
# The leader of the group. Its input closes if this process is killed. An idle Python then exits by
# itself, a busy one is interrupted so that its exit handlers run, and what is left is killed.
_WATCHDOG = "trap '' HUP INT TERM; read _; sleep 1; kill -s INT 0; sleep 1; kill -s KILL 0"
_IDLE_SECONDS = 30  # after which an unused Python is closed
_EXIT_SECONDS, _INTERRUPTED_EXIT_SECONDS = 10, 1  # for the program's exit handlers
_ATTEMPTS = 3
# A Python that computes whole tiles loads our numerical code, and needs a worker's memory.
_MOST_FOR_TILES, _MOST_IDLE = 2, 32


class CrashError(InputError):
    """The program's Python ended without an answer."""


class Interpreter:
    """A Python that has loaded one program."""

    def __init__(self, program: Program, uses_copies: bool = False) -> None:
        """With `uses_copies`, it runs from the program's copies of its files, as other hosts do."""
        self.program, self.computes_tiles = program, False
        self.last_used = time.monotonic()
        environment = users_environment()
        environment.pop("MALLOC_TRIM_THRESHOLD_", None)  # any dask nanny sets it, and slows NumPy
        # NumPy would start a thread for every core in every worker, unless the user has chosen.
        # The new Python removes these variables once NumPy is loaded, before the program runs.
        limited = BLAS_THREAD_VARIABLES * environment.keys().isdisjoint(BLAS_THREAD_VARIABLES)
        self._watchdog = subprocess.Popen(
            ["/bin/sh", "-c", _WATCHDOG],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            process_group=0,
        )
        self._connection, theirs = Pipe()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _MAIN, str(theirs.fileno()), *limited],
                stdin=subprocess.DEVNULL,
                cwd=program.working_folder if Path(program.working_folder).is_dir() else None,
                env=environment | dict.fromkeys(limited, "1"),
                pass_fds=[theirs.fileno()],
                process_group=self._watchdog.pid,
            )
        self._ask((program, uses_copies))

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return self._ask((function, arguments))

    def _ask(self, message: tuple[Any, Any]) -> Any:
        try:
            self._connection.send_bytes(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
            answer, error, warnings = pickle.loads(self._connection.recv_bytes())
        except (EOFError, ConnectionError):
            self.close()
            status = self._process.returncode
            end = signal.strsignal(-status) if status < 0 else f"status {status}"
            raise CrashError(f"{self.program.title} ended its Python ({end})") from None
        except BaseException:
            self._signal_group(signal.SIGINT)
            self.close(_INTERRUPTED_EXIT_SECONDS)
            raise
        user_warnings.receive(warnings)
        if error is not None:
            if isinstance(error, StaleError) or message[0] is self.program:
                self.close()
            raise error
        return answer

    @property
    def is_open(self) -> bool:
        return not self._connection.closed

    def _signal_group(self, number: int) -> None:
        # The group's number cannot pass to another process until the watchdog has been waited for.
        if self._watchdog.returncode is None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._watchdog.pid, number)

    def close(self, patience_seconds: float = _EXIT_SECONDS) -> None:
        """Let the Python exit as any does, and then kill what is left of its group."""
        self._connection.close()
        try:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(patience_seconds)
        finally:
            self._signal_group(signal.SIGKILL)
            self._process.kill()  # the program may have moved it to another group
            self._process.wait()
            self._watchdog.communicate()


_idle: list[Interpreter] = []  # the longest idle first
_lock = threading.Lock()
_has_closing_thread = False


def _take(wanted: Callable[[Interpreter], bool]) -> Interpreter | None:
    with _lock:
        if found := next(filter(wanted, _idle), None):
            _idle.remove(found)
    return found


def _close(wanted: Callable[[Interpreter], bool]) -> None:
    while found := _take(wanted):
        found.close()


def _close_when_unused() -> None:
    """The workers of a user's own scheduler outlive the run, and should keep nothing of it."""
    global _has_closing_thread
    while True:
        time.sleep(_IDLE_SECONDS / 4)
        _close(lambda each: time.monotonic() - each.last_used > _IDLE_SECONDS)
        with _lock:
            if not _idle:
                _has_closing_thread = False
                return


def _put_back(interpreter: Interpreter) -> None:
    global _has_closing_thread
    interpreter.last_used = time.monotonic()
    with _lock:
        _idle.append(interpreter)
        if not _has_closing_thread:
            _has_closing_thread = True
            threading.Thread(target=_close_when_unused, daemon=True).start()
    _close(lambda _: len(_idle) > _MOST_IDLE)


@atexit.register
def close_idle() -> None:
    _close(lambda _: True)


def has_room_for_tiles(program: Program) -> bool:
    with _lock:
        tokens = {each.program.token for each in _idle if each.computes_tiles}
    return program.token in tokens or len(tokens) < _MOST_FOR_TILES


def call(
    program: Program, function: Callable[..., Any], *arguments: Any, is_tile: bool = False
) -> Any:
    """Call one of our functions in a Python that has loaded the program."""
    attempts_left = _ATTEMPTS
    while True:
        attempts_left -= 1
        interpreter = None
        try:
            interpreter = _take(lambda x: x.program.token == program.token) or Interpreter(program)
            interpreter.computes_tiles |= is_tile
            return interpreter.call(function, *arguments)
        except (CrashError, StaleError):
            if not attempts_left:
                raise
        finally:
            if interpreter and interpreter.is_open:
                _put_back(interpreter)
