"""A fixed q0 under any built-in scenario.

Channels are drawn for a block of slots at once. The blocks depend on the cell alone, and are always
drawn whole, so that counts add up over any cut of the slots.
"""

from typing import cast

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.base.jit import kernel
from aloha_sweep.simulation.channels.fading import FadingChannel
from aloha_sweep.simulation.counts import Counts, Draws, counts_of_slots
from aloha_sweep.simulation.link import Link
from aloha_sweep.simulation.rules.compiled.counting import count_block
from aloha_sweep.simulation.rules.sinr_rule import SinrRule
from aloha_sweep.simulation.traffic.memoryless import FixedProbability
from aloha_sweep.simulation.traffic.senders import senders_at
from aloha_sweep.simulation.variates.source import Variates
from aloha_sweep.simulation.variates.streams import State, uniform

_BLOCK_GAINS = 15_000  # a few such arrays stay in the cache, and malloc keeps them at hand


@kernel
def _draw_senders(
    fewest: int, cdf: FloatArray, needs_lone_packet: bool, state: State, slots: int
) -> tuple[IntArray, int]:
    """Those of each slot, and how many in all need a channel."""
    senders, packets = np.empty(slots, np.int64), 0
    for slot in range(slots):
        chance, state = uniform(state)
        senders[slot] = fewest + senders_at(cdf, chance)
        packets += 0 if needs_lone_packet and senders[slot] > 1 else senders[slot]
    return senders, packets


def count(traffic: FixedProbability, link: Link, mus: FloatArray, draws: Draws) -> Counts:
    channel, rule = cast(FadingChannel, link.channel), cast(SinrRule, link.rule)
    law, key = traffic.senders(), traffic.key(link, draws.seed)
    decoder = rule.decoder(channel, mus, law.fewest + law.cdf.size)
    typical_gains = (law.quantile(0.5) + 1) * channel.antennas
    length = max(_BLOCK_GAINS // typical_gains, 1)

    sums = np.zeros((3, mus.size), np.int64)
    attempts = attempts_squared = 0
    for block in range(draws.start // length, -(-draws.stop // length)):
        variates = Variates(key, block)
        start, stop = draws.start - block * length, draws.stop - block * length
        senders, drawn = _draw_senders(
            law.fewest, law.cdf, decoder.needs_lone_packet, variates.next_state(), length
        )
        packets = channel.draw_packets(drawn, variates)
        sent, sent_squared = count_block(decoder, packets, senders[:stop], start, sums)
        attempts += sent
        attempts_squared += sent_squared
    return counts_of_slots(attempts, attempts_squared, *sums)
