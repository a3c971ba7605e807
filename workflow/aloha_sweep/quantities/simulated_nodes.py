"""Any nodes, simulated: groups, backoff with queues, limits on attempts, and deadlines."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from aloha_sweep.api.groups import GROUP_SETTINGS, Groups, axes_of, nodes_at
from aloha_sweep.base.arrays import IntArray
from aloha_sweep.base.axes import BACKOFF, DEADLINE
from aloha_sweep.base.cells import Cells, Fields, joined
from aloha_sweep.model.simulating import link_groups
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.simulation.counts import Draws
from aloha_sweep.simulation.group_estimates import GroupEstimates, estimate_nodes
from aloha_sweep.simulation.nodes import Nodes

if TYPE_CHECKING:
    from aloha_sweep.simulation.link import Link


def _deciding_axes(groups: Groups, cells: Cells) -> list[str]:
    names = *GROUP_SETTINGS, BACKOFF.name, *(axis.name for axis in axes_of(groups))
    return [name for name in names if name in cells]


def distinct_nodes(groups: Groups, cells: Cells) -> Iterator[tuple[Nodes, IntArray]]:
    """Each distinct network among the cells, with those that have it."""
    names = _deciding_axes(groups, cells)
    for values, members in cells.groups(*names) if names else [((), np.arange(cells.size))]:
        yield nodes_at(groups, dict(zip(names, values, strict=True))), members


def _networks(
    groups: Groups, receiver: Receiver, cells: Cells
) -> "Iterator[tuple[Nodes, Link, IntArray]]":
    """The same, under each distinct scenario."""
    names = _deciding_axes(groups, cells)
    if "rho_db" not in cells:  # each group has its own
        cells = cells.replace(rho_db=np.zeros(cells.size))
    for link, values, members in link_groups(receiver, cells, names):
        yield nodes_at(groups, dict(zip(names, values, strict=True))), link, members


def _fields(found: GroupEstimates, deadline_of_cell: IntArray) -> Fields:
    """With a row for each cell. A group's variables have a column for each group."""
    by_row: Fields = {"is_growing": found.is_growing, "is_settled": found.is_settled}
    for name, (value, stderr) in found.rows.items():
        by_row |= {name: value, f"{name}_stderr": stderr}
    size, fields = deadline_of_cell.size, Fields()
    for name, values in by_row.items():
        if values.ndim == 1:
            rows = np.tile(values, (size, 1))
        else:
            rows = (
                values.T[deadline_of_cell] if values.size else np.full((size, len(values)), np.nan)
            )
        fields |= {name: rows[:, -1], f"group_{name}": rows[:, :-1]}
    fairness, stderr = (np.full(size, x) for x in found.fairness)
    return fields | {"fairness": fairness, "fairness_stderr": stderr}


def simulate_nodes(groups: Groups, receiver: Receiver, cells: Cells, draws: Draws) -> Fields:
    """Every estimate, its error and the verdicts. Cells that differ in deadline share one run."""
    from aloha_sweep.simulation.networks import count_nodes

    parts = []
    for nodes, link, members in _networks(groups, receiver, cells):
        deadlines, place = np.empty(0, np.int64), np.zeros(members.size, np.int64)
        if DEADLINE.name in cells:
            deadlines, place = np.unique(cells[DEADLINE.name][members], return_inverse=True)
        counts = count_nodes(nodes, link, draws, deadlines)
        found = estimate_nodes(nodes, counts, draws.stop - draws.start, deadlines.size)
        parts.append((members, _fields(found, place)))
    return joined(cells.size, parts)
