"""Which packets clear one threshold, when each is tried once in the order given."""

from aloha_sweep.base.arrays import BoolArray
from aloha_sweep.base.jit import inner_kernel, kernel
from aloha_sweep.simulation.channels.packets import Packets
from aloha_sweep.simulation.rules.compiled import mmse, one_antenna
from aloha_sweep.simulation.rules.compiled.decoder import Decoder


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
