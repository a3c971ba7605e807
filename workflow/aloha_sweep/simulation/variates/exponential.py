"""exp on a whole array, in vector instructions. It also gives the same bits on every machine."""

import math

import numpy as np

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.base.jit import kernel

_ROUNDER = 1.5 * 2**52  # adding it leaves the nearest whole number in the last bits
_LN2_HIGH, _LN2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_TAYLOR = tuple(1 / math.factorial(power) for power in range(14))


@kernel
def exp_of_multiple(values: FloatArray, factor: float) -> FloatArray:
    """exp(factor * values), to two units in the last place, for exponents within 700 of zero."""
    result, doublings = np.empty(values.size), np.empty(values.size)
    c = _TAYLOR
    for index in range(values.size):
        x = values[index] * factor
        doublings[index] = rounded = x * (1 / math.log(2)) + _ROUNDER
        r = x - (rounded - _ROUNDER) * _LN2_HIGH - (rounded - _ROUNDER) * _LN2_LOW
        r2 = r * r
        r4 = r2 * r2
        low = (c[2] + c[3] * r) + r2 * (c[4] + c[5] * r)
        middle = (c[6] + c[7] * r) + r2 * (c[8] + c[9] * r)
        high = (c[10] + c[11] * r) + r2 * (c[12] + c[13] * r)
        result[index] = 1 + (r + r2 * (low + r4 * (middle + r4 * high)))
    bits, shifts = result.view(np.int64), doublings.view(np.int64)
    for index in range(values.size):
        bits[index] += shifts[index] << 52
    return result
