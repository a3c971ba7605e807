"""The steps of a network under backoff.

Nodes in one phase are alike, and gains do not depend on the phase, so the state is the number of
nodes in each.
"""

import math

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.base.jit import kernel
from aloha_sweep.simulation.traffic.supply import Outcomes, take_slot
from aloha_sweep.simulation.variates.streams import State, uniform


@kernel
def draw_senders(
    nodes: IntArray, rates: FloatArray, senders: IntArray, state: State
) -> tuple[int, State]:
    """Node by node, skipping the silent ones: a node stays silent with chance exp(-rate)."""
    total = 0
    for phase in range(nodes.size):
        remaining, count = nodes[phase], 0
        if rates[phase] == math.inf:
            remaining, count = 0, remaining
        while remaining > 0:
            chance, state = uniform(state)
            silent = -math.log(1 - chance) / rates[phase]
            if silent >= remaining:
                break
            remaining -= int(silent) + 1
            count += 1
        senders[phase] = count
        total += count
    return total, state


@kernel
def move(nodes: IntArray, senders: IntArray, total: int, decoded: int, state: State) -> State:
    """Any `decoded` of the senders, equally likely, return to phase 0. The rest go one deeper."""
    for phase in range(nodes.size):
        nodes[phase] -= senders[phase]
        for _ in range(senders[phase]):
            chance, state = uniform(state)
            succeeds = chance * total < decoded
            nodes[0 if succeeds else min(phase + 1, nodes.size - 1)] += 1
            total -= 1
            decoded -= succeeds
    return state


@kernel
def advance(
    outcomes: Outcomes,
    nodes: IntArray,
    rates: FloatArray,
    state: State,
    slot: int,
    stop: int,
    totals: IntArray,
) -> tuple[int, State, int]:
    """Add the packets sent and decoded from slot 0 on to `totals`, until `stop`.

    Returns the slot and state reached, and the number of packets whose outcomes ran out, or 0.
    """
    senders = np.zeros(rates.size, np.int64)
    sending, decoded = np.zeros(1, np.int64), np.zeros(1, np.int64)
    while slot < stop:
        sending[0], later_state = draw_senders(nodes, rates, senders, state)
        if not take_slot(outcomes, sending, decoded):
            return slot, state, sending[0]
        state = move(nodes, senders, sending[0], decoded[0], later_state)
        if slot >= 0:
            totals[0] += sending[0]
            totals[1] += decoded[0]
        slot += 1
    return slot, state, 0
