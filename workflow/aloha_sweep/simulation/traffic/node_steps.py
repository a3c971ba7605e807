"""The steps of a network, node by node. A slot costs time only for those who send or get a packet.

Nodes of one group in one phase form a class, and share a chance of sending. `Network.order` holds
all nodes, class after class: for each group the deepest phase first, down to phase 0, and then the
idle nodes. A node changes class by swapping places across the boundaries.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from aloha_sweep.base.arrays import ComplexArray, IntArray
from aloha_sweep.base.jit import inner_kernel
from aloha_sweep.simulation.nodes import Nodes
from aloha_sweep.simulation.rules.compiled.groups import GroupDecoder, decode_slot
from aloha_sweep.simulation.traffic.supply import (
    ChannelSupply,
    Outcomes,
    Supply,
    take_slot,
)
from aloha_sweep.simulation.variates.streams import State, uniform

_NEVER = 2**61
# What is added up for each group. `backlog` sums its queues' lengths over the slots, and `delay`
# the delays of its delivered packets. `untimed` packets left when no delay could be measured. A
# column follows for each range of delays between the deadlines.
TOTALS = ("attempts", "decoded", "dropped", "backlog", "delay", "untimed")
_ATTEMPTS, _DECODED, _DROPPED, _BACKLOG, _DELAY, _UNTIMED, _FIRST_RANGE = range(7)

_GROUP = np.dtype(
    [
        ("first_node", np.int64),
        ("n", np.int64),
        ("deepest_class", np.int64),
        ("idle_class", np.int64),
        ("max_attempts", np.int64),
        ("counts_failures", np.bool_),
        ("is_saturated", np.bool_),
        ("arrival_rate", np.float64),  # a node gets no packet with the chance exp(-rate)
        ("gap", np.int64),  # nodes to pass over before the next one that gets a packet
        ("queued", np.int64),
    ],
    align=True,
)
_CLASS = np.dtype(
    [
        ("start", np.int64),  # in `Network.order`
        ("send_rate", np.float64),  # a node stays silent with the chance exp(-rate)
        ("gap", np.int64),  # nodes to pass over before the next one that sends
    ]
)
_NODE = np.dtype(
    [
        ("place", np.int64),  # in `Network.order`
        ("failures", np.int64),  # of its first packet
        ("queued", np.int64),
        ("first_packet", np.int32),  # in `Network.packets`
        ("last_packet", np.int32),
    ]
)
_PACKET = np.dtype([("arrival_slot", np.int64), ("next", np.int64)])
_PROGRESS = np.dtype(
    [
        ("slot", np.int64),
        ("marks_passed", np.int64),
        ("has_begun", np.bool_),
        ("awaits_outcome", np.bool_),  # the slot's senders are drawn already
        ("is_timed", np.bool_),  # whether the packets' arrival slots are kept
        ("free_packet", np.int64),  # the head of a list of those that were used before, or -1
        ("packets_used", np.int64),
    ],
    align=True,
)
# Room for arrival slots. Queues that can settle in a run need less, and growing ones get no more.
_TIMED_PACKETS, _TIMED_PACKETS_OF_A_NODE = 2**19, 16
_SHORT_DELAYS = 2048


class Network(NamedTuple):
    groups: np.ndarray
    classes: np.ndarray
    nodes: np.ndarray
    packets: np.ndarray
    progress: np.ndarray
    order: IntArray
    deadlines: IntArray  # ascending
    range_of_delay: IntArray  # of each short delay: how many deadlines it misses
    senders: IntArray  # the nodes that send in this slot, group after group
    sending: IntArray  # and how many of each group send,
    decoded: IntArray  # and succeed
    totals: IntArray


def _rate(chance: float) -> float:
    return -math.log1p(-chance) if chance < 1 else math.inf


def _at_the_start(nodes: Nodes, deadlines: IntArray | None) -> Network:
    """Queues are empty, and saturated nodes are in phase 0."""
    groups, classes, first = [], list[tuple[int, float, int]](), 0
    for group in nodes:
        access, deepest = group.access, len(classes)
        classes += [(first, _rate(chance), 0) for chance in reversed(access.phases)]
        classes.append((first + group.n * group.is_saturated, 0.0, 0))
        limit = int(min(access.max_attempts, _NEVER))
        kind = not access.is_memoryless, group.is_saturated, _rate(group.arrival_rate or 0)
        groups.append((first, group.n, deepest, len(classes) - 1, limit, *kind, 0, 0))
        first += group.n

    progress, each_node = np.zeros(1, _PROGRESS), np.zeros(first, _NODE)
    progress["is_timed"], progress["free_packet"] = deadlines is not None, -1
    each_node["place"] = order = np.arange(first)
    room = 0 if deadlines is None else _TIMED_PACKETS + _TIMED_PACKETS_OF_A_NODE * first
    deadlines = np.empty(0, np.int64) if deadlines is None else deadlines
    return Network(
        np.array(groups, _GROUP),
        np.array(classes, _CLASS),
        each_node,
        np.empty(room, _PACKET),
        progress,
        order,
        deadlines,
        np.searchsorted(deadlines, np.arange(_SHORT_DELAYS if room else 0)),
        np.empty(first, np.int64),
        np.zeros(len(nodes), np.int64),
        np.zeros(len(nodes), np.int64),
        np.zeros((len(nodes), _FIRST_RANGE + deadlines.size + 1), np.int64),
    )


@inner_kernel
def _gap(rate: float, state: State) -> tuple[int, State]:
    """The trials before the next event, when each passes without one with the chance exp(-rate)."""
    if rate == math.inf:
        return 0, state
    chance, state = uniform(state)
    trials = -math.log(1 - chance) / rate
    return (int(trials) if 0 <= trials < _NEVER else _NEVER), state


@inner_kernel
def _swap(network: Network, node: int, place: int) -> None:
    own, other = network.nodes[np.uint64(node)], network.order[np.uint64(place)]
    network.order[np.uint64(own.place)] = other
    network.nodes[np.uint64(other)].place = own.place
    network.order[np.uint64(place)], own.place = node, place


@inner_kernel
def _move_deeper(network: Network, node: int, its_class: int) -> None:
    """From idle to phase 0, or on by one phase."""
    boundary = network.classes[np.uint64(its_class)]
    _swap(network, node, boundary.start)
    boundary.start += 1


@inner_kernel
def _keep_arrival_slot(network: Network, node: int) -> None:
    progress, own = network.progress[0], network.nodes[np.uint64(node)]
    packet = progress.free_packet
    if packet >= 0:
        progress.free_packet = network.packets[np.uint64(packet)].next
    elif progress.packets_used < network.packets.size:
        packet = progress.packets_used
        progress.packets_used += 1
    else:
        progress.is_timed = False
        return
    network.packets[np.uint64(packet)].arrival_slot = progress.slot
    if own.queued:
        network.packets[np.uint64(own.last_packet)].next = packet
    else:
        own.first_packet = packet
    own.last_packet = packet


@inner_kernel
def _take_delay(network: Network, node: int) -> int:
    """Of its first packet, whose room is then free."""
    progress, own = network.progress[0], network.nodes[np.uint64(node)]
    first = own.first_packet
    packet = network.packets[np.uint64(first)]
    own.first_packet, packet.next = packet.next, progress.free_packet
    progress.free_packet = first
    return progress.slot - packet.arrival_slot


@inner_kernel
def _deadlines_missed(network: Network, delay: int) -> int:
    if delay < _SHORT_DELAYS:
        return network.range_of_delay[np.uint64(delay)]
    low, high = 0, network.deadlines.size
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if network.deadlines[middle] < delay else (low, middle)
    return low


@inner_kernel
def _depart(network: Network, index: int, node: int, is_decoded: bool) -> None:
    """A node's first packet leaves, and the node goes back to phase 0 or becomes idle."""
    group, own = network.groups[index], network.nodes[np.uint64(node)]
    last_class = group.idle_class - 1
    if not group.is_saturated:
        own.queued -= 1
        group.queued -= 1
        last_class += own.queued == 0
        if network.progress[0].is_timed:
            delay = _take_delay(network, node)
            if is_decoded:
                network.totals[index, _DELAY] += delay
                network.totals[index, _FIRST_RANGE + _deadlines_missed(network, delay)] += 1
        else:
            network.totals[index, _UNTIMED] += 1
    its_class = max(group.idle_class - 1 - own.failures, group.deepest_class)
    for next_class in range(its_class + 1, last_class + 1):
        boundary = network.classes[np.uint64(next_class)]
        boundary.start -= 1
        _swap(network, node, boundary.start)
    own.failures = 0


