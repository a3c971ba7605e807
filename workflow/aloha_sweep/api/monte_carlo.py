"""The simulator's public function."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from aloha_sweep.api.arguments import checked_backoff, checked_cells, checked_scalar
from aloha_sweep.api.results import Simulated
from aloha_sweep.base.axes import SEED, SLOTS
from aloha_sweep.base.errors import InputError
from aloha_sweep.model.cells.simulated import simulated_backoff, simulated_grid
from aloha_sweep.network.curve import Curves
from aloha_sweep.receivers.registry import SHARED, find_receiver
from aloha_sweep.simulation.counts import Draws, estimate
from aloha_sweep.simulation.runs import budget_problem, budget_remark, run_slots


def simulate(
    receiver: str,
    *,
    n: ArrayLike,
    rho_db: ArrayLike,
    mu: ArrayLike,
    q0: ArrayLike | None = None,
    q: ArrayLike | None = None,
    slots: int = 100_000,
    seed: int = 0,
) -> Simulated:
    """Simulate the receiver's decoding rule, with one chance `q0` of sending or a backoff `q`.

    A SIC receiver and its `_exact` twin name the same rule. With `q0`, all mu share their draws.
    """
    curves = Curves(find_receiver(receiver))
    curves.receiver.require_rule()
    if (q0 is None) == (q is None):
        raise InputError("give exactly one of q0 and q")
    slots, seed = checked_scalar(SLOTS, slots), checked_scalar(SEED, seed)
    chances = () if q is None else checked_backoff(q)
    cells = checked_cells(SHARED, chances, n=n, rho_db=rho_db, mu=mu, q0=0 if q0 is None else q0)
    if message := budget_problem(int(cells["n"].max(initial=1)), slots, chances):
        raise InputError(f"slots {message}")
    if remark := budget_remark(slots, chances):
        warnings.warn(remark, stacklevel=2)

    count = simulated_backoff if chances else simulated_grid
    counts = np.stack(list(count(curves, cells, Draws(seed, 0, slots)).values()), axis=-1)
    found = estimate(counts, slots, run_slots(chances) if chances else 1, cells["mu"])
    return Simulated(
        stderr=cells.shaped(found["throughput"].stderr),
        p_success_stderr=cells.shaped(found["p_success"].stderr),
        sum_rate_stderr=cells.shaped(found["sum_rate"].stderr),
        **{name: cells.shaped(values) for name, (values, _) in found.items()},
    )
