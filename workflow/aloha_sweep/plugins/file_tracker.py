"""Following the files that a user's program imports and opens, inside its own Python.

The program runs among the user's own files if this host has them, and otherwise among copies.
"""

import atexit
import importlib.util
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.machinery import ModuleSpec, SourceFileLoader
from itertools import chain
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from aloha_sweep.base.errors import FormulaError
from aloha_sweep.plugins.paths import absolute, file_digest, is_file, is_users_path
from aloha_sweep.plugins.program import Program, StaleError

_OPENING_EVENTS = ("open", "ctypes.dlopen", "sqlite3.connect")


def _version(path: str) -> tuple[int, ...]:
    with suppress(OSError):
        found = Path(path).stat()
        return found.st_ino, found.st_size, found.st_mtime_ns
    return ()


class _Loader(SourceFileLoader):
    """Compiles the source. Python would take old bytecode after an edit within the same second."""

    def __init__(self, name: str, path: str, tracker: "FileTracker") -> None:
        super().__init__(name, path)
        self._tracker = tracker

    def get_code(self, fullname: str) -> CodeType:
        return compile(self._tracker.source(self.path), self.path, "exec", dont_inherit=True)


class FileTracker:
    """An import hook that finds the user's modules, and notes every file of theirs that is opened.

    The paths that it keeps are the original ones, wherever the program runs.
    """

    def __init__(self, program: Program) -> None:
        self.program, self._root = program, ""
        self.modules, self.sources = dict(program.modules), dict(program.sources)
        self.read, self.written = set[str](), set[str]()
        self.read_in_place = set[str]()  # by an absolute path, although there is a copy
        self.late_digests: dict[str, str] = {}  # of files that the program does not list
        self._versions: dict[str, tuple[int, ...]] = {}
        self._is_tracking = True
        self.search_path: list[str] = []  # as the program left it

    def local_path(self, original: str) -> str:
        return self._root + original

    def original_path(self, path: str) -> str:
        return path.removeprefix(self._root)

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Stop tracking, while we read files ourselves."""
        before, self._is_tracking = self._is_tracking, False
        try:
            yield
        finally:
            self._is_tracking = before

    @property
    def has_originals(self) -> bool:
        program = self.program
        return (
            Path(program.working_folder).is_dir()
            and all(map(is_file, program.sources))
            and all(file_digest(path) == file.digest for path, file in program.data.items())
        )

    def lay_out_copies(self) -> None:
        """Write the program's files to a temporary folder, each under the whole of its own path."""
        program, self._root = self.program, os.path.realpath(tempfile.mkdtemp(prefix="aloha-"))
        atexit.register(shutil.rmtree, self._root, ignore_errors=True)
        for folder in (program.working_folder, *chain(*program.search_path)):
            if folder not in program.data:  # a zip file
                Path(self.local_path(folder)).mkdir(parents=True, exist_ok=True)
        contents = {path: file.content for path, file in program.data.items()} | self.sources
        for path, content in contents.items():
            (copy := Path(self.local_path(path))).parent.mkdir(parents=True, exist_ok=True)
            if content is None:
                self.read_in_place.add(path)
                copy.symlink_to(path)
            else:
                copy.write_bytes(content)
                copy.chmod(0o700)  # it may be a program

    def enter(self) -> None:
        os.chdir(self.local_path(self.program.working_folder))
        before, after = (
            [
                self.local_path(x) if is_users_path(x) else x for x in folders
            ]  # libraries are not copied
            for folders in self.program.search_path
        )
        sys.path[:] = dict.fromkeys([*before, *sys.path, *after])
        if not self._root:
            self.watch(list(self.program.data))
        sys.meta_path.insert(0, self)
        sys.addaudithook(self._note_opening)

    def watch(self, paths: Sequence[str]) -> None:
        self._versions |= {path: _version(path) for path in paths}

    def refuse_if_changed(self) -> None:
        """Raise if a data file has changed: the results would not belong to the identity."""
        data, title = self.program.data, self.program.title
        with self.paused():
            for path in self.read_in_place & data.keys() - self._versions.keys() - self.written:
                if file_digest(path) != data[path].digest:
                    raise FormulaError(
                        f"{title} needs {path}, which is missing on {os.uname().nodename}, or has "
                        "changed since the run began. It does not travel to the workers."
                    )
                self.watch([path])
            for path, version in self._versions.items():
                if path not in self.written and _version(path) != version:
                    raise StaleError(f"{title} reads {path}, which changed during the run")

    def _note_opening(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event not in _OPENING_EVENTS or not self._is_tracking:
            return
        with suppress(TypeError, ValueError, OSError):  # not every opening has a path
            path = absolute(arguments[0])
            if path.endswith(".pyc"):
                path = importlib.util.source_from_cache(path)
            if not is_users_path(original := self.original_path(path)):
                return
            flags = arguments[2] if event == "open" else os.O_RDONLY
            if flags & (os.O_WRONLY | os.O_TRUNC | os.O_APPEND | os.O_EXCL):
                self.written.add(original)
            else:
                self.read.add(original)
                if self._root and original == path:
                    self.read_in_place.add(path)

    def source(self, path: str) -> bytes:
        """The text of a module, as it was when the sweep was read."""
        if (original := self.original_path(path)) not in self.sources:
            with self.paused():
                self.sources[original] = Path(path).read_bytes()
        return self.sources[original]

    def spec_of(self, name: str, path: str) -> ModuleSpec:
        spec = importlib.util.spec_from_file_location(name, path, loader=_Loader(name, path, self))
        return spec  # type: ignore[return-value]

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name in self.modules:
            return self.spec_of(name, self.local_path(self.modules[name]))
        finders = (each for each in sys.meta_path if each is not self)
        spec = next(filter(None, (each.find_spec(name, path, target) for each in finders)), None)
        if spec and spec.has_location and is_users_path(file := absolute(str(spec.origin))):
            if isinstance(spec.loader, SourceFileLoader):
                self.modules[name] = self.original_path(file)
                return self.spec_of(name, file)
            self.read.add(self.original_path(file))  # a compiled module
        return spec
