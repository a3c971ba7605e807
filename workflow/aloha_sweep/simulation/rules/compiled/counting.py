"""How many packets a built-in rule decodes, for all of the ascending thresholds at once."""

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.base.jit import inner_kernel, kernel
from aloha_sweep.simulation.channels.channel import Packets
from aloha_sweep.simulation.rules.compiled import mmse, one_antenna
from aloha_sweep.simulation.rules.compiled.decoder import Decoder, needs_no_filter, one_pass
from aloha_sweep.simulation.rules.compiled.sorting import sort


@inner_kernel
def tally(sums: IntArray, threshold: int, senders: int, decoded: int) -> None:
    """The rows of `sums` are the last three arguments of `counts_of_slots`."""
    sums[0, threshold] += decoded
    sums[1, threshold] += decoded * decoded
    sums[2, threshold] += decoded * senders


@inner_kernel
def _count_until_a_failure(sinrs: FloatArray, mus: FloatArray, out: IntArray) -> None:
    decoded = 0
    for index in range(mus.size - 1, -1, -1):  # a lower threshold gets at least as far
        while decoded < sinrs.size and sinrs[np.uint64(sinrs.size - 1 - decoded)] >= mus[index]:
            decoded += 1
        out[index] = decoded


@inner_kernel
def _count_all(sinrs: FloatArray, mus: FloatArray, out: IntArray) -> None:
    for index in range(mus.size):
        decoded, mu = 0, mus[index]
        if index == 0 or out[index - 1]:
            for packet in range(sinrs.size):
                decoded += sinrs[packet] >= mu
        out[index] = decoded


@inner_kernel
def count_slot(decoder: Decoder, packets: Packets, first: int, count: int) -> None:
    """The slot that holds the packets first ... first + count - 1. Their powers are used up."""
    if decoder.is_unordered:
        one_pass(decoder, packets, first, count)
        return
    powers = packets.powers[first : first + count]
    sinrs = decoder.per_packet[:count]
    receiver = decoder.noise, decoder.residual, decoder.max_cancellations
    has_one_antenna = needs_no_filter(decoder, count)

    order = powers.view(np.int64)
    if not has_one_antenna:
        mmse.number_packets(order)
    if decoder.is_ordered and packets.are_exponential:
        one_antenna.sort_exponentials(powers)
    elif decoder.is_ordered:
        sort(powers, sinrs, decoder.buckets)

    if has_one_antenna:
        one_antenna.stage_sinrs(powers, *receiver, sinrs)
    else:
        mmse.keep_numbers(order)
        vectors = packets.vectors[first : first + count]
        mmse.stage_sinrs(vectors, order, *receiver, decoder.factor, sinrs)

    if decoder.is_ordered:
        _count_until_a_failure(sinrs, decoder.mus, decoder.decoded)
    else:
        _count_all(sinrs, decoder.mus, decoder.decoded)


@kernel
def count_block(
    decoder: Decoder, packets: Packets, senders: IntArray, start: int, sums: IntArray
) -> tuple[int, int]:
    """Tally the slots from `start` on. Returns the sums of their senders, and of the squares.

    A slot that the rule cannot decode at all has no channels among the `packets`.
    """
    first = attempts = attempts_squared = 0
    for slot in range(senders.size):
        count = senders[slot]
        drawn = 0 if decoder.needs_lone_packet and count > 1 else count
        if slot >= start:
            attempts += count
            attempts_squared += count * count
            if drawn:
                count_slot(decoder, packets, first, drawn)
                for index in range(decoder.mus.size):
                    tally(sums, index, count, decoder.decoded[index])
        first += drawn
    return attempts, attempts_squared
