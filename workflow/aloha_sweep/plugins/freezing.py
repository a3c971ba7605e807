"""Freezing a sweep's functions: recording each as a `Program`, and giving it its identity."""

import hashlib
import sys
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from weakref import WeakKeyDictionary

from aloha_sweep.base.axes import Coordinates
from aloha_sweep.base.errors import FormulaError, InconsistentError, InputError
from aloha_sweep.base.wording import size_text
from aloha_sweep.plugins import dependencies, interpreters
from aloha_sweep.plugins.functions import METRIC, UserFunction
from aloha_sweep.plugins.paths import file_digest, path_for_message, source_of, users_search_path
from aloha_sweep.plugins.program import Mentions, Program, Results, Session, Trial
from aloha_sweep.plugins.trials import (
    FIXED_TRIALS,
    first_difference,
    results_as_text,
    run_trials,
    trials_for,
)

Frozen = dict[UserFunction, UserFunction]

# Our trials may fill a function's own cache, which must not change its identity in the next run.
# So each function's hash after the trials is kept here, with its hash before them.
_states: WeakKeyDictionary[UserFunction, tuple[str, str]] = WeakKeyDictionary()


def load_file(path: Path) -> list[UserFunction]:
    """The functions that the file marks. It runs in a Python of its own, and leaves this one be."""
    with path.open("rb"):  # this gives the plainest error for a file that cannot be read
        folders = users_search_path(str(path.resolve().parent))
    file = str(path.parent.resolve() / path.name)
    program = Program(str(path), str(Path.cwd()), folders, file=file)
    if not (listed := interpreters.call(program, dependencies.list_functions)):
        marks = "@aloha_sweep.receiver, .channel, .decoding_rule or .metric"
        raise FormulaError(f"{path} has no function marked with {marks}")
    return [
        UserFunction(key.kind, key.name, place, program=program, described=signature)
        for key, (place, signature) in listed.items()
    ]


def _freeze_program(
    draft: Program,
    trials: Mapping[UserFunction, Iterable[Trial]],
    mentions: Mentions,
    states: Mapping[UserFunction, str],
) -> Frozen:
    by_key = {code.key: list(wanted) for code, wanted in trials.items()}
    program = interpreters.call(draft, dependencies.record_dependencies, by_key, mentions)
    frozen, defined = {}, interpreters.call(draft, dependencies.list_functions)
    metrics = {key.name for key in defined if key.kind == METRIC}
    for code in trials:
        values = results_as_text(
            {trial: program.results[code.key][trial] for trial in FIXED_TRIALS}
        )
        content = dependencies.content_digest(program, metrics - {code.name})
        lines = [content, *code.key, states.get(code, ""), *values]
        identity = hashlib.sha256("\n".join(lines).encode()).hexdigest()[:16]
        frozen[code] = UserFunction(
            *code.key, code.place, program=program, identity=identity, described=code.signature
        )
    return frozen


def _copy_differs(copy: UserFunction, expected: Results) -> str:
    results = copy.program.results[copy.key] if copy.program else {}
    return first_difference(
        expected, lambda trials: {x: results[x] for x in trials if x in results}
    )


class _SessionFunction:
    """A function from the running notebook or script, with its pickle and its trials' results."""

    def __init__(self, code: UserFunction, axes: Coordinates) -> None:
        # These load cloudpickle, which a plug-in in a file does not need.
        from aloha_sweep.plugins import pickling
        from aloha_sweep.plugins.function_hash import state_digest

        self.code, self.results = code, run_trials(code, FIXED_TRIALS)
        self.settings = pickling.session_settings()
        self.pickled, self.state, self.obstacle = None, "", ""
        try:
            self.pickled = pickling.pickled(code.function)
        except Exception as error:
            self.obstacle = f"it cannot be copied ({error})"
        whole = code.function, self.pickled.modules if self.pickled else {}
        state = state_digest(whole) if self.pickled else ""
        self.results |= run_trials(code, trials_for(code.kind, axes), is_timed=True)
        if self.pickled:
            left, before = _states.get(code, ("", ""))
            state = before if state == left else state
            _states[code] = state_digest(whole), state
            files = sorted(map(file_digest, self.pickled.module_files))
            self.state = f"{state} {files} {pickling.settings_in_identity(self.settings)}"

    @property
    def trials(self) -> list[Trial]:
        return [trial for trial in self.results if trial not in FIXED_TRIALS]

    def agrees_with(self, copy: UserFunction) -> bool:
        if differs := _copy_differs(copy, self.results):
            self.obstacle = f"in a new Python it {differs}"
        return not differs