@inner_kernel
def _fail(network: Network, index: int, node: int) -> None:
    group, own = network.groups[index], network.nodes[np.uint64(node)]
    if own.failures + 1 == group.max_attempts:
        network.totals[index, _DROPPED] += 1
        _depart(network, index, node, False)
        return
    its_class = group.idle_class - 1 - own.failures
    if its_class > group.deepest_class:
        _move_deeper(network, node, its_class)
    own.failures += 1


@inner_kernel
def _draw_senders(network: Network, state: State) -> State:
    """The trials of all slots form one sequence, so a gap carries over from slot to slot."""
    packets = 0
    for index in range(np.uint64(network.groups.size)):
        group, before = network.groups[index], packets
        for number in range(np.uint64(group.deepest_class), np.uint64(group.idle_class)):
            phase, end = network.classes[number], network.classes[number + np.uint64(1)].start
            place = phase.start + phase.gap
            while place < end:
                network.senders[np.uint64(packets)] = network.order[np.uint64(place)]
                packets += 1
                gap, state = _gap(phase.send_rate, state)
                place += gap + 1
            phase.gap = place - end
        network.sending[index] = packets - before
    return state


@inner_kernel
def _finish_slot(network: Network, state: State) -> State:
    """The decoded packets leave, the others fail, and then new ones arrive."""
    first = np.uint64(0)
    for index in range(np.uint64(network.groups.size)):
        group, waiting = network.groups[index], network.sending[index]
        network.totals[index, _BACKLOG] += group.queued
        if waiting:
            senders = network.senders[first:]
            first += np.uint64(waiting)
            network.totals[index, _ATTEMPTS] += waiting
            network.totals[index, _DECODED] += network.decoded[index]
            for _ in range(network.decoded[index]):  # any of the senders, equally likely
                chance, state = uniform(state)
                chosen = np.uint64(chance * waiting)
                _depart(network, index, senders[chosen], True)
                waiting -= 1
                senders[chosen] = senders[np.uint64(waiting)]
            for sender in range(waiting if group.counts_failures else 0):
                _fail(network, index, senders[sender])

        if not group.is_saturated:
            while group.gap < group.n:
                node = group.first_node + group.gap
                if network.progress[0].is_timed:
                    _keep_arrival_slot(network, node)
                own = network.nodes[np.uint64(node)]
                own.queued += 1
                group.queued += 1
                if own.queued == 1:
                    _move_deeper(network, node, group.idle_class)
                gap, state = _gap(group.arrival_rate, state)
                group.gap += gap + 1
            group.gap -= group.n
    return state


