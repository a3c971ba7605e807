"""Receivers whose r_i is regular enough for the quick sums and searches."""

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.base.axes import OTHERS
from aloha_sweep.base.cells import Cells, Fields, fill_fields
from aloha_sweep.base.units import noise_from_db, noises_from_db
from aloha_sweep.network.geometric import lone_optimum
from aloha_sweep.network.success_table import SmoothTable
from aloha_sweep.receivers.base import Receiver

if TYPE_CHECKING:
    from aloha_sweep.network.throughput import Network, Peak

_UNLIMITED = 2**40


class SmoothReceiver(Receiver):
    """A subclass gives `log_r_over_r0`, in logs so that nothing underflows. It promises that

    - r_0 = exp(-mu noise), where noise = 1/rho, and no r_i exceeds it;
    - no r_i rises with mu;
    - r_i is smooth in i, and the mean number decoded has one peak in the number of packets;
    - up to mu0, the sum rate has one peak in mu.
    """

    may_decode_nothing = False

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "r" in vars(cls):
            raise TypeError(f"{cls.__name__} defines r, which only a plain Receiver reads")

    def log_r_over_r0(self, packets: IntArray, noise: Any, mu: Any) -> FloatArray:
        """ln(r_i / r_0), for each packets = i + 1."""
        raise NotImplementedError

    def refined_loss(
        self, packets: IntArray, noise: float, mu: float, loss: FloatArray
    ) -> FloatArray:
        """A small `loss` = 1 - r_i again, with more digits if the receiver has them."""
        return loss

    def r(self, i: IntArray, rho: float, mu: float) -> FloatArray:
        return self.table(1 / rho, mu).r(i)

    @property
    def most_packets(self) -> int:
        """The most packets in a slot. A Poisson load reaches beyond the limit of the axis i."""
        return int(self.limits.get(OTHERS.name, (0, _UNLIMITED))[1]) + 1

    def may_lack_mu0(self, n: IntArray) -> Any:
        return (n == 1) | (not self.has_mu0)

    def table(self, noise: float, mu: float) -> SmoothTable:
        return SmoothTable(self, noise, mu)

    def mu0_guess(self, n: int, noise: float) -> tuple[float, float]:
        """Where a search for mu0 starts, and the factor by which it steps."""
        return 1 / (n - 1), 1.6

    def skips_full_slots(self, n: int) -> bool:
        """Whether r of n packets costs far more than the r that a light load needs."""
        return False

    def only_falls_past_mu0(self, n: int) -> bool:
        """Whether a sum rate that falls at mu0 has no higher peak while slots hold many packets."""
        return False

    def network(self, n: int, rho_db: float, mu: float) -> "Network":
        from aloha_sweep.network.throughput import Network

        return Network(self.table_at(rho_db, mu), n)

    def turning_points(self, cells: Cells) -> Fields:
        return {"q0": self.peak(cells)["q0_opt"][:, None]}

    def constrained_peak(self, n: int, rho_db: float, mu: float, min_success: float) -> "Peak":
        from aloha_sweep.network.constrained import constrained_peak

        return constrained_peak(self.network(n, rho_db, mu), min_success)

    def constrained_mu(self, n: int, rho_db: float, min_success: float, mu_low: float) -> float:
        from aloha_sweep.network.constrained import constrained_mu

        if math.isnan(mu_low):  # there is no mu0, and a lone node is the only one with q0 = 1
            mu_low = math.inf
        network_at = partial(self.network, n, rho_db)
        noise, only_falls = noise_from_db(rho_db), self.only_falls_past_mu0(n)
        return constrained_mu(network_at, noise, min_success, mu_low, only_falls)

    def optimum(self, cells: Cells) -> Fields:
        return cells.evaluate_in_two_parts(
            self.may_lack_mu0(cells["n"]), _lone_optimum, self.optimum_with_mu0
        )

    def mu0(self, cells: Cells) -> Fields:
        return self._or_nan(cells, "mu0", self.mu0_where_it_exists)

    def rho0(self, cells: Cells) -> Fields:
        return self._or_nan(cells, "rho0_db", self.rho0_db_where_it_exists)

    def _or_nan(self, cells: Cells, name: str, find: Callable[[Cells], FloatArray]) -> Fields:
        return cells.evaluate_in_two_parts(
            self.may_lack_mu0(cells["n"]),
            lambda lacking: {name: np.full(lacking.size, np.nan)},
            lambda having: {name: find(having)},
        )

    def optimum_with_mu0(self, cells: Cells) -> Fields:
        """The optimum of cells that all have a mu0: n > 1, and a receiver other than collision."""
        from aloha_sweep.network.optimum import Optimum, Shared, find_optimum

        found, shared = cells.fields(*Optimum.__annotations__), dict[float, Shared]()
        for (rho_db, n), members in cells.groups("rho_db", "n"):
            shared = {rho_db: shared.get(rho_db, {})}  # the tables of earlier SNRs are done with
            best = find_optimum(self, n, noise_from_db(rho_db), shared[rho_db])
            fill_fields(found, members, **vars(best))
        return found

    def mu0_where_it_exists(self, cells: Cells) -> FloatArray:
        from aloha_sweep.network.optimum import find_mu0

        values = np.empty(cells.size)
        for (n, rho_db), members in cells.groups("n", "rho_db"):
            values[members] = find_mu0(self, n, noise_from_db(rho_db))
        return values

    def rho0_db_where_it_exists(self, cells: Cells) -> FloatArray:
        from aloha_sweep.network.optimum import find_rho0_db

        values = np.empty(cells.size)
        for (n,), members in cells.groups("n"):
            values[members] = find_rho0_db(self, n)
        return values


def _lone_optimum(cells: Cells) -> Fields:
    return lone_optimum(cells["n"], cells.apply(noises_from_db, "rho_db"))


def r_from_logs(log_r_over_r0: FloatArray, noise: FloatArray, mu: FloatArray) -> FloatArray:
    """r_i <= r_0 <= 1, and rounding must not say otherwise."""
    return np.exp(np.minimum(log_r_over_r0, 0.0) - mu * noise)
