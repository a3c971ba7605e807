"""What a user's function takes: its parameters, and for a metric the variables that it reads."""

import inspect
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any, NamedTuple

from aloha_sweep.base.axes import RESERVED_NAMES
from aloha_sweep.base.errors import quoted


class Parameter(NamedTuple):
    """A keyword-only argument that holds a number."""

    default: float | None
    declared_type: type | None  # int if so annotated, and float if so annotated or by its default

    def as_argument(self, value: float) -> float:
        """A whole number is passed as an int, as `range` needs, unless a float is declared."""
        is_whole = self.declared_type is not float and abs(value) < 2**53 and value == int(value)
        return int(value) if is_whole else float(value)


class Signature(NamedTuple):
    parameters: Mapping[str, Parameter] = {}
    # Keyword-only arguments that always keep their defaults, each with the reason.
    constants: Mapping[str, str] = {}
    inputs: tuple[str, ...] = ()  # the names of its ordinary arguments
    units: str = "1"  # of a metric
    label: str = ""


def _declared_type(argument: inspect.Parameter) -> type | None:
    for candidate in int, float:
        if argument.annotation is candidate or argument.annotation == candidate.__name__:
            return candidate
    return float if isinstance(argument.default, float) else None


def signature_of(function: Callable[..., Any]) -> Signature:
    try:
        arguments = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # compiled code may have none
        return Signature()
    parameters, constants = {}, {}
    for argument in (x for x in arguments if x.kind is x.KEYWORD_ONLY):
        name, default = argument.name, argument.default
        has_default = default is not argument.empty
        if name in RESERVED_NAMES and has_default:
            constants[name] = "is one of our own names. Rename it"
        elif has_default and (isinstance(default, bool) or not isinstance(default, Real)):
            constants[name] = f"has the default {quoted(default)}, which is not a number"
        else:
            parameters[name] = Parameter(
                float(default) if has_default else None, _declared_type(argument)
            )
    inputs = tuple(x.name for x in arguments if x.kind <= x.POSITIONAL_OR_KEYWORD)
    return Signature(parameters, constants, inputs)
