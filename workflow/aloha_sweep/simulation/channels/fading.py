"""The built-in channel: Rayleigh fading, or the laws that a scenario names, on its antennas."""

import math

import numpy as np

from aloha_sweep.base.arrays import ComplexArray, FloatArray
from aloha_sweep.base.jit import kernel
from aloha_sweep.simulation.channels.channel import NO_VECTORS, Channel, Packets, Reception
from aloha_sweep.simulation.channels.laws import LAWS
from aloha_sweep.simulation.scenario import Scenario, value_of
from aloha_sweep.simulation.ties import LAST_BITS
from aloha_sweep.simulation.variates.source import Variates


@kernel
def _shape_vectors(vectors: ComplexArray, fading: FloatArray, powers: FloatArray) -> None:
    """Make the channel vectors for several antennas.

    Gaussian entries give the phases, and without `fading` the magnitudes too.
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


def gives_equal_powers(scenario: Scenario) -> bool:
    laws = [law.axis for law in LAWS if law.axis in scenario]
    return laws == ["nakagami_m"] and scenario["nakagami_m"] == math.inf


class FadingChannel(Channel):
    def __init__(self, rho_db: float, scenario: Scenario) -> None:
        self.unit_snr = 10.0 ** (rho_db / 10)
        self.sinr_rounding = LAST_BITS if gives_equal_powers(scenario) else 0.0
        self.antennas = int(value_of(scenario, "antennas"))
        self._laws = [(law, float(scenario[law.axis])) for law in LAWS if law.axis in scenario]

    def draw(self, shape: tuple[int, int], mu: float, variates: Variates) -> Reception:
        packets = self.draw_packets(shape[0] * shape[1], variates)
        return Reception(packets, shape, self.unit_snr, self.sinr_rounding)

    def draw_packets(self, count: int, variates: Variates) -> Packets:
        fading: FloatArray | None = None  # Rayleigh's
        large_scale = []
        for law, value in self._laws:
            if law.is_small_scale:
                fading = law.draw(count * self.antennas, value, variates)
            else:
                large_scale.append(law.draw(count, value, variates))

        if self.antennas > 1:
            powers = np.ones(count)
        else:
            powers = variates.exponential(count) if fading is None else fading
        for factors in large_scale:
            powers *= factors
        if self.antennas == 1:
            return Packets(powers, NO_VECTORS, are_exponential=not self._laws)

        gaussians = variates.normal(2 * count * self.antennas)
        vectors = gaussians.view(complex).reshape(count, self.antennas)
        _shape_vectors(vectors, np.empty(0) if fading is None else fading, powers)
        return Packets(powers, vectors, are_exponential=False)
