"""Checking and broadcasting the arguments of the public functions."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from aloha_sweep.base.axes import AXES, CHANCE, MAX_BACKOFF_PHASES, Quantity
from aloha_sweep.base.cells import Cells, as_objects
from aloha_sweep.base.errors import InputError
from aloha_sweep.receivers.registry import SHARED, Receiver


def checked(quantity: Quantity, value: ArrayLike, receiver: Receiver = SHARED) -> np.ndarray:
    if type(value) in (int, float):  # the common case, kept quick
        suspects: list[Any] = [value]
    else:
        try:
            value = np.asarray(value)
        except ValueError:
            cause = "must be a number or a rectangular array of them"
            raise InputError(f"{quantity.name} {cause}") from None
        if value.dtype.kind not in "iuf":
            raise InputError(f"{quantity.name} must be a number or an array of numbers")
        suspects = [value.min().item(), value.max().item()] if value.size else []
        if quantity.whole and value.dtype.kind == "f":
            suspects += value[value != np.floor(value)][:1].tolist()
    for suspect in suspects:
        if message := receiver.problem(quantity, suspect):
            raise InputError(message)
    return np.asarray(value, dtype=np.int64 if quantity.whole else np.float64)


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
    arrays = {name: checked(AXES[name], value, receiver) for name, value in arguments.items()}
    try:
        return Cells(**arrays, **{"backoff": as_objects([backoff]).reshape(())} if backoff else {})
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise InputError(f"the shapes do not broadcast: {shapes}") from None
