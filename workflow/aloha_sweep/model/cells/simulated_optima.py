"""Simulated cells at the optimum that the receiver's analysis predicts."""

from functools import lru_cache

from aloha_sweep.base.cells import Cells, Fields, fill
from aloha_sweep.base.units import noise_from_db
from aloha_sweep.model.cells.simulated import count_at_q0, named
from aloha_sweep.model.cells.throughput import searched_peak
from aloha_sweep.network.curve import Curves
from aloha_sweep.network.optimum import Optimum, find_optimum
from aloha_sweep.receivers.registry import RECEIVERS
from aloha_sweep.simulation.counts import Draws


@lru_cache(maxsize=1024)
def _optimum(receiver: str, n: int, rho_db: float) -> Optimum:
    """Later spans of a cell's slots need it again."""
    return find_optimum(RECEIVERS[receiver], n, noise_from_db(rho_db))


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
