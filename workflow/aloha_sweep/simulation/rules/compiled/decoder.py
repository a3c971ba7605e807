"""A built-in rule as its kernels see it, and one pass of it over the packets of a slot."""

from typing import NamedTuple

from aloha_sweep.base.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from aloha_sweep.base.jit import inner_kernel, kernel
from aloha_sweep.simulation.channels.channel import Packets
from aloha_sweep.simulation.rules.compiled import mmse, one_antenna


class Decoder(NamedTuple):
    """A rule's settings, and then the arrays that its kernels work in."""

    needs_lone_packet: bool
    is_ordered: bool
    is_unordered: bool
    noise: float
    residual: float
    max_cancellations: int
    mus: FloatArray  # ascending
    decoded: IntArray  # in the last slot, at each of them
    is_decoded: BoolArray  # each packet of the last slot, after one pass at one threshold
    per_packet: FloatArray
    spare: FloatArray
    buckets: IntArray
    factor: ComplexArray


@inner_kernel
def needs_no_filter(decoder: Decoder, count: int) -> bool:
    """A lone packet's SINR is its total power over the noise, where a filter would lose digits."""
    return decoder.factor.shape[1] == 1 or count == 1


@inner_kernel
def one_pass(decoder: Decoder, packets: Packets, first: int, count: int) -> None:
    """The slot that holds the packets first ... first + count - 1."""
    receiver = decoder.noise, decoder.residual, decoder.max_cancellations, decoder.mus
    scratch = decoder.per_packet[:count], decoder.spare
    results = decoder.decoded, decoder.is_decoded
    if needs_no_filter(decoder, count):
        one_antenna.one_pass(packets.powers[first : first + count], *receiver, *scratch, *results)
    else:
        vectors = packets.vectors[first : first + count]
        mmse.one_pass(vectors, *receiver, decoder.factor, *scratch, *results)


@kernel
def clear_in_turn(decoder: Decoder, packets: Packets, clears: BoolArray) -> None:
    """`clears` has a row for each slot."""
    slots, count = clears.shape
    for slot in range(slots):
        one_pass(decoder, packets, slot * count, count)
        for packet in range(count):
            clears[slot, packet] = decoder.is_decoded[packet]
