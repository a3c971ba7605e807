"""The simulations of one search, and the limits of its thresholds."""

import math
from typing import NamedTuple

import numpy as np

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.base.axes import MU
from aloha_sweep.base.units import noise_from_db
from aloha_sweep.simulation import engine
from aloha_sweep.simulation.counts import Counts, Draws
from aloha_sweep.simulation.link import Link
from aloha_sweep.simulation.scenario import value_of
from aloha_sweep.simulation.traffic.memoryless import FixedProbability

MIN_MU, MAX_MU = MU.limits or (0.0, math.inf)
# Small loads share a table with one row for each number of packets, up to this many.
TABLE_PACKETS = 64
TABLE_LOAD = 28  # a slot at that load all but never has more
_FIRST_SLOT, _SLOTS_IN_A_ROUND = 2**60, 2**50  # far from any slot that `simulate` takes
_ROUNDS_FOR_A_SEED = (2**63 - _FIRST_SLOT) // _SLOTS_IN_A_ROUND  # slots are 64-bit integers


class Optimum(NamedTuple):
    sum_rate: float
    stderr: float
    mu: float
    q0: float
    throughput: float
    slots: int  # in all


class Sampler:
    def __init__(self, link: Link, n: int, seed: int) -> None:
        self.link, self.n, self._seed = link.with_max_packets(n), n, seed
        self.slots = 0  # simulated so far
        self._round = 0

    def count(self, nodes: int, q0: float, mus: FloatArray, start: int, stop: int) -> Counts:
        """On the slots that `simulate` takes for this seed."""
        return self._count(nodes, q0, mus, Draws(self._seed, start, stop))

    def start_round(self) -> None:
        self._round += 1

    def sample(self, nodes: int, q0: float, mus: FloatArray, slots: int) -> Counts:
        """Counts on draws that no other round has.

        When the rounds have used up the slots of one seed, they go on with a seed that is too
        large for any user to give.
        """
        seeds_used, turn = divmod(self._round, _ROUNDS_FOR_A_SEED)
        start = _FIRST_SLOT + turn * _SLOTS_IN_A_ROUND
        draws = Draws(self._seed + seeds_used * 2**63, start, start + slots, may_continue=False)
        return self._count(nodes, q0, mus, draws)

    def _count(self, nodes: int, q0: float, mus: FloatArray, draws: Draws) -> Counts:
        self.slots += draws.stop - draws.start
        return engine.count(FixedProbability(nodes, q0), self.link, mus, draws)

    def sawtooth_peaks(self, mus: FloatArray) -> FloatArray:
        """Without fading, the rate is a sawtooth in mu. These are its peaks near `mus`."""
        if not self.link.has_equal_powers:
            return np.empty(0)
        noise = noise_from_db(self.link.rho_db)
        antennas = value_of(self.link.scenario, "antennas")
        if antennas == 1:
            interferers = np.clip(np.round(1 / mus - noise), 0, self.n - 1)
            peaks = 1 / (interferers + noise)
        else:
            peaks = np.array([antennas / noise])
        return np.clip(peaks, MIN_MU, MAX_MU)


def decoded_in_a_slot(counts: Counts, slots: int) -> tuple[FloatArray, FloatArray]:
    """Its mean and its variance."""
    mean = counts["decoded"] / slots
    variance = np.maximum(counts["decoded_squared"] / slots - mean**2, 0) * slots / (slots - 1)
    return mean, variance
