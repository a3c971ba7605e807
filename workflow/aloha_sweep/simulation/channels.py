"""The channels of many packets, each drawn afresh.

A law takes a count, its axis's value and a source of variates, and returns that many powers. To add
one, declare its axis in `base.axes.SCENARIO`, and list its function in FADING or LARGE_SCALE.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from aloha_sweep.base.arrays import ComplexArray, FloatArray
from aloha_sweep.base.jit import kernel
from aloha_sweep.simulation.exponential import exp_of_multiple
from aloha_sweep.simulation.normals import fill_gamma, fill_normal
from aloha_sweep.simulation.random import State, fill_exponential, start_stream
from aloha_sweep.simulation.scenario import Scenario, value_of

_NO_VECTORS = np.empty((0, 1), complex)


class Variates:
    """Each call starts a stream of its own."""

    def __init__(self, key: State, number: int) -> None:
        self._key, self._calls = np.uint64(start_stream(key, number)), 0

    def next_state(self) -> State:
        self._calls += 1
        return np.uint64(start_stream(self._key, self._calls))

    def exponential(self, count: int) -> FloatArray:
        fill_exponential(values := np.empty(count), count, self.next_state())
        return values

    def normal(self, count: int) -> FloatArray:
        fill_normal(values := np.empty(count), self.next_state())
        return values

    def gamma(self, count: int, shape: float) -> FloatArray:
        fill_gamma(values := np.empty(count), shape + (shape < 1), self.next_state())
        return (
            values * exp_of_multiple(self.exponential(count), -1 / shape) if shape < 1 else values
        )


def nakagami(count: int, m: float, draw: Variates) -> FloatArray:
    return np.ones(count) if m == math.inf else draw.gamma(count, m) * (1 / m)


def rician(count: int, k: float, draw: Variates) -> FloatArray:
    in_phase, across = draw.normal(count), draw.normal(count)
    in_phase += math.sqrt(2 * k)
    in_phase *= in_phase
    in_phase += np.square(across, out=across)
    return np.multiply(in_phase, 0.5 / (k + 1), out=in_phase)


def shadowing(count: int, deviation_db: float, draw: Variates) -> FloatArray:
    return exp_of_multiple(draw.normal(count), deviation_db * math.log(10) / 10)


def path_loss(count: int, exponent: float, draw: Variates) -> FloatArray:
    """U**(-exponent / 2), since -ln U is exponential."""
    return exp_of_multiple(draw.exponential(count), exponent / 2)


Law = Callable[[int, float, Variates], FloatArray]
FADING: dict[str, Law] = {"nakagami_m": nakagami, "rician_k": rician}  # at each antenna
LARGE_SCALE: dict[str, Law] = {"shadowing_db": shadowing, "path_loss_exponent": path_loss}


class Channels(NamedTuple):
    powers: FloatArray  # |h|**2 of each packet
    vectors: ComplexArray  # a row for each packet; none for one antenna
    are_exponential: bool


@kernel
def _shape_vectors(vectors: ComplexArray, fading: FloatArray, powers: FloatArray) -> None:
    """Gaussian entries give the phases, and without `fading` the magnitudes too.

    `powers` comes as each packet's large-scale factor, and leaves as its |h|**2.
    """
    antennas = vectors.shape[1]
    for packet in range(powers.size):
        total, factor = 0.0, powers[packet]
        scale = math.sqrt(factor / 2)
        for antenna in range(antennas):
            z = vectors[packet, antenna]
            square = z.real * z.real + z.imag * z.imag
            power = fading[packet * antennas + antenna] if fading.size else square / 2
            if fading.size:
                scale = math.sqrt(factor * power / square)
            vectors[packet, antenna] = complex(z.real * scale, z.imag * scale)
            total += power
        powers[packet] = total * factor


def draw_channels(scenario: Scenario, count: int, draw: Variates) -> Channels:
    antennas = int(value_of(scenario, "antennas"))
    fading, large_scale = (
        [law(size, float(scenario[name]), draw) for name, law in laws.items() if name in scenario]
        for laws, size in ((FADING, count * antennas), (LARGE_SCALE, count))
    )
    is_rayleigh = not fading
    powers = (
        np.ones(count) if antennas > 1 else draw.exponential(count) if is_rayleigh else fading[0]
    )
    for factor in large_scale:
        powers *= factor
    if antennas == 1:
        return Channels(powers, _NO_VECTORS, is_rayleigh and not large_scale)
    vectors = draw.normal(2 * count * antennas).view(complex).reshape(count, antennas)
    _shape_vectors(vectors, np.empty(0) if is_rayleigh else fading[0], powers)
    return Channels(powers, vectors, False)
