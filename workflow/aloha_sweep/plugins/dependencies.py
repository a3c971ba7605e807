"""Listing the modules and data files that a user's program depends on, and hashing them.

Most of this runs inside the program's own Python, where the file tracker sees what it opens.
"""

import hashlib
import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from aloha_sweep.plugins import interpreters, source_analysis
from aloha_sweep.plugins.functions import RUNNING
from aloha_sweep.plugins.paths import file_digest, is_file
from aloha_sweep.plugins.program import File, Key, Mentions, Program, Trial
from aloha_sweep.plugins.signatures import Signature
from aloha_sweep.plugins.subprocess_main import functions, tracker
from aloha_sweep.plugins.trials import FIXED_TRIALS, run_trials

TRAVELLING_BYTES = 2**24  # the most data that are sent to a worker with each tile


def list_functions() -> dict[Key, tuple[str, Signature]]:
    """The program's functions, with their files and signatures."""
    return {key: (code.place, code.signature) for key, code in functions().items()}


def _add_modules(names: Iterable[str]) -> None:
    current = tracker()
    for name in names:
        for found, path in source_analysis.users_modules(name, current.search_path):
            if path.endswith(".py") and is_file(path):
                current.modules.setdefault(found, path)
                current.source(path)
            else:
                current.read.add(path)


def _mentioned_files(mentions: Mentions) -> set[str]:
    """The files that the code names. The tracker also gains the modules that a call may import."""
    current, scanned = tracker(), set[str]()
    folders = [current.program.working_folder]
    _add_modules(mentions.modules)
    code_files = current.program.session.code_files if current.program.session else ()
    beside = [str(Path(file).parent) for file in code_files if is_file(file)]
    files = set(source_analysis.named_files(mentions.strings, folders + beside))
    while pending := current.sources.keys() - scanned:
        names = {path: name for name, path in current.modules.items()}
        for path in pending:
            tree, name = source_analysis.parse(current.sources[path]), names.get(path, "")
            package = name if Path(path).stem == "__init__" else name.rpartition(".")[0]
            _add_modules(source_analysis.imported_names(tree, package))
            files.update(
                source_analysis.named_files(
                    source_analysis.string_constants(tree), [*folders, str(Path(path).parent)]
                )
            )
        scanned |= pending
    return files


def _data_files(candidates: Iterable[str]) -> set[str]:
    """What a program writes itself is a log or a cache, and no input."""
    current = tracker()
    code_files = current.program.session.code_files if current.program.session else frozenset()
    return set(filter(is_file, set(candidates) - current.written - code_files - {*current.sources}))


def _file_records(paths: Iterable[str]) -> dict[str, File]:
    """The files' digests, and the contents of the smallest ones, as far as there is room."""
    files, room_bytes = {}, TRAVELLING_BYTES
    for size_bytes, path in sorted((Path(path).stat().st_size, path) for path in paths):
        room_bytes -= size_bytes
        if digest := file_digest(path):
            files[path] = File(digest, Path(path).read_bytes() if room_bytes >= 0 else None)
    return files


def record_dependencies(trials: Mapping[Key, Sequence[Trial]], mentions: Mentions) -> Program:
    """Run the trials. Return the program with their results, and every file that it may need."""
    current, results = tracker(), {}
    for key, wanted in trials.items():
        code = functions()[key]
        is_timed = not current.program.session  # a session has already dropped the slow ones
        results[key] = run_trials(code, FIXED_TRIALS) | run_trials(code, wanted, is_timed)
    with current.paused():
        read = _data_files(current.read)
        alike = [other for path in read for other in source_analysis.numbered_siblings(path)]
        data = _file_records(_data_files([*_mentioned_files(mentions), *read, *alike]))
    current.watch(list(data))
    current.program = replace(
        current.program,
        modules=dict(current.modules),
        sources=dict(current.sources),
        data=data,
        results=results,
    )
    return current.program


def content_digest(program: Program, other_metrics: Collection[str] = ()) -> str:
    """Hash a program's sources and data, for one of its functions.

    Its folder and its comments do not matter. Nor do `other_metrics`, unless some code calls them,
    so that editing a metric leaves the cells of a receiver in the same file as they are.
    """
    home = Path(program.file).parent if program.file else program.working_folder
    names = {path: name for name, path in program.modules.items()} | {program.file: ""}
    sources = sorted((names.get(x, x), text) for x, text in program.sources.items())
    trees, lines = [source_analysis.parse(source) for _, source in sources], []
    source_analysis.remove_unused_functions(trees, other_metrics)
    for (module, _), tree in zip(sources, trees, strict=True):
        lines += [f"module {module}", *source_analysis.syntax_lines(tree)]
    for path, file in sorted(program.data.items()):
        is_near = Path(path).is_relative_to(home)
        lines.append(
            f"file {os.path.relpath(path, home) if is_near else Path(path).name} {file.digest}"
        )
    return hashlib.sha256("\n".join(lines).encode(errors="replace")).hexdigest()


def _unlisted_files() -> dict[str, str]:
    current = tracker()
    with current.paused():
        listed = {*current.program.data, *current.program.sources}
        late = (_data_files(current.read) | current.sources.keys()) - listed
        for path in late - current.late_digests.keys():
            current.late_digests[path] = file_digest(path)
        return current.late_digests


def late_reads(program: Program) -> dict[str, str]:
    """The digests of the files that the program has read during the run, but in no trial."""
    is_here = program.token in RUNNING
    return _unlisted_files() if is_here else interpreters.call(program, _unlisted_files)


def files_read_in_place() -> list[str]:
    """In a Python that uses copies: the files that another host must have at the same path."""
    return sorted(tracker().read_in_place & tracker().program.data.keys())
