"""The main program of a Python that loads one user's program, and then answers calls.

It leaves signals, exit handlers and warning filters to the program, and exits as any Python does.
"""

import importlib
import importlib.util
import os
import pickle
import sys
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from aloha_sweep.base.errors import FormulaError, InputError, failure_text
from aloha_sweep.plugins import registry
from aloha_sweep.plugins.file_tracker import FileTracker
from aloha_sweep.plugins.functions import RUNNING, UserFunction, file_of
from aloha_sweep.plugins.paths import is_users_path
from aloha_sweep.plugins.program import Key, Program, Session
from aloha_sweep.plugins.signatures import Signature
from aloha_sweep.plugins.trials import first_difference, run_trials
from aloha_sweep.plugins.user_warnings import DistinctWarnings, PluginWarning, take_received

_trackers: list[FileTracker] = []
_described: dict[Key, Signature | None] = {}  # what the decorators added to the signatures
_distinct, _unsent_warnings = DistinctWarnings(), list[PluginWarning]()


def tracker() -> FileTracker:
    return _trackers[0]


def _run_file(path: str) -> None:
    """Run it as `import` would, under its own name unless a library has that."""
    name = Path(path).stem
    is_free = name.isidentifier() and name not in (*sys.modules, *sys.stdlib_module_names)
    spec = tracker().spec_of(name if is_free else "aloha_plugin", path)
    sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules[spec.name])  # type: ignore[union-attr]


def _unpickled(session: Session, title: str) -> dict[Key, Callable[..., Any]]:
    from aloha_sweep.plugins.pickling import restore_settings  # a file needs no cloudpickle

    if session.python != sys.version_info[:2]:
        versions = [".".join(map(str, x)) for x in (session.python, sys.version_info[:2])]
        raise FormulaError(
            f"{title} was defined in a session of Python {versions[0]}, and a worker runs Python "
            f"{versions[1]}. Put it in a file, and name that under plugins."
        )
    functions = {}
    for key, pickled in session.pickles.items():
        functions[key], modules = pickle.loads(pickled)
        sys.modules.update(modules)
    restore_settings(session.settings)
    return functions


def _define(program: Program) -> dict[Key, Callable[..., Any]]:
    if program.session:
        return _unpickled(program.session, program.title)
    with registry.collect_decorated() as decorated:
        if program.module:
            importlib.import_module(program.module)
        else:
            _run_file(tracker().local_path(program.file))
    found: dict[Key, UserFunction] = {}
    for code in decorated:
        if (first := found.setdefault(code.key, code)) is not code:
            raise FormulaError(f"{first} and {code} have the same name")
        _described[code.key] = code.described
    return {key: code.function for key, code in found.items()}


def functions() -> dict[Key, UserFunction]:
    program = tracker().program

    def place(function: Callable[..., Any]) -> str:
        path = Path(tracker().original_path(file_of(function)))
        is_inside = path.is_relative_to(program.working_folder)
        return str(path.relative_to(program.working_folder) if is_inside else path)

    return {
        key: UserFunction(*key, place(function), function, described=_described.get(key))
        for key, function in RUNNING[program.token].items()
    }


def _load(program: Program, uses_copies: bool) -> None:
    _trackers.append(current := FileTracker(program))
    if uses_copies or not current.has_originals:
        current.lay_out_copies()
    current.enter()
    try:
        RUNNING[program.token] = _define(program)
    except FormulaError:
        raise
    except (Exception, SystemExit) as error:
        current.refuse_if_changed()
        host = f", on {os.uname().nodename}" * bool(program.results)
        cause = failure_text(error, current.local_path(program.file))
        raise FormulaError(f"{program.title}: {cause}{host}") from None
    current.search_path = [x for x in sys.path if isinstance(x, str)]
    # The user's signal.py must not be taken for the one that our libraries go on to import.
    sys.path[:] = sorted(sys.path, key=lambda x: is_users_path(current.original_path(str(x))))
    for key, expected in program.results.items():
        code = functions()[key]
        differs = first_difference(expected, partial(run_trials, code))
        current.refuse_if_changed()
        if differs:
            raise FormulaError(
                f"{code} is not what it was when the run began: on {os.uname().nodename} it "
                f"{differs}. It needs something that does not travel to the workers, such as an "
                "environment variable or the version of a library."
            )


def _call(message: bytes) -> Any:
    function, arguments = pickle.loads(message)
    try:
        return function(*arguments)
    finally:
        tracker().refuse_if_changed()


def _keep_warning(
    message: Warning | str, category: type[Warning], filename: str, lineno: int, *_: Any, **__: Any
) -> None:
    """Takes the place of `warnings.showwarning`, so it gets only what the filters let through."""
    place = tracker().original_path(filename), lineno
    warning = PluginWarning(category.__module__, category.__name__, str(message), *place)
    _unsent_warnings.extend(_distinct.new_among([warning]))


def _answer(work: Callable[[], Any]) -> bytes:
    """The pickle of its result, its error and its warnings."""

    def pickled(result: Any, error: Exception | None) -> bytes:
        _unsent_warnings.extend(take_received())  # from a second program that this one has called
        return pickle.dumps((result, error, _unsent_warnings), pickle.HIGHEST_PROTOCOL)

    try:
        return pickled(work(), None)
    except Exception as error:
        if not isinstance(error, InputError):
            error.add_note(traceback.format_exc())
        with suppress(Exception):
            return pickled(None, error)
        return pickled(None, RuntimeError(traceback.format_exc()))
    finally:
        _unsent_warnings.clear()
        for stream in (sys.stdout, sys.stderr):
            with suppress(Exception):
                stream.flush()


def main() -> None:
    """The arguments are the descriptor of the connection, and environment variables to remove."""
    descriptor, *variables = sys.argv[1:]
    del sys.argv[1:]  # the user's file may parse them
    for name in variables:
        del os.environ[name]
    connection, show_warning = Connection(int(descriptor)), warnings.showwarning

    def stop_answering() -> None:
        connection.close()
        warnings.showwarning = show_warning

    # The connection closes when this Python crashes, provided that no child has kept it open.
    os.set_inheritable(int(descriptor), False)
    os.register_at_fork(after_in_child=stop_answering)
    warnings.showwarning = _keep_warning
    with suppress(EOFError, ConnectionError, KeyboardInterrupt):
        connection.send_bytes(_answer(partial(_load, *connection.recv())))
        while True:
            connection.send_bytes(_answer(partial(_call, connection.recv_bytes())))
    stop_answering()
