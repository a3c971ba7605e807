"""Decoded slots, made ahead in batches, for traffic that has to go slot by slot.

Channels are drawn afresh, so what happens to k packets does not depend on the slot or on who sent
them. A kernel therefore takes the next unused outcome for its number of senders, and returns to
Python only when those run out. It needs to know nothing of the channel or the rule.
"""

from typing import NamedTuple

import numpy as np

from aloha_sweep.base.arrays import BoolArray, IntArray
from aloha_sweep.base.jit import inner_kernel


class Outcomes(NamedTuple):
    is_decoded: BoolArray  # batches of slots, one after the other
    unused: IntArray  # by number of packets: where the next such slot starts
    end: IntArray  # and where their batch ends

    @classmethod
    def empty(cls, nodes: int, size: int) -> "Outcomes":
        unused, end = np.zeros((2, nodes + 1), np.int64)
        return cls(np.empty(size, bool), unused, end)


@inner_kernel
def has_run_out(outcomes: Outcomes, packets: int) -> bool:
    return packets > 0 and outcomes.unused[packets] == outcomes.end[packets]


@inner_kernel
def take_slot(outcomes: Outcomes, packets: int) -> int:
    """Returns where its packets start in `is_decoded`."""
    start = outcomes.unused[packets]
    outcomes.unused[packets] = start + packets
    return start
