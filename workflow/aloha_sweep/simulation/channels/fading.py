"""The built-in channel: Rayleigh fading, or the laws that a scenario names, on its antennas."""

import math

import numpy as np

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.simulation.channels import nakagami, path_loss, rician, shadowing
from aloha_sweep.simulation.channels.antennas import shape_vectors
from aloha_sweep.simulation.channels.channel import Channel
from aloha_sweep.simulation.channels.packets import NO_VECTORS, Packets, Reception
from aloha_sweep.simulation.scenario import Scenario, value_of
from aloha_sweep.simulation.ties import LAST_BITS
from aloha_sweep.simulation.variates.source import Variates

# In the order of their draws, so a new one goes last.
LAWS = (nakagami.LAW, rician.LAW, shadowing.LAW, path_loss.LAW)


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
        shape_vectors(vectors, np.empty(0) if fading is None else fading, powers)
        return Packets(powers, vectors, are_exponential=False)
