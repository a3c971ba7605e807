"""Receivers under which each other packet spoils ours independently."""

import math
from collections.abc import Iterator

import numpy as np

from aloha_sweep.base.arrays import FloatArray, Floats, IntArray
from aloha_sweep.base.cells import Cells, Fields
from aloha_sweep.base.units import noises_from_db
from aloha_sweep.network import geometric
from aloha_sweep.receivers.base import AT_Q0
from aloha_sweep.receivers.closed_form import ClosedFormReceiver, points
from aloha_sweep.receivers.costs import Costs


class GeometricReceiver(ClosedFormReceiver):
    """r_i = r_0 (1 - outage)**i, so the network has closed forms too."""

    costs = Costs(
        one_r={1: 3e-8},
        one_sum={1: 5e-8},
        network={1: 1e-7},
        one_optimum={1: 1e-5},
        constrained_optimum={20: 1e-3, 10**6: 8e-3},
    )

    serves_unequal_groups = True

    def outage_per_interferer(self, mu: FloatArray) -> tuple[Floats, Floats]:
        """The chances that one more packet does, and does not, spoil this one."""
        raise NotImplementedError

    def at_q0(self, cells: Cells) -> Fields:
        n, noise, mu = points(cells)
        rows = geometric.at_q0(n, cells["q0"], -mu * noise, *self.outage_per_interferer(mu))
        return dict(zip(AT_Q0, rows, strict=True))

    def peak(self, cells: Cells) -> Fields:
        outage, _ = self.outage_per_interferer(cells["mu"])
        q0 = geometric.best_q0(cells["n"], outage)
        return {"max_throughput": self.at_q0(cells.replace(q0=q0))["throughput"], "q0_opt": q0}

    def poisson(self, cells: Cells) -> Fields:
        mu, load = cells["mu"], cells["load"]
        outage, _ = self.outage_per_interferer(mu)
        log_p = -mu * cells.apply(noises_from_db, "rho_db") - load * outage
        return {"poisson_throughput": load * np.exp(log_p), "poisson_loss": -np.expm1(log_p)}

    def fixed_points(
        self, cells: Cells, q: tuple[float, ...], max_attempts: float = math.inf
    ) -> Iterator[tuple[IntArray, FloatArray]]:
        from aloha_sweep.network.backoff import geometric_roots, rises

        if rises(q) or max_attempts < math.inf:  # the kernel knows one root, and no limit
            yield from super().fixed_points(cells, q, max_attempts)
            return
        n, noise, mu = points(cells)
        outage, survival = (np.full(mu.size, x) for x in self.outage_per_interferer(mu))
        model = -mu * noise, outage, survival
        tau = geometric_roots(n, *model, np.array(q))
        yield np.arange(cells.size), np.array(geometric.at_q0(n, tau, *model))[..., None]

    def group_success(
        self, n: IntArray, rho_db: FloatArray, mu: FloatArray, q0: FloatArray
    ) -> FloatArray:
        noise = noises_from_db(rho_db)
        log_p = -mu * noise
        for other in range(n.shape[1]):
            # A stronger interferer acts as a higher threshold would.
            outage, survival = self.outage_per_interferer(mu * noise / noise[:, [other]])
            nodes, q = n[:, [other]] - (np.arange(n.shape[1]) == other), q0[:, [other]]
            with np.errstate(divide="ignore", invalid="ignore"):
                spares = np.where(
                    q * outage < 0.9, np.log1p(-q * outage), np.log(1 - q + q * survival)
                )
                log_p += np.where(nodes > 0, nodes * spares, 0)
        return np.where(n * q0 > 0, np.exp(log_p), np.nan)
