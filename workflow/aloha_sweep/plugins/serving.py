"""The main loop of a Python that runs one user's program."""

import os
import pickle
import shutil
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any, NoReturn

from aloha_sweep.base.errors import InputError
from aloha_sweep.plugins import running


def _leave() -> NoReturn:
    for folder in running.TEMPORARY_FOLDERS:
        shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)


def _follow(lifeline: int) -> None:
    """Nothing is ever written to it. It closes when our owner ends, in whatever way."""
    os.read(lifeline, 1)
    _leave()


def _answer(work: Callable[[], Any]) -> bytes:
    try:
        return pickle.dumps((work(), None), pickle.HIGHEST_PROTOCOL)
    except Exception as error:
        if not isinstance(error, InputError):
            error.add_note(traceback.format_exc())
        with suppress(Exception):
            return pickle.dumps((None, error))
        return pickle.dumps((None, RuntimeError(traceback.format_exc())))
    finally:
        for stream in (sys.stdout, sys.stderr):
            with suppress(Exception):
                stream.flush()


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # our owner gets it too, and ends us
    descriptor, lifeline = map(int, sys.argv[1:])
    del sys.argv[1:]  # the user's file may parse them
    os.set_inheritable(descriptor, False)
    threading.Thread(target=_follow, args=[lifeline], daemon=True).start()
    connection = Connection(descriptor)
    with suppress(EOFError, ConnectionError):
        program, is_rehearsal = connection.recv()
        connection.send_bytes(_answer(lambda: running.start(program, is_rehearsal)))
        while True:
            message = connection.recv_bytes()
            connection.send_bytes(_answer(lambda: running.call(*pickle.loads(message))))  # noqa: B023
    _leave()
