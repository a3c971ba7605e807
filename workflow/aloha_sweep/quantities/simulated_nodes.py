"""The general simulation: groups, backoff with queues, limits on attempts, and deadlines."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from aloha_sweep.api.groups import (
    GROUP,
    GROUP_SETTINGS,
    Groups,
    NodeSettings,
    axes_of,
    nodes_at,
    problem_with_total,
)
from aloha_sweep.base.arrays import IntArray
from aloha_sweep.base.axes import (
    ARRIVAL_RATE,
    BACKOFF,
    DEADLINE,
    Q0,
    RECEIVER,
    SCENARIO,
    Coordinates,
)
from aloha_sweep.base.cells import Cells, Fields, merge_fields
from aloha_sweep.base.errors import InputError
from aloha_sweep.model.family import Family
from aloha_sweep.model.nature import SIMULATED
from aloha_sweep.model.simulated_families import CountedSimulation
from aloha_sweep.model.slot_counts import link_groups, scenario_slowdown
from aloha_sweep.model.variable import Variable
from aloha_sweep.plugins.parameters import at_each_parameter_value
from aloha_sweep.quantities.node_counts import Entry, entries, flatten_counts, unflatten_counts
from aloha_sweep.quantities.node_variables import (
    DEADLINE_MISS,
    OF_EACH_GROUP,
    along_groups,
    of_group,
)
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.simulation.counts import Counts, Draws
from aloha_sweep.simulation.group_estimates import GroupEstimates, budget_problem_of, estimate_nodes
from aloha_sweep.simulation.nodes import (
    AccessPolicy,
    Group,
    Nodes,
    has_queues,
    is_memoryless,
    present,
)
from aloha_sweep.simulation.queue_counts import run_slots_of
from aloha_sweep.simulation.runs import batch_slots_of, warm_up_of

# The CPU time of a packet in independent slots, of one whose node is tracked, and of setting up.
_PACKET_SECONDS, _NODE_SECONDS, _NETWORK_SECONDS = 9e-9, 4e-8, 3e-3
_KERNELS = {"simulation.rules.compiled.groups": 8.0}
_ABSENT = "no packets, or no steady state"


def _deciding_axes(groups: Groups, cells: Cells) -> list[str]:
    names = *GROUP_SETTINGS, BACKOFF.name, *(axis.name for axis in axes_of(groups))
    return [name for name in names if name in cells]


def distinct_nodes(groups: Groups, cells: Cells) -> Iterator[tuple[Nodes, IntArray]]:
    """Yield each distinct network among the cells, with the cells that have it."""
    names = _deciding_axes(groups, cells)
    for values, members in cells.groups(*names) if names else [((), np.arange(cells.size))]:
        yield nodes_at(groups, dict(zip(names, values, strict=True))), members


def _count_networks(
    groups: Groups, receiver: Receiver, cells: Cells, draws: Draws
) -> Iterator[tuple[Nodes, IntArray, Counts, IntArray]]:
    """Simulate each network under each scenario, once for all its deadlines.

    Yields the nodes, their cells, the counts, and the place of each cell's deadline among those.
    """
    from aloha_sweep.simulation.networks import count_nodes

    names = _deciding_axes(groups, cells)
    linked = cells if "rho_db" in cells else cells.replace(rho_db=np.zeros(cells.size))
    for link, values, members in link_groups(receiver, linked, names):
        nodes = nodes_at(groups, dict(zip(names, values, strict=True)))
        if problem := problem_with_total(max(sum(group.n for group in nodes), 1)):
            raise InputError(problem)
        deadlines, place = np.empty(0, np.int64), np.zeros(members.size, np.int64)
        if DEADLINE.name in cells:
            deadlines, place = np.unique(cells[DEADLINE.name][members], return_inverse=True)
        yield nodes, members, count_nodes(nodes, link, draws, deadlines), place


def _fields(found: GroupEstimates, deadline_of_cell: IntArray) -> Fields:
    """The estimates with a row for each cell. Those of the groups have a column for each group."""
    by_row: Fields = {"is_growing": found.is_growing, "is_settled": found.is_settled}
    for name, (value, stderr) in found.rows.items():
        by_row |= {name: value, f"{name}_stderr": stderr}
    size, fields = deadline_of_cell.size, Fields()
    for name, values in by_row.items():
        if values.ndim == 1:
            rows = values[None].repeat(size, axis=0)
        else:
            rows = (
                values.T[deadline_of_cell] if values.size else np.full((size, len(values)), np.nan)
            )
        fields |= {name: rows[:, -1], f"group_{name}": rows[:, :-1]}
    fairness, stderr = (np.full(size, x) for x in found.fairness)
    return fields | {"fairness": fairness, "fairness_stderr": stderr}


def simulate_nodes(groups: Groups, receiver: Receiver, cells: Cells, draws: Draws) -> Fields:
    """Simulate the cells, and return every estimate with its error, and the verdicts.

    Cells that differ only in their deadline share one run.
    """
    if not cells.size:
        absent = (Group(0, 0, 1, AccessPolicy((0,))),) * len(groups)
        return _fields(estimate_nodes(absent, {}, 1, 0), np.empty(0, np.int64))
    parts = []
    for nodes, members, counts, place in _count_networks(groups, receiver, cells, draws):
        deadlines = int(place.max()) + 1 if DEADLINE.name in cells else 0
        found = estimate_nodes(nodes, counts, draws.stop - draws.start, deadlines)
        parts.append((members, _fields(found, place)))
    return merge_fields(cells.size, parts)


@dataclass(frozen=True, eq=False)
class SimulatedNodes(CountedSimulation):
    """The simulation of any nodes. `estimates` and `verdicts` hold totals, then each group's."""

    settings: NodeSettings = field(kw_only=True)
    entries: tuple[Entry, ...] = ()  # what its stored variables count
    verdict_keys: tuple[str, ...] = ()

    def evaluate(self, receiver: Receiver, cells: Cells, *draws: Draws) -> Fields:
        return at_each_parameter_value(
            partial(self.compute, self), receiver, self._own(cells), *draws, ours=self.names_read
        )

    def _own(self, cells: Cells) -> Cells:
        """The cells without the nodes' axes that this family lacks, which another's may hold."""
        others = {*GROUP_SETTINGS, BACKOFF.name, DEADLINE.name} - {axis.name for axis in self.axes}
        return cells.without(*others) if not others.isdisjoint(cells.names) else cells

    def _costliest_networks(self, axes: Coordinates) -> Iterator[Nodes]:
        """The networks at these coordinates that have the longest runs and the most packets."""
        at: dict[str, Any] = {}
        for axis in (x for x in self.settings.axes if x is not BACKOFF):
            values = [x for x in axes[axis.name] if 0 < x < math.inf] or axes[axis.name]
            at[axis.name] = min(values) if axis.name.endswith(Q0.name) else max(values)
        for backoff in axes[BACKOFF.name] if BACKOFF in self.axes else [None]:
            yield nodes_at(self.settings.groups, at | ({BACKOFF.name: backoff} if backoff else {}))

    def budget_problem(self, axes: Coordinates, slots: int) -> str | None:
        problems = (budget_problem_of(nodes, slots) for nodes in self._costliest_networks(axes))
        return next(filter(None, problems), None)

    def longest_batch(self, axes: Coordinates) -> int:
        networks = (present(nodes) for nodes in self._costliest_networks(axes))
        return max(1 if has_queues(nodes) else batch_slots_of(nodes) for nodes in networks)

    def batch_slots(self, at: Fields) -> np.ndarray:
        axes = {name: values.ravel().tolist() for name, values in at.items()}
        networks = [present(nodes) for nodes in self._costliest_networks(axes)]
        return np.array([(run_slots_of if has_queues(x) else batch_slots_of)(x) for x in networks])

    def derive(self, receiver: Receiver, stored: Fields, at: Fields, slots: int) -> Fields:
        cells, names = self._own(Cells(**at, **stored)), self.settings.names
        numbers = np.stack([cells[variable.name] for variable in self.stored], axis=1).tolist()
        parts, deadlines = [], int(DEADLINE in self.axes)
        for nodes, members in distinct_nodes(self.settings.groups, cells):
            for cell in members.reshape(-1, 1):
                counts = unflatten_counts(numbers[cell.item()], nodes, [*self.entries])
                found = estimate_nodes(nodes, counts, slots, deadlines)
                parts.append((cell, _fields(found, np.zeros(1, np.int64))))
        fields = merge_fields(cells.size, parts)
        for key in [key for key in fields if key.startswith(f"{GROUP.name}_")]:
            kind = key.removeprefix(f"{GROUP.name}_")
            fields |= {f"{name}_{kind}": fields[key][:, k] for k, name in enumerate(names)}
        derived = {
            x.name: fields[key] for key, x in zip(self.verdict_keys, self.verdicts, strict=True)
        }
        for key, variable in self.estimates.items():
            derived[variable.name] = fields[key]
            derived[variable.stderr.name] = fields[f"{key}_stderr"]
        return {name: values.reshape(cells.shape) for name, values in derived.items()}


