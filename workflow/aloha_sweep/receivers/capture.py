"""The capture model: each packet is decoded with all the others left in as noise."""

import math

import numpy as np

from aloha_sweep.base.arrays import FloatArray, Floats, IntArray
from aloha_sweep.base.cells import Cells, Fields
from aloha_sweep.base.units import noises_from_db
from aloha_sweep.network import geometric
from aloha_sweep.receivers.base import Look
from aloha_sweep.receivers.geometric import GeometricReceiver


def log_r_over_r0(packets: IntArray, noise: Floats, mu: Floats) -> FloatArray:
    """r_i = r_0 / (1 + mu)**i."""
    # log1p keeps the digits of mu ~ 1/n at large n.
    return (1.0 - packets) * np.log1p(mu)


class Capture(GeometricReceiver):
    name = "capture"
    label = "Capture"
    rule = large_n_rule = "capture"
    look = Look("#009E73", (5, 1.5, 1, 1.5), "^")
    slides_below_db = np.inf
    large_n_rho0_db = 10 * math.log10(2)

    def log_r_over_r0(self, packets: IntArray, noise: Floats, mu: Floats) -> FloatArray:
        return log_r_over_r0(packets, noise, mu)

    def log_step(self, packets: int, noise: float, mu: float) -> float:
        return -math.log1p(mu)

    def outage_per_interferer(self, mu: FloatArray) -> tuple[Floats, Floats]:
        return mu / (1 + mu), 1 / (1 + mu)

    def optimum_with_mu0(self, cells: Cells) -> Fields:
        return geometric.capture_optimum(cells["n"], cells.apply(noises_from_db, "rho_db"))

    def mu0_where_it_exists(self, cells: Cells) -> FloatArray:
        return geometric.capture_mu0(cells["n"])

    def rho0_db_where_it_exists(self, cells: Cells) -> FloatArray:
        return geometric.capture_rho0_db(cells["n"])
