"""Cells that are optimised over the threshold."""

from functools import partial
from types import ModuleType
from typing import Any

import numpy as np

from aloha_sweep.base.cells import Cells, Fields, fill
from aloha_sweep.base.units import noise_from_db, noises_from_db
from aloha_sweep.network import geometric_optimum as closed
from aloha_sweep.network.curve import Curves


def _search(curves: Curves) -> ModuleType:
    """Imported late: the closed forms need not wait for numba."""
    from aloha_sweep.network import any_optimum, optimum

    return any_optimum if curves.receiver.is_formula else optimum


def _is_lone(curves: Curves, cells: Cells) -> np.ndarray:
    """Where only lone packets are decoded, so that mu0 and rho0 do not exist."""
    receiver = curves.receiver
    return ((cells["n"] == 1) | (not receiver.has_mu0)) & (not receiver.is_formula)


def _at_once(function: Any, cells: Cells) -> Fields:
    return function(cells["n"], cells.apply(noises_from_db, "rho_db"))


def _searched_optimum(curves: Curves, cells: Cells) -> Fields:
    search = _search(curves)
    found, shared = cells.fields(*search.Optimum.__annotations__), dict[float, dict]()
    for (rho_db, n), members in cells.groups("rho_db", "n"):
        shared = {rho_db: shared.get(rho_db, {})}
        best = search.find_optimum(curves.receiver, n, noise_from_db(rho_db), shared[rho_db])
        fill(found, members, **vars(best))
    return found


def optimum(curves: Curves, cells: Cells) -> Fields:
    others = partial(_searched_optimum, curves)
    if curves.receiver.is_geometric:
        others = partial(_at_once, closed.capture_optimum)
    lone = partial(_at_once, closed.lone_optimum)
    return cells.in_two_ways(_is_lone(curves, cells), lone, others)


def _where_it_exists(curves: Curves, cells: Cells, of_capture: Any) -> np.ndarray:
    values, exists = np.full(cells.size, np.nan), ~_is_lone(curves, cells)
    values[exists] = of_capture(cells["n"][exists])
    return values


def mu0(curves: Curves, cells: Cells) -> Fields:
    """Alone, which is far quicker than the whole optimum."""
    if curves.receiver.is_geometric:
        return {"mu0": _where_it_exists(curves, cells, closed.capture_mu0)}
    found, find = cells.fields("mu0"), _search(curves).find_mu0
    for (n, rho_db), members in cells.groups("n", "rho_db"):
        found["mu0"][members] = find(curves.receiver, n, noise_from_db(rho_db))
    return found


def rho0(curves: Curves, cells: Cells) -> Fields:
    if curves.receiver.is_geometric:
        return {"rho0_db": _where_it_exists(curves, cells, closed.capture_rho0_db)}
    found = cells.fields("rho0_db")
    for (n,), members in cells.groups("n"):
        found["rho0_db"][members] = _search(curves).find_rho0_db(curves.receiver, n)
    return found
