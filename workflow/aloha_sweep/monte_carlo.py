"""The simulator's public functions."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from aloha_sweep.api.arguments import checked, checked_backoff, checked_cells, checked_scalar
from aloha_sweep.api.results import Simulated, SimulatedMaxSumRate
from aloha_sweep.base.axes import PRECISION, SCENARIO, SEED, SLOTS, clash_in
from aloha_sweep.base.errors import InputError, UnknownArgumentError, unknown
from aloha_sweep.quantities.simulated_backoff import SIMULATED_BACKOFF
from aloha_sweep.quantities.simulated_max_sum_rate import BEST
from aloha_sweep.quantities.simulated_saturated import SIMULATED_GRID
from aloha_sweep.receivers.registry import SHARED, find_receiver
from aloha_sweep.simulation.counts import Draws, estimate
from aloha_sweep.simulation.runs import budget_problem, budget_remark, run_slots


def _scenario(given: dict[str, Any]) -> dict[str, Any]:
    """None stands for an axis's baseline value."""
    known = {axis.name: axis for axis in SCENARIO}
    for name in given.keys() - known.keys():
        raise UnknownArgumentError(unknown("argument", name, known))
    chosen = {name: value for name, value in given.items() if value is not None}
    if clash := clash_in(
        {name: checked(known[name], x).ravel().tolist() for name, x in chosen.items()}
    ):
        raise InputError(clash)
    return chosen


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
    **scenario: ArrayLike | None,
) -> Simulated:
    """Simulate the receiver's decoding rule, with one chance `q0` of sending or a backoff `q`.

    A SIC receiver and its `_exact` twin name the same rule. With `q0`, all mu share their draws.
    The scenario's keywords are residual, max_cancellations, nakagami_m, rician_k, shadowing_db,
    path_loss_exponent and antennas. Left out, each is as in the paper.
    """
    decoder = find_receiver(receiver)
    decoder.require_rule()
    if (q0 is None) == (q is None):
        raise InputError("give exactly one of q0 and q")
    slots, seed = checked_scalar(SLOTS, slots), checked_scalar(SEED, seed)
    chances = () if q is None else checked_backoff(q)
    cells = checked_cells(
        SHARED,
        chances,
        n=n,
        rho_db=rho_db,
        mu=mu,
        q0=0 if q0 is None else q0,
        **_scenario(scenario),
    )
    if message := budget_problem(int(cells["n"].max(initial=1)), slots, chances):
        raise InputError(f"slots {message}")
    if remark := budget_remark(slots, chances):
        warnings.warn(remark, stacklevel=2)

    count = (SIMULATED_BACKOFF if chances else SIMULATED_GRID).evaluate
    counts = np.stack(list(count(decoder, cells, Draws(seed, 0, slots)).values()), axis=-1)
    found = estimate(counts, slots, run_slots(chances) if chances else 1, cells["mu"])
    return Simulated(
        stderr=cells.shaped(found["throughput"].stderr),
        p_success_stderr=cells.shaped(found["p_success"].stderr),
        sum_rate_stderr=cells.shaped(found["sum_rate"].stderr),
        **{name: cells.shaped(values) for name, (values, _) in found.items()},
    )


def simulate_max_sum_rate(
    receiver: str,
    *,
    n: ArrayLike,
    rho_db: ArrayLike,
    precision: float = 1e-3,
    seed: int = 0,
    **scenario: ArrayLike | None,
) -> SimulatedMaxSumRate:
    """Find the decoding rule's own best mu and q0, and measure its sum rate there without bias.

    `precision` is the relative standard error. The scenario's keywords are those of `simulate`.
    """
    decoder = find_receiver(receiver)
    decoder.require_rule()
    precision, seed = checked_scalar(PRECISION, precision), checked_scalar(SEED, seed)
    cells = checked_cells(SHARED, n=n, rho_db=rho_db, precision=precision, **_scenario(scenario))
    found = BEST.evaluate(decoder, cells, Draws(seed, 0, 1))
    names = "sum_rate", "sum_rate_stderr", "mu", "q0", "throughput"
    return SimulatedMaxSumRate(*(cells.shaped(found[f"best_{name}"]) for name in names))
