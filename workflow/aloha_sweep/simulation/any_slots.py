"""Independent slots of any scenario.

Channels are drawn for a block of slots at once. The blocks depend on the cell alone, and are always
drawn whole, so that counts add up over any cut of the slots.
"""

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.base.jit import kernel
from aloha_sweep.simulation.any_decoding import Decoder, decode, make_decoder
from aloha_sweep.simulation.channels import Channels, Variates, draw_channels
from aloha_sweep.simulation.random import State, uniform
from aloha_sweep.simulation.scenario import Scenario, value_of
from aloha_sweep.simulation.senders import senders_at, tally

_BLOCK_GAINS = 15_000  # a few such arrays stay in the cache, and malloc keeps them at hand


@kernel
def _draw_senders(
    fewest: int, law: FloatArray, needs_silence: bool, state: State, slots: int
) -> tuple[IntArray, int]:
    """Those of each slot, and how many in all need a channel."""
    senders, heard = np.empty(slots, np.int64), 0
    for slot in range(slots):
        chance, state = uniform(state)
        senders[slot] = fewest + senders_at(law, chance)
        heard += 0 if needs_silence and senders[slot] > 1 else senders[slot]
    return senders, heard


@kernel
def _run_block(
    decoder: Decoder, channels: Channels, senders: IntArray, start: int, sums: IntArray
) -> tuple[int, int]:
    first = attempts = attempts_squared = 0
    for slot in range(senders.size):
        count = senders[slot]
        heard = 0 if decoder.needs_silence and count > 1 else count
        if slot >= start:
            attempts, attempts_squared = attempts + count, attempts_squared + count * count
            if heard:
                decode(decoder, channels, first, heard)
                for index in range(decoder.mus.size):
                    tally(sums, index, count, decoder.decoded[index])
        first += heard
    return attempts, attempts_squared


def run_blocks(
    rule: str,
    scenario: Scenario,
    fewest: int,
    law: FloatArray,
    rho_db: float,
    mus: FloatArray,
    key: State,
    start: int,
    stop: int,
) -> tuple[int, int, IntArray]:
    decoder = make_decoder(rule, scenario, rho_db, mus, fewest + law.size)
    usual_gains = (fewest + int(np.searchsorted(law, 0.5)) + 1) * value_of(scenario, "antennas")
    length = max(_BLOCK_GAINS // int(usual_gains), 1)
    sums, attempts, attempts_squared = np.zeros((3, mus.size), np.int64), 0, 0
    for block in range(start // length, -(-stop // length)):
        draw, first = Variates(key, block), block * length
        senders, heard = _draw_senders(fewest, law, rule == "collision", draw.next_state(), length)
        channels = draw_channels(scenario, heard, draw)
        sent, squared = _run_block(decoder, channels, senders[: stop - first], start - first, sums)
        attempts, attempts_squared = attempts + sent, attempts_squared + squared
    return attempts, attempts_squared, sums
