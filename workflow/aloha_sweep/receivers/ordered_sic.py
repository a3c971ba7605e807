"""The paper's formula for SIC from the strongest packet down.

With N = i + 1:  r_i = (1/N) sum_m prod_{l <= m} y_l,  where y_l is the chance that the l-th
strongest packet clears mu. The kernels in `ordered/` evaluate it.
"""

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.base.cells import Cells, Fields
from aloha_sweep.base.units import noise_from_db
from aloha_sweep.receivers.base import Look
from aloha_sweep.receivers.costs import Costs
from aloha_sweep.receivers.smooth import SmoothReceiver, r_from_logs

_MANY_NODES = 200
_WORTH_A_TABLE = 8  # r_i at one SNR and threshold, which other families of a tile then share


def _noises(rho_db: FloatArray) -> FloatArray:
    """The noises as a table computes them, to the last bit, so that both routes agree."""
    return np.array([noise_from_db(value) for value in rho_db.tolist()])


class OrderedSic(SmoothReceiver):
    name = "ordered_sic"
    label = "Ordered SIC"
    rule = large_n_rule = "ordered"
    look = Look("#0072B2", (), "o")
    slides_below_db = -np.inf
    costs = Costs(
        one_r={3: 3e-6, 10**6: 4e-5},
        one_sum={20: 5e-7, 200: 3e-6, 201: 1e-4, 10**6: 1e-3},
        network={3: 3e-5, 20: 1e-4, 200: 1e-3},
        one_optimum={3: 1e-3, 200: 0.015},
        constrained_optimum={3: 1e-3, 200: 0.02},
        kernels={"network.binomial": 3, "receivers.ordered.formula": 16},
    )
    approximates = "ordered_sic_exact"

    def log_r_over_r0(self, packets: IntArray, noise: float, mu: float) -> FloatArray:
        from aloha_sweep.receivers.ordered.formula import log_r_over_r0

        return log_r_over_r0(packets, noise, mu)

    def refined_loss(
        self, packets: IntArray, noise: float, mu: float, loss: FloatArray
    ) -> FloatArray:
        from aloha_sweep.receivers.ordered.formula import small_loss

        return small_loss(packets, noise, mu)

    def only_falls_past_mu0(self, n: int) -> bool:
        """Fewer senders only blur the cliff. That is not proved, but tested on dense grids."""
        return n > _MANY_NODES

    def cliff_landmarks(self, n: int, noise: float) -> FloatArray:
        from aloha_sweep.receivers.exact.ordered_limit import across_the_cliff

        return across_the_cliff(n, noise)

    def success_probability(self, cells: Cells) -> Fields:
        from aloha_sweep.receivers.ordered.formula import log_r_over_r0_at_points

        if cells.size >= _WORTH_A_TABLE and cells.size >= _WORTH_A_TABLE * cells.count(
            "mu", "rho_db"
        ):
            return super().success_probability(cells)
        noise = cells.apply(_noises, "rho_db")
        mu = cells["mu"].copy()  # a kernel would be compiled again for a read-only array
        return {"r": r_from_logs(log_r_over_r0_at_points(cells["i"] + 1, noise, mu), noise, mu)}
