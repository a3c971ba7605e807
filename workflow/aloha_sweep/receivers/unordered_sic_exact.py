"""What one pass of SIC in random order really achieves. A failed packet stays as interference.

Up to 20 packets, r_i comes from a recursion, or a closed form if mu >= 1. Above, it is a series.
"""

from collections.abc import Mapping

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.receivers.base import Look
from aloha_sweep.receivers.costs import Costs
from aloha_sweep.receivers.smooth import SmoothReceiver


class UnorderedSicExact(SmoothReceiver):
    name = "unordered_sic_exact"
    label = "Unordered SIC"
    rule = large_n_rule = "unordered"
    look = Look("#D55E00", (4, 1, 1, 1, 1, 1), "s")
    slides_below_db = 10.4  # from twelve nodes on
    valleys: Mapping[float, float] = {0.43: 80, 0.65: np.inf, 2.0: np.inf}
    tolerance = 3e-8  # the recursion served up to 200 packets, to 4e-10 in r
    costs = Costs(
        one_r={1: 1e-5},
        one_sum={200: 2e-6, 201: 4e-5},
        network={1: 2e-4},
        one_optimum={3: 0.01, 20: 0.04},
        constrained_optimum={3: 0.02, 20: 0.15},
        shared_table={3: 3e-4, 20: 3e-3},
        share_for_another_snr=0.1,
        kernels={"network.binomial": 3, "receivers.exact.unordered_series": 1.5},
    )
    large_n_rho0_db = 8.6889

    def log_r_over_r0(self, packets: IntArray, noise: float, mu: float) -> FloatArray:
        from aloha_sweep.receivers.exact import regimes, unordered, unordered_series

        is_few = packets <= unordered_series.FEWEST_OTHERS
        if not is_few.any():
            return unordered_series.log_r_over_r0(packets, noise, mu)
        result, recursion = np.empty(packets.size), regimes.whole_pass(unordered.mean_decoded)
        result[is_few] = regimes.log_r_over_r0(
            packets[is_few], noise, mu, recursion, any_order=False
        )
        if not is_few.all():
            result[~is_few] = unordered_series.log_r_over_r0(packets[~is_few], noise, mu)
        return result
