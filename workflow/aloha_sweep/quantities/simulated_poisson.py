"""Throughput and packet loss under Poisson load, simulated."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.base.axes import MU, SCENARIO, Coordinates
from aloha_sweep.base.cells import Cells, Fields
from aloha_sweep.model.kinds import Counted, counts_of
from aloha_sweep.model.nature import SIMULATED
from aloha_sweep.model.simulating import SCENARIO_KERNELS, count_cells, named, slots_seconds
from aloha_sweep.quantities.poisson import POISSON, POISSON_LOSS, POISSON_THROUGHPUT
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.receivers.costs import values_on
from aloha_sweep.simulation.counts import RULE_OF_THREE, Counts, Draws, Estimate, overflows


def _unseen_loss(load: FloatArray, slots: int) -> FloatArray:
    """The 95% upper bound on a loss of which so many slots showed nothing.

    Slots with a loss have a chance under 3 / slots. At worst they are the fullest, and lose all.
    """
    from scipy.stats import poisson

    chance = min(RULE_OF_THREE / slots, 1 - 1e-9)
    packets = poisson.isf(chance, load)  # the fullest slots have more, or just so many
    in_fuller_slots = load * poisson.sf(packets - 1, load)
    return (in_fuller_slots + packets * (chance - poisson.sf(packets, load))) / load


class _UnderLoad(Counted):
    def budget_problem(self, axes: Coordinates, slots: int) -> str | None:
        load = max(axes["load"])
        if overflows(math.ceil(load + 10 * math.sqrt(load)), slots, 1):
            return f"is too large to count exactly at a load of {load:g}"
        return None

    def estimate(self, counts: Counts, slots: int, at: Fields) -> Mapping[str, Any]:
        found = dict(super().estimate(counts, slots, at))
        loss, stderr = found["loss"]
        if (is_unseen := loss == 0).any():
            stderr = stderr.copy()
            stderr[is_unseen] = _unseen_loss(
                np.broadcast_to(at["load"], loss.shape)[is_unseen], slots
            )
        return found | {
            "loss": Estimate(loss, stderr),
            "p_success": Estimate(found["p_success"].value, stderr),
        }


def _compute(receiver: Receiver, cells: Cells, draws: Draws) -> Fields:
    from aloha_sweep.simulation.traffic.poisson import PoissonLoad

    return named("poisson", count_cells(receiver, cells, draws, PoissonLoad, ("load",)))


def _seconds(_: Receiver, axes: Coordinates, slots: int) -> float:
    return slots_seconds(axes, slots, values_on(axes, "load"), len(axes["mu"]))


SIMULATED_POISSON = _UnderLoad(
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
