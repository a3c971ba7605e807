"""The paper's formula for SIC in random order.

With N = i + 1 and the capture model's r_i^C:  r_i = ((1 + mu r_i^C)**N - 1) / (N mu).
"""

import math
from functools import partial

import numpy as np

from aloha_sweep.base.arrays import FloatArray, Floats, IntArray
from aloha_sweep.base.axes import RHO_DB
from aloha_sweep.base.cells import Cells, Fields
from aloha_sweep.base.units import noises_from_db
from aloha_sweep.receivers.base import Look
from aloha_sweep.receivers.capture import log_r_over_r0 as log_capture_over_r0
from aloha_sweep.receivers.closed_form import ClosedFormReceiver
from aloha_sweep.receivers.costs import CompiledSearchCosts

# Below this, r_i equals r_i^C to every digit, and mu r_i^C may underflow.
_TINY = 1e-200


class UnorderedSic(ClosedFormReceiver):
    name = "unordered_sic"
    label = "Unordered SIC"
    rule = "unordered"
    look = Look("#E69F00", (4, 2), "s")
    slides_below_db = 10.0  # from three nodes on
    approximates = "unordered_sic_exact"
    costs = CompiledSearchCosts(own_kernels={"receivers.unordered.optimum": 4.0})

    def log_r_over_r0(self, packets: IntArray, noise: Floats, mu: Floats) -> FloatArray:
        log_capture = log_capture_over_r0(packets, noise, mu)
        share = np.maximum(mu * np.exp(log_capture - mu * noise), _TINY)
        return log_capture + np.log(np.expm1(packets * np.log1p(share)) / (packets * share))

    def refined_loss(
        self, packets: IntArray, noise: float, mu: float, loss: FloatArray
    ) -> FloatArray:
        """From the binomial series of (1 + mu r_i^C)**N."""
        log_capture = log_capture_over_r0(packets, noise, mu) - mu * noise
        share, excess = mu * np.exp(log_capture), np.zeros(packets.size)
        for power in range(5, 0, -1):
            excess = (1 + excess) * share * np.maximum(packets - power, 0) / (power + 1)
        return -np.expm1(log_capture + np.log1p(excess))

    def log_step(self, packets: int, noise: float, mu: float) -> float:
        others = packets - 1
        share = mu * math.exp(-others * math.log1p(mu) - mu * noise)
        if share < _TINY:
            return -math.log1p(mu)
        # The mean number decoded is expm1(exponent) / mu, and one more packet adds `rise` to it.
        exponent = others * math.log1p(share * (1 + mu))
        rise = math.log1p(share) - others * math.log1p(share * mu / (1 + share))
        return math.log1p(math.expm1(rise) / -math.expm1(-exponent)) - math.log1p(1 / others)

    def contended_optimum(self, cells: Cells) -> Fields:
        from aloha_sweep.receivers.unordered.optimum import find_optimum

        return find_optimum(cells["n"], cells.apply(noises_from_db, "rho_db"))

    def contended_mu0(self, cells: Cells) -> FloatArray:
        from aloha_sweep.receivers.unordered.optimum import find_mu0

        return find_mu0(cells["n"], cells.apply(noises_from_db, "rho_db"))

    def contended_rho0_db(self, cells: Cells) -> FloatArray:
        from aloha_sweep.network.optimum import rho_db_of_equal_peaks
        from aloha_sweep.receivers.unordered.optimum import advantage_of_high

        advantages = (partial(advantage_of_high, n) for n in cells["n"].tolist())
        return np.array([rho_db_of_equal_peaks(x, self.limits_of(RHO_DB)) for x in advantages])
