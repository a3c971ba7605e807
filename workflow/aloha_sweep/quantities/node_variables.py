"""The variables of groups, limits on attempts and deadlines, in the analysis and the simulation.

A group's own variable is kept twice. `near_throughput` is one number for each cell, as a metric or
an optimum needs it. `group_throughput` holds that of every group, along the dimension `group`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from aloha_sweep.api.groups import GROUP
from aloha_sweep.base.axes import RATE
from aloha_sweep.base.cells import Cells, Fields
from aloha_sweep.model.family import DerivedFamily, Family
from aloha_sweep.model.variable import Variable, anywhere
from aloha_sweep.quantities.queueing import MEAN_DELAY
from aloha_sweep.quantities.throughput import P_SUCCESS, THROUGHPUT
from aloha_sweep.receivers.base import Receiver

_SHARE: dict[str, Any] = {"limits": (0, 1), "log": True, "always_log": True}
SUM_RATE = Variable("sum_rate", "sum rate", RATE, label="sum rate")
FAIRNESS = Variable("fairness", "Jain's index of the nodes' rates", label="fairness", limits=(0, 1))
DROP_RATE = Variable("drop_rate", "share of packets that are dropped", label="drop rate", **_SHARE)
DEADLINE_MISS = Variable(
    "deadline_miss", "share of packets that miss the deadline", label="deadline miss rate", **_SHARE
)
# The variables that each group has as well as the whole network, by the simulator's names.
OF_EACH_GROUP = {
    variable.name: variable
    for variable in (
        replace(THROUGHPUT, long_name="throughput"),
        replace(P_SUCCESS, long_name="success probability"),
        SUM_RATE,
        DROP_RATE,
        replace(MEAN_DELAY, if_infinite=Variable.if_infinite),
        DEADLINE_MISS,
    )
}


def of_group(variable: Variable, group: str) -> Variable:
    return replace(
        variable,
        name=f"{group}_{variable.name}",
        long_name=f"{variable.long_name} in the group {group}",
        label=f"{variable.label or variable.long_name}, {group}",
        symbol="",
    )


def _stack_groups(receiver: Receiver, cells: Cells, names: Sequence[str]) -> Fields:
    found = cells.fields(*(f"{GROUP.name}_{name}" for name in names))
    for (group,), members in cells.groups(GROUP.name):
        for name in names:
            found[f"{GROUP.name}_{name}"][members] = cells[f"{group}_{name}"][members]
    return found


@dataclass(frozen=True, eq=False)
class _AlongGroups(DerivedFamily):
    def evaluate(self, receiver: Receiver, cells: Cells, *draws: Any) -> Fields:
        names = [variable.name.removeprefix(f"{GROUP.name}_") for variable in self.stored]
        return self.compute(receiver, self.add_needed_variables(receiver, cells, *draws), names)


def _no_seconds(*_: Any) -> float:
    return 0.0


def along_groups(family: Family, variables: Sequence[Variable]) -> Family:
    """A family that stacks each group's variables, and any errors, along the dimension `group`."""
    stored = []
    for variable in variables:
        long_name = "simulated " * family.nature.is_simulated + variable.long_name
        name = f"{GROUP.name}_{variable.name}"
        stored.append(
            replace(variable, name=name, long_name=f"{long_name} of each group", absent=anywhere)
        )
        if family.nature.is_simulated and variable.python_type is not bool:
            stored.append(stored[-1].stderr)
    return _AlongGroups(
        f"along_groups {family.name}",
        (*family.axes, GROUP),
        tuple(stored),
        _stack_groups,
        nature=family.nature,
        needs=(family,),
        seconds=_no_seconds,
    )


def jains_index(rates: np.ndarray, n: np.ndarray) -> np.ndarray:
    """Jain's index of the nodes' own rates, from each group's sum rate and size on a last axis."""
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = rates / rates.sum(axis=-1, keepdims=True)
        squares = np.where(n > 0, shares**2 / n, 0).sum(axis=-1)
        return np.minimum(np.where(squares > 0, 1 / (n.sum(axis=-1) * squares), np.nan), 1.0)
