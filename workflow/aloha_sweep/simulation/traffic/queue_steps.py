"""The steps of a network of queues. A slot costs time only for those who send or get a packet."""

import math
from typing import NamedTuple

import numpy as np

from aloha_sweep.base.arrays import IntArray
from aloha_sweep.base.jit import inner_kernel, kernel
from aloha_sweep.simulation.traffic.outcomes import Outcomes, has_run_out, take_slot
from aloha_sweep.simulation.variates.streams import State, uniform

_NEVER = 2**61
TOTALS = ("attempts", "decoded", "backlog")
# The entries of `Network.progress`, after those totals.
_SLOT, _MARKS_PASSED, _BUSY_NODES, _QUEUED, _SILENT_NODES, _IDLE_NODES = range(3, 9)


class Network(NamedTuple):
    # A node sends, or gets a packet, unless an event of chance exp(-rate) happens.
    send_rate: float
    arrival_rate: float
    lengths: IntArray  # of each node's queue
    busy: IntArray  # the nodes that have a packet, in no order
    places: IntArray  # where each of them is in that list
    senders: IntArray
    progress: IntArray


def _rate(chance: float) -> float:
    return -math.log1p(-chance) if chance < 1 else math.inf


def empty_network(n: int, q0: float, arrival_chance: float) -> Network:
    lengths, busy, places, senders = np.zeros((4, n), np.int64)
    progress = np.zeros(_IDLE_NODES + 1, np.int64)
    return Network(_rate(q0), _rate(arrival_chance), lengths, busy, places, senders, progress)


@inner_kernel
def _failures(rate: float, state: State) -> tuple[int, State]:
    """Before the next success, in trials that each fail with chance exp(-rate)."""
    if rate == math.inf:
        return 0, state
    chance, state = uniform(state)
    failures = -math.log(1 - chance) / rate
    return (int(failures) if 0 <= failures < _NEVER else _NEVER), state


@inner_kernel
def _depart(network: Network, node: int, busy_nodes: int) -> int:
    """Returns how many nodes are then busy."""
    network.lengths[node] -= 1
    if network.lengths[node] > 0:
        return busy_nodes
    last = network.busy[busy_nodes - 1]
    network.busy[network.places[node]] = last
    network.places[last] = network.places[node]
    return busy_nodes - 1


@inner_kernel
def _arrive(network: Network, node: int, busy_nodes: int) -> int:
    network.lengths[node] += 1
    if network.lengths[node] > 1:
        return busy_nodes
    network.busy[busy_nodes] = node
    network.places[node] = busy_nodes
    return busy_nodes + 1


@kernel
def advance(
    network: Network, outcomes: Outcomes, state: State, marks: IntArray, totals: IntArray
) -> tuple[State, int]:
    """Go on to the last of the ascending `marks`. Each gets a row of the `TOTALS` before its slot.

    Returns the state reached, and the number of packets whose outcomes ran out first, or 0.
    """
    progress, senders, n = network.progress, network.senders, network.lengths.size
    attempts, decoded, backlog = progress[0], progress[1], progress[2]
    slot, marks_passed = progress[_SLOT], progress[_MARKS_PASSED]
    busy_nodes, queued = progress[_BUSY_NODES], progress[_QUEUED]
    # The trials of all slots form one sequence, so these gaps carry over from slot to slot.
    silent_nodes, idle_nodes = progress[_SILENT_NODES], progress[_IDLE_NODES]
    if slot == 0:
        silent_nodes, state = _failures(network.send_rate, state)
        idle_nodes, state = _failures(network.arrival_rate, state)

    missing = 0
    while marks_passed < marks.size:
        if slot == marks[marks_passed]:
            totals[marks_passed, 0] = attempts
            totals[marks_passed, 1] = decoded
            totals[marks_passed, 2] = backlog
            marks_passed += 1
            continue

        packets, place, later_state = 0, silent_nodes, state
        while place < busy_nodes:
            senders[packets] = network.busy[place]
            packets += 1
            gap, later_state = _failures(network.send_rate, later_state)
            place += gap + 1
        if has_run_out(outcomes, packets):
            missing = packets
            break
        state, silent_nodes = later_state, place - busy_nodes
        attempts += packets
        backlog += queued

        # Senders take the packets' columns at random, so that no rule can favour a node.
        first, waiting = take_slot(outcomes, packets), packets
        for packet in range(first, first + packets):
            if outcomes.is_decoded[packet]:
                chance, state = uniform(state)
                chosen = int(chance * waiting)
                busy_nodes = _depart(network, senders[chosen], busy_nodes)
                waiting -= 1
                senders[chosen] = senders[waiting]
        decoded += packets - waiting
        queued -= packets - waiting

        while idle_nodes < n:
            busy_nodes = _arrive(network, idle_nodes, busy_nodes)
            queued += 1
            gap, state = _failures(network.arrival_rate, state)
            idle_nodes += gap + 1
        idle_nodes -= n
        slot += 1

    progress[0], progress[1], progress[2] = attempts, decoded, backlog
    progress[_SLOT], progress[_MARKS_PASSED] = slot, marks_passed
    progress[_BUSY_NODES], progress[_QUEUED] = busy_nodes, queued
    progress[_SILENT_NODES], progress[_IDLE_NODES] = silent_nodes, idle_nodes
    return state, missing
