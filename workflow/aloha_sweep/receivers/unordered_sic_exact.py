"""What one pass of SIC in random order really achieves. A failed packet stays as interference."""

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.receivers.base import Look
from aloha_sweep.receivers.costs import RecursionCosts
from aloha_sweep.receivers.recursive import RecursiveReceiver


class UnorderedSicExact(RecursiveReceiver):
    name = "unordered_sic_exact"
    label = "Unordered SIC, exact"
    rule = "unordered"
    look = Look("#D55E00", (4, 1, 1, 1, 1, 1), "s")
    costs = RecursionCosts(seconds_per_r=2e-4, own_kernels={"receivers.exact.unordered": 0.5})

    def log_r_over_r0(self, packets: IntArray, noise: float, mu: float) -> FloatArray:
        from aloha_sweep.receivers.exact import regimes, unordered

        recursion = regimes.whole_pass(unordered.mean_decoded)
        return regimes.log_ratio(packets, noise, mu, recursion, any_order=False)
