"""Cells under Poisson load."""

import numpy as np

from aloha_sweep.base.cells import Cells, Fields, fill
from aloha_sweep.base.units import noises_from_db
from aloha_sweep.network.curve import Curves
from aloha_sweep.network.poisson import small_loss, success


def poisson(curves: Curves, cells: Cells) -> Fields:
    if curves.receiver.is_geometric:
        mu, load = cells["mu"], cells["load"]
        fatal = curves.receiver.model.fatal_and_harmless(mu)[0]
        log_p = -mu * cells.apply(noises_from_db, "rho_db") - load * fatal
        return {"poisson_throughput": load * np.exp(log_p), "poisson_loss": -np.expm1(log_p)}
    found = cells.fields("poisson_throughput", "poisson_loss")
    for (mu, rho_db, load), members in cells.groups("mu", "rho_db", "load"):
        curve = curves.at(rho_db, mu)
        p = success(curve, load)
        loss = 1 - p if p < 0.9 else small_loss(curve, load)
        fill(found, members, poisson_throughput=load * p, poisson_loss=loss)
    return found
