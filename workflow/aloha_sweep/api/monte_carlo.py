"""The simulator's public function."""

import numpy as np
from numpy.typing import ArrayLike

from aloha_sweep.api.arguments import Cells, checked_backoff, checked_scalar
from aloha_sweep.api.results import Simulated
from aloha_sweep.base.errors import InputError
from aloha_sweep.receivers.registry import find_receiver
from aloha_sweep.simulation.backoff import count_backoff
from aloha_sweep.simulation.counts import COUNT_KINDS, estimate
from aloha_sweep.simulation.runs import budget_problem, run_slots
from aloha_sweep.simulation.slots import count_slots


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
    rule = find_receiver(receiver).rule
    if (q0 is None) == (q is None):
        raise InputError("give exactly one of q0 and q")
    slots, seed = checked_scalar("slots", slots), checked_scalar("seed", seed)
    chances = None if q is None else checked_backoff(q)
    cells = Cells(None, n=n, rho_db=rho_db, mu=mu, q0=0 if q0 is None else q0)
    if message := budget_problem(int(cells.flat["n"].max(initial=1)), slots, chances):
        raise InputError(f"slots {message}")

    counts = np.empty((cells.size, COUNT_KINDS), np.int64)
    if chances:
        for (nodes, snr_db, threshold), members in cells.groups("n", "rho_db", "mu"):
            counts[members] = count_backoff(rule, nodes, snr_db, threshold, chances, seed, 0, slots)
    else:
        for (nodes, snr_db, chance), members in cells.groups("n", "rho_db", "q0"):
            mus, row = np.unique(cells.flat["mu"][members], return_inverse=True)
            counts[members] = count_slots(rule, nodes, snr_db, mus, chance, seed, 0, slots)[row]
    found = estimate(counts, slots, run_slots(chances) if chances else 1)
    rate = np.log1p(cells.flat["mu"]) / np.log(2)
    packets = found.throughput, found.throughput_stderr
    fields = *packets, found.p_success, found.p_success_stderr, *(rate * x for x in packets)
    return Simulated(*map(cells.shaped, fields))
