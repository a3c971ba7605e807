"""What becomes of a slot's packets, for traffic that has to go slot by slot inside a kernel.

Channels are drawn afresh, so the outcome depends only on how many of each group send. A `Supply`
therefore decodes batches of such slots ahead, under any channel and rule. The kernel takes the next
unused outcome, and returns to Python only when those run out.

Many groups seldom send in the same numbers twice. So under a built-in channel and rule they have a
`ChannelSupply`, and the kernel decodes each slot itself.
"""

from typing import Any, NamedTuple

import numpy as np

from aloha_sweep.base.arrays import BoolArray, IntArray
from aloha_sweep.base.jit import inner_kernel
from aloha_sweep.base.progress import report_if_due
from aloha_sweep.simulation.group_link import GroupLink, vectors_of
from aloha_sweep.simulation.variates.source import Variates
from aloha_sweep.simulation.variates.streams import State, cell_key

# Batches double, so that few outcomes are left unused, and few calls are made.
_FIRST_PACKETS, _MAX_PACKETS = 2**10, 2**15
_STORED_PACKETS, _ENTRIES_FOR_GROUPS = 2**23, 2**18

Sources = tuple[Any, Any, Any, Any]  # `Outcomes`, or else a decoder, `Channels` and any vectors


class Outcomes(NamedTuple):
    """A hash table of batches, by the numbers that send. For one group, that number is the code."""

    is_decoded: BoolArray  # batches of slots, one after the other
    multipliers: IntArray  # a slot's code is the sum of these times each group's senders
    codes: IntArray  # by entry, which is a code's last bits: whose batch it holds,
    unused: IntArray  # where the next slot of that batch starts,
    end: IntArray  # and where the batch ends


@inner_kernel
def _code(outcomes: Outcomes, senders: IntArray) -> int:
    code = 0
    for group in range(senders.size):
        code += senders[group] * outcomes.multipliers[group]
    return code


@inner_kernel
def take_slot(outcomes: Outcomes, senders: IntArray, decoded: IntArray) -> bool:
    """Fill in the number decoded in each group, and return True, unless such slots have run out."""
    code = _code(outcomes, senders)
    entry = np.uint64(code & (outcomes.codes.size - 1))
    packet = outcomes.unused[entry]
    if code and (outcomes.codes[entry] != code or packet == outcomes.end[entry]):
        return False
    for group in range(senders.size):
        count = 0
        for _ in range(senders[group]):
            count += outcomes.is_decoded[np.uint64(packet)]
            packet += 1
        decoded[group] = count
    outcomes.unused[entry] = packet
    return True


class Supply:
    """It keeps `Outcomes` filled, in bounded memory."""

    def __init__(self, link: GroupLink, key: State) -> None:
        self._link, self._key = link, key
        groups = len(link.mus)
        entries = 2 ** link.max_packets.bit_length() if groups == 1 else _ENTRIES_FOR_GROUPS
        multipliers = [1, *(int(cell_key(group)) >> 1 | 1 for group in range(1, groups))]
        self.outcomes = Outcomes(
            np.empty(_STORED_PACKETS + link.max_packets, bool),
            np.array(multipliers),
            *np.zeros((3, entries), np.int64),
        )
        self._batches: dict[int, slice] = {}  # by code: where the last one lies
        self._used = self._refills = 0

    @property
    def for_kernel(self) -> Sources:
        return self.outcomes, None, None, None

    def refill(self, senders: IntArray) -> None:
        """Make more slots in which so many of each group send."""
        report_if_due()  # one run can take minutes
        code, packets = int(senders @ self.outcomes.multipliers), int(senders.sum())
        batch = self._batches.get(code, slice(0, 0))
        last_size = batch.stop - batch.start
        slots = max(min(max(2 * last_size, _FIRST_PACKETS), _MAX_PACKETS) // packets, 1)
        if slots * packets != last_size:
            batch = self._batches[code] = self._allocate(slots * packets)
        self._refills += 1
        is_decoded = self._link.decode_alike(senders, slots, Variates(self._key, self._refills))
        self.outcomes.is_decoded[batch] = is_decoded.ravel()
        entry = code & (self.outcomes.codes.size - 1)
        self.outcomes.codes[entry] = code
        self.outcomes.unused[entry], self.outcomes.end[entry] = batch.start, batch.stop

    def _allocate(self, size: int) -> slice:
        if self._used + size > self.outcomes.is_decoded.size:
            # Outcomes that nobody has looked at can be dropped without bias.
            entries = np.array(list(self._batches)) & (self.outcomes.codes.size - 1)
            self.outcomes.unused[entries] = self.outcomes.end[entries] = 0
            self._batches.clear()
            self._used = 0
        self._used += size
        return slice(self._used - size, self._used)


class Channels(NamedTuple):
    powers: np.ndarray
    used: IntArray  # one number: how many of them


class ChannelSupply:
    def __init__(self, link: GroupLink, key: State) -> None:
        self._link, self._key, self._refills = link, key, 0
        self.refill(np.zeros(1, np.int64))

    def refill(self, senders: IntArray) -> None:
        """Draw new channels, for several such slots at least."""
        report_if_due()
        self._refills += 1
        count = max(_MAX_PACKETS // self._link.antennas, 4 * int(senders.sum()))
        packets = self._link.draw_packets(count, Variates(self._key, self._refills))
        channels = Channels(packets.powers, np.zeros(1, np.int64))
        self.for_kernel: Sources = None, self._link.decoder, channels, vectors_of(packets)


def supply_for(link: GroupLink, key: State) -> Supply | ChannelSupply:
    return (ChannelSupply if link.is_compiled and len(link.mus) > 1 else Supply)(link, key)
