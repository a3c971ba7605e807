"""Checking and broadcasting the arguments of the public functions."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from aloha_sweep.base import limits
from aloha_sweep.base.errors import InputError
from aloha_sweep.receivers.registry import Receiver

_WHOLE = {"n", "i", "slots", "seed"}


def _range(name: str, receiver: Receiver | None) -> tuple[float, float]:
    max_n = receiver.max_n if receiver else limits.MAX_N
    return {
        "n": (1, max_n),
        "i": (0, max_n - 1),
        "rho_db": receiver.rho_db_range if receiver else limits.RHO_DB_RANGE,
        "mu": limits.MU_RANGE,
        "q0": (0, 1),
        "q": (limits.MIN_BACKOFF_Q, 1),
        "slots": (1, limits.MAX_SLOTS),
        "seed": (0, limits.MAX_SEED),
    }[name]


def problem(name: str, value: float, receiver: Receiver | None = None) -> str | None:
    """What is wrong with one number given for the argument or axis `name`, if anything."""
    low, high = _range(name, receiver)
    if low <= value <= high and (name not in _WHOLE or value == int(value)):
        return None
    wanted = (
        f"a whole number from {low:,} to {high:,}"
        if name in _WHOLE
        else f"from {low:g} to {high:g}"
    )
    limited = receiver and (low, high) != _range(name, None)
    scope = f" for {receiver.name}" if receiver and limited else ""
    shown = f"{value:.15g}" if abs(value) < 1e300 or isinstance(value, float) else "that large"
    return f"{name} must be {wanted}{scope}, not {shown}"


def checked(name: str, value: ArrayLike, receiver: Receiver | None = None) -> np.ndarray:
    if type(value) in (int, float):  # the common case, kept quick
        suspects: list[Any] = [value]
    else:
        try:
            value = np.asarray(value)
        except ValueError:
            raise InputError(f"{name} must be a number or a rectangular array of them") from None
        if value.dtype.kind not in "iuf":
            raise InputError(f"{name} must be a number or an array of numbers")
        suspects = [value.min().item(), value.max().item()] if value.size else []
        if name in _WHOLE:
            suspects += value[value != np.floor(value)][:1].tolist()
    for suspect in suspects:
        if message := problem(name, suspect, receiver):
            raise InputError(message)
    return np.asarray(value, dtype=np.int64 if name in _WHOLE else np.float64)


def checked_scalar(name: str, value: ArrayLike) -> Any:
    array = checked(name, value)
    if array.ndim:
        raise InputError(f"{name} must be a single number")
    return array.item()


def checked_backoff(q: ArrayLike) -> list[float]:
    chances = np.atleast_1d(checked("q", q))
    if chances.ndim != 1 or not 1 <= chances.size <= limits.MAX_BACKOFF_PHASES:
        raise InputError(f"q must be one list of 1 to {limits.MAX_BACKOFF_PHASES} chances")
    return chances.tolist()


class Cells:
    """Checked arguments, broadcast against each other and flattened."""

    def __init__(self, receiver: Receiver | None, **arguments: ArrayLike) -> None:
        arrays = {name: checked(name, value, receiver) for name, value in arguments.items()}
        try:
            self.shape = np.broadcast(*arrays.values()).shape
        except ValueError:
            shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
            raise InputError(f"the shapes do not broadcast: {shapes}") from None
        self.flat = {
            name: (np.broadcast_to(array, self.shape) if self.shape else array).ravel()
            for name, array in arrays.items()
        }
        self.size = next(iter(self.flat.values())).size

    def groups(self, *names: str) -> Iterator[tuple[tuple[Any, ...], list[int]]]:
        """Each distinct combination of these arguments, with the cells that have it."""
        found: dict[tuple[Any, ...], list[int]] = {}
        for cell, key in enumerate(zip(*(self.flat[n].tolist() for n in names), strict=True)):
            found.setdefault(key, []).append(cell)
        return iter(found.items())

    def shaped(self, values: np.ndarray) -> Any:
        """One value, or one row, for each cell, in the arguments' shape."""
        result = values.reshape(self.shape + values.shape[1:])
        return result if result.ndim else result.item()
