"""Simulations at the optimum of a receiver's formula, which need not be its true optimum."""

from dataclasses import replace

import numpy as np

from aloha_sweep.base.axes import MU, SCENARIO, Coordinates
from aloha_sweep.base.cells import Cells, Fields
from aloha_sweep.model.nature import AT_FORMULAS_OPTIMUM
from aloha_sweep.model.simulated_families import CountedSimulation, counts_of
from aloha_sweep.model.slot_counts import count_at_q0, named_counts, slots_seconds
from aloha_sweep.model.variable import Variable
from aloha_sweep.quantities.max_sum_rate import MAX_SUM_RATE, OPTIMUM, THROUGHPUT_AT_MAX
from aloha_sweep.quantities.max_throughput import MAX_THROUGHPUT, PEAK, SUM_RATE
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.receivers.costs import CLIFF_N_MU, values_on
from aloha_sweep.simulation.counts import Draws


def _at_formula(variable: Variable, long_name: str) -> Variable:
    label = f"{long_name.partition(' at ')[0]}, formula's optimum"
    return replace(variable, long_name=long_name, label=label, symbol="")


def _at_best_q0(receiver: Receiver, cells: Cells, draws: Draws) -> Fields:
    return named_counts("peak", count_at_q0(receiver, cells.replace(q0=cells["q0_opt"]), draws))


def _at_best_q0_seconds(_: Receiver, axes: Coordinates, slots: int) -> float:
    n, mu = values_on(axes, "n")[:, None], values_on(axes, "mu")
    apart = np.minimum(1 + CLIFF_N_MU / mu, n)[mu * n > 1]  # q0* < 1 needs draws of its own
    return slots_seconds(axes, slots, np.append(n, apart))


def _at_optimum(receiver: Receiver, cells: Cells, draws: Draws) -> Fields:
    there = cells.replace(**receiver.simulated_point(cells))
    return named_counts("optimum", count_at_q0(receiver, there, draws))


def _threshold_at_optimum(receiver: Receiver, at: Fields) -> np.ndarray:
    cells = Cells(**{name: at[name] for name in ("n", "rho_db", "mu_opt", "q0_at_max")})
    return receiver.simulated_point(cells)["mu"].reshape(cells.shape)


SIMULATED_PEAK = CountedSimulation(
    "simulated_peak",
    axes=(*PEAK.axes, *SCENARIO),
    stored=counts_of("peak"),
    compute=_at_best_q0,
    nature=AT_FORMULAS_OPTIMUM,
    seconds=_at_best_q0_seconds,
    needs=(PEAK,),
    by_default=True,
    row=MU,
    estimates={
        "p_success": _at_formula(
            Variable("p_success_at_q0_opt", ""), "success probability at the formula's q0"
        ),
        "throughput": _at_formula(MAX_THROUGHPUT, "throughput at the formula's q0"),
        "sum_rate": _at_formula(SUM_RATE, "sum rate at the formula's q0"),
    },
)

SIMULATED_OPTIMUM = CountedSimulation(
    "simulated_optimum",
    axes=(*OPTIMUM.axes, *SCENARIO),
    stored=counts_of("optimum"),
    compute=_at_optimum,
    nature=AT_FORMULAS_OPTIMUM,
    seconds=lambda _, axes, slots: slots_seconds(axes, slots, values_on(axes, "n") / 2),
    needs=(OPTIMUM,),
    by_default=True,
    threshold=_threshold_at_optimum,
    estimates={
        "p_success": _at_formula(
            Variable("p_success_at_max", ""), "success probability at the formula's mu and q0"
        ),
        "throughput": _at_formula(THROUGHPUT_AT_MAX, "throughput at the formula's mu and q0"),
        "sum_rate": _at_formula(MAX_SUM_RATE, "sum rate at the formula's mu and q0"),
    },
)
