"""Backoff: each saturated node's chance of sending depends on its phase.

Slots are then correlated, so the budget is spent on independent runs. Each starts with every node
in phase 0, and a warm-up that is not counted.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.simulation.counts import COUNTS, Counts, Draws, counts_of_run
from aloha_sweep.simulation.group_link import GroupLink
from aloha_sweep.simulation.link import Link
from aloha_sweep.simulation.nodes import AccessPolicy
from aloha_sweep.simulation.runs import run_slots, warm_up_slots
from aloha_sweep.simulation.traffic.backoff_steps import advance
from aloha_sweep.simulation.traffic.supply import Supply
from aloha_sweep.simulation.traffic.traffic import Traffic, by_threshold
from aloha_sweep.simulation.variates.source import Variates
from aloha_sweep.simulation.variates.streams import State

_NODE_SLOTS_IN_A_BLOCK = 2**21


class Backoff(Traffic):
    nodes: int

    def __init__(self, n: int, q: Sequence[float]) -> None:
        self.nodes, self.q = int(n), q
        self.access = AccessPolicy(tuple(q), is_backoff=True)
        self.rates = np.array([-math.log1p(-chance) if chance < 1 else math.inf for chance in q])
        self.run_slots, self.warm_up_slots = run_slots(q), warm_up_slots(q)

    def key(self, link: Link, mu: float, seed: int) -> State:
        return link.key(seed, self.nodes, *(f"{value + 0.0:.12g}" for value in (mu, *self.q)))

    def in_phase_0(self) -> IntArray:
        nodes = np.zeros(self.rates.size, np.int64)
        nodes[0] = self.nodes
        return nodes

    def count(self, link: Link, mus: FloatArray, draws: Draws) -> Counts:
        return by_threshold([self._count_at(link, mu, draws) for mu in mus.tolist()])

    def _count_at(self, link: Link, mu: float, draws: Draws) -> dict[str, int]:
        """The runs of a block share one supply, so a span that starts inside replays its start."""
        key, length = self.key(link, mu, draws.seed), self.run_slots
        block_slots = length * max(_NODE_SLOTS_IN_A_BLOCK // (self.nodes * length), 1)
        counts = dict.fromkeys(COUNTS, 0)
        for block in range(draws.start // block_slots, -(-draws.stop // block_slots)):
            variates = Variates(key, block)
            supply = Supply(GroupLink([link], [self.nodes], [mu]), variates.next_state())
            end = min((block + 1) * block_slots, draws.stop)
            for first in range(block * block_slots, end, length):
                ends = [min(max(slot - first, 0), length) for slot in (draws.start, draws.stop)]
                before, after = self._run(supply, variates.next_state(), ends)
                for name in COUNTS:
                    counts[name] += after[name] - before[name]
        return counts

    def _run(self, supply: Supply, state: State, ends: list[int]) -> Iterator[dict[str, int]]:
        """One run's counts, up to each of the `ends`."""
        nodes, totals = self.in_phase_0(), np.zeros(2, np.int64)
        slot = -self.warm_up_slots
        for end in ends:
            while slot < end and end > 0:
                slot, state, missing = advance(
                    supply.outcomes, nodes, self.rates, np.uint64(state), slot, end, totals
                )
                if missing:
                    supply.refill(np.array([missing]))
            yield counts_of_run(totals.item(0), totals.item(1), end)
