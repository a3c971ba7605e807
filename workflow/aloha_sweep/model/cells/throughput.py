"""Cells at a given threshold."""

import math
from functools import partial

import numpy as np

from aloha_sweep.base.cells import Cells, Fields, fill
from aloha_sweep.base.units import code_rates, noises_from_db
from aloha_sweep.network import geometric
from aloha_sweep.network.any_q0 import network_of
from aloha_sweep.network.curve import Curves
from aloha_sweep.network.throughput import WHOLE_TABLE_N, Traffic, small_networks, small_peaks


def _grid_by_network(curves: Curves, cells: Cells) -> Fields:
    found = cells.fields(*Traffic._fields)
    for (mu, rho_db, n), members in cells.groups("mu", "rho_db", "n"):
        rows = network_of(curves.at(rho_db, mu), n).evaluate_all(cells["q0"][members])
        fill(found, members, **dict(zip(Traffic._fields, rows, strict=True)))
    return found


def _points(cells: Cells) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return cells["n"], cells.apply(noises_from_db, "rho_db"), cells["mu"]


def _grid_by_tables(curves: Curves, cells: Cells) -> Fields:
    rows = small_networks(curves.receiver.model.log_ratio, *_points(cells), cells["q0"])
    return dict(zip(Traffic._fields, rows, strict=True))


def grid(curves: Curves, cells: Cells) -> Fields:
    receiver, q0 = curves.receiver, cells["q0"]
    if receiver.is_geometric:
        n, noise, mu = _points(cells)
        rows = geometric.traffic(n, q0, -mu * noise, *receiver.model.fatal_and_harmless(mu))
        return dict(zip(Traffic._fields, rows, strict=True))
    if not receiver.has_closed_form:
        return _grid_by_network(curves, cells)
    small = (cells["n"] <= WHOLE_TABLE_N) & (q0 > 0) & (q0 < 1)
    ways = partial(_grid_by_tables, curves), partial(_grid_by_network, curves)
    return cells.in_two_ways(small, *ways)


def searched_peak(curves: Curves, cells: Cells) -> Fields:
    found = cells.fields("max_throughput", "q0_opt")
    for (mu, rho_db, n), members in cells.groups("mu", "rho_db", "n"):
        best = network_of(curves.at(rho_db, mu), n).log_peak()
        fill(found, members, max_throughput=math.exp(best.log_throughput), q0_opt=best.q0)
    return found


def _peak_by_tables(curves: Curves, cells: Cells) -> Fields:
    most, q0 = small_peaks(curves.receiver.model.log_ratio, *_points(cells))
    return {"max_throughput": most, "q0_opt": q0}


def peak(curves: Curves, cells: Cells) -> Fields:
    receiver, mu = curves.receiver, cells["mu"]
    if receiver.is_geometric:
        q0 = geometric.best_q0(cells["n"], receiver.model.fatal_and_harmless(mu)[0])
        found = {"max_throughput": grid(curves, cells.replace(q0=q0))["throughput"], "q0_opt": q0}
    elif receiver.has_closed_form:
        ways = partial(_peak_by_tables, curves), partial(searched_peak, curves)
        found = cells.in_two_ways(cells["n"] <= WHOLE_TABLE_N, *ways)
    else:
        found = searched_peak(curves, cells)
    return found | {"sum_rate": found["max_throughput"] * code_rates(mu)}
