"""A user's function: as it stands in this process, or frozen into a program for a run."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from aloha_sweep.base.errors import InconsistentError, RelayedError, failure_text
from aloha_sweep.plugins import interpreters
from aloha_sweep.plugins.paths import path_for_message
from aloha_sweep.plugins.program import Key, Program
from aloha_sweep.plugins.randomness import fault_in_draws

FORMULA, CHANNEL, RULE = "receiver", "channel", "decoding_rule"  # as the decorators are called
_MOST_CHECKS = 4

# In a program's own Python: that program's functions, under its token. Empty elsewhere.
RUNNING: dict[str, dict[Key, Callable[..., Any]]] = {}


def file_of(function: Callable[..., Any]) -> str:
    """The file that defines a function, under the wrappers of NumPy, numba and functools."""
    source = inspect.unwrap(getattr(function, "pyfunc", function))
    return getattr(getattr(source, "__code__", None), "co_filename", "a function")


def without_float_warnings() -> np.errstate:
    """For calls of a user's function. A search tries extreme mu, where overflow is harmless.

    Every value that comes back is checked instead. If the user has told NumPy to raise, it does.
    """
    return np.errstate(**{kind: "ignore" for kind, x in np.geterr().items() if x == "warn"})  # type: ignore[arg-type]


def _call_running(token: str, key: Key, arguments: tuple[Any, ...]) -> Any:
    function = RUNNING[token][key]
    try:
        with without_float_warnings():
            returned = function(*arguments)
            values = np.asanyarray(returned)
            if values.dtype == object:  # whose classes the caller may lack
                with suppress(TypeError, ValueError):
                    return np.reshape([float(value) for value in values.flat], values.shape)
                return None if returned is None else repr(returned)
            return values if np.ma.is_masked(values) else np.asarray(values)
    except (Exception, SystemExit) as error:
        raise RelayedError(failure_text(error, file_of(function))) from None


def _call_in(program: Program, key: Key, *arguments: Any) -> Any:
    return interpreters.call(program, _call_running, program.token, key, arguments)


@dataclass(frozen=True, eq=False)
class UserFunction:
    kind: str
    name: str
    place: str  # its file, as an error names it
    live: Callable[..., Any] | None = None
    program: Program | None = None
    identity: str = ""  # once it is frozen
    _checked: set[int] = field(default_factory=set, repr=False)  # numbers of packets

    @classmethod
    def of(cls, kind: str, function: Callable[..., Any]) -> "UserFunction":
        return cls(kind, function.__name__, path_for_message(file_of(function)), function)

    def __str__(self) -> str:
        return f"{self.place}: {self.name}"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_checked": set()}

    @property
    def key(self) -> Key:
        return Key(self.kind, self.name)

    @property
    def function(self) -> Callable[..., Any]:
        """The callable. If the function is frozen, each call is sent to its program's Python."""
        if self.program is None:
            return self.live  # type: ignore[return-value]
        if self.program.token in RUNNING:
            return RUNNING[self.program.token][self.key]
        return partial(_call_in, self.program, self.key)

    @property
    def file(self) -> str:
        """The function's file, as a traceback names it."""
        return file_of(self.function)

    def refuse_unsound_draws(self, arguments: tuple[Any, ...]) -> None:
        """Check a channel's or rule's use of random numbers, on slots like those in `arguments`."""
        first, *middle, _ = arguments
        packets = first[1] if self.kind == CHANNEL else first.shape[1]
        if packets in self._checked or len(self._checked) >= _MOST_CHECKS:
            return

        def call(slots: np.ndarray, seed: int) -> np.ndarray:
            given = (slots.size, packets) if self.kind == CHANNEL else first[slots % len(first)]
            values = self.function(given, *middle, np.random.default_rng(seed))
            return np.array(values, float).reshape(slots.size, packets)

        fault = ""
        with suppress(Exception, SystemExit), without_float_warnings():  # the real call names it
            fault = fault_in_draws(call, packets, slots_have_inputs=self.kind == RULE)
        if fault:
            raise InconsistentError(f"{self} {fault}")
        self._checked.add(packets)
