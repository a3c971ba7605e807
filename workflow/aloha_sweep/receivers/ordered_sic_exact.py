"""What SIC from the strongest packet down really achieves."""

import math

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.network.success_table import SmoothTable
from aloha_sweep.receivers.base import Look
from aloha_sweep.receivers.costs import RecursionCosts
from aloha_sweep.receivers.ordered_sic import OrderedSic
from aloha_sweep.receivers.recursive import RecursiveReceiver


def _from_spans(packets: IntArray, noise: float, mu: float) -> FloatArray:
    from aloha_sweep.receivers.exact import ordered_span, regimes

    return regimes.log_ratio(packets, noise, mu, ordered_span.mean_decoded, any_order=True)


class OrderedSicExact(RecursiveReceiver):
    name = "ordered_sic_exact"
    label = "Ordered SIC, exact"
    rule = "ordered"
    look = Look("#000000", (8, 1.5), "o")
    costs = RecursionCosts(seconds_per_r=5e-4, own_kernels={"receivers.exact.ordered": 5.0})

    def log_r_over_r0(self, packets: IntArray, noise: float, mu: float) -> FloatArray:
        from aloha_sweep.receivers.exact import ordered, regimes

        recursion = regimes.whole_pass(ordered.mean_decoded)
        return regimes.log_ratio(packets, noise, mu, recursion, any_order=True)

    def search_table(self, noise: float, mu: float) -> SmoothTable:
        return SmoothTable(self, noise, mu, _from_spans)

    def mu0_guess(self, n: int, noise: float) -> tuple[float, float]:
        """Each evaluation is expensive, so start beside the paper's mu0. A fit from -10 dB up."""
        from aloha_sweep.network.optimum import find_mu0

        papers = find_mu0(OrderedSic(), n, noise)
        if n <= 50:
            return papers, 1 + 0.5 / math.sqrt(n)
        factor = math.exp((0.15 * math.log(n) - 0.25) / math.sqrt(n))
        return factor * papers, 1 + 0.15 / math.sqrt(n)
