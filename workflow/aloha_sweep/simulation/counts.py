"""What a simulation counts, and the ratios of those counts.

Counts are sums over independent batches: single slots, or under backoff whole runs. So they add up
across spans of slots, and the errors allow for any correlation inside a batch.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray

Counts = dict[str, IntArray]  # by name

COUNTS = {
    "attempts": "packets sent",
    "decoded": "packets decoded",
    "attempts_squared": "sum over batches of the square of the packets sent",
    "decoded_squared": "sum over batches of the square of the packets decoded",
    "decoded_attempts": "sum over batches of packets decoded times packets sent",
    "decoded_slots": "sum over batches of packets decoded times slots",
}
# What never happened in m independent tries has a chance under 3/m, with 95% confidence.
RULE_OF_THREE = 3.0
FEW_BATCHES = 30  # under which a standard error is itself too uncertain to stand as it is


class Draws(NamedTuple):
    """The slots start ... stop - 1 of one seed."""

    seed: int
    start: int
    stop: int
    # If no later span will be added to this one, nothing past its end need be drawn.
    may_continue: bool = True


class Estimate(NamedTuple):
    value: FloatArray
    stderr: FloatArray


def counts_of_slots(
    attempts: int,
    attempts_squared: int,
    decoded: IntArray,
    decoded_squared: IntArray,
    decoded_attempts: IntArray,
) -> Counts:
    """Where each slot is a batch, and all thresholds have the same senders."""
    return {
        "attempts": np.full(decoded.size, attempts),
        "decoded": decoded,
        "attempts_squared": np.full(decoded.size, attempts_squared),
        "decoded_squared": decoded_squared,
        "decoded_attempts": decoded_attempts,
        "decoded_slots": decoded,
    }


def counts_of_run(attempts: int, decoded: int, slots: int) -> dict[str, int]:
    """Of a run that is one batch."""
    return {
        "attempts": attempts,
        "decoded": decoded,
        "attempts_squared": attempts * attempts,
        "decoded_squared": decoded * decoded,
        "decoded_attempts": decoded * attempts,
        "decoded_slots": decoded * slots,
    }


def overflows(n: int, slots: int, batch_slots: int) -> bool:
    return n * n * slots * batch_slots >= 2**63


def widening(batches: IntArray, few: int = FEW_BATCHES) -> FloatArray:
    """The factor by which three errors cover 99.73%, under Student's law and not the normal one."""
    if (batches >= few).all():
        return np.ones(batches.shape)
    from scipy.special import ndtr, stdtrit

    is_few = (batches > 1) & (batches < few)
    return np.where(is_few, stdtrit(np.maximum(batches - 1, 1), ndtr(3)) / 3, 1.0)


class Ratio(NamedTuple):
    """The packets decoded over some total. `estimates.py` makes its error safe for rare events."""

    value: FloatArray
    stderr: FloatArray
    scatter: FloatArray  # the variance that the batches showed, times the square of the total


def ratios(
    counts: Mapping[str, IntArray], slots: int, batch_slots: IntArray | int
) -> tuple[Ratio, Ratio]:
    """The throughput, and the success probability, which needs a packet sent."""
    shape = counts["attempts"].shape
    # Python's integers keep the variances exact where two large squares nearly cancel.
    exact = {name: counts[name].ravel().astype(object) for name in COUNTS}
    attempts, decoded = exact["attempts"], exact["decoded"]
    length = np.broadcast_to(batch_slots, shape).ravel().astype(object)
    slots_squared = slots // length * length**2 + (slots % length) ** 2
    batches = (-(-slots // length)).astype(float)
    widened = widening((slots // length).astype(int))
    packets_in_a_slot = np.maximum(attempts.astype(float) / slots, 1)

    def decoded_over(total: np.ndarray, squares: np.ndarray, products: np.ndarray) -> Ratio:
        scatter = (
            exact["decoded_squared"] * total**2
            - 2 * decoded * total * products
            + decoded**2 * squares
        )
        divisor = np.where(total > 0, total, np.nan).astype(float)
        variance = scatter.astype(float) / divisor**4 * batches / np.maximum(batches - 1, 1)
        # With no scatter at all, bound the effect of a slot that goes the other way entirely.
        bound = RULE_OF_THREE * packets_in_a_slot / divisor
        error = np.where(variance > 0, np.sqrt(variance), bound)
        error *= np.where((variance > 0) | (length > 1), widened, 1)
        found = decoded.astype(float) / divisor, error, variance * divisor**2
        return Ratio(*(values.reshape(shape) for values in found))

    all_slots = np.full(attempts.size, slots, dtype=object)
    throughput = decoded_over(all_slots, slots_squared, exact["decoded_slots"])
    p_success = decoded_over(attempts, exact["attempts_squared"], exact["decoded_attempts"])
    return throughput, p_success
