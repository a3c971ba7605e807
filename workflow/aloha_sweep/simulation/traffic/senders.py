"""The distribution of the number of senders in a slot, and drawing from it."""

from typing import NamedTuple, Self

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.base.jit import inner_kernel, kernel
from aloha_sweep.simulation.variates.streams import State, uniform

_GUIDE_ENTRIES = 1024


class Senders(NamedTuple):
    fewest: int  # that are worth drawing
    cdf: FloatArray  # from there up

    @classmethod
    def from_log_ratios(cls, fewest: int, log_ratios: FloatArray) -> Self:
        """Given ln(P(k + 1) / P(k)) for k from `fewest` up."""
        logs = np.append(0, np.cumsum(log_ratios))
        cdf = np.cumsum(np.exp(logs - logs.max()))
        return cls(fewest, cdf / cdf[-1])

    def quantile(self, chance: float) -> int:
        return self.fewest + int(np.searchsorted(self.cdf, chance))


@inner_kernel
def senders_at(cdf: FloatArray, chance: float) -> int:
    """Beyond the fewest."""
    low, high = 0, cdf.size - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if chance < cdf[middle] else (middle + 1, high)
    return low


@kernel
def slots_by_senders(cdf: FloatArray, state: State, ends: IntArray) -> IntArray:
    """For each of the ascending `ends`, how many slots before it have each number of senders."""
    # Chen and Asau's guide table starts each search at its answer, or just short of it.
    guide = np.empty(_GUIDE_ENTRIES, np.int64)
    for entry in range(_GUIDE_ENTRIES):
        guide[entry] = senders_at(cdf, entry / _GUIDE_ENTRIES)
    histograms = np.zeros((ends.size, cdf.size), np.int64)
    so_far, start = np.zeros(cdf.size, np.int64), 0
    for row in range(ends.size):
        for _ in range(start, ends[row]):
            chance, state = uniform(state)
            senders = guide[np.uint64(chance * _GUIDE_ENTRIES)]
            while chance >= cdf[np.uint64(senders)]:
                senders += 1
            so_far[np.uint64(senders)] += 1
        start = ends[row]
        for senders in range(cdf.size):
            histograms[row, senders] = so_far[senders]
    return histograms