@inner_kernel
def _advance(
    network: Network,
    outcomes: Outcomes | None,
    decoder: GroupDecoder | None,
    channels: Any,
    vectors: ComplexArray | None,
    state: State,
    marks: IntArray,
    totals: IntArray,
) -> State:
    """Go on to the last of the `marks`, unless the supply runs out first.

    There are either `outcomes`, or a `decoder` with its `Channels`. The other way is not compiled.
    """
    progress = network.progress[0]
    if not progress.has_begun:
        progress.has_begun = True
        for group in network.groups:
            for phase in network.classes[group.deepest_class : group.idle_class]:
                phase.gap, state = _gap(phase.send_rate, state)
            group.gap, state = _gap(group.arrival_rate, state)

    while progress.marks_passed < marks.size:
        mark = marks[progress.marks_passed]
        while progress.slot < mark:
            if not progress.awaits_outcome:
                state = _draw_senders(network, state)
            progress.awaits_outcome = True
            if outcomes is not None and not take_slot(outcomes, network.sending, network.decoded):
                return state
            if decoder is not None:
                if channels.used[0] + network.sending.sum() > channels.powers.size:
                    return state
                channels.used[0], state = decode_slot(
                    decoder, channels.powers, vectors, channels.used[0], network.sending, state
                )
                for index in range(network.decoded.size):
                    network.decoded[index] = decoder.rule.decoded[index]
            progress.awaits_outcome = False
            state = _finish_slot(network, state)
            progress.slot += 1
        for index in range(totals.shape[1]):
            for column in range(totals.shape[2]):
                totals[progress.marks_passed, index, column] = network.totals[index, column]
        progress.marks_passed += 1
    return state


def run(
    nodes: Nodes,
    supply: Supply | ChannelSupply,
    state: State,
    marks: IntArray,
    deadlines: IntArray | None = None,
) -> IntArray:
    """One run's totals before each of the ascending `marks`: by mark, group and column.

    The columns are the `TOTALS`, and then the delivered packets that missed none, one, ... of the
    ascending `deadlines`. Delays are measured only if `deadlines` is an array, if an empty one.
    """
    network = _at_the_start(nodes, deadlines)
    totals = np.empty((marks.size, *network.totals.shape), np.int64)
    while True:
        state = _advance(network, *supply.for_kernel, np.uint64(state), marks, totals)
        if not network.progress["awaits_outcome"][0]:
            return totals
        supply.refill(network.sending)
