"""Saturated nodes under backoff, simulated."""

import numpy as np

from aloha_sweep.base.axes import BACKOFF, MU, RECEIVER, RHO_DB, SCENARIO, Coordinates, N
from aloha_sweep.base.cells import Cells, Fields
from aloha_sweep.model.nature import SIMULATED
from aloha_sweep.model.simulated_families import CountedSimulation, counts_of
from aloha_sweep.model.slot_counts import count_cells, named_counts, slots_seconds
from aloha_sweep.quantities.backoff import BACKOFF_P_SUCCESS, BACKOFF_THROUGHPUT
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.receivers.costs import CLIFF_N_MU, values_on
from aloha_sweep.simulation.counts import Draws
from aloha_sweep.simulation.runs import budget_problem, run_slots, warm_up_slots

_SLOWDOWN = 3.5  # the relative cost of a packet, whose node must be drawn and moved between phases


class _BackoffSimulation(CountedSimulation):
    """Slots under backoff are correlated, so they are counted in independent runs."""

    def batch_slots(self, at: Fields) -> np.ndarray:
        return np.vectorize(run_slots, otypes=[int])(at["backoff"])

    def longest_batch(self, axes: Coordinates) -> int:
        return max(map(run_slots, axes["backoff"]))

    def budget_problem(self, axes: Coordinates, slots: int) -> str | None:
        problems = (budget_problem(max(axes["n"]), slots, run_slots(q)) for q in axes["backoff"])
        return next(filter(None, problems), None)


def _compute(receiver: Receiver, cells: Cells, draws: Draws) -> Fields:
    from aloha_sweep.simulation.traffic.backoff import Backoff

    return named_counts("backoff", count_cells(receiver, cells, draws, Backoff, ("n", "backoff")))


def _seconds(_: Receiver, axes: Coordinates, slots: int) -> float:
    n, mu = values_on(axes, "n")[:, None], values_on(axes, "mu")
    with_warm_ups = sum(1 + warm_up_slots(q) / run_slots(q) for q in axes["backoff"])
    least = np.mean([min(q) for q in axes["backoff"]])
    senders = 2 + np.clip(CLIFF_N_MU / mu, least * n, n)
    return slots_seconds(axes, slots, _SLOWDOWN * senders * with_warm_ups)


SIMULATED_BACKOFF = _BackoffSimulation(
    "simulated_backoff",
    axes=(RECEIVER, N, RHO_DB, MU, BACKOFF, *SCENARIO),
    stored=counts_of("backoff"),
    compute=_compute,
    nature=SIMULATED,
    seconds=_seconds,
    by_default=True,
    kernels={"simulation.released.backoff": 2.0},
    estimates={"p_success": BACKOFF_P_SUCCESS, "throughput": BACKOFF_THROUGHPUT},
)
