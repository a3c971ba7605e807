"""Cells at a given threshold."""

import math

from aloha_sweep.base.cells import Cells, Fields, fill
from aloha_sweep.base.units import code_rate
from aloha_sweep.network.any_q0 import network_of
from aloha_sweep.network.curve import Curves
from aloha_sweep.network.throughput import Traffic


def grid(curves: Curves, cells: Cells) -> Fields:
    found = cells.fields(*Traffic._fields)
    for (mu, rho_db, n), members in cells.groups("mu", "rho_db", "n"):
        rows = network_of(curves.at(rho_db, mu), n).evaluate_all(cells["q0"][members])
        fill(found, members, **dict(zip(Traffic._fields, rows, strict=True)))
    return found


def peak(curves: Curves, cells: Cells) -> Fields:
    found = cells.fields("max_throughput", "q0_opt", "sum_rate")
    for (mu, rho_db, n), members in cells.groups("mu", "rho_db", "n"):
        best = network_of(curves.at(rho_db, mu), n).log_peak()
        most = math.exp(best.log_throughput)
        fill(found, members, max_throughput=most, q0_opt=best.q0, sum_rate=most * code_rate(mu))
    return found
