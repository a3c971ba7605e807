"""Simulated cells at the optimum that the receiver's analysis predicts."""

from functools import lru_cache

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.receivers.registry import Receiver
from aloha_sweep.simulation.counts import COUNT_KINDS
from aloha_sweep.sweep.cells.optimum import optimum
from aloha_sweep.sweep.cells.simulated import Draws, simulated_grid
from aloha_sweep.sweep.cells.throughput import peak

# Later spans of a cell's slots need the same optimum.
_optimum, _peak = lru_cache(maxsize=1024)(optimum), lru_cache(maxsize=1024)(peak)


def simulated_peak(
    receiver: Receiver, n: int, rho_db: float, mu: FloatArray, draws: Draws
) -> IntArray:
    best = np.array([_peak(receiver, n, rho_db, threshold)[1] for threshold in mu.tolist()])
    counts = np.empty((COUNT_KINDS, mu.size), np.int64)
    for q0 in set(best.tolist()):  # every mu up to mu0 has q0 = 1, and one set of draws
        counts[:, best == q0] = simulated_grid(receiver, n, rho_db, mu[best == q0], q0, draws)
    return counts


def simulated_optimum(receiver: Receiver, n: int, rho_db: float, draws: Draws) -> IntArray:
    _, mu, q0, *_ = _optimum(receiver, n, rho_db)
    return simulated_grid(receiver, n, rho_db, np.array([mu]), q0, draws)[:, 0]
