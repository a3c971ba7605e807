"""Running a user's program in this Python, which is new and runs no other."""

import importlib
import importlib.util
import os
import pickle
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from aloha_sweep.base.errors import FormulaError, failure_text
from aloha_sweep.plugins import marking, settings
from aloha_sweep.plugins.functions import RUNNING, UserFunction, file_of
from aloha_sweep.plugins.paths import is_users_path
from aloha_sweep.plugins.program import Key, Program, Session
from aloha_sweep.plugins.stage import Stage
from aloha_sweep.plugins.trials import difference, run_trials

TEMPORARY_FOLDERS: list[str] = []
_stages: list[Stage] = []


def stage() -> Stage:
    return _stages[0]


def _run_file(path: str) -> None:
    """As `import` would, under its own name unless a library has that."""
    name = Path(path).stem
    is_free = name.isidentifier() and name not in (*sys.modules, *sys.stdlib_module_names)
    spec = stage().spec_of(name if is_free else "aloha_plugin", path)
    sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules[spec.name])  # type: ignore[union-attr]


def _unpickled(session: Session, title: str) -> dict[Key, Callable[..., Any]]:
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
    settings.restore(session.settings)
    return functions


def _define(program: Program) -> dict[Key, Callable[..., Any]]:
    if program.session:
        return _unpickled(program.session, program.title)
    with marking.collecting() as marked:
        if program.module:
            importlib.import_module(program.module)
        else:
            _run_file(stage().here(program.file))
    found: dict[Key, UserFunction] = {}
    for code in marked:
        if (first := found.setdefault(code.key, code)) is not code:
            raise FormulaError(f"{first} and {code} have the same name")
    return {key: code.function for key, code in found.items()}


def functions() -> dict[Key, UserFunction]:
    program = stage().program

    def place(function: Callable[..., Any]) -> str:
        path = Path(stage().original(file_of(function)))
        is_inside = path.is_relative_to(program.working_folder)
        return str(path.relative_to(program.working_folder) if is_inside else path)

    return {key: UserFunction(*key, place(x), x) for key, x in RUNNING[program.token].items()}


def start(program: Program, is_rehearsal: bool) -> None:
    _stages.append(current := Stage(program))
    if is_rehearsal or not current.has_originals:
        TEMPORARY_FOLDERS.append(current.lay_out_copies())
    current.enter()
    sys.path[:0] = map(current.here, program.search_path)
    try:
        RUNNING[program.token] = _define(program)
    except FormulaError:
        raise
    except (Exception, SystemExit) as error:
        current.refuse_if_changed()
        host = f", on {os.uname().nodename}" * bool(program.results)
        cause = failure_text(error, current.here(program.file))
        raise FormulaError(f"{program.title}: {cause}{host}") from None
    current.search_path = [x for x in sys.path if isinstance(x, str)]
    # The user's signal.py must not be taken for the one that our libraries go on to import.
    sys.path[:] = sorted(sys.path, key=lambda x: is_users_path(current.original(str(x))))
    for key, expected in program.results.items():
        code = functions()[key]
        differs = difference(expected, partial(run_trials, code))
        current.refuse_if_changed()
        if differs:
            raise FormulaError(
                f"{code} is not what it was when the run began: on {os.uname().nodename} it "
                f"{differs}. It needs something that does not travel to the workers, such as an "
                "environment variable or the version of a library."
            )


def call(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    try:
        return function(*arguments)
    finally:
        stage().refuse_if_changed()
