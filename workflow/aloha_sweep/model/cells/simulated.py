"""Simulated cells that depend on the decoding rule alone."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from aloha_sweep.base.arrays import IntArray
from aloha_sweep.base.axes import SCENARIO
from aloha_sweep.base.cells import Cells, Fields
from aloha_sweep.simulation.backoff import count_backoff
from aloha_sweep.simulation.counts import COUNTS, Draws
from aloha_sweep.simulation.scenario import Scenario
from aloha_sweep.simulation.slots import count_slots


def named(family: str, counts: IntArray) -> Fields:
    return {f"count_{family}_{name}": column for name, column in zip(COUNTS, counts.T, strict=True)}


def scenario_groups(
    cells: Cells, *names: str
) -> Iterator[tuple[tuple[Any, ...], Scenario, IntArray]]:
    """As `Cells.groups`, with each group's scenario."""
    varied = [axis.name for axis in SCENARIO if axis.name in cells]
    for values, members in cells.groups(*names, *varied):
        yield values[: len(names)], dict(zip(varied, values[len(names) :], strict=True)), members


def count_at_q0(rule: str, cells: Cells, draws: Draws) -> IntArray:
    """All mu share their draws."""
    counts = np.empty((cells.size, len(COUNTS)), np.int64)
    for (n, rho_db, q0), scenario, members in scenario_groups(cells, "n", "rho_db", "q0"):
        mus, row = np.unique(cells["mu"][members], return_inverse=True)
        counts[members] = count_slots(rule, n, rho_db, mus, q0, *draws, scenario)[row]
    return counts


def simulated_r(curves: Any, cells: Cells, draws: Draws) -> Fields:
    saturated = cells.replace(n=cells["i"] + 1, q0=np.ones(cells.size))
    return named("r", count_at_q0(curves.receiver.rule, saturated, draws))


def simulated_grid(curves: Any, cells: Cells, draws: Draws) -> Fields:
    return named("grid", count_at_q0(curves.receiver.rule, cells, draws))


def simulated_backoff(curves: Any, cells: Cells, draws: Draws) -> Fields:
    counts = np.empty((cells.size, len(COUNTS)), np.int64)
    for (n, rho_db, mu, q), scenario, members in scenario_groups(
        cells, "n", "rho_db", "mu", "backoff"
    ):
        counts[members] = count_backoff(curves.receiver.rule, n, rho_db, mu, q, *draws, scenario)
    return named("backoff", counts)
