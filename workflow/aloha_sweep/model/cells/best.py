"""Cells at the optimum that the simulator finds for itself."""

from typing import Any

from aloha_sweep.base.cells import Cells, Fields, fill
from aloha_sweep.model.cells.simulated import scenario_groups
from aloha_sweep.simulation.best import Best, find_best
from aloha_sweep.simulation.counts import Draws
from aloha_sweep.simulation.scenario import departures


def best(curves: Any, cells: Cells, draws: Draws) -> Fields:
    found, rule = cells.fields(*Best._fields), curves.receiver.rule
    for (n, rho_db, precision), values, members in scenario_groups(
        cells, "n", "rho_db", "precision"
    ):
        scenario = departures(rule, n, values)
        fill(
            found, members, **find_best(rule, n, rho_db, precision, draws.seed, scenario)._asdict()
        )
    found["sum_rate_stderr"] = found.pop("stderr")
    return {f"best_{name}": values for name, values in found.items()}
