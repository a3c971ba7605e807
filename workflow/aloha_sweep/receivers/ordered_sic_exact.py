"""What SIC from the strongest packet down really achieves. The methods are in `exact/`."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.base.cells import Cells, Fields, fill_fields
from aloha_sweep.base.units import noise_from_db
from aloha_sweep.network.success_table import SmoothTable
from aloha_sweep.receivers.base import Look
from aloha_sweep.receivers.costs import Costs
from aloha_sweep.receivers.smooth import SmoothReceiver

_MOST_FOR_GENERAL_SEARCH = 50  # beyond, each pass of the general search is expensive
_MOST_FOR_GENERAL_RHO0 = 20  # beyond, only the peak of lone packets can overtake that at q0 = 1
_EXPENSIVE_PASS = 100  # packets


class OrderedSicExact(SmoothReceiver):
    name = "ordered_sic_exact"
    label = "Ordered SIC"
    rule = large_n_rule = "ordered"
    look = Look("#000000", (8, 1.5), "o")
    tolerance = 1e-8  # windows past the cliff took a solve for each N, to 1e-10 in r
    slides_below_db = -np.inf
    costs = Costs(
        one_r={200: 5e-6, 201: 4e-3},
        one_sum={200: 2e-6, 201: 1.5e-3},
        network={1: 2e-4},
        one_optimum={3: 0.015, 20: 0.15, 50: 0.35, 200: 0.1},
        constrained_optimum={3: 0.02, 20: 0.06, 70: 0.6, 200: 0.6, 1000: 0.1},
        optima_per_rho0=4,
        shared_table={5: 2e-3, 20: 0.012, 100: 0.1, 200: 0.32, 1000: 0.17},
        share_for_another_snr=0.7,
        kernels={
            "network.binomial": 3,
            "receivers.exact.ordered": 5,
            "receivers.exact.last_crossing": 12,
        },
    )

    def log_r_over_r0(self, packets: IntArray, noise: float, mu: float) -> FloatArray:
        from aloha_sweep.receivers.exact.ordered_table import log_r_over_r0

        return log_r_over_r0(packets, noise, mu)

    def table(self, noise: float, mu: float) -> SmoothTable:
        from aloha_sweep.receivers.exact.ordered_table import OrderedTable

        return OrderedTable(self, noise, mu)

    def cliff_landmarks(self, n: int, noise: float) -> FloatArray:
        from aloha_sweep.receivers.exact.ordered_limit import across_the_cliff

        return across_the_cliff(n, noise)

    def success_probability(self, cells: Cells) -> Fields:
        """Each r is solved for, so that no digit depends on which other i were requested."""
        found = cells.fields("r")
        for (mu, rho_db), members in cells.groups("mu", "rho_db"):
            found["r"][members] = SmoothTable(self, noise_from_db(rho_db), mu).r(
                cells["i"][members]
            )
        return found

    def skips_full_slots(self, n: int) -> bool:
        return n > _EXPENSIVE_PASS

    def only_falls_past_mu0(self, n: int) -> bool:
        return n > _MOST_FOR_GENERAL_SEARCH

    def mu0_guess(self, n: int, noise: float) -> tuple[float, float]:
        from aloha_sweep.receivers.exact.ordered_limit import rough_mu0

        return rough_mu0(n, noise), 1 + 0.5 / math.sqrt(n)

    def optimum_with_mu0(self, cells: Cells) -> Fields:
        is_small = cells["n"] <= _MOST_FOR_GENERAL_SEARCH
        return cells.evaluate_in_two_parts(is_small, super().optimum_with_mu0, self._large_optimum)

    def _large_optimum(self, cells: Cells) -> Fields:
        from aloha_sweep.receivers.exact.ordered_optimum import Optimum, find_optimum

        found = cells.fields(*Optimum.__annotations__)
        for (n, rho_db), members in cells.groups("n", "rho_db"):
            fill_fields(found, members, **vars(find_optimum(self.table, n, noise_from_db(rho_db))))
        return found

    def mu0_where_it_exists(self, cells: Cells) -> FloatArray:
        from aloha_sweep.receivers.exact.ordered_optimum import find_mu0

        def large(n: int, rho_db: float) -> float:
            return find_mu0(n, noise_from_db(rho_db))

        small = super().mu0_where_it_exists
        return _by_size(cells, _MOST_FOR_GENERAL_SEARCH, small, large, "n", "rho_db")

    def rho0_db_where_it_exists(self, cells: Cells) -> FloatArray:
        from aloha_sweep.receivers.exact.ordered_optimum import find_rho0_db

        small, large = super().rho0_db_where_it_exists, partial(find_rho0_db, self.table)
        return _by_size(cells, _MOST_FOR_GENERAL_RHO0, small, large, "n")


def _by_size(
    cells: Cells,
    most_small: int,
    small: Callable[[Cells], FloatArray],
    large: Callable[..., float],
    *axes: str,
) -> FloatArray:
    """`small` takes cells, and `large` their coordinates on `axes`, of which n is the first."""
    values, is_small = np.empty(cells.size), cells["n"] <= most_small
    if is_small.any():
        values[is_small] = small(cells.subset(is_small))
    for coordinates, members in cells.groups(*axes):
        if coordinates[0] > most_small:
            values[members] = large(*coordinates)
    return values