def _count(family: SimulatedNodes, receiver: Receiver, cells: Cells, draws: Draws) -> Fields:
    found = cells.fields(*(variable.name for variable in family.stored), dtype=np.int64)
    for nodes, members, counts, deadline in _count_networks(
        family.settings.groups, receiver, cells, draws
    ):
        numbers = flatten_counts(counts, nodes, [*family.entries], deadline)
        for values, number in zip(found.values(), numbers, strict=True):
            values[members] = number
    return found


def _seconds(settings: NodeSettings, _: Receiver, axes: Coordinates, slots: int) -> float:
    """Estimate the CPU time from the network at the middle of each axis."""
    middle = {axis.name: (x := axes[axis.name])[len(x) // 2] for axis in settings.axes}
    nodes = present(nodes_at(settings.groups, middle))
    packets = sum(group.n * min(group.access.phases) for group in nodes)
    slot_seconds = (len(nodes) + packets) * (
        _PACKET_SECONDS if is_memoryless(nodes) else _NODE_SECONDS
    )
    if not has_queues(nodes):
        slot_seconds *= 1 + warm_up_of(nodes) / batch_slots_of(nodes)
    networks = math.prod(len(axes[axis.name]) for axis in settings.axes)
    return networks * (_NETWORK_SECONDS + slots * slot_seconds) * scenario_slowdown(axes)


def simulated_family(
    settings: NodeSettings, totals: Mapping[str, Variable], verdicts: Mapping[str, Variable]
) -> list[Family]:
    """The families for these estimates and verdicts, which are keyed by the simulator's names.

    If there are groups, each gets its own variables too.
    """
    has_deadline, names = DEADLINE_MISS.name in totals, settings.names * settings.has_groups
    each = [
        replace(x, absent_when=(), if_absent=_ABSENT)
        for key, x in totals.items()
        if key in OF_EACH_GROUP
    ]
    own = [of_group(variable, name) for name in names for variable in each]
    own_verdicts = [of_group(variable, name) for name in names for variable in verdicts.values()]
    kept = entries(len(settings.groups), len(settings.groups_with(ARRIVAL_RATE.name)), has_deadline)
    kind = "deadlines" if has_deadline else "queued" if verdicts else "saturated"
    # Nodes at q0 and under a backoff may share a file.
    prefix = f"count_{BACKOFF.name}" if BACKOFF in settings.axes else "count"
    family = SimulatedNodes(
        f"simulated_{kind} {settings.identity} {next(iter(totals.values())).name}",
        (RECEIVER, *settings.axes, *[DEADLINE] * has_deadline, *SCENARIO),
        tuple(Variable(f"{prefix}_{kind}_{x.name}", x.text, whole=True) for x in kept),
        _count,
        nature=SIMULATED,
        seconds=partial(_seconds, settings),
        row=DEADLINE if has_deadline else None,
        kernels=_KERNELS,
        estimates={**totals, **{variable.name: variable for variable in own}},
        verdicts=(*verdicts.values(), *own_verdicts),
        verdict_keys=(*verdicts, *(variable.name for variable in own_verdicts)),
        settings=settings,
        entries=tuple(kept),
    )
    return [family, along_groups(family, [*each, *verdicts.values()])] if names else [family]
