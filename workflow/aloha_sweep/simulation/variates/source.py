"""Arrays of random numbers, for one batch of packets."""

import math

import numpy as np

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.base.jit import kernel
from aloha_sweep.simulation.variates.normals import fill_gamma, fill_normal
from aloha_sweep.simulation.variates.streams import State, fill_exponential, start_stream

_ROUNDER = 1.5 * 2**52  # adding it leaves the nearest whole number in the last bits
_LN2_HIGH, _LN2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_TAYLOR = tuple(1 / math.factorial(power) for power in range(14))


@kernel
def exp_of_multiple(values: FloatArray, factor: float) -> FloatArray:
    """exp(factor * values), to two units in the last place, for exponents within 700 of zero.

    It runs in vector instructions, and gives the same bits on every machine.
    """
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


class Variates:
    """The `number`th source under a key. Each draw starts a stream of its own."""

    def __init__(self, key: State, number: int) -> None:
        self._key = np.uint64(start_stream(key, number))
        self._streams_used = 0

    def next_state(self) -> State:
        self._streams_used += 1
        return np.uint64(start_stream(self._key, self._streams_used))

    def exponential(self, count: int) -> FloatArray:
        values = np.empty(count)
        fill_exponential(values, count, self.next_state())
        return values

    def normal(self, count: int) -> FloatArray:
        values = np.empty(count)
        fill_normal(values, self.next_state())
        return values

    def gamma(self, count: int, shape: float) -> FloatArray:
        values = np.empty(count)
        if shape >= 1:
            fill_gamma(values, shape, self.next_state())
            return values
        # Gamma(a) is Gamma(a + 1) U**(1 / a), and -ln U is exponential.
        fill_gamma(values, shape + 1, self.next_state())
        return values * exp_of_multiple(self.exponential(count), -1 / shape)


def generator(state: State) -> np.random.Generator:
    """For code that is written in NumPy."""
    return np.random.Generator(np.random.PCG64(int(state)))
