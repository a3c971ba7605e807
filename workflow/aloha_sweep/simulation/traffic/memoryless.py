"""Traffic whose slots are independent. It needs only the distribution of the number of senders.

The slots of a block are grouped by their number of senders, and each group goes to the link in one
call. Blocks depend on the cell alone, and a group is always drawn whole, so that counts add up over
any cut of the slots.
"""

from abc import abstractmethod

import numpy as np

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.simulation.counts import Counts, Draws, counts_of_slots
from aloha_sweep.simulation.link import Link
from aloha_sweep.simulation.scenario import value_of
from aloha_sweep.simulation.traffic.senders import Senders, slots_by_senders
from aloha_sweep.simulation.traffic.traffic import Traffic
from aloha_sweep.simulation.variates.source import Variates
from aloha_sweep.simulation.variates.streams import State

_GAINS_IN_A_GROUP = 2**15  # enough to hide the cost of a call, and few enough to stay in the cache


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
            for group in np.flatnonzero(stops > starts).tolist():
                packets = senders.fewest + group
                if packets == 0:
                    continue
                slots = slice(starts.item(group), stops.item(group))
                found = link.count((drawn.item(group), packets), mus, slots, block_key, packets)
                sums[:2] += found
                sums[2] += packets * found[0]
                attempts += packets * (slots.stop - slots.start)
                attempts_squared += packets**2 * (slots.stop - slots.start)
        return counts_of_slots(attempts, attempts_squared, *sums)


def _block_slots(senders: Senders, antennas: int) -> int:
    chances = np.diff(senders.cdf, prepend=0)
    packets = np.maximum(senders.fewest + np.arange(chances.size), 1)
    largest_group = float((chances * packets).max()) * antennas  # in gains, for each slot
    # A power of two, so that the last bits of the chances do not decide the draws.
    return 2 ** max(round(np.log2(_GAINS_IN_A_GROUP / largest_group)), 0)
