"""Cells at a given threshold."""

import math

import numpy as np

from aloha_sweep.base.cells import Cells, Fields, fill
from aloha_sweep.base.units import code_rate, noises_from_db
from aloha_sweep.network import geometric
from aloha_sweep.network.any_q0 import network_of
from aloha_sweep.network.curve import Curves
from aloha_sweep.network.throughput import WHOLE_TABLE_N, Traffic, small_networks


def _grid_by_network(curves: Curves, cells: Cells) -> Fields:
    found = cells.fields(*Traffic._fields)
    for (mu, rho_db, n), members in cells.groups("mu", "rho_db", "n"):
        rows = network_of(curves.at(rho_db, mu), n).evaluate_all(cells["q0"][members])
        fill(found, members, **dict(zip(Traffic._fields, rows, strict=True)))
    return found


def grid(curves: Curves, cells: Cells) -> Fields:
    if not curves.receiver.has_closed_form:
        return _grid_by_network(curves, cells)
    model, (n, mu, q0) = curves.receiver.model, (cells[name] for name in ("n", "mu", "q0"))
    noise = cells.apply(noises_from_db, "rho_db")
    if curves.receiver.is_geometric:
        rows = geometric.traffic(n, q0, -mu * noise, *model.fatal_and_harmless(mu))
        return dict(zip(Traffic._fields, rows, strict=True))
    found, small = cells.fields(*Traffic._fields), (n <= WHOLE_TABLE_N) & (q0 > 0) & (q0 < 1)
    table = small_networks(model.log_ratio, n[small], noise[small], mu[small], q0[small])
    fill(found, np.flatnonzero(small), **dict(zip(Traffic._fields, table, strict=True)))
    if not small.all():
        fill(found, np.flatnonzero(~small), **_grid_by_network(curves, cells.subset(~small)))
    return found


def searched_peak(curves: Curves, cells: Cells) -> Fields:
    found = cells.fields("max_throughput", "q0_opt", "sum_rate")
    for (mu, rho_db, n), members in cells.groups("mu", "rho_db", "n"):
        best = network_of(curves.at(rho_db, mu), n).log_peak()
        most = math.exp(best.log_throughput)
        fill(found, members, max_throughput=most, q0_opt=best.q0, sum_rate=most * code_rate(mu))
    return found


def peak(curves: Curves, cells: Cells) -> Fields:
    if not curves.receiver.is_geometric:
        return searched_peak(curves, cells)
    mu = cells["mu"]
    q0 = geometric.best_q0(cells["n"], curves.receiver.model.fatal_and_harmless(mu)[0])
    most = grid(curves, cells.replace(q0=q0))["throughput"]
    return {"max_throughput": most, "q0_opt": q0, "sum_rate": most * (np.log1p(mu) / math.log(2))}
