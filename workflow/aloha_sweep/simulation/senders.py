"""How many of n nodes send in a slot, and adding up what came of it."""

import math

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.base.jit import inner_kernel


def senders_law(n: int, q0: float) -> tuple[int, FloatArray]:
    """The fewest senders worth drawing, and the distribution function from there."""
    if q0 in (0, 1):
        return int(n * q0), np.ones(1)
    reach = 10 * math.sqrt(n * q0 * (1 - q0)) + 30
    senders = np.arange(max(int(n * q0 - reach), 0), min(int(n * q0 + reach), n))
    logs = np.append(0, np.cumsum(np.log((n - senders) / (senders + 1) / (1 - q0)) + math.log(q0)))
    law = np.cumsum(np.exp(logs - logs.max()))
    return int(senders[0]), law / law[-1]


@inner_kernel
def senders_at(law: FloatArray, chance: float) -> int:
    """Beyond the fewest."""
    low, high = 0, law.size - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if chance < law[middle] else (middle + 1, high)
    return low


@inner_kernel
def tally(sums: IntArray, threshold: int, senders: int, decoded: int) -> None:
    sums[0, threshold] += decoded
    sums[1, threshold] += decoded * decoded
    sums[2, threshold] += decoded * senders
