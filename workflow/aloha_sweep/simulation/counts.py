"""What a simulation counts, and the estimates that follow.

Counts are sums over independent batches: single slots, or under backoff whole runs. So they add up
across spans of slots, and the errors allow for any correlation inside a batch.
"""

from typing import NamedTuple

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.base.units import code_rates

# The last axis of an array of counts.
COUNTS = {
    "attempts": "packets sent",
    "decoded": "packets decoded",
    "attempts_squared": "sum over batches of the square of the packets sent",
    "decoded_squared": "sum over batches of the square of the packets decoded",
    "decoded_attempts": "sum over batches of packets decoded times packets sent",
    "decoded_slots": "sum over batches of packets decoded times slots",
}
# What never happened in m independent tries has a chance under 3/m, with 95% confidence.
_RULE_OF_THREE = 3.0
FEW_BATCHES = 30  # under which a standard error is itself too uncertain to stand as it is


class Draws(NamedTuple):
    """The slots start ... stop - 1 of one seed."""

    seed: int
    start: int
    stop: int


class Estimate(NamedTuple):
    value: FloatArray
    stderr: FloatArray


def overflows(n: int, slots: int, batch_slots: int) -> bool:
    return n * n * slots * batch_slots >= 2**63


def widening(batches: IntArray) -> FloatArray:
    """The factor by which three errors cover 99.73%, under Student's law and not the normal one."""
    if (batches >= FEW_BATCHES).all():
        return np.ones(batches.shape)
    from scipy.special import ndtr, stdtrit

    is_few = (batches > 1) & (batches < FEW_BATCHES)
    return np.where(is_few, stdtrit(np.maximum(batches - 1, 1), ndtr(3)) / 3, 1.0)


def estimate(
    counts: IntArray, slots: int, batch_slots: IntArray | int, mu: FloatArray
) -> dict[str, Estimate]:
    """The throughput, the sum rate, and p_success, which is NaN where nothing was sent."""
    shape = counts.shape[:-1]
    # Python's integers keep the variances exact where two large squares nearly cancel.
    sent, decoded, sent_sq, decoded_sq, cross, by_slots = (
        counts.reshape(-1, len(COUNTS)).astype(object).T
    )
    length = np.broadcast_to(batch_slots, shape).ravel().astype(object)
    slots_sq = slots // length * length**2 + (slots % length) ** 2
    batches = (-(-slots // length)).astype(float)
    widened = widening((slots // length).astype(int))

    def ratio(total: np.ndarray, total_sq: np.ndarray, product: np.ndarray) -> Estimate:
        scatter = decoded_sq * total**2 - 2 * decoded * total * product + decoded**2 * total_sq
        divisor = np.where(total > 0, total, np.nan).astype(float)
        variance = scatter.astype(float) / divisor**4 * batches / np.maximum(batches - 1, 1)
        # With no scatter at all, bound the effect of a slot that goes the other way entirely.
        bound = _RULE_OF_THREE * np.maximum(sent.astype(float) / slots, 1) / divisor
        error = np.where(variance > 0, np.sqrt(variance), bound)
        error *= np.where((variance > 0) | (length > 1), widened, 1)
        return Estimate((decoded.astype(float) / divisor).reshape(shape), error.reshape(shape))

    every = np.full(sent.size, slots, dtype=object)
    throughput, rate = ratio(every, slots_sq, by_slots), code_rates(mu)
    return {
        "p_success": ratio(sent, sent_sq, cross),
        "throughput": throughput,
        "sum_rate": Estimate(rate * throughput.value, rate * throughput.stderr),
    }
