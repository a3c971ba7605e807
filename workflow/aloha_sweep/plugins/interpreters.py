"""The Pythons that run users' programs for this process. Each ends when this process does."""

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
from typing import Any

from aloha_sweep.base.errors import InputError
from aloha_sweep.plugins.program import Program

_SERVER = "from aloha_sweep.plugins.serving import serve; serve()"
_IDLE_SECONDS, _EXIT_SECONDS = 30, 2
_ATTEMPTS = 3
# One that computes whole tiles loads our numerical code too, and takes as much memory as a worker.
_MOST_FOR_TILES, _MOST_IDLE = 2, 32


class CrashError(InputError):
    """The program's Python ended without an answer."""


class StaleError(InputError):
    """A file changed under the program. A new Python takes the copy that travels with it."""


class Interpreter:
    def __init__(self, program: Program, is_rehearsal: bool = False) -> None:
        """A rehearsal runs from the program's copies of its files, as another host would."""
        self.program, self.computes_tiles = program, False
        self.last_used = time.monotonic()
        self._connection, theirs = Pipe()
        watched, self._lifeline = Pipe(duplex=False)
        # dask's nanny sets this, and it slows NumPy.
        environment = {k: v for k, v in os.environ.items() if k != "MALLOC_TRIM_THRESHOLD_"}
        with theirs, watched:
            descriptors = theirs.fileno(), watched.fileno()
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _SERVER, *map(str, descriptors)],
                stdin=subprocess.DEVNULL,
                env=environment,
                pass_fds=descriptors,
            )
        self._ask((program, is_rehearsal))

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return self._ask((function, arguments))

    def _ask(self, message: tuple[Any, Any]) -> Any:
        try:
            try:
                self._connection.send_bytes(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
                answer, error = pickle.loads(self._connection.recv_bytes())
            except (EOFError, ConnectionError):
                self.close()
                status = self._process.returncode
                end = signal.strsignal(-status) if status < 0 else f"status {status}"
                raise CrashError(f"{self.program.title} ended its Python ({end})") from None
        except BaseException:
            self.close()
            raise
        if error is not None:
            if isinstance(error, StaleError) or message[0] is self.program:
                self.close()
            raise error
        return answer

    @property
    def is_open(self) -> bool:
        return not self._connection.closed

    def close(self) -> None:
        self._lifeline.close()
        self._connection.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_EXIT_SECONDS)
        self._process.kill()
        self._process.wait()


_idle: list[Interpreter] = []  # the longest idle first
_lock = threading.Lock()
_is_swept = False  # whether a thread is closing those that stay idle


def _take(wanted: Callable[[Interpreter], bool]) -> Interpreter | None:
    with _lock:
        if found := next(filter(wanted, _idle), None):
            _idle.remove(found)
    return found


def _close(wanted: Callable[[Interpreter], bool]) -> None:
    while found := _take(wanted):
        found.close()


def _sweep() -> None:
    """A borrowed worker outlives the run, and should keep nothing of it."""
    global _is_swept
    while True:
        time.sleep(_IDLE_SECONDS / 4)
        _close(lambda each: time.monotonic() - each.last_used > _IDLE_SECONDS)
        with _lock:
            if not _idle:
                _is_swept = False
                return


def _put_back(interpreter: Interpreter) -> None:
    global _is_swept
    interpreter.last_used = time.monotonic()
    with _lock:
        _idle.append(interpreter)
        if not _is_swept:
            _is_swept = True
            threading.Thread(target=_sweep, daemon=True).start()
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
    """Call one of our functions in a Python that has run the program."""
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
