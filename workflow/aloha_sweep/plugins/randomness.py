"""Whether a channel or rule draws from its `rng` alone, and afresh for each slot.

A seed repeats a run only if it does the first, and the error bars hold only if it does the second.
Both are tried on a few calls. By chance alone, a sound function fails less than once in 1e10.
"""

import math
import random
import time
from collections.abc import Callable

import numpy as np

from aloha_sweep.base.arrays import BoolArray, FloatArray

# (which of the given slots, in which order; the seed of the rng) -> the values of their packets
Call = Callable[[np.ndarray, int], FloatArray]

_CALLS, _FEWEST_SLOTS, _MOST_SLOTS, _MOST_PACKETS = 8, 16, 1024, 2**13
_SECONDS = 0.25  # a slow function is tried on fewer slots
# Log-likelihood ratios beyond chance, with one degree of freedom and with one for each call.
_BETWEEN_PAIRS, _BETWEEN_CALLS = 27.0, 45.0

_UNREPEATABLE = (
    "so no seed would repeat a simulation. Draw from the rng that it is handed, and keep nothing "
    "between calls."
)
_DEPENDENT = (
    "so its slots are not independent, and no error bar would hold. Draw from the rng that it is "
    "handed, and afresh for each slot."
)


def _global_generators() -> tuple[object, ...]:
    _, key, *position = np.random.get_state()  # noqa: NPY002
    return np.asarray(key).tobytes(), position, random.getstate()


def _log_likelihood_ratio(table: np.ndarray) -> float:
    """Against the independence of a table's rows and columns: half the statistic of the G-test."""
    expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()
    return float(table[table > 0] @ np.log(table[table > 0] / expected[table > 0]))


def _go_together(first: BoolArray, second: BoolArray) -> bool:
    table = np.bincount((2 * first + second).ravel(), minlength=4).reshape(2, 2)
    return _log_likelihood_ratio(table) > _BETWEEN_PAIRS


def _dependence(is_marked: BoolArray) -> str:
    """`is_marked` has a row for each call, and says which of its slots came out high, or low."""
    marked = is_marked.sum(axis=1)
    if _log_likelihood_ratio(np.array([marked, is_marked.shape[1] - marked])) > _BETWEEN_CALLS:
        return "shares a draw among the slots of one call"
    if _go_together(is_marked[1:], is_marked[:-1]):
        return "repeats its draws under another rng, as a generator with a seed of its own does"
    if _go_together(is_marked[:, 1:], is_marked[:, :-1]):
        return "gives each slot a value that depends on the slot before"
    return ""


def fault_in_draws(call: Call, packets: int, slots_have_inputs: bool) -> str:
    """What is wrong with the way that it draws, if anything. A rule's slots have inputs."""
    few, states = np.arange(_FEWEST_SLOTS), []
    for _ in range(3):
        start = time.perf_counter()
        call(few, 0)
        slot_seconds = (time.perf_counter() - start) / few.size
        states.append(_global_generators())
    # One that seeds a global generator from rng leaves it in the same state each time.
    if states[0] != states[1] != states[2]:
        return f"draws from the global generator of NumPy or Python, {_UNREPEATABLE}"

    affordable = math.floor(_SECONDS / (2 * _CALLS * slot_seconds + 1e-12))
    slots = max(min(_MOST_SLOTS, _MOST_PACKETS // packets, affordable), _FEWEST_SLOTS)
    # A rule gets the same slots in other orders, so that its input explains none of the pattern.
    orders = np.random.default_rng(0).permuted(np.tile(np.arange(slots), (_CALLS, 1)), axis=1)
    totals = np.empty(orders.shape)
    for seed, order in enumerate(orders):
        values = call(order, seed)
        if not np.array_equal(values, call(order, seed), equal_nan=True):
            return f"gave two answers to the same arguments, {_UNREPEATABLE}"
        totals[seed, order] = np.sort(values, axis=1).sum(axis=1)
    usual = np.median(totals, axis=0 if slots_have_inputs else None)
    for is_marked in (totals > usual, totals < usual):
        if cause := _dependence(np.take_along_axis(is_marked, orders, axis=1)):
            return f"{cause}, {_DEPENDENT}"
    return ""
