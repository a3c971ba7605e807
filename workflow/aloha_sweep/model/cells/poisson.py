"""Cells under Poisson load."""

from aloha_sweep.base.cells import Cells, Fields, fill
from aloha_sweep.network.curve import Curves
from aloha_sweep.network.poisson import small_loss, success


def poisson(curves: Curves, cells: Cells) -> Fields:
    found = cells.fields("poisson_throughput", "poisson_loss")
    for (mu, rho_db, load), members in cells.groups("mu", "rho_db", "load"):
        curve = curves.at(rho_db, mu)
        p = success(curve, load)
        loss = 1 - p if p < 0.9 else small_loss(curve, load)
        fill(found, members, poisson_throughput=load * p, poisson_loss=loss)
    return found
