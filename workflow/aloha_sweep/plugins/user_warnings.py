"""Bringing a plug-in's warnings from the Pythons that run it to the user, who sees each once."""

import sys
import threading
import warnings
from collections.abc import Iterable
from typing import NamedTuple

from aloha_sweep.plugins.paths import path_for_message

_MOST_FROM_A_LINE = 5  # a message that names its point would otherwise come once for every cell
_received = threading.local()  # a worker's threads may serve different runs


class PluginWarning(NamedTuple):
    """A warning as plain data, since its class may be unknown to other processes."""

    module: str  # of its category
    category: str
    message: str
    file: str
    line: int

    def __str__(self) -> str:
        return f"{path_for_message(self.file)}, line {self.line}: {self.category}: {self.message}"

    def issue(self) -> None:
        """Issue it in this Python, where the user's filters apply to it."""
        category, message = getattr(sys.modules.get(self.module), self.category, None), self.message
        if not (isinstance(category, type) and issubclass(category, Warning)):
            category, message = UserWarning, f"{self.category}: {message}"
        warnings.warn_explicit(message, category, self.file, self.line)


class DistinctWarnings:
    """Leaves out the warnings that have come before."""

    def __init__(self) -> None:
        self._by_line: dict[tuple[str, int], set[PluginWarning]] = {}

    def new_among(self, candidates: Iterable[PluginWarning]) -> list[PluginWarning]:
        new = []
        for warning in candidates:
            earlier = self._by_line.setdefault((warning.file, warning.line), set())
            if warning not in earlier and len(earlier) < _MOST_FROM_A_LINE:
                earlier.add(warning)
                new.append(warning)
        return new


def receive(received: Iterable[PluginWarning]) -> None:
    """Keep the warnings that came with an answer, until this thread calls `take_received`."""
    vars(_received).setdefault("warnings", []).extend(received)


def take_received() -> list[PluginWarning]:
    return vars(_received).pop("warnings", [])
