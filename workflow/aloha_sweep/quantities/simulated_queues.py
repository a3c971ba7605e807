"""Real queues, simulated: their delay, and whether they grow."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from aloha_sweep.base.axes import PACKETS, SCENARIO, Coordinates
from aloha_sweep.base.cells import Cells, Fields
from aloha_sweep.model.nature import SIMULATED
from aloha_sweep.model.simulated_families import CountedSimulation, counts_of
from aloha_sweep.model.slot_counts import SCENARIO_KERNELS, count_cells, named_counts, slots_seconds
from aloha_sweep.model.variable import Variable
from aloha_sweep.quantities.queueing import DELAY, MEAN_DELAY, QUEUE_P_SUCCESS
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.receivers.costs import values_on
from aloha_sweep.simulation.counts import Counts, Draws
from aloha_sweep.simulation.queue_counts import QUEUE_COUNTS, backlog_overflows, queue_run_slots
from aloha_sweep.simulation.queue_estimates import estimate_queues

# The cost of sending a packet from a queue, and of an arrival, in packets of a saturated network.
_PACKETS_PER_SENDER, _PACKETS_PER_ARRIVAL = 5, 2
_SENDERS_PER_ARRIVAL = 4  # roughly, until every node is busy
_RUN_SECONDS = 3e-3  # the CPU time for the autocovariances of one run

IS_GROWING = Variable(
    "is_growing", "1 where the queues grow without limit, else 0", whole=True, python_type=bool
)
IS_SETTLED = Variable(
    "is_settled", "1 where the queues are stable and have settled", whole=True, python_type=bool
)


class _QueueSimulation(CountedSimulation):
    """Queues are counted in long runs, and have estimates and verdicts of their own."""

    def batch_slots(self, at: Fields) -> np.ndarray:
        return np.vectorize(queue_run_slots, otypes=[int])(at["q0"])

    def budget_problem(self, axes: Coordinates, slots: int) -> str | None:
        n, arrival_rate = max(axes["n"]), max(axes["arrival_rate"])
        if backlog_overflows(n, min(axes["q0"]), arrival_rate, slots):
            return f"is too large to count the queues exactly at n = {n:,}"
        return super().budget_problem(axes, slots)

    def estimate(self, counts: Counts, slots: int, at: Fields) -> Mapping[str, Any]:
        found = estimate_queues(counts, slots, at)
        return {**found.estimates, "is_growing": found.is_growing, "is_settled": found.is_settled}


def _compute(receiver: Receiver, cells: Cells, draws: Draws) -> Fields:
    from aloha_sweep.simulation.traffic.queues import Queues

    arguments = "n", "q0", "arrival_rate"
    return named_counts(
        "queue", count_cells(receiver, cells, draws, Queues, arguments, [*QUEUE_COUNTS])
    )


def _seconds(_: Receiver, axes: Coordinates, slots: int) -> float:
    """Estimate the CPU time. Arrivals count apart, since overload brings far more than are sent."""
    n, q0, arrival_rate = np.ix_(*(values_on(axes, name) for name in ("n", "q0", "arrival_rate")))
    arrivals = n * arrival_rate
    senders = np.minimum(n * q0, _SENDERS_PER_ARRIVAL * arrivals)
    packets = _PACKETS_PER_SENDER * senders + _PACKETS_PER_ARRIVAL * arrivals
    queues = slots_seconds(axes, slots, packets) + _RUN_SECONDS * packets.size * len(axes["rho_db"])
    saturated = slots_seconds(axes, slots, n * q0, len(axes["mu"]))
    return queues * len(axes["mu"]) + saturated * arrival_rate.size


SIMULATED_QUEUES = _QueueSimulation(
    "simulated_queues",
    axes=(*DELAY.axes, *SCENARIO),
    stored=counts_of("queue", QUEUE_COUNTS),
    compute=_compute,
    nature=SIMULATED,
    seconds=_seconds,
    by_default=True,
    kernels={"simulation.traffic.node_steps": 6.0, **SCENARIO_KERNELS},
    estimates={
        "mean_delay": replace(
            MEAN_DELAY,
            if_infinite=Variable.if_infinite,
            absent_when=((IS_GROWING.name, 1, "unstable"), (IS_SETTLED.name, 0, "not settled")),
        ),
        "p_success": replace(QUEUE_P_SUCCESS, if_absent="not settled, or nothing sent"),
        "throughput": Variable(
            "queue_throughput",
            "throughput of nodes with queues",
            PACKETS,
            label="throughput",
            if_absent="not settled",
        ),
    },
    verdicts=(IS_GROWING, IS_SETTLED),
)
