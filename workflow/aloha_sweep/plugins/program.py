"""All that a new Python needs to define some of a user's functions, on any host."""

import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from aloha_sweep.plugins.trials import Results


class Key(NamedTuple):
    kind: str  # the decorator's name
    name: str


class File(NamedTuple):
    digest: str
    content: bytes | None  # None if it is too large to travel


@dataclass(frozen=True)
class Session:
    """Functions as they stand in a notebook or script, which cannot be run again."""

    python: tuple[int, int]  # whose bytecode the pickles hold
    settings: Mapping[str, Any]
    pickles: Mapping[Key, bytes]
    code_files: frozenset[str]  # which Python reads only to show a warning


@dataclass(frozen=True, eq=False)
class Program:
    """Paths are absolute, as on the host where the sweep was read."""

    title: str  # how an error names it
    working_folder: str
    search_path: tuple[str, ...]  # the user's part of sys.path
    # What defines the functions: a file, a module's name, or a session.
    file: str = ""
    module: str = ""
    session: Session | None = None
    # Known once it has been tried.
    modules: Mapping[str, str] = field(default_factory=dict)  # the user's, with their paths
    sources: Mapping[str, bytes] = field(default_factory=dict)
    data: Mapping[str, File] = field(default_factory=dict)
    results: "Mapping[Key, Results]" = field(default_factory=dict)  # which every host must repeat
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    @property
    def size_bytes(self) -> int:
        pickles = self.session.pickles.values() if self.session else ()
        data = (file.content or b"" for file in self.data.values())
        return sum(map(len, (*self.sources.values(), *data, *pickles)))
