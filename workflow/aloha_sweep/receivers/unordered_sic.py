"""The paper's formula for SIC in random order.

With N = i + 1 and the capture model's r_i^C:  r_i = ((1 + mu r_i^C)**N - 1) / (N mu).
"""

import math

import numpy as np

from aloha_sweep.base.arrays import FloatArray, Floats, IntArray
from aloha_sweep.receivers.base import Look
from aloha_sweep.receivers.capture import log_r_over_r0 as log_capture_over_r0
from aloha_sweep.receivers.closed_form import ClosedFormReceiver
from aloha_sweep.receivers.costs import Costs

# Below this, r_i equals r_i^C to every digit, and mu r_i^C may underflow.
_TINY = 1e-200


class UnorderedSic(ClosedFormReceiver):
    name = "unordered_sic"
    label = "Unordered SIC"
    rule = "unordered"
    look = Look("#E69F00", (4, 2), "s")
    slides_below_db = 10.0  # from three nodes on
    approximates = "unordered_sic_exact"
    costs = Costs(
        one_r={1: 3e-8},
        one_sum={20: 2e-7, 200: 1e-6, 201: 3e-5},
        network={200: 5e-6, 201: 5e-5},
        one_optimum={200: 2e-3, 10**6: 7e-3},
        constrained_optimum={20: 2e-3, 10**6: 8e-3},
        kernels={"network.binomial": 3},
    )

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
