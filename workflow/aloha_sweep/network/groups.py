"""Groups of nodes that differ in their number and their chance of sending, and in nothing else.

The other packets in a slot are then a sum of binomials, and any r_i is averaged over that.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.network import binomial

# A mean of values up to 1 loses no more than the chance that is left out. The first floor serves
# all but tiny means, and the second reaches as far as floating point does.
_LOG_FLOORS, _DIGITS = (-60.0, -740.0), 30.0


def _senders(n: int, q: float, log_floor: float) -> tuple[int, FloatArray]:
    """The fewest that count, and the chances from there up."""
    if n == 0 or q in (0, 1):
        return int(n * q), np.ones(1)
    counts, log_chances = binomial.lattice(n, q, 1, log_floor, log_floor)
    return int(counts[0]), np.exp(log_chances)


def mean_over_others(
    values_at: Callable[[IntArray], FloatArray], n: Sequence[int], q: Sequence[float]
) -> FloatArray:
    """For a packet of each group, the mean of a chance that depends on the others in its slot.

    Every group has a node at least.
    """
    for log_floor in _LOG_FLOORS:
        # One node of each group is set aside, so that all groups share the long convolutions.
        fewest, shared = 0, np.ones(1)
        for nodes, chance in zip(n, q, strict=True):
            more, chances = _senders(nodes - 1, chance, log_floor)
            shared = np.convolve(shared, chances)
            kept = np.flatnonzero(shared >= math.exp(log_floor))
            fewest, shared = fewest + more + kept[0], shared[kept[0] : kept[-1] + 1]
        values, means = values_at(fewest + np.arange(shared.size + len(n) - 1)), np.empty(len(n))
        for group in range(len(n)):
            chances = shared
            for chance in (*q[:group], *q[group + 1 :]):
                chances = np.convolve(chances, [1 - chance, chance])
            means[group] = chances @ values
        if means.min() > math.exp(log_floor + _DIGITS):
            break
    return np.minimum(means, 1.0)
