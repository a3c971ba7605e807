"""Making a sweep's functions ready for a run: each with its program, and its identity."""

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
from aloha_sweep.plugins import interpreters, survey
from aloha_sweep.plugins.functions import UserFunction
from aloha_sweep.plugins.paths import file_digest, shown, source_of, users_search_path
from aloha_sweep.plugins.program import Mentions, Program, Results, Session, Trial
from aloha_sweep.plugins.trials import FIXED, as_lines, difference, run_trials, trials_for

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
    if not (listed := interpreters.call(program, survey.listing)):
        marks = "@aloha_sweep.receiver, @aloha_sweep.channel or @aloha_sweep.decoding_rule"
        raise FormulaError(f"{path} has no function marked with {marks}")
    return [UserFunction(x.kind, x.name, place, program=program) for x, place in listed.items()]


def _surveyed(
    draft: Program,
    trials: Mapping[UserFunction, Iterable[Trial]],
    mentions: Mentions,
    states: Mapping[UserFunction, str],
) -> Frozen:
    by_key = {code.key: list(wanted) for code, wanted in trials.items()}
    program = interpreters.call(draft, survey.survey, by_key, mentions)
    content, frozen = survey.content_digest(program), {}
    for code in trials:
        values = as_lines({trial: program.results[code.key][trial] for trial in FIXED})
        lines = [content, *code.key, states.get(code, ""), *values]
        identity = hashlib.sha256("\n".join(lines).encode()).hexdigest()[:16]
        frozen[code] = UserFunction(*code.key, code.place, program=program, identity=identity)
    return frozen


def _copy_differs(copy: UserFunction, expected: Results) -> str:
    results = copy.program.results[copy.key] if copy.program else {}
    return difference(expected, lambda trials: {x: results[x] for x in trials if x in results})


class _Live:
    """A function of this session, with what it gives here."""

    def __init__(self, code: UserFunction, axes: Coordinates) -> None:
        # These load cloudpickle, which a plug-in in a file does not need.
        from aloha_sweep.plugins import pickling
        from aloha_sweep.plugins.function_hash import state_digest

        self.code, self.results = code, run_trials(code, FIXED)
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
        return [trial for trial in self.results if trial not in FIXED]

    def agrees_with(self, copy: UserFunction) -> bool:
        if differs := _copy_differs(copy, self.results):
            self.obstacle = f"in a new Python it {differs}"
        return not differs


def _by_value(lives: Sequence[_Live]) -> Frozen:
    """Freeze the functions as pickles, and keep those whose copy returns the same values.

    The copies share one Python, as the functions do here.
    """
    packed = {live.code: live.pickled for live in lives if live.pickled}
    if not packed:
        return {}
    session = Session(
        sys.version_info[:2],
        lives[0].settings,
        {code.key: each.content for code, each in packed.items()},
        frozenset().union(*(each.code_files for each in packed.values())),
    )
    title = " and ".join(map(str, packed))
    draft = Program(title, str(Path.cwd()), users_search_path(), session=session)
    mentions = Mentions(
        frozenset().union(*(each.mentions.modules for each in packed.values())),
        frozenset().union(*(each.mentions.strings for each in packed.values())),
    )
    trials = {live.code: live.trials for live in lives if live.pickled}
    try:
        copies = _surveyed(draft, trials, mentions, {live.code: live.state for live in lives})
    except InconsistentError:
        raise
    except InputError as error:
        if len(packed) > 1:  # one failure stops them all, so each is tried alone
            return {code: x for live in lives for code, x in _by_value([live]).items()}
        for live in (live for live in lives if live.pickled):
            live.obstacle = f"its copy fails ({str(error).removeprefix(f'{title}: ')})"
        return {}
    return {x.code: copies[x.code] for x in lives if x.pickled and x.agrees_with(copies[x.code])}


def _by_import(live: _Live) -> UserFunction:
    """Freeze a function as its module's source, if it has no pickle that works."""
    code, name = live.code, getattr(live.code.function, "__module__", "")
    if name != "__main__" and (file := source_of(sys.modules.get(name))):
        draft = Program(shown(file), str(Path.cwd()), users_search_path(), file=file, module=name)
        draft = replace(draft, modules={name: file})
        with suppress(InputError):
            if code.key in interpreters.call(draft, survey.listing):
                copy = _surveyed(draft, {code: live.trials}, Mentions(), {})[code]
                if live.agrees_with(copy):
                    return copy
    raise FormulaError(
        f"{code} cannot be sent to workers: {live.obstacle}. If you have edited a file that it "
        "uses, define it again. Or put it in a file with all that it needs, and name that file "
        "under plugins."
    )


def freeze(codes: Iterable[UserFunction], axes: Coordinates) -> Frozen:
    """Copies of the functions that no later edit can change. `axes` are the sweep's."""
    codes, frozen = list(codes), Frozen()
    for program in dict.fromkeys(code.program for code in codes if code.program):
        trials = {x: trials_for(x.kind, axes) for x in codes if x.program is program}
        frozen |= _surveyed(program, trials, Mentions(), {})
    with warnings.catch_warnings(record=True):  # the copies repeat these trials, and their warnings
        lives = [_Live(code, axes) for code in codes if not code.program]
    frozen |= _by_value(lives)
    return frozen | {live.code: _by_import(live) for live in lives if live.code not in frozen}


def what_cannot_travel(program: Program) -> list[str]:
    """Remarks for a run on other hosts, from a rehearsal among the copies that those get."""
    if not program.data:
        return []
    cure = "So the workers must see this host's files, at the same paths."
    try:
        rehearsal = interpreters.Interpreter(program, uses_copies=True)
    except InputError as error:
        return [f"{program.title} does not work from copies of its files: {error} {cure}"]
    try:
        staying = rehearsal.call(survey.files_read_in_place)
    finally:
        rehearsal.close()
    too_large = f"since only {size_text(survey.TRAVELLING_BYTES)} of data do"
    return [
        f"{path} cannot travel with {program.title}, "
        f"{too_large if program.data[path].content is None else 'which reads it by that path'}. "
        "Every worker must see it there."
        for path in staying
    ]
