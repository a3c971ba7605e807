"""Sorting one slot's powers, which is most of the cost of ordered SIC under a general law."""

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.base.jit import inner_kernel

_FEW = 28
BUCKETS_PER_VALUE = 3
_ONE, _TWO = np.uint64(1), np.uint64(2)


@inner_kernel
def _sort_few(values: FloatArray) -> None:
    """By insertion, two at a time, with no branch that depends on a value."""
    for top in range(1 + values.size % 2, values.size, 2):
        place = np.uint64(top)
        a, b = values[place - _ONE], values[place]
        low, high = (a if a < b else b), (a if a > b else b)
        while place >= _TWO:
            old = values[place - _TWO]
            values[place] = old if old > high else high
            high = old if old < high else high
            low, high = (low if low < high else high), (low if low > high else high)
            place -= _ONE
        values[0], values[1] = low, high


@inner_kernel
def sort(values: FloatArray, spare: FloatArray, buckets: IntArray) -> None:
    """Ascending, for values that are not negative. Their bits then grow as their logarithms."""
    count = values.size
    if count <= _FEW:
        _sort_few(values)
        return
    bits = values.view(np.int64)
    least = most = bits[0]
    for index in range(count):
        least, most = min(least, bits[index]), max(most, bits[index])
    size = BUCKETS_PER_VALUE * count
    scale = (size - 1) / (most - least + 1)
    for bucket in range(size + 1):
        buckets[bucket] = 0
    for index in range(count):
        buckets[np.uint64(np.int64((bits[index] - least) * scale) + 1)] += 1
    before = 0
    for bucket in range(size):
        before += buckets[bucket]
        buckets[bucket] = before
    for index in range(count):
        mine = np.uint64(np.int64((bits[index] - least) * scale))
        spare[np.uint64(buckets[mine])] = values[index]
        buckets[mine] += 1
    # Only neighbours are now out of order. The last three are held, which spares most branches.
    first = second = third = -1.0
    for index in range(count + 3):
        new = spare[np.uint64(index)] if index < count else np.inf
        new, third = (new if new < third else third), (new if new > third else third)
        held = third
        new, third = (new if new < second else second), (new if new > second else second)
        new, second = (new if new < first else first), (new if new > first else first)
        first, second, third, place = second, third, held, index - 3
        while place > 0 and values[np.uint64(place - 1)] > new:
            values[np.uint64(place)] = values[np.uint64(place - 1)]
            place -= 1
        if place >= 0:
            values[np.uint64(place)] = new
