"""Checking and broadcasting the arguments of the public functions."""

import sys
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from aloha_sweep.base.axes import AXES, CHANCE, MAX_BACKOFF_PHASES, Quantity
from aloha_sweep.base.cells import Cells, as_objects
from aloha_sweep.base.errors import InputError
from aloha_sweep.base.numbers import parse_number
from aloha_sweep.receivers.registry import SHARED, Receiver


def _from_text(quantity: Quantity, values: np.ndarray) -> np.ndarray:
    """Through text, a float32 gives the decimal that it was made from."""
    if values.dtype.kind == "f":
        return values.astype(str).astype(float)
    texts = values.ravel().tolist()
    numbers = [parse_number(text, quantity) for text in texts]
    is_whole = quantity.whole and all(abs(x) < 2**63 and x == int(x) for x in numbers)
    return np.reshape([int(x) if is_whole else float(x) for x in numbers], values.shape)


def _aligned_by_name(arguments: dict[str, Any]) -> dict[str, Any]:
    """xarray's arrays combine by their dimensions' names, not by position."""
    named = {name: x for name, x in arguments.items() if hasattr(x, "broadcast_like") and x.ndim}
    if len(named) < 2:
        return arguments
    xarray, names = sys.modules["xarray"], sorted(named, key=lambda name: -named[name].ndim)
    try:
        aligned = xarray.broadcast(*xarray.align(*(named[name] for name in names), join="exact"))
    except ValueError:
        raise InputError(f"{' and '.join(names)} have different coordinates") from None
    return arguments | dict(zip(names, aligned, strict=True))


def checked(quantity: Quantity, value: ArrayLike, receiver: Receiver = SHARED) -> np.ndarray:
    if type(value) in (int, float):  # the common case, kept quick
        suspects: list[Any] = [value]
    else:
        try:
            value = np.asarray(value)
        except ValueError:
            cause = "must be a number or a rectangular array of them"
            raise InputError(f"{quantity.name} {cause}") from None
        if value.dtype.kind == "U" or (value.dtype == np.float32 and not quantity.whole):
            value = _from_text(quantity, value)
        if value.dtype.kind not in "iuf":
            raise InputError(f"{quantity.name} must be a number or an array of numbers")
        suspects = [value.min().item(), value.max().item()] if value.size else []
        if quantity.whole and value.dtype.kind == "f":
            suspects += value[value != np.floor(value)][:1].tolist()
    for suspect in suspects:
        if message := receiver.problem(quantity, suspect):
            raise InputError(message)
    return np.asarray(
        value, dtype=np.int64 if quantity.whole and not quantity.may_be_infinite else np.float64
    )


def checked_scalar(quantity: Quantity, value: ArrayLike) -> Any:
    array = checked(quantity, value)
    if array.ndim:
        raise InputError(f"{quantity.name} must be a single number")
    return array.item()


def checked_backoff(q: ArrayLike) -> tuple[float, ...]:
    chances = np.atleast_1d(checked(CHANCE, q))
    if chances.ndim != 1 or not 1 <= chances.size <= MAX_BACKOFF_PHASES:
        raise InputError(f"q must be one list of 1 to {MAX_BACKOFF_PHASES} chances")
    return tuple(chances.tolist())


def checked_cells(receiver: Receiver, backoff: tuple[float, ...] = (), **arguments: Any) -> Cells:
    arguments = _aligned_by_name(arguments)
    arrays = {name: checked(AXES[name], value, receiver) for name, value in arguments.items()}
    try:
        return Cells(**arrays, **{"backoff": as_objects([backoff]).reshape(())} if backoff else {})
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise InputError(f"the shapes do not broadcast: {shapes}") from None
