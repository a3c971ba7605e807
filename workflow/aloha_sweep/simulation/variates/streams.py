"""Random numbers that depend on the seed, the cell and the slot's number, and on nothing else.

Each slot starts its own SplitMix64 stream (Steele, Lea and Flood, 2014), so any span of slots can
be simulated anywhere. Exponentials come from Marsaglia and Tsang's ziggurat (2000).
"""

import hashlib
import math
from typing import Any

import numpy as np

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.base.jit import inner_kernel

State = Any  # a uint64 inside the kernels

_INCREMENT = np.uint64(0x9E3779B97F4A7C15)
_MIX_A, _MIX_B = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_UNIT = 2.0**-53
_TAIL_START = 7.69711747013104972  # for 256 layers of equal area


def _layer_edges() -> FloatArray:
    area = (_TAIL_START + 1) * math.exp(-_TAIL_START)
    edges = [_TAIL_START + 1, _TAIL_START]
    for _ in range(254):
        edges.append(-math.log(math.exp(-edges[-1]) + area / edges[-1]))
    return np.array([*edges, 0.0])


_EDGES = _layer_edges()
_HEIGHTS = np.exp(-_EDGES)


def cell_key(*identity: str | float) -> np.uint64:
    digest = hashlib.sha256(" ".join(map(str, identity)).encode()).digest()
    return np.uint64(int.from_bytes(digest[:8], "little"))


@inner_kernel
def _mix(bits: State) -> State:
    bits = (bits ^ (bits >> np.uint64(30))) * _MIX_A
    bits = (bits ^ (bits >> np.uint64(27))) * _MIX_B
    return bits ^ (bits >> np.uint64(31))


@inner_kernel
def start_stream(key: State, number: int) -> State:
    return _mix(key + np.uint64(number) * _INCREMENT)


@inner_kernel
def next_bits(state: State) -> tuple[State, State]:
    state += _INCREMENT
    return _mix(state), state


@inner_kernel
def uniform(state: State) -> tuple[float, State]:
    """A number in [0, 1), and the next state."""
    bits, state = next_bits(state)
    return np.int64(bits >> np.uint64(11)) * _UNIT, state


@inner_kernel
def fill_exponential(values: FloatArray, count: int, state: State) -> State:
    done, offset = 0, 0.0
    while done < count:
        state += _INCREMENT
        bits = _mix(state)
        layer = bits & np.uint64(255)
        above = layer + np.uint64(1)
        x = np.int64(bits >> np.uint64(11)) * _UNIT * _EDGES[layer]
        if x >= _EDGES[above]:
            if layer == 0:  # the tail is the same law again, further out
                offset += _TAIL_START
                continue
            height, state = uniform(state)
            if _HEIGHTS[layer] + height * (_HEIGHTS[above] - _HEIGHTS[layer]) >= math.exp(-x):
                continue
        values[np.uint64(done)] = offset + x
        done, offset = done + 1, 0.0
    return state
