"""Simulated cells at the optimum that the receiver's analysis predicts."""

from functools import lru_cache

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.base.cells import Cells, Fields, fill
from aloha_sweep.base.units import noise_from_db
from aloha_sweep.model.cells.optimum import optimum
from aloha_sweep.model.cells.simulated import count_at_q0, named
from aloha_sweep.model.cells.throughput import searched_peak
from aloha_sweep.network.curve import Curves
from aloha_sweep.network.optimum import Optimum, find_optimum
from aloha_sweep.receivers.registry import RECEIVERS, Receiver
from aloha_sweep.simulation.counts import Draws


@lru_cache(maxsize=1024)
def _optimum(receiver: str, n: int, rho_db: float) -> Optimum:
    """Later spans of a cell's slots need it again."""
    return find_optimum(RECEIVERS[receiver], n, noise_from_db(rho_db))


def simulated_mu(
    receiver: Receiver, n: IntArray, rho_db: FloatArray, in_cube: FloatArray
) -> FloatArray:
    """The threshold that `simulated_optimum` ran at.

    A seed keeps its draws, so that is always the search's. Where the cube has capture's closed
    form instead, the two differ from about the seventh digit.
    """
    if not (receiver.is_geometric and receiver.has_mu0):
        return in_cube
    cells = Cells(n=n, rho_db=rho_db, mu=in_cube)
    mu = cells["mu"].copy()
    is_closed_form = np.isclose(mu, optimum(Curves(receiver), cells)["mu_opt"], rtol=1e-12, atol=0)
    for cell in np.flatnonzero(is_closed_form):
        mu[cell] = _optimum(receiver.name, cells["n"].item(cell), cells["rho_db"].item(cell)).mu_opt
    return mu.reshape(cells.shape)


def simulated_peak(curves: Curves, cells: Cells, draws: Draws) -> Fields:
    # The draws are keyed by six digits of q0, which a closed form could round the other way.
    best = cells.replace(q0=searched_peak(curves, cells)["q0_opt"])
    return named("peak", count_at_q0(curves.receiver.rule, best, draws))


def simulated_optimum(curves: Curves, cells: Cells, draws: Draws) -> Fields:
    at = cells.fields("mu", "q0")
    for (n, rho_db), members in cells.groups("n", "rho_db"):
        best = _optimum(curves.receiver.name, n, rho_db)
        fill(at, members, mu=best.mu_opt, q0=best.q0_at_max)
    return named("optimum", count_at_q0(curves.receiver.rule, cells.replace(**at), draws))
