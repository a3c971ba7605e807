"""How the simulator's counts for groups of nodes are stored: one variable for each number.

The simulator counts only the groups that have nodes, in arrays. The stored counts of any other
group are 0.
"""

from collections.abc import Iterator, Mapping
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from aloha_sweep.base.arrays import IntArray
from aloha_sweep.simulation.counts import COUNTS, Counts
from aloha_sweep.simulation.nodes import Nodes
from aloha_sweep.simulation.queue_counts import QUEUE_COUNTS

_SATURATED_ROWS = {
    **COUNTS,
    "dropped": "packets dropped",
    "dropped_squared": "sum over batches of the square of the packets dropped",
    "dropped_decoded": "sum over batches of packets dropped times packets decoded",
}
_QUEUE_ROWS = {
    **{name: text for name, text in QUEUE_COUNTS.items() if not name.startswith("saturated")},
    "backlog": "sum of the delays of the delivered packets",
    "dropped": "packets dropped",
    "waited": "packets delivered from queues",
    "waited_or_dropped": "packets that left queues",
    "untimed": "packets whose delays could not be kept",
    "drop_scatter": "variance of the drop rate, times the square of the packets that left",
    "departure_scatter": "variance of the number of packets that left",
}
_AT_A_DEADLINE = {
    "missed": "packets that missed the deadline",
    "miss_scatter": "variance of their share, times the square of the packets that left",
}
_CLUSTERS = {
    "cluster_missed": "packets later than the longest delay that was often exceeded",
    "cluster_scatter": "variance of their number",
}
_TESTS = {
    "tested_departures": "packets that left when it was saturated",
    "tested_scatter": "variance of the packets that left when it was saturated",
    "tested_last": "slots for which it was saturated in the last stage of the test",
}
_PLAIN_TEST = {name: text for name, text in QUEUE_COUNTS.items() if name.startswith("saturated")}
_OVERLOADED = "overloaded_"
_TOTAL = -1


class Entry(NamedTuple):
    """One stored number, and where it lies in the simulator's arrays."""

    array: str  # the simulator's name for it
    groups: tuple[int, ...]  # its index in that array, if every group had nodes
    text: str

    @property
    def name(self) -> str:
        return self.array + "".join(f"_{x}" for x in self.groups if x != _TOTAL)

    @property
    def is_by_deadline(self) -> bool:
        return self.array.removeprefix(_OVERLOADED) in _AT_A_DEADLINE


def _rows(counts: Mapping[str, str], groups: int) -> Iterator[Entry]:
    for count, text in counts.items():
        yield Entry(count, (_TOTAL,), text)
        for group in range(groups if groups > 1 else 0):
            yield Entry(count, (group,), f"{text}, in group {group}")


def _pairs(count: str, text: str, groups: int) -> Iterator[Entry]:
    for first, second in combinations_with_replacement(range(groups), 2):
        yield Entry(count, (first, second), f"{text} in groups {first} and {second}")


def entries(groups: int, queued_groups: int, has_deadline: bool) -> list[Entry]:
    """The numbers to store for this many groups, some with queues. A group may have no nodes."""
    found: list[Entry] = []
    if queued_groups < groups:
        found += _rows(_SATURATED_ROWS, groups)
        found += _pairs("decoded_products", "sum over batches of the product decoded", groups)
    if queued_groups:
        run = [*_rows(_QUEUE_ROWS | (_AT_A_DEADLINE | _CLUSTERS if has_deadline else {}), groups)]
        run += _pairs("decoded_covariance", "covariance of the packets decoded", groups)
        found += run
        found += (
            Entry(_OVERLOADED + x.array, x.groups, f"{x.text}, in the last stage of the test")
            for x in run
        )
        for count, text in _TESTS.items():
            found += (Entry(count, (x,), f"in group {x}, {text}") for x in range(groups))
        found += (Entry(count, (), text) for count, text in _PLAIN_TEST.items())
    return list({entry.name: entry for entry in found}.values())


def _places(nodes: Nodes) -> dict[int, int]:
    """The index, in the simulator's arrays, of each group that has nodes."""
    present = (index for index, group in enumerate(nodes) if group.n)
    return {index: place for place, index in enumerate(present)} | {_TOTAL: _TOTAL}


def flatten_counts(
    counts: Counts, nodes: Nodes, kept: list[Entry], deadline: IntArray
) -> list[object]:
    """The value of each entry in `kept`. One that depends on the deadline has one for each cell."""
    places, found = _places(nodes), list[object]()
    for entry in kept:
        if entry.array in counts and all(group in places for group in entry.groups):
            value = counts[entry.array][tuple(places[group] for group in entry.groups)]
            found.append(value[deadline] if entry.is_by_deadline else value)
        else:
            found.append(0)
    return found


def unflatten_counts(numbers: list[int], nodes: Nodes, kept: list[Entry]) -> Counts:
    """Rebuild the simulator's arrays from the stored numbers, for one deadline at most."""
    places, counts = _places(nodes), Counts()
    groups = len(places) - 1
    for entry, number in zip(kept, numbers, strict=True):
        if entry.array not in counts:
            rows = groups + (entry.groups == (_TOTAL,))
            counts[entry.array] = np.zeros(
                [rows] * len(entry.groups) + [1] * entry.is_by_deadline, int
            )
        if all(group in places for group in entry.groups):
            place = tuple(places[group] for group in entry.groups)
            # A lone group's row is the total's, and a table of pairs is symmetric.
            for index in [...] if len(nodes) == 1 else [place, place[::-1]]:
                counts[entry.array][index] = number
    return counts