def _freeze_as_pickles(originals: Sequence[_SessionFunction]) -> Frozen:
    """Freeze the functions as pickles, and keep those whose copy returns the same values.

    The copies share one Python, as the functions do here.
    """
    packed = {original.code: original.pickled for original in originals if original.pickled}
    if not packed:
        return {}
    session = Session(
        sys.version_info[:2],
        originals[0].settings,
        {code.key: each.content for code, each in packed.items()},
        frozenset().union(*(each.code_files for each in packed.values())),
    )
    title = " and ".join(map(str, packed))
    draft = Program(title, str(Path.cwd()), users_search_path(), session=session)
    mentions = Mentions(
        frozenset().union(*(each.mentions.modules for each in packed.values())),
        frozenset().union(*(each.mentions.strings for each in packed.values())),
    )
    trials = {original.code: original.trials for original in originals if original.pickled}
    try:
        copies = _freeze_program(
            draft, trials, mentions, {original.code: original.state for original in originals}
        )
    except InconsistentError:
        raise
    except InputError as error:
        if len(packed) > 1:  # one failure stops them all, so each is tried alone
            alone = [_freeze_as_pickles([original]) for original in originals]
            return {code: copy for frozen in alone for code, copy in frozen.items()}
        for original in (x for x in originals if x.pickled):
            original.obstacle = f"its copy fails ({str(error).removeprefix(f'{title}: ')})"
        return {}
    return {
        x.code: copies[x.code] for x in originals if x.pickled and x.agrees_with(copies[x.code])
    }


def _freeze_as_module(original: _SessionFunction) -> UserFunction:
    """Freeze a function as its module's source, if it has no pickle that works."""
    code, name = original.code, getattr(original.code.function, "__module__", "")
    if name != "__main__" and (file := source_of(sys.modules.get(name))):
        draft = Program(
            path_for_message(file), str(Path.cwd()), users_search_path(), file=file, module=name
        )
        draft = replace(draft, modules={name: file})
        with suppress(InputError):
            if code.key in interpreters.call(draft, dependencies.list_functions):
                copy = _freeze_program(draft, {code: original.trials}, Mentions(), {})[code]
                if original.agrees_with(copy):
                    return copy
    raise FormulaError(
        f"{code} cannot be sent to workers: {original.obstacle}. If you have edited a file that "
        "it uses, define it again. Or put it in a file with all that it needs, and name that file "
        "under plugins."
    )


def freeze(codes: Iterable[UserFunction], axes: Coordinates) -> Frozen:
    """Copies of the functions that no later edit can change. `axes` are the sweep's."""
    codes, frozen = list(codes), Frozen()
    for program in dict.fromkeys(code.program for code in codes if code.program):
        trials = {x: trials_for(x.kind, axes) for x in codes if x.program is program}
        frozen |= _freeze_program(program, trials, Mentions(), {})
    with warnings.catch_warnings(record=True):  # the copies repeat these trials, and their warnings
        originals = [_SessionFunction(code, axes) for code in codes if not code.program]
    frozen |= _freeze_as_pickles(originals)
    return frozen | {x.code: _freeze_as_module(x) for x in originals if x.code not in frozen}


def what_cannot_travel(program: Program) -> list[str]:
    """Name the files that other hosts will lack, by running the program from copies as they do."""
    if not program.data:
        return []
    cure = "So the workers must see this host's files, at the same paths."
    try:
        rehearsal = interpreters.Interpreter(program, uses_copies=True)
    except InputError as error:
        return [f"{program.title} does not work from copies of its files: {error} {cure}"]
    try:
        staying = rehearsal.call(dependencies.files_read_in_place)
    finally:
        rehearsal.close()
    too_large = f"since only {size_text(dependencies.TRAVELLING_BYTES)} of data do"
    return [
        f"{path} cannot travel with {program.title}, "
        f"{too_large if program.data[path].content is None else 'which reads it by that path'}. "
        "Every worker must see it there."
        for path in staying
    ]
