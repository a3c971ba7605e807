"""Checking a function that a decorator has marked, and registering it as a receiver by name."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.base.axes import RESERVED_NAMES
from aloha_sweep.base.errors import FormulaError, InputError
from aloha_sweep.plugins.formula import checked_r, refuse_dependence_on_others
from aloha_sweep.plugins.functions import CHANNEL, FORMULA, METRIC, RULE, UserFunction
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.receivers.registry import DEFINED, RECEIVERS, SHARED, plain_name

_PARAMETERS = {
    FORMULA: ("i", "rho", "mu"),
    CHANNEL: ("shape", "rho", "mu", "rng"),
    RULE: ("snr", "mu", "rng"),
    METRIC: ("throughput", "mu"),  # for example
}
# Of a search's many calls for i = 0, 1, 2, ..., only these are compared with other requests.
_FIRST_CHECKED, _THEN_EVERY = 4, 16

_collections: list[list[UserFunction]] = []


class UsersReceiver(Receiver):
    def __init__(self, code: UserFunction) -> None:
        self.code = code
        self.name = self.label = code.name
        self.own_identity = code.identity

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.code.function(*arguments, **keywords)

    @property
    def title(self) -> str:
        return str(self.code)

    def with_parameters(self, values: Mapping[str, float]) -> Receiver:
        """A copy that remembers r_i is made once for each value, so that regions share it."""
        code = self.code.with_parameters(values)
        kept: Any = {} if self._tables is None else self._tables
        return kept.setdefault(code.keywords, type(self)(code).with_cache())


class FormulaReceiver(UsersReceiver):
    _calls = 0  # counted in the copy that each tile or public function works with

    def r(self, i: IntArray, rho: float, mu: float) -> FloatArray:
        r = checked_r(self.code, i, rho, mu)
        is_due = self._calls < _FIRST_CHECKED or self._calls % _THEN_EVERY == 0
        self._calls += 1
        if is_due or not np.array_equal(i, np.arange(i.size)):
            refuse_dependence_on_others(self.code, i, rho, mu, r)
        return r


class RuleReceiver(UsersReceiver):
    has_analysis = False

    def __init__(self, code: UserFunction) -> None:
        super().__init__(code)
        self.rule = code


def as_receiver(code: UserFunction) -> UsersReceiver:
    return RuleReceiver(code) if code.kind == RULE else FormulaReceiver(code)


@contextmanager
def collect_decorated() -> Iterator[list[UserFunction]]:
    """Collect the functions that our decorators are applied to during the block."""
    _collections.append([])
    try:
        yield _collections[-1]
    finally:
        _collections.pop()


def _refuse_other_parameters(code: UserFunction) -> None:
    """A function's arguments may have any names, except ours in another order."""
    wanted, signature = _PARAMETERS[code.kind], inspect.signature(code.function)
    try:
        given = signature.bind(*wanted, **dict.fromkeys(code.signature.parameters)).arguments
        given = {name: given[name] for name in given if name not in code.signature.parameters}
    except TypeError:
        given = {wanted[0]: None}
    if any(given.get(x, x) != x for x in wanted) or {"rho_db", "snr_db"} & given.keys():
        linear = "rho" if "rho" in wanted else "snr"
        cause = f"must take ({', '.join(wanted)}), with {linear} linear, and not {signature}"
        raise FormulaError(f"{code} {cause}")


def checked_function(kind: str, function: Callable[..., Any], **described: str) -> UserFunction:
    """`described` has a metric's units and label."""
    if not callable(function) or not getattr(function, "__name__", "").isidentifier():
        example = f"def mine({', '.join(_PARAMETERS[kind])})"
        raise InputError(f"a {kind.replace('_', ' ')} needs a function with a name: {example}")
    code = UserFunction.of(kind, function)
    for name in RESERVED_NAMES & code.signature.parameters.keys():
        cure = "Rename it." if kind != METRIC else "To read that axis, put it before the *."
        raise FormulaError(f"the parameter {name} of {code} is one of our own names. {cure}")
    if kind == METRIC:
        code = replace(code, described=code.signature._replace(**described))  # type: ignore[arg-type]
        if not code.signature.inputs:
            raise FormulaError(f"{code} must take the variables that it reads, such as throughput")
    elif inspect.isfunction(function):
        _refuse_other_parameters(code)
    for collection in _collections[-1:]:
        collection.append(code)
    return code


def define_receiver(code: UserFunction) -> UsersReceiver:
    """Register a receiver. A new one of the same name and module replaces it, as in notebooks."""
    if plain_name(code.name) in (*RECEIVERS, SHARED.name):
        raise FormulaError(f"{code} has the name of a built-in receiver. Rename it.")
    made = as_receiver(code)
    DEFINED.setdefault(code.name, {})[getattr(code.function, "__module__", "")] = made
    return made
