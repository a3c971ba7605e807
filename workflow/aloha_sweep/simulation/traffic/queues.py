"""Real queues: each node with a packet sends with chance q0, and then gets one with another chance.

The budget is spent on long runs that start empty. Only a fixed number of batch sums is kept of
each, so memory does not grow with the slots. As many slots of the saturated network are simulated
too, since they alone can tell whether the queues are stable.
"""

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.simulation import engine
from aloha_sweep.simulation.counts import Counts, Draws
from aloha_sweep.simulation.link import Link
from aloha_sweep.simulation.queue_counts import batch_ends, counts_of_batches, queue_run_slots
from aloha_sweep.simulation.traffic.fixed_probability import FixedProbability
from aloha_sweep.simulation.traffic.queue_steps import TOTALS, advance, empty_network
from aloha_sweep.simulation.traffic.supply import Supply
from aloha_sweep.simulation.traffic.traffic import Traffic, by_threshold
from aloha_sweep.simulation.variates.source import Variates


class Queues(Traffic):
    nodes: int

    def __init__(self, n: int, q0: float, arrival_rate: float) -> None:
        self.nodes, self.q0, self.arrival_rate = int(n), q0, arrival_rate
        self.run_slots = queue_run_slots(q0)

    def count(self, link: Link, mus: FloatArray, draws: Draws) -> Counts:
        saturated = engine.count(FixedProbability(self.nodes, self.q0), link, mus, draws)
        return by_threshold([self._count_at(link, mu, draws) for mu in mus.tolist()]) | {
            "saturated_decoded": saturated["decoded"],
            "saturated_decoded_squared": saturated["decoded_squared"],
        }

    def _count_at(self, link: Link, mu: float, draws: Draws) -> dict[str, int]:
        """A span that starts inside a run replays its start, and gives what the counts gain."""
        place = (f"{value + 0.0:.12g}" for value in (mu, self.q0, self.arrival_rate))
        key, length = link.key(draws.seed, self.nodes, "queues", *place), self.run_slots
        counts: dict[str, int] = {}
        for run in range(draws.start // length, -(-draws.stop // length)):
            signs = {min(draws.stop - run * length, length): 1}
            if draws.start > run * length:
                signs[draws.start - run * length] = -1
            ends = {slots: batch_ends(run, slots, length) for slots in signs}
            marks = np.unique(list(ends.values()))
            totals = self._run(link, mu, Variates(key, run), marks)
            for slots, sign in signs.items():
                sums = np.diff(totals[np.searchsorted(marks, ends[slots])], axis=0)
                batches = dict(zip(TOTALS, sums.T, strict=True), slots=np.diff(ends[slots]))
                is_remainder = run > 0 and slots < length
                for name, value in counts_of_batches(batches, is_remainder).items():
                    counts[name] = counts.get(name, 0) + sign * value
        return counts

    def _run(self, link: Link, mu: float, variates: Variates, marks: IntArray) -> IntArray:
        """The `TOTALS` from the start of a run up to each mark."""
        network = empty_network(self.nodes, self.q0, self.arrival_rate)
        supply = Supply(link, mu, self.nodes, variates.next_state())
        totals = np.empty((marks.size, len(TOTALS)), np.int64)
        state = variates.next_state()
        while True:
            state, missing = advance(network, supply.outcomes, np.uint64(state), marks, totals)
            if not missing:
                return totals
            supply.refill(missing)
