"""Cells of the fixed point under backoff."""

import numpy as np

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.base.cells import Cells, Fields
from aloha_sweep.network.any_q0 import network_of
from aloha_sweep.network.backoff import fixed_points
from aloha_sweep.network.curve import Curves


def every_root(curves: Curves, cells: Cells, at_least: int = 1) -> dict[str, FloatArray]:
    """p_success and throughput, with a row of roots for each cell, padded with NaN."""
    solved = [
        (members, fixed_points(network_of(curves.at(rho_db, mu), n), chances))
        for (mu, rho_db, n, chances), members in cells.groups("mu", "rho_db", "n", "backoff")
    ]
    shape = cells.size, max([at_least, *(len(points) for _, points in solved)])
    found = {name: np.full(shape, np.nan) for name in ("p_success", "throughput")}
    for members, points in solved:
        for name, table in found.items():
            table[members, : len(points)] = [getattr(point, name) for point in points]
    return found


def backoff(curves: Curves, cells: Cells) -> Fields:
    found = every_root(curves, cells)
    count = np.isfinite(found["p_success"]).sum(axis=1)
    return {f"backoff_{name}": x[:, 0] for name, x in found.items()} | {"backoff_root_count": count}


def roots(curves: Curves, cells: Cells) -> Fields:
    found = every_root(curves, cells, cells["root"].max() + 1)
    wanted = np.arange(cells.size), cells["root"]
    return {f"backoff_{name}_roots": table[wanted] for name, table in found.items()}
