"""Cells of r_i."""

from aloha_sweep.base.cells import Cells, Fields
from aloha_sweep.network.curve import Curves


def r(curves: Curves, cells: Cells) -> Fields:
    found = cells.fields("r")
    for (mu, rho_db), members in cells.groups("mu", "rho_db"):
        found["r"][members] = curves.at(rho_db, mu).r(cells["i"][members])
    return found
