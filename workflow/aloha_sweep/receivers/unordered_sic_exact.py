"""What one pass of SIC in random order really achieves. A failed packet stays as interference.

Up to 20 packets, r_i comes from a recursion, or a closed form if mu >= 1. Above, it is a series.
"""

from collections.abc import Mapping

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.receivers.base import Look
from aloha_sweep.receivers.costs import SeriesCosts
from aloha_sweep.receivers.smooth import SmoothReceiver


class UnorderedSicExact(SmoothReceiver):
    name = "unordered_sic_exact"
    label = "Unordered SIC"
    rule = large_n_rule = "unordered"
    look = Look("#D55E00", (4, 1, 1, 1, 1, 1), "s")
    slides_below_db = 10.4  # from twelve nodes on
    valleys: Mapping[float, float] = {0.43: 80, 0.65: np.inf, 2.0: np.inf}
    tolerance = 3e-8  # the recursion served up to 200 packets, to 4e-10 in r
    costs = SeriesCosts(
        seconds_per_r=1e-6,
        own_kernels={"receivers.exact.unordered": 0.5, "receivers.exact.unordered_series": 1.0},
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
