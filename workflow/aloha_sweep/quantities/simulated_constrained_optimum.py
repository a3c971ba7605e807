"""The optimum that the simulator finds at a required success probability, or given code rates."""

from dataclasses import replace

import numpy as np

from aloha_sweep.base.axes import CONSTRAINTS, PRECISION, SCENARIO, Coordinates
from aloha_sweep.base.cells import Cells, Fields, fill_fields
from aloha_sweep.base.units import code_rates, threshold_for_rate
from aloha_sweep.model.nature import SIMULATED_OPTIMUM
from aloha_sweep.model.simulated_families import SimulatedSearch
from aloha_sweep.model.slot_counts import PACKET_SECONDS, link_groups, scenario_slowdown
from aloha_sweep.model.variable import Variable
from aloha_sweep.quantities.constrained_optimum import CONSTRAINED
from aloha_sweep.quantities.simulated_max_sum_rate import BEST, search_optimum
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.receivers.costs import values_on
from aloha_sweep.simulation.counts import Draws

_SLOWDOWN = 4  # relative to the unconstrained search, since on a constraint errors are first-order
_FAILURES = 100  # a search sees about _FAILURES / precision**2 failures in all its rounds
_RAREST_FAILURE = 1e-3  # if failures are rarer than this, a search ends at its budget
_SHARE_UNDER_A_CLIFF = 0.15


def _compute(receiver: Receiver, cells: Cells, draws: Draws) -> Fields:
    from aloha_sweep.simulation.optimum.constrained import find_constrained_optimum
    from aloha_sweep.simulation.optimum.sampling import Optimum

    found, names = cells.fields(*Optimum._fields), ("n", "precision", "min_success", "code_rates")
    for link, (n, precision, min_success, rates), members in link_groups(receiver, cells, names):
        if min_success or rates:
            mus = np.array([*map(threshold_for_rate, rates)]) if rates else None
            best = find_constrained_optimum(link, n, precision, draws.seed, min_success, mus)
        else:
            best = search_optimum(link, n, precision, draws.seed)
        fill_fields(found, members, **best._asdict())
    found["sum_rate_stderr"] = found.pop("stderr")
    return {f"best_constrained_{name}": values for name, values in found.items()}


def _seconds(receiver: Receiver, axes: Coordinates, slots: int) -> float:
    """Estimate the CPU time. Near a min_success of 1, most slots go on seeing enough failures."""
    rates, least = axes["code_rates"], values_on(axes, "min_success")
    searches = sum(np.where((least > 0) & (not each), _SLOWDOWN, 1).sum() for each in rates)
    packets = _FAILURES / axes["precision"][0] ** 2 * least / np.maximum(1 - least, _RAREST_FAILURE)
    # Under ordered SIC's cliff, the chance of failure is steep in mu and need not be known so well.
    packets = (
        packets.sum() * len(rates) * (_SHARE_UNDER_A_CLIFF if receiver.rule == "ordered" else 1)
    )
    networks = len(axes["n"]) * len(axes["rho_db"]) * scenario_slowdown(axes)
    return float(
        searches * BEST.seconds(receiver, axes, slots) + networks * packets * PACKET_SECONDS
    )


def _simulated(twin: Variable, name: str) -> Variable:
    long_name = f"{twin.long_name}, by simulation"
    return replace(twin, name=f"best_constrained_{name}", twin=twin.name, long_name=long_name)


_RATE, _MU, _Q0, _THROUGHPUT = map(
    _simulated, CONSTRAINED.stored, ("sum_rate", "mu", "q0", "throughput")
)
_SLOTS = Variable("best_constrained_slots", "slots simulated to find and measure that optimum")

BEST_CONSTRAINED = SimulatedSearch(
    "best_constrained",
    axes=(*CONSTRAINED.axes, PRECISION, *SCENARIO),
    stored=(_RATE, _RATE.stderr, _MU, _Q0, _THROUGHPUT, _SLOTS),
    compute=_compute,
    nature=SIMULATED_OPTIMUM,
    seconds=_seconds,
    by_default=True,
    needs_one_of=CONSTRAINTS,
    relations=lambda x: [(x[_RATE.name], x[_THROUGHPUT.name] * code_rates(x[_MU.name]))],
)
