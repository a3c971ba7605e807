"""Receivers whose r_i is a formula on whole arrays."""

from typing import Any

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.base.cells import Cells, Fields
from aloha_sweep.base.units import noise_from_db, noises_from_db
from aloha_sweep.network.success_table import ClosedFormTable
from aloha_sweep.receivers.base import AT_Q0
from aloha_sweep.receivers.smooth import SmoothReceiver, r_from_logs


def points(cells: Cells) -> tuple[IntArray, FloatArray, FloatArray]:
    """The cells' n, noise and mu."""
    return cells["n"], cells.apply(noises_from_db, "rho_db"), cells["mu"]


class ClosedFormReceiver(SmoothReceiver):
    """A subclass gives `log_step`, and a `log_r_over_r0` that takes arrays for all arguments."""

    def log_step(self, packets: int, noise: float, mu: float) -> float:
        """ln(r_i / r_{i-1}), without the cancellation of subtracting two logs."""
        raise NotImplementedError

    def table(self, noise: float, mu: float) -> ClosedFormTable:
        return ClosedFormTable(self, noise, mu, self.log_step)

    def table_at(self, rho_db: float, mu: float) -> Any:
        return self.table(noise_from_db(rho_db), mu)  # it has nothing to remember

    def success_probability(self, cells: Cells) -> Fields:
        noise, mu = cells.apply(noises_from_db, "rho_db"), cells["mu"]
        return {"r": r_from_logs(self.log_r_over_r0(cells["i"] + 1, noise, mu), noise, mu)}

    def at_q0(self, cells: Cells) -> Fields:
        from aloha_sweep.network.throughput import WHOLE_TABLE_N, small_networks

        def at_once(small: Cells) -> Fields:
            rows = small_networks(self.log_r_over_r0, *points(small), small["q0"])
            return dict(zip(AT_Q0, rows, strict=True))

        is_small = (cells["n"] <= WHOLE_TABLE_N) & (cells["q0"] > 0) & (cells["q0"] < 1)
        return cells.evaluate_in_two_parts(is_small, at_once, super().at_q0)

    def peak(self, cells: Cells) -> Fields:
        from aloha_sweep.network.throughput import WHOLE_TABLE_N, small_peaks

        def at_once(small: Cells) -> Fields:
            most, q0 = small_peaks(self.log_r_over_r0, *points(small))
            return {"max_throughput": most, "q0_opt": q0}

        return cells.evaluate_in_two_parts(cells["n"] <= WHOLE_TABLE_N, at_once, super().peak)

    def simulated_point(self, cells: Cells) -> Fields:
        """The optimum that the search of `network.optimum` finds, whatever the cells hold.

        Released simulations ran there, and a top-up must use the same draws. Cubes may hold the
        optimum of a quicker method, which differs from about the seventh digit.
        """
        point = {name: x.copy() for name, x in super().simulated_point(cells).items()}
        if (has_mu0 := ~self.may_lack_mu0(cells["n"])).any():
            searched = super().optimum_with_mu0(cells.subset(has_mu0))
            point["mu"][has_mu0], point["q0"][has_mu0] = searched["mu_opt"], searched["q0_at_max"]
        return point
