"""Simulating any nodes: choosing the method from what they are, and estimating from its counts.

One group with no limit on its attempts goes to the same kernels, and so has the same draws, as
the nodes of the paper. Groups with no nodes are left out, and change no draw.
"""

import zlib
from functools import partial

import numpy as np

from aloha_sweep.base.arrays import IntArray
from aloha_sweep.simulation import engine
from aloha_sweep.simulation.checkpoints import count_in_pieces
from aloha_sweep.simulation.counts import Counts, Draws
from aloha_sweep.simulation.group_link import GroupLink
from aloha_sweep.simulation.link import Link
from aloha_sweep.simulation.nodes import Nodes, has_queues, present
from aloha_sweep.simulation.queue_counts import run_slots_of
from aloha_sweep.simulation.traffic import saturated_groups
from aloha_sweep.simulation.traffic.backoff import Backoff
from aloha_sweep.simulation.traffic.memoryless import FixedProbability


def _count_one_group(nodes: Nodes, link: GroupLink, draws: Draws) -> Counts:
    n, access = nodes[0].n, nodes[0].access
    traffic = (
        Backoff(n, access.chances) if access.is_backoff else FixedProbability(n, *access.chances)
    )
    found = engine.count(traffic, link.links[0], np.array(link.mus), draws)
    none_dropped = dict.fromkeys(
        ("dropped", "dropped_squared", "dropped_decoded"), np.zeros(2, int)
    )
    rows = {name: values.repeat(2) for name, values in found.items()}
    return rows | none_dropped | {"decoded_products": found["decoded_squared"].reshape(1, 1)}


def count_nodes(nodes: Nodes, link: Link, draws: Draws, deadlines: IntArray) -> Counts:
    """Counts of the groups that are `present`, which add up over any cut of the slots.

    The `link` gives the rule and the scenario, and each group its own SNR and threshold.
    """
    if not (nodes := present(nodes)):
        return {}
    links = [link.at_snr(group.rho_db) for group in nodes]
    group_link = GroupLink(links, [group.n for group in nodes], [group.mu for group in nodes])
    if has_queues(nodes):
        from aloha_sweep.simulation.traffic import queues

        count = partial(queues.count, nodes, group_link, deadlines=deadlines)
        unit_slots = run_slots_of(nodes)
    elif len(nodes) == 1 and not nodes[0].access.has_limit:
        return _count_one_group(nodes, group_link, draws)
    else:
        count = partial(saturated_groups.count, nodes, group_link)
        unit_slots = saturated_groups.block_slots(nodes, group_link)
    key = str(zlib.crc32(f"{nodes} {deadlines.tolist()}".encode()))
    first_slots = max(engine.FIRST_PACKETS // group_link.max_packets, 1)
    return count_in_pieces(count, draws, key, first_slots, unit_slots)
