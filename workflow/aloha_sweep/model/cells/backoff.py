"""Cells of the fixed point under backoff."""

from collections.abc import Iterator

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.base.cells import Cells, Fields
from aloha_sweep.base.units import noises_from_db
from aloha_sweep.network import geometric
from aloha_sweep.network.any_q0 import network_of
from aloha_sweep.network.backoff import fixed_points, geometric_roots, rises
from aloha_sweep.network.curve import Curves


def _at_once(curves: Curves, cells: Cells, chances: tuple[float, ...]) -> FloatArray:
    n, mu = cells["n"], cells["mu"]
    fatal, harmless = (np.full(mu.size, x) for x in curves.receiver.model.fatal_and_harmless(mu))
    model = -mu * cells.apply(noises_from_db, "rho_db"), fatal, harmless
    tau = geometric_roots(n, *model, np.array(chances))
    return np.array(geometric.traffic(n, tau, *model))[..., None]


def _solved(curves: Curves, cells: Cells) -> Iterator[tuple[IntArray, FloatArray]]:
    """Some of the cells, and their `Traffic` by field, cell and root."""
    for (chances,), members in cells.groups("backoff"):
        some = cells.subset(members)
        if curves.receiver.is_geometric and not rises(chances):
            yield members, _at_once(curves, some, chances)
            continue
        for (mu, rho_db, n), among in some.groups("mu", "rho_db", "n"):
            points = fixed_points(network_of(curves.at(rho_db, mu), n), chances)
            yield members[among], np.array(points).T[:, None]


def every_root(curves: Curves, cells: Cells, at_least: int = 1) -> dict[str, FloatArray]:
    """p_success and throughput, with a row of roots for each cell, padded with NaN."""
    solved = list(_solved(curves, cells))
    most = max([at_least, *(roots.shape[-1] for _, roots in solved)])
    found = np.full((2, cells.size, most), np.nan)
    for members, roots in solved:
        found[:, members, : roots.shape[-1]] = roots[:2]
    return {"p_success": found[0], "throughput": found[1]}


def backoff(curves: Curves, cells: Cells) -> Fields:
    found = every_root(curves, cells)
    count = np.isfinite(found["p_success"]).sum(axis=1)
    return {f"backoff_{name}": x[:, 0] for name, x in found.items()} | {"backoff_root_count": count}


def roots(curves: Curves, cells: Cells) -> Fields:
    found = every_root(curves, cells, cells["root"].max() + 1)
    wanted = np.arange(cells.size), cells["root"]
    return {f"backoff_{name}_roots": table[wanted] for name, table in found.items()}
