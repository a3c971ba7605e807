"""Saturated nodes that send with one chance q0, simulated."""

import numpy as np

from aloha_sweep.base.axes import MU, SCENARIO, Coordinates
from aloha_sweep.base.cells import Cells, Fields
from aloha_sweep.model.nature import SIMULATED
from aloha_sweep.model.simulated_families import CountedSimulation, counts_of
from aloha_sweep.model.slot_counts import count_at_q0, named_counts, slots_seconds
from aloha_sweep.quantities.energy import SUM_RATE_AT_Q0
from aloha_sweep.quantities.success import SUCCESS, R
from aloha_sweep.quantities.throughput import AT_GIVEN_Q0, P_SUCCESS, THROUGHPUT
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.receivers.costs import values_on
from aloha_sweep.simulation.counts import Draws


def _full_slots(receiver: Receiver, cells: Cells, draws: Draws) -> Fields:
    """Simulate r_i, with i + 1 nodes that all send in every slot."""
    saturated = cells.replace(n=cells["i"] + 1, q0=np.ones(cells.size))
    return named_counts("r", count_at_q0(receiver, saturated, draws))


def _full_slots_seconds(_: Receiver, axes: Coordinates, slots: int) -> float:
    return slots_seconds(axes, slots, values_on(axes, "i") + 1, len(axes["mu"]))


def _at_q0(receiver: Receiver, cells: Cells, draws: Draws) -> Fields:
    return named_counts("grid", count_at_q0(receiver, cells, draws))


def _at_q0_seconds(_: Receiver, axes: Coordinates, slots: int) -> float:
    return slots_seconds(axes, slots, np.outer(axes["n"], axes["q0"]), len(axes["mu"]))


SIMULATED_R = CountedSimulation(
    "simulated_r",
    axes=(*R.axes, *SCENARIO),
    stored=counts_of("r"),
    compute=_full_slots,
    nature=SIMULATED,
    seconds=_full_slots_seconds,
    by_default=True,
    row=MU,
    estimates={"p_success": SUCCESS},
)

SIMULATED_AT_GIVEN_Q0 = CountedSimulation(
    "simulated_grid",
    axes=(*AT_GIVEN_Q0.axes, *SCENARIO),
    stored=counts_of("grid"),
    compute=_at_q0,
    nature=SIMULATED,
    seconds=_at_q0_seconds,
    by_default=True,
    row=MU,
    estimates={
        "p_success": P_SUCCESS,
        "throughput": THROUGHPUT,
        "sum_rate": SUM_RATE_AT_Q0,
    },
)
