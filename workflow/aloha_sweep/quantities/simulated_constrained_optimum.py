"""The optimum that the simulator finds at a required success probability, or given code rates."""

from dataclasses import replace

import numpy as np

from aloha_sweep.base.axes import CONSTRAINTS, PRECISION, SCENARIO, Coordinates
from aloha_sweep.base.cells import Cells, Fields, fill
from aloha_sweep.base.units import code_rates, threshold_for_rate
from aloha_sweep.model.kinds import Searched, Variable
from aloha_sweep.model.nature import SIMULATED_OPTIMUM
from aloha_sweep.model.simulating import link_groups
from aloha_sweep.quantities.constrained_optimum import CONSTRAINED
from aloha_sweep.quantities.simulated_max_sum_rate import BEST, search_optimum
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.simulation.counts import Draws

_SLOWDOWN = 4  # beside the free search: on a constraint, errors count in the first order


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
        fill(found, members, **best._asdict())
    found["sum_rate_stderr"] = found.pop("stderr")
    return {f"best_constrained_{name}": values for name, values in found.items()}


def _seconds(receiver: Receiver, axes: Coordinates, slots: int) -> float:
    searches = sum(1 if rates else _SLOWDOWN for rates in axes["code_rates"])
    return searches * len(axes["min_success"]) * BEST.seconds(receiver, axes, slots)


def _simulated(twin: Variable, name: str) -> Variable:
    long_name = f"{twin.long_name}, by simulation"
    return replace(twin, name=f"best_constrained_{name}", twin=twin.name, long_name=long_name)


_RATE, _MU, _Q0, _THROUGHPUT = map(
    _simulated, CONSTRAINED.stored, ("sum_rate", "mu", "q0", "throughput")
)
_SLOTS = Variable("best_constrained_slots", "slots simulated to find and measure that optimum")

BEST_CONSTRAINED = Searched(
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
