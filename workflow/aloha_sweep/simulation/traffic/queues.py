"""Real queues: a node sends its first packet by its access policy, and then may get a new one.

The budget is spent on long runs that start empty. Only a fixed number of batch sums is kept of
each, so memory does not grow with the slots.

A large network can look stable for far longer than any run. So a group is also simulated saturated,
and its queues are stable only if packets then leave faster than they would arrive. With several
groups that test is too strict while the others are saturated too. So it goes in stages, as in
Szpankowski's dominant systems (1994): those that pass get their queues back for the next.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.simulation import engine
from aloha_sweep.simulation.counts import Counts, Draws
from aloha_sweep.simulation.group_link import GroupLink
from aloha_sweep.simulation.link import Link
from aloha_sweep.simulation.nodes import (
    AccessPolicy,
    Group,
    Nodes,
    are_plain_queues,
    is_memoryless,
)
from aloha_sweep.simulation.queue_counts import (
    TAIL_LEVELS,
    batch_ends,
    counts_of_batches,
    counts_of_groups,
    queue_run_slots,
    run_slots_of,
)
from aloha_sweep.simulation.runs import warm_up_of
from aloha_sweep.simulation.traffic import node_steps
from aloha_sweep.simulation.traffic.memoryless import FixedProbability
from aloha_sweep.simulation.traffic.node_steps import TOTALS
from aloha_sweep.simulation.traffic.saturated_groups import independent_slots
from aloha_sweep.simulation.traffic.supply import supply_for
from aloha_sweep.simulation.traffic.traffic import Traffic, by_threshold
from aloha_sweep.simulation.variates.source import Variates
from aloha_sweep.simulation.variates.streams import State

_PILOT_SLOTS, _PILOT_ATTEMPTS_OF_A_NODE, _PILOT_PACKETS = 2**14, 32, 2**24


def _key(nodes: Nodes, link: GroupLink, seed: int, *place: str) -> State:
    mus = (f"{group.mu:.12g}" for group in nodes)
    if not are_plain_queues(nodes):
        return link.key(seed, nodes, "queues", *mus, *place)
    (group,) = nodes
    rates = (f"{x + 0.0:.12g}" for x in (*group.access.chances, group.arrival_rate or 0))
    return link.links[0].key(seed, group.n, "queues", *mus, *rates)


def _totals(
    nodes: Nodes, link: GroupLink, variates: Variates, marks: IntArray, deadlines: IntArray | None
) -> IntArray:
    """Of one run, as `node_steps.run` gives them."""
    if not is_memoryless(nodes):
        supply = supply_for(link, variates.next_state())
        return node_steps.run(nodes, supply, variates.next_state(), marks, deadlines)
    ranges = 1 if deadlines is None else deadlines.size + 1
    steps = np.zeros((marks.size + 1, len(nodes), len(TOTALS) + ranges), np.int64)
    slot = int(marks[0])  # independent slots need no warm-up
    for block in independent_slots(nodes, link, variates.next_state(), slot, int(marks[-1])):
        first, last = np.searchsorted(marks, [slot, slot + len(block[0]) - 1], side="right")
        cuts = np.append(0, marks[first:last] - slot)
        for column, packets in enumerate(block):
            steps[first : last + 1, :, column] += np.add.reduceat(packets, cuts)
        slot += len(block[0])
    return steps[:-1].cumsum(axis=0)


def _count_runs(
    nodes: Nodes,
    link: GroupLink,
    draws: Draws,
    length: int,
    deadlines: IntArray | None,
    counts_of_run: Callable[[IntArray, IntArray, bool], Counts],
) -> Counts:
    """A span that starts inside a run replays its start, and gives what the counts gain.

    `counts_of_run` takes the batches' sums, their slots, and whether the run is a remainder.
    """
    key, counts = _key(nodes, link, draws.seed), dict[str, IntArray]()
    warm_up = warm_up_of(tuple(group for group in nodes if group.is_saturated))
    for run in range(draws.start // length, -(-draws.stop // length)):
        signs = {min(draws.stop - run * length, length): 1}
        if draws.start > run * length:
            signs[draws.start - run * length] = -1
        ends = {slots: warm_up + batch_ends(run, slots, length) for slots in signs}
        marks = np.unique(list(ends.values()))
        totals = _totals(nodes, link, Variates(key, run), marks, deadlines)
        for slots, sign in signs.items():
            sums = np.diff(totals[np.searchsorted(marks, ends[slots])], axis=0)
            found = counts_of_run(sums, np.diff(ends[slots]), run > 0 and slots < length)
            for name, value in found.items():
                counts[name] = counts.get(name, 0) + sign * value
    return counts


def _saturated_counts(group: Group, link: Link, mus: FloatArray, draws: Draws) -> Counts:
    found = engine.count(FixedProbability(group.n, group.access.chances[0]), link, mus, draws)
    return {f"saturated_{name}": found[name] for name in ("decoded", "decoded_squared")}


class Queues(Traffic):
    """Nodes that are alike, and send with one chance until they succeed."""

    nodes: int

    def __init__(self, n: int, q0: float, arrival_rate: float) -> None:
        self.nodes, self.q0, self.arrival_rate = int(n), q0, arrival_rate
        self.run_slots = queue_run_slots(q0)

    def count(self, link: Link, mus: FloatArray, draws: Draws) -> Counts:
        def counts_of_run(sums: IntArray, slots: IntArray, is_remainder: bool) -> Counts:
            batches = dict(zip(TOTALS, sums[:, 0].T, strict=False), slots=slots)
            return counts_of_batches(batches, is_remainder)

        counts, length = [], self.run_slots
        for mu in mus.tolist():
            group = Group(self.nodes, link.rho_db, mu, AccessPolicy((self.q0,)), self.arrival_rate)
            at_mu = GroupLink([link], [self.nodes], [mu])
            counts.append(_count_runs((group,), at_mu, draws, length, None, counts_of_run))
        return by_threshold(counts) | _saturated_counts(group, link, mus, draws)


def _saturating(nodes: Nodes, chosen: list[int]) -> Nodes:
    return tuple(
        replace(group, arrival_rate=None) if index in chosen else group
        for index, group in enumerate(nodes)
    )


def _keeping_up(nodes: Nodes, link: GroupLink, seed: int, tested: list[int]) -> list[int]:
    """Those of the `tested` groups that seem to keep up with their arrivals when saturated.

    This short run only orders the stages. It is the same for any budget, so that counts add up.
    """
    stage = _saturating(nodes, tested)
    chances = [group.access.chances[0] for group in nodes]
    packets = sum(group.n * chance for group, chance in zip(nodes, chances, strict=True))
    wanted = max(_PILOT_SLOTS, _PILOT_ATTEMPTS_OF_A_NODE / min(filter(None, chances), default=1))
    slots = int(min(wanted, _PILOT_PACKETS / (packets + 1)))
    start = slots // 2 + warm_up_of(tuple(group for group in stage if group.is_saturated))
    variates = Variates(_key(stage, link, seed, "pilot"), 0)
    before, after = _totals(stage, link, variates, np.array([start, start + slots]), None)
    left = (after - before)[:, [TOTALS.index("decoded"), TOTALS.index("dropped")]].sum(axis=1)
    return [x for x in tested if left[x] > nodes[x].n * (nodes[x].arrival_rate or 0) * slots]


def count(nodes: Nodes, link: GroupLink, draws: Draws, deadlines: IntArray) -> Counts:
    """The counts of the network itself, those of its last stage, and each group's test.

    The ascending `deadlines` only measure, and change no other count.
    """

    def count_stage(stage: Nodes) -> Counts:
        is_timed = deadlines.size or any(group.access.has_limit for group in stage)
        levels = np.union1d(deadlines, TAIL_LEVELS) if deadlines.size else deadlines

        def counts_of_run(sums: IntArray, slots: IntArray, is_remainder: bool) -> Counts:
            batches = dict(zip(TOTALS, np.moveaxis(sums, 2, 0), strict=False))
            delivered = sums[:, :, len(TOTALS) :]
            return counts_of_groups(
                stage, batches, delivered, slots, is_remainder, levels, deadlines
            )

        timed = levels if is_timed else None
        return _count_runs(stage, link, draws, run_slots_of(nodes), timed, counts_of_run)

    own = count_stage(nodes)
    last_stage = {name: np.zeros_like(values) for name, values in own.items()}
    tests = np.zeros((3, len(nodes)), np.int64)
    saturated = {"saturated_decoded": np.array(0), "saturated_decoded_squared": np.array(0)}
    tested = [index for index, group in enumerate(nodes) if group.may_grow]
    if are_plain_queues(nodes):  # whose test has always had draws of its own
        found = _saturated_counts(nodes[0], link.links[0], np.array(link.mus), draws)
        saturated, tested = {name: values[0] for name, values in found.items()}, []
    while tested:
        passing = _keeping_up(nodes, link, draws.seed, tested) if len(tested) > 1 else []
        last_stage, judged = count_stage(_saturating(nodes, tested)), passing or tested
        tests[0, judged] = (last_stage["decoded"] + last_stage["dropped"])[judged]
        tests[1, judged] = last_stage["departure_scatter"][judged]
        tested = [index for index in tested if index not in judged]
        tests[2, judged] = 0 if tested else draws.stop - draws.start
    return {
        **own,
        **{f"overloaded_{name}": values for name, values in last_stage.items()},
        **dict(zip(("tested_departures", "tested_scatter", "tested_last"), tests, strict=True)),
        **saturated,
    }
