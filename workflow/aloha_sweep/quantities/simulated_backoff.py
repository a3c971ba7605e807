"""Saturated nodes under backoff, simulated."""

import numpy as np

from aloha_sweep.base.axes import SCENARIO, Coordinates
from aloha_sweep.base.cells import Cells, Fields
from aloha_sweep.model.kinds import Counted, counts_of
from aloha_sweep.model.nature import SIMULATED
from aloha_sweep.model.simulating import named, scenario_groups, slots_seconds
from aloha_sweep.quantities.backoff import BACKOFF_P_SUCCESS, BACKOFF_THROUGHPUT, FIXED_POINT
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.receivers.costs import CLIFF_N_MU, values_on
from aloha_sweep.simulation.counts import COUNTS, Draws
from aloha_sweep.simulation.runs import run_slots, warm_up_slots

_SLOWDOWN = 3.5  # of a packet, for drawing and moving its node


def _compute(receiver: Receiver, cells: Cells, draws: Draws) -> Fields:
    from aloha_sweep.simulation.backoff import count_backoff

    counts = np.empty((cells.size, len(COUNTS)), np.int64)
    groups = scenario_groups(cells, "n", "rho_db", "mu", "backoff")
    for (n, rho_db, mu, q), scenario, members in groups:
        counts[members] = count_backoff(receiver.rule, n, rho_db, mu, q, *draws, scenario)
    return named("backoff", counts)


def _seconds(_: Receiver, axes: Coordinates, slots: int) -> float:
    n, mu = values_on(axes, "n")[:, None], values_on(axes, "mu")
    with_warm_ups = sum(1 + warm_up_slots(q) / run_slots(q) for q in axes["backoff"])
    least = np.mean([min(q) for q in axes["backoff"]])
    senders = 2 + np.clip(CLIFF_N_MU / mu, least * n, n)
    return slots_seconds(axes, slots, _SLOWDOWN * senders * with_warm_ups)


SIMULATED_BACKOFF = Counted(
    "simulated_backoff",
    axes=(*FIXED_POINT.axes, *SCENARIO),
    stored=counts_of("backoff"),
    compute=_compute,
    nature=SIMULATED,
    seconds=_seconds,
    by_default=True,
    estimates={"p_success": BACKOFF_P_SUCCESS, "throughput": BACKOFF_THROUGHPUT},
)
