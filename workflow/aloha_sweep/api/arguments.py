"""Checking and broadcasting the public functions' arguments, and evaluating at them."""

import sys
from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from aloha_sweep.base.axes import (
    AXES,
    CHANCE,
    CODE_RATE,
    MAX_BACKOFF_PHASES,
    MAX_CODE_RATES,
    Axis,
    NumberSpec,
)
from aloha_sweep.base.cells import Cells, Fields, as_objects
from aloha_sweep.base.errors import InputError
from aloha_sweep.base.masks_and_units import refuse_masks_and_wrong_units
from aloha_sweep.base.numbers import parse_number
from aloha_sweep.base.progress import ProgressLines
from aloha_sweep.plugins.parameters import (
    at_each_parameter_value,
    functions_of,
    parameter_axis_for,
    refuse_missing_parameters,
)
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.receivers.registry import SHARED, find_receiver

Parameters = Mapping[str, ArrayLike] | None  # values for the parameters of users' functions

_PLAIN = int, float  # the common case, kept quick
_UNLABELLED = frozenset({*_PLAIN, list, np.ndarray})
# The order in which xarray arguments give their dimensions to a result. Any others follow.
_LAYOUT_ORDER = ("n", "i", "load", "rho_db", "mu", "q0", "arrival_rate", "min_success")
_WHOLE, _REAL = np.dtype(np.int64), np.dtype(np.float64)


def _from_text(spec: NumberSpec, values: np.ndarray) -> np.ndarray:
    """Parse an array of text. A float32 goes through text too, to recover its typed decimal."""
    if values.dtype.kind == "f":
        return values.astype(str).astype(float)
    texts = values.ravel().tolist()
    numbers = [parse_number(text, spec) for text in texts]
    is_whole = spec.whole and all(abs(x) < 2**63 and x == int(x) for x in numbers)
    return np.reshape([int(x) if is_whole else float(x) for x in numbers], values.shape)


def _aligned_by_name(arguments: dict[str, Any]) -> dict[str, Any]:
    """Broadcast xarray arguments by the names of their dimensions, as xarray itself would."""
    named = {name: x for name, x in arguments.items() if hasattr(x, "dims") and np.ndim(x)}
    if len(named) < 2 or "xarray" not in sys.modules:
        return arguments
    xarray = sys.modules["xarray"]
    in_order = dict.fromkeys(name for name in (*_LAYOUT_ORDER, *named) if name in named)
    names = sorted(in_order, key=lambda name: -named[name].ndim)
    arrays = [xarray.DataArray(named[name]) for name in names]
    try:
        aligned = xarray.broadcast(*xarray.align(*arrays, join="exact"))
    except ValueError:
        raise InputError(f"{' and '.join(names)} have different coordinates") from None
    return arguments | dict(zip(names, aligned, strict=True))


def _labels_from_last(given: Any) -> list[Any]:
    """The labels of each axis in pandas or xarray, in the order in which NumPy pairs axes."""
    if hasattr(given, "iloc"):
        return given.axes[::-1]
    return [given.indexes.get(dim) for dim in given.dims[::-1]] if hasattr(given, "indexes") else []


def _refuse_mismatched_labels(arguments: dict[str, Any]) -> None:
    """Raise if pandas arguments differ in their labels, since NumPy pairs them by position."""
    if not any(hasattr(given, "iloc") for given in arguments.values()):
        return
    for first, second in combinations(arguments, 2):
        labels = _labels_from_last(arguments[first]), _labels_from_last(arguments[second])
        for ours, theirs in zip(*labels, strict=False):
            if ours is not None and theirs is not None and not ours.equals(theirs):
                raise InputError(
                    f"{first} and {second} have different labels. Align them, or pass .to_numpy() "
                    "to pair them by position."
                )


def _as_numbers(spec: NumberSpec, given: ArrayLike) -> tuple[np.ndarray, list[Any]]:
    """The argument as an array, and the few of its values that are enough to check its range."""
    refuse_masks_and_wrong_units(given, spec.name, spec)
    try:
        values = np.asarray(given)
    except ValueError:
        cause = "must be a number or a rectangular array of them"
        raise InputError(f"{spec.name} {cause}") from None
    if values.dtype.kind == "U" or (values.dtype == np.float32 and not spec.whole):
        values = _from_text(spec, values)
    if values.dtype.kind not in "iuf":
        raise InputError(f"{spec.name} must be a number or an array of numbers")
    # argmin and argmax find a NaN too, and start several times quicker than min and max.
    suspects = [values.item(values.argmin()), values.item(values.argmax())] if values.size else []
    if spec.whole and values.dtype.kind == "f":
        suspects += values[values != np.floor(values)][:1].tolist()
    return values, suspects


