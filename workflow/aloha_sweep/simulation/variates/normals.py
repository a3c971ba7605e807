"""Normal and gamma variates, by Marsaglia and Tsang's two methods (both 2000)."""

import math

import numpy as np

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.base.jit import inner_kernel, kernel
from aloha_sweep.simulation.variates.streams import State, next_bits, uniform

_TAIL_START = 3.6541528853610088  # for 256 layers of equal area
_UNIT = 2.0**-52


def _layer_edges() -> FloatArray:
    height = math.exp(-(_TAIL_START**2) / 2)
    area = _TAIL_START * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL_START / math.sqrt(2))
    edges = [area / height, _TAIL_START]
    for _ in range(254):
        edges.append(math.sqrt(-2 * math.log(math.exp(-(edges[-1] ** 2) / 2) + area / edges[-1])))
    return np.array([*edges, 0.0])


_EDGES = _layer_edges()
_HEIGHTS = np.exp(-(_EDGES**2) / 2)


@inner_kernel
def _tail(state: State) -> tuple[float, State]:
    while True:
        first, state = uniform(state)
        second, state = uniform(state)
        beyond = -math.log(1 - first) / _TAIL_START
        if -2 * math.log(1 - second) > beyond * beyond:
            return _TAIL_START + beyond, state


@inner_kernel
def _normal(state: State) -> tuple[float, State]:
    while True:
        bits, state = next_bits(state)
        layer = bits & np.uint64(255)
        above = layer + np.uint64(1)
        x = (np.int64(bits) >> 11) * _UNIT * _EDGES[layer]
        if abs(x) < _EDGES[above]:
            return x, state
        if layer == 0:
            far, state = _tail(state)
            return math.copysign(far, x), state
        height, state = uniform(state)
        if _HEIGHTS[layer] + height * (_HEIGHTS[above] - _HEIGHTS[layer]) < math.exp(-x * x / 2):
            return x, state


@kernel
def fill_normal(values: FloatArray, state: State) -> None:
    for index in range(values.size):
        values[index], state = _normal(state)


@inner_kernel
def _exponential(state: State) -> tuple[float, State]:
    chance, state = uniform(state)
    return -math.log(1 - chance), state


@kernel
def fill_gamma(values: FloatArray, shape: float, state: State) -> None:
    """With a scale of 1, for a shape of 1 or more.

    A candidate stands if an exponential exceeds its penalty. What is left of that exponential
    beyond a bound on the penalty is exponential again, and serves the next candidate.
    """
    centre = shape - 1 / 3
    width = 1 / math.sqrt(9 * centre)
    credit, state = _exponential(state)
    done = 0
    while done < values.size:
        x, state = _normal(state)
        root = 1 + width * x
        if root <= 0:
            continue
        cube = root * root * root
        # The penalty is 3 centre (t**4 / 4 - t**5 / 5 + ...), with t = root - 1.
        bound = (x * x) * (x * x) * (width * width / 12) / (root if root < 1 else 1.0)
        values[np.uint64(done)] = centre * cube
        if credit > bound:
            credit -= bound
            done += 1
        else:
            done += credit > -x * x / 2 - centre * (1 - cube + math.log(cube))
            credit, state = _exponential(state)
