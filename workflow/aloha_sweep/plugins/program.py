"""All that a new Python needs to define some of a user's functions, on any host."""

import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.base.errors import InputError


class StaleError(InputError):
    """A file changed while the program ran. A new Python then uses the program's copy of it."""


class Key(NamedTuple):
    """What tells the functions of a program apart."""

    kind: str  # the decorator's name
    name: str


class Trial(NamedTuple):
    """The point at which a user's function is tried once."""

    others: tuple[int, ...]  # a formula's i. A channel or rule gets slots with the last of them.
    rho: float
    mu: float

    def __str__(self) -> str:
        return f"rho = {self.rho:.12g}, mu = {self.mu:.12g}"


Results = dict[Trial, FloatArray | str]  # the values, or what went wrong


class Mentions(NamedTuple):
    """The imports and strings in code that has no source file. A call may load what they name."""

    modules: frozenset[str] = frozenset()
    strings: frozenset[str] = frozenset()


class File(NamedTuple):
    digest: str
    content: bytes | None  # None if it is too large to be sent to the workers


class SearchPath(NamedTuple):
    """The folders that the user has added to `sys.path`, before and after Python's own."""

    before: tuple[str, ...]
    after: tuple[str, ...]


@dataclass(frozen=True)
class Session:
    """Functions as they stand in a notebook or script, which cannot be run again."""

    python: tuple[int, int]  # the version whose bytecode the pickles hold
    settings: Mapping[str, Any]
    pickles: Mapping[Key, bytes]
    code_files: frozenset[str]  # these are no data: Python reads them only to show a warning


@dataclass(frozen=True, eq=False)
class Program:
    """A user's code with its data. Paths are absolute, as on the host where the sweep was read."""

    title: str  # how an error names it
    working_folder: str
    search_path: SearchPath
    # The functions are defined by a file, by the module of this name, or by a session.
    file: str = ""
    module: str = ""
    session: Session | None = None
    # These are filled in by `record_dependencies`.
    modules: Mapping[str, str] = field(default_factory=dict)  # the user's, with their paths
    sources: Mapping[str, bytes] = field(default_factory=dict)
    data: Mapping[str, File] = field(default_factory=dict)
    results: Mapping[Key, Results] = field(default_factory=dict)  # which every host must repeat
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    @property
    def size_bytes(self) -> int:
        pickles = self.session.pickles.values() if self.session else ()
        data = (file.content or b"" for file in self.data.values())
        return sum(map(len, (*self.sources.values(), *data, *pickles)))
