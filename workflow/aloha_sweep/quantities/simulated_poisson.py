"""Throughput and packet loss under Poisson load, simulated."""

import math
from dataclasses import replace

from aloha_sweep.base.axes import MU, SCENARIO, Coordinates
from aloha_sweep.base.cells import Cells, Fields
from aloha_sweep.model.nature import SIMULATED
from aloha_sweep.model.simulated_families import CountedSimulation, counts_of
from aloha_sweep.model.slot_counts import SCENARIO_KERNELS, count_cells, named_counts, slots_seconds
from aloha_sweep.quantities.poisson import POISSON, POISSON_LOSS, POISSON_THROUGHPUT
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.receivers.costs import values_on
from aloha_sweep.simulation.counts import Draws, overflows


class _PoissonSimulation(CountedSimulation):
    """Under Poisson load, the load and not n limits the slots that can be counted exactly."""

    def budget_problem(self, axes: Coordinates, slots: int) -> str | None:
        load = max(axes["load"])
        if overflows(math.ceil(load + 10 * math.sqrt(load)), slots, 1):
            return f"is too large to count exactly at a load of {load:g}"
        return None


def _compute(receiver: Receiver, cells: Cells, draws: Draws) -> Fields:
    from aloha_sweep.simulation.traffic.memoryless import PoissonLoad

    return named_counts("poisson", count_cells(receiver, cells, draws, PoissonLoad, ("load",)))


def _seconds(_: Receiver, axes: Coordinates, slots: int) -> float:
    return slots_seconds(axes, slots, values_on(axes, "load"), len(axes["mu"]))


SIMULATED_POISSON = _PoissonSimulation(
    "simulated_poisson",
    axes=(*POISSON.axes, *SCENARIO),
    stored=counts_of("poisson"),
    compute=_compute,
    nature=SIMULATED,
    seconds=_seconds,
    by_default=True,
    row=MU,
    kernels=SCENARIO_KERNELS,
    estimates={
        "throughput": POISSON_THROUGHPUT,
        "loss": replace(POISSON_LOSS, is_bound_at_zero=True),
    },
)
