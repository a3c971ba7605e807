"""Arrays of variates, for one batch of packets."""

import numpy as np

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.simulation.variates.exponential import exp_of_multiple
from aloha_sweep.simulation.variates.normals import fill_gamma, fill_normal
from aloha_sweep.simulation.variates.streams import State, fill_exponential, start_stream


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
