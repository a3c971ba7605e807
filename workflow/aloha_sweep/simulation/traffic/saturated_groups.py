"""Saturated nodes in groups, or with a limit on their attempts.

If no node remembers its failures, each slot is a batch. Otherwise each run is, after a warm-up that
is not counted. Counts have a row for each group, and a last one for the whole network.
"""

from collections.abc import Iterator

import numpy as np

from aloha_sweep.base.arrays import IntArray
from aloha_sweep.base.jit import inner_kernel
from aloha_sweep.simulation.counts import Counts, Draws
from aloha_sweep.simulation.group_link import GroupLink
from aloha_sweep.simulation.nodes import Nodes, is_memoryless
from aloha_sweep.simulation.runs import batch_slots_of, memory_slots, warm_up_of
from aloha_sweep.simulation.traffic.memoryless import binomial_senders
from aloha_sweep.simulation.variates.source import Variates
from aloha_sweep.simulation.variates.streams import State, uniform

# Compiled rules work best inside the cache. NumPy needs more, to hide the cost of its calls.
_GAINS_IN_A_BLOCK, _GAINS_FOR_NUMPY = 2**15, 2**18
_GUIDE_ENTRIES = 1024
_NODE_SLOTS_IN_A_BLOCK = 2**21


@inner_kernel
def _draw_senders(
    fewest: int, cdf: np.ndarray, guide: IntArray, state: State, senders: IntArray, group: int
) -> None:
    """Fill a group's column. The `guide` starts each search at its answer, or just short of it."""
    for slot in range(senders.shape[0]):
        chance, state = uniform(state)
        extra = np.uint64(guide[np.uint64(chance * _GUIDE_ENTRIES)])
        while chance >= cdf[extra]:
            extra += np.uint64(1)
        senders[slot, group] = fewest + np.int64(extra)


def block_slots(nodes: Nodes, link: GroupLink) -> int:
    """The slots that are drawn together, or the runs that share one supply."""
    if (length := batch_slots_of(nodes)) > 1 and not is_memoryless(nodes):
        return length * max(_NODE_SLOTS_IN_A_BLOCK // (link.max_packets * length), 1)
    gains = sum(group.n * group.access.chances[0] + 1 for group in nodes) * link.antennas
    room = _GAINS_IN_A_BLOCK if link.is_compiled else _GAINS_FOR_NUMPY
    return 2 ** max(round(np.log2(room / gains)), 0)


def independent_slots(
    nodes: Nodes, link: GroupLink, key: State, start: int, stop: int, may_continue: bool = True
) -> Iterator[tuple[IntArray, IntArray]]:
    """The packets sent and decoded in those slots, block by block, by slot and group.

    Blocks depend on the cell alone, and are drawn whole, so that any cut of the slots adds up.
    """
    laws = [binomial_senders(group.n, group.access.chances[0]) for group in nodes]
    chances = np.arange(_GUIDE_ENTRIES) / _GUIDE_ENTRIES
    guides = [np.searchsorted(law.cdf, chances, side="right") for law in laws]
    length = block_slots(nodes, link)
    for block in range(start // length, -(-stop // length)):
        slots = length if may_continue else min(stop - block * length, length)
        variates, senders = Variates(key, block), np.empty((slots, len(nodes)), np.int64)
        for group, (law, guide) in enumerate(zip(laws, guides, strict=True)):
            _draw_senders(*law, guide, variates.next_state(), senders, group)
        wanted = slice(max(start - block * length, 0), stop - block * length)
        yield senders[wanted], link.decode(senders, variates)[wanted]


def _count_slots(nodes: Nodes, link: GroupLink, draws: Draws) -> IntArray:
    key, size = link.key(draws.seed, nodes), 2 * len(nodes)
    products = np.zeros((size + len(nodes) + 1,) * 2, np.int64)
    kept = np.ix_(*[[*range(size), -1]] * 2)  # nothing is dropped
    for sent, decoded in independent_slots(nodes, link, key, *draws[1:]):
        # A block's sums are far below 2**53, so they are exact in floating point, which is quicker.
        batches = np.ones((size + 1, len(sent)))
        batches[: len(nodes)], batches[len(nodes) : size] = sent.T, decoded.T
        products[kept] += (batches @ batches.T).astype(np.int64)
    return products


def _count_runs(nodes: Nodes, link: GroupLink, draws: Draws) -> tuple[IntArray, IntArray]:
    """The runs of a block share one supply, so a span that starts inside replays its start."""
    from aloha_sweep.simulation.traffic import node_steps
    from aloha_sweep.simulation.traffic.supply import supply_for

    key = link.key(draws.seed, nodes, *(f"{group.mu:.12g}" for group in nodes))
    length, warm_up = batch_slots_of(nodes), warm_up_of(nodes)
    in_a_block = block_slots(nodes, link)
    products = np.zeros((3 * len(nodes) + 1,) * 2, np.int64)
    decoded_slots = np.zeros(len(nodes), np.int64)
    for block in range(draws.start // in_a_block, -(-draws.stop // in_a_block)):
        variates = Variates(key, block)
        supply = supply_for(link, variates.next_state())
        for first in range(block * in_a_block, min((block + 1) * in_a_block, draws.stop), length):
            ends = [min(max(slot - first, 0), length) for slot in (0, draws.start, draws.stop)]
            # Nodes that start together and always fail go on dropping packets together. Counting
            # from a random point of that cycle keeps it from biasing the drops.
            delay = int(uniform(variates.next_state())[0] * memory_slots(nodes))
            marks = warm_up + delay + np.array(ends)
            totals = node_steps.run(nodes, supply, variates.next_state(), marks)[:, :, :3]
            for sign, mark in ((-1, 1), (1, 2)):
                sums = totals[mark] - totals[0]
                batch = np.append(sums.T, 1)
                products += sign * np.outer(batch, batch)
                decoded_slots += sign * ends[mark] * sums[:, 1]
    return products, decoded_slots


def count(nodes: Nodes, link: GroupLink, draws: Draws) -> Counts:
    """The `GROUP_COUNTS`."""
    # Sums over the batches of each product of two of these: every group's packets sent, then those
    # decoded, those dropped, and 1.
    groups = len(nodes)
    sent, decoded, dropped = (slice(kind * groups, (kind + 1) * groups) for kind in range(3))
    if is_memoryless(nodes):
        products = _count_slots(nodes, link, draws)
        decoded_slots = products[decoded, -1]
    else:
        products, decoded_slots = _count_runs(nodes, link, draws)

    def with_total(values: IntArray) -> IntArray:
        return np.append(values.diagonal() if values.ndim == 2 else values, values.sum())

    return {
        "attempts": with_total(products[sent, -1]),
        "decoded": with_total(products[decoded, -1]),
        "attempts_squared": with_total(products[sent, sent]),
        "decoded_squared": with_total(products[decoded, decoded]),
        "decoded_attempts": with_total(products[decoded, sent]),
        "decoded_slots": with_total(decoded_slots),
        "dropped": with_total(products[dropped, -1]),
        "dropped_squared": with_total(products[dropped, dropped]),
        "dropped_decoded": with_total(products[dropped, decoded]),
        "decoded_products": products[decoded, decoded],
    }