def checked(spec: NumberSpec, value: Any, receiver: Receiver = SHARED) -> np.ndarray:
    """The argument as an array. Raises if a value is outside its range, or the receiver's."""
    value, suspects = (value, [value]) if type(value) in _PLAIN else _as_numbers(spec, value)
    for suspect in suspects:
        if message := receiver.problem(spec, suspect):
            raise InputError(message)
    return np.asarray(value, _WHOLE if spec.whole and not spec.may_be_infinite else _REAL)


def checked_scalar(spec: NumberSpec, value: ArrayLike) -> Any:
    array = checked(spec, value)
    if array.ndim:
        raise InputError(f"{spec.name} must be a single number")
    return array.item()


def checked_backoff(q: ArrayLike) -> tuple[float, ...]:
    chances = np.atleast_1d(checked(CHANCE, q))
    if chances.ndim != 1 or not 1 <= chances.size <= MAX_BACKOFF_PHASES:
        raise InputError(f"q must be one list of 1 to {MAX_BACKOFF_PHASES} chances")
    return tuple(chances.tolist())


def checked_code_rates(code_rates: ArrayLike | None) -> tuple[float, ...]:
    """The allowed code rates as a sorted tuple, which is empty if any rate is allowed."""
    if code_rates is None:
        return ()
    given: Any = sorted(code_rates) if isinstance(code_rates, set | frozenset) else code_rates
    rates = np.atleast_1d(checked(CODE_RATE, given))
    if rates.ndim != 1 or not 1 <= rates.size <= MAX_CODE_RATES:
        raise InputError(f"code_rates must be None, or one list of 1 to {MAX_CODE_RATES:,} rates")
    return tuple(np.unique(rates).tolist())


def _parameter_axes(parameters: Parameters, functions: Sequence[Any]) -> dict[str, Axis]:
    if parameters is not None and not isinstance(parameters, Mapping):
        raise InputError('parameters must be a dict of values by name, such as {"gain": [1, 2]}')
    return {name: parameter_axis_for(name, functions) for name in parameters or ()}


def checked_cells(
    receiver: Receiver,
    backoff: tuple[float, ...] = (),
    code_rates: tuple[float, ...] | None = None,
    channel: str | None = None,
    parameters: Parameters = None,
    functions: Sequence[Any] = (),
    declared: Sequence[Axis] = (),
    searched: Collection[str] = (),
    **arguments: Any,
) -> Cells:
    """Check a public function's numeric arguments, and broadcast them into cells.

    `backoff`, `code_rates` and `channel` are checked already, and are the same in every cell.
    `parameters` holds values for the parameters of the receiver, of the channel, and of any other
    users' `functions`. A parameter that is `searched` needs no value. `declared` gives the axes of
    any arguments that are not built in.
    """
    axes = AXES | {axis.name: axis for axis in declared} if declared else AXES
    if parameters is not None or receiver.code or channel or functions:
        functions = [*functions_of(receiver, channel), *functions]
        own = _parameter_axes(parameters, functions)
        refuse_missing_parameters(functions, [*own, *searched])
        for name in own.keys() & axes.keys():
            raise InputError(f"the parameter {name} has the name of another axis. Rename one.")
        axes, arguments = axes | own, {**arguments, **(parameters or {})}
    if not _UNLABELLED.issuperset(map(type, arguments.values())):
        arguments = _aligned_by_name(arguments)
        _refuse_mismatched_labels(arguments)
    arrays = {name: checked(axes[name], value, receiver) for name, value in arguments.items()}
    lists = {"backoff": backoff or None, "code_rates": code_rates, "channel": channel}
    whole = {name: as_objects([x]).reshape(()) for name, x in lists.items() if x is not None}
    try:
        return Cells(**arrays, **whole)
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise InputError(f"the shapes do not broadcast: {shapes}") from None


def evaluate_at(
    compute: Callable[[Receiver, Cells], Fields], receiver: str | Receiver, **arguments: Any
) -> dict[str, Any]:
    """Check and broadcast the arguments, call `compute`, and give each result in their shape."""
    found = find_receiver(receiver)
    found.require_analysis()
    cells = checked_cells(found, (), **arguments)
    with ProgressLines():
        fields = at_each_parameter_value(compute, found.with_cache(), cells)
    return {name: cells.shaped(values) for name, values in fields.items()}
