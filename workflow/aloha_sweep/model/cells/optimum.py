"""Cells that are optimised over the threshold."""

from types import ModuleType

from aloha_sweep.base.cells import Cells, Fields, fill
from aloha_sweep.base.units import noise_from_db
from aloha_sweep.network import any_optimum
from aloha_sweep.network import optimum as known_optimum
from aloha_sweep.network.curve import Curves


def _search(curves: Curves) -> ModuleType:
    return any_optimum if curves.receiver.is_formula else known_optimum


def optimum(curves: Curves, cells: Cells) -> Fields:
    found = cells.fields(*known_optimum.Optimum.__annotations__)
    search, shared = _search(curves).find_optimum, dict[float, known_optimum.Shared]()
    for (rho_db, n), members in cells.groups("rho_db", "n"):
        shared = {rho_db: shared.get(rho_db, {})}
        best = search(curves.receiver, n, noise_from_db(rho_db), shared[rho_db])
        fill(found, members, **vars(best))
    return found


def mu0(curves: Curves, cells: Cells) -> Fields:
    """Alone, which is far quicker than the whole optimum."""
    found = cells.fields("mu0")
    for (n, rho_db), members in cells.groups("n", "rho_db"):
        found["mu0"][members] = _search(curves).find_mu0(curves.receiver, n, noise_from_db(rho_db))
    return found


def rho0(curves: Curves, cells: Cells) -> Fields:
    found = cells.fields("rho0_db")
    for (n,), members in cells.groups("n"):
        found["rho0_db"][members] = _search(curves).find_rho0_db(curves.receiver, n)
    return found
