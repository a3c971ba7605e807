"""Traffic whose slots are independent. It needs only the distribution of the number of senders.

Slots are drawn in blocks. Those of a block that have equally many senders go to the link in one
call. Blocks depend on the cell alone, and each call draws all its slots, so that counts add up over
any cut of the slots.
"""

import math
from abc import abstractmethod

import numpy as np

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.simulation.counts import Counts, Draws, counts_of_slots
from aloha_sweep.simulation.link import Link
from aloha_sweep.simulation.nodes import AccessPolicy
from aloha_sweep.simulation.scenario import value_of
from aloha_sweep.simulation.traffic.senders import Senders, slots_by_senders
from aloha_sweep.simulation.traffic.traffic import Traffic
from aloha_sweep.simulation.variates.source import Variates
from aloha_sweep.simulation.variates.streams import State

_GAINS_IN_A_CALL = 2**15  # enough to hide the cost of a call, and few enough to stay in the cache


class MemorylessTraffic(Traffic):
    @abstractmethod
    def senders(self) -> Senders: ...

    @abstractmethod
    def key(self, link: Link, seed: int) -> State:
        """It leaves out mu, so that all thresholds share their draws."""

    def block_slots(self, link: Link) -> int:
        return _block_slots(self.senders(), int(value_of(link.scenario, "antennas")))

    def count(self, link: Link, mus: FloatArray, draws: Draws) -> Counts:
        senders, key = self.senders(), self.key(link, draws.seed)
        length = _block_slots(senders, int(value_of(link.scenario, "antennas")))
        attempts = attempts_squared = 0
        sums = np.zeros((3, mus.size), np.int64)
        for block in range(draws.start // length, -(-draws.stop // length)):
            variates = Variates(key, block)
            start = max(draws.start - block * length, 0)
            stop = min(draws.stop - block * length, length)
            ends = np.array([start, stop, length if draws.may_continue else stop])
            starts, stops, drawn = slots_by_senders(senders.cdf, variates.next_state(), ends)
            block_key = variates.next_state()
            for extra in np.flatnonzero(stops > starts).tolist():
                packets = senders.fewest + extra
                if packets == 0:
                    continue
                slots = slice(starts.item(extra), stops.item(extra))
                found = link.count((drawn.item(extra), packets), mus, slots, block_key, packets)
                sums[:2] += found
                sums[2] += packets * found[0]
                attempts += packets * (slots.stop - slots.start)
                attempts_squared += packets**2 * (slots.stop - slots.start)
        return counts_of_slots(attempts, attempts_squared, *sums)


def _block_slots(senders: Senders, antennas: int) -> int:
    chances = np.diff(senders.cdf, prepend=0)
    packets = np.maximum(senders.fewest + np.arange(chances.size), 1)
    largest_call = float((chances * packets).max()) * antennas  # in gains, for each slot
    # A power of two, so that the last bits of the chances do not decide the draws.
    return 2 ** max(round(np.log2(_GAINS_IN_A_CALL / largest_call)), 0)


def binomial_senders(n: int, q0: float) -> Senders:
    if q0 in (0, 1):
        return Senders(int(n * q0), np.ones(1))
    reach = 10 * math.sqrt(n * q0 * (1 - q0)) + 30
    senders = np.arange(max(int(n * q0 - reach), 0), min(int(n * q0 + reach), n))
    log_ratios = np.log((n - senders) / (senders + 1) / (1 - q0)) + math.log(q0)
    return Senders.from_log_ratios(int(senders[0]), log_ratios)


class FixedProbability(MemorylessTraffic):
    """The paper's traffic: each of n saturated nodes sends with the same chance q0."""

    nodes: int

    def __init__(self, n: int, q0: float) -> None:
        self.nodes, self.q0, self.access = int(n), q0, AccessPolicy((q0,))

    def senders(self) -> Senders:
        return binomial_senders(self.nodes, self.q0)

    def key(self, link: Link, seed: int) -> State:
        # A computed q0* may differ in its last bits between machines; the draws must not.
        return link.key(seed, self.nodes, f"{self.q0:.6g}")


class PoissonLoad(MemorylessTraffic):
    """The limit of many nodes that each send seldom."""

    nodes = math.inf

    def __init__(self, load: float) -> None:
        self.load = load  # mean packets a slot

    def senders(self) -> Senders:
        if self.load == 0:
            return Senders(0, np.ones(1))
        reach = 10 * math.sqrt(self.load) + 30
        senders = np.arange(max(int(self.load - reach), 0), int(self.load + reach))
        return Senders.from_log_ratios(int(senders[0]), math.log(self.load) - np.log(senders + 1))

    def key(self, link: Link, seed: int) -> State:
        return link.key(seed, "poisson", f"{self.load + 0.0:.12g}")
