"""A user's function: as it stands in this process, or frozen into a program for a run."""

import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from aloha_sweep.base.errors import InconsistentError, RelayedError, failure_text
from aloha_sweep.plugins import interpreters
from aloha_sweep.plugins.paths import path_for_message
from aloha_sweep.plugins.program import Key, Program
from aloha_sweep.plugins.randomness import fault_in_draws
from aloha_sweep.plugins.signatures import Signature, signature_of
from aloha_sweep.simulation.user_code import without_float_warnings

# The kinds of function, named as their decorators are.
FORMULA, CHANNEL, RULE, METRIC = "receiver", "channel", "decoding_rule", "metric"
_MOST_CHECKS, _MOST_CHECKS_IN_ALL = 4, 32  # for one value of the parameters, and for all of them

# In a program's own Python: that program's functions, under its token. Empty elsewhere.
RUNNING: dict[str, dict[Key, Callable[..., Any]]] = {}


def file_of(function: Callable[..., Any]) -> str:
    """The file that defines a function, under the wrappers of NumPy, numba and functools."""
    source = inspect.unwrap(getattr(function, "pyfunc", function))
    return getattr(getattr(source, "__code__", None), "co_filename", "a function")


def _call_running(token: str, key: Key, arguments: tuple[Any, ...], keywords: Any) -> Any:
    function = RUNNING[token][key]
    try:
        with without_float_warnings():
            returned = function(*arguments, **keywords)
            values = np.asanyarray(returned)
            if values.dtype == object:  # whose classes the caller may lack
                with suppress(TypeError, ValueError):
                    return np.reshape([float(value) for value in values.flat], values.shape)
                return None if returned is None else repr(returned)
            return values if np.ma.is_masked(values) else np.asarray(values)
    except (Exception, SystemExit) as error:
        raise RelayedError(failure_text(error, file_of(function))) from None


def _call_in(program: Program, key: Key, /, *arguments: Any, **keywords: Any) -> Any:
    return interpreters.call(program, _call_running, program.token, key, arguments, keywords)


@dataclass(frozen=True, eq=False)
class UserFunction:
    kind: str
    name: str
    place: str  # its file, as an error names it
    live: Callable[..., Any] | None = None
    program: Program | None = None
    identity: str = ""  # once it is frozen
    _checked: set[Any] = field(default_factory=set, repr=False)  # keywords and numbers of packets
    described: Signature | None = None  # where it cannot be read from the live function
    keywords: tuple[tuple[str, float], ...] = ()  # the values that its parameters are given

    @classmethod
    def of(cls, kind: str, function: Callable[..., Any]) -> "UserFunction":
        return cls(kind, function.__name__, path_for_message(file_of(function)), function)

    def __str__(self) -> str:
        values = ", ".join(f"{name} = {value:.12g}" for name, value in self.keywords)
        return f"{self.place}: {self.name}" + f" (with {values})" * bool(values)

    def __getstate__(self) -> dict[str, Any]:
        # The identity of a function that calls this one includes this state. So fields that
        # earlier releases lacked are left out while they are empty.
        state: dict[str, Any] = vars(self) | {"_checked": set(), "signature": None}
        optional = "described", "keywords", "signature"
        return {name: value for name, value in state.items() if value or name not in optional}

    @cached_property
    def signature(self) -> Signature:
        return self.described or signature_of(self._unbound)

    def with_parameters(self, values: Mapping[str, float]) -> "UserFunction":
        """A copy that is called with those of these values that it takes."""
        keywords = tuple(
            (name, parameter.as_argument(values[name]))
            for name, parameter in self.signature.parameters.items()
            if name in values and values[name] != parameter.default
        )
        bound = self.signature._replace(parameters={})
        return replace(self, described=bound, keywords=self.keywords + keywords)

    @property
    def key(self) -> Key:
        return Key(self.kind, self.name)

    @property
    def function(self) -> Callable[..., Any]:
        """The callable. If the function is frozen, each call is sent to its program's Python."""
        return partial(self._unbound, **dict(self.keywords)) if self.keywords else self._unbound

    @property
    def _unbound(self) -> Callable[..., Any]:
        if self.program is None:
            return self.live  # type: ignore[return-value]
        if self.program.token in RUNNING:
            return RUNNING[self.program.token][self.key]
        return partial(_call_in, self.program, self.key)

    @property
    def file(self) -> str:
        """The function's file, as a traceback names it."""
        return file_of(self._unbound)

    def refuse_unsound_draws(self, arguments: tuple[Any, ...]) -> None:
        """Check a channel's or rule's use of random numbers, on slots like those in `arguments`."""
        first, *middle, _ = arguments
        packets = first[1] if self.kind == CHANNEL else first.shape[1]
        checked = [count for keywords, count in self._checked if keywords == self.keywords]
        is_enough = len(checked) >= _MOST_CHECKS or len(self._checked) >= _MOST_CHECKS_IN_ALL
        if packets in checked or is_enough:
            return

        def call(slots: np.ndarray, seed: int) -> np.ndarray:
            given = (slots.size, packets) if self.kind == CHANNEL else first[slots % len(first)]
            # Among groups, a rule's thresholds are an array that goes with its SNRs.
            others = [x[slots % len(x)] if np.ndim(x) else x for x in middle]
            values = self.function(given, *others, np.random.default_rng(seed))
            # What lies under a mask may be any memory, which would look like a random draw.
            return np.ma.array(values, float).filled(np.nan).reshape(slots.size, packets)

        fault = ""
        with suppress(Exception, SystemExit), without_float_warnings():  # the real call names it
            fault = fault_in_draws(call, packets, slots_have_inputs=self.kind == RULE)
        if fault:
            raise InconsistentError(f"{self} {fault}")
        self._checked.add((self.keywords, packets))
