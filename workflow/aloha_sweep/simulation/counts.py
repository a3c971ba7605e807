"""What a simulation counts, and the estimates that follow.

Counts are sums over independent batches: single slots, or under backoff whole runs. So they add up
across spans of slots, and the errors allow for any correlation inside a batch.
"""

from dataclasses import dataclass

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray

# The last axis of counts: sums of sent, decoded, sent**2, decoded**2, decoded sent, decoded slots.
COUNT_KINDS = 6
# What never happened in m independent tries has a chance under 3/m, with 95% confidence.
_RULE_OF_THREE = 3.0


@dataclass(frozen=True)
class Estimates:
    throughput: FloatArray
    throughput_stderr: FloatArray
    p_success: FloatArray  # NaN where nothing was sent
    p_success_stderr: FloatArray


def overflows(n: int, slots: int, batch_slots: int) -> bool:
    return n * n * slots * batch_slots >= 2**63


def estimate(counts: IntArray, slots: int, batch_slots: IntArray | int = 1) -> Estimates:
    shape = counts.shape[:-1]
    # Python's integers keep the variances exact where two large squares nearly cancel.
    sent, decoded, sent_sq, decoded_sq, cross, by_slots = (
        counts.reshape(-1, COUNT_KINDS).astype(object).T
    )
    length = np.broadcast_to(batch_slots, shape).ravel().astype(object)
    slots_sq = slots // length * length**2 + (slots % length) ** 2
    batches = (-(-slots // length)).astype(float)

    def ratio(total: np.ndarray, total_sq: np.ndarray, product: np.ndarray) -> list[FloatArray]:
        scatter = decoded_sq * total**2 - 2 * decoded * total * product + decoded**2 * total_sq
        divisor = np.where(total > 0, total, np.nan).astype(float)
        variance = scatter.astype(float) / divisor**4 * batches / np.maximum(batches - 1, 1)
        # With no scatter at all, bound the effect of a slot that goes the other way entirely.
        bound = _RULE_OF_THREE * np.maximum(sent.astype(float) / slots, 1) / divisor
        error = np.where(variance > 0, np.sqrt(variance), bound)
        return [(decoded.astype(float) / divisor).reshape(shape), error.reshape(shape)]

    every = np.full(sent.size, slots, dtype=object)
    return Estimates(*ratio(every, slots_sq, by_slots), *ratio(sent, sent_sq, cross))
