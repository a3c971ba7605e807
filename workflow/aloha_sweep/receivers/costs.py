"""The seconds of one core that each of a receiver's questions takes, over some coordinates.

The constants are rounded measurements. They size the tiles and give the time estimate, and neither
a result nor a choice of method depends on them.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.base.axes import Coordinates

CALL_SECONDS = 6e-5  # one trip through Python into a kernel
CLIFF_N_MU = 2  # past it, q0* is under 1
_LOOKUP_SECONDS = 3e-7  # one r that is known, or a closed form
_ARRAY_CELL_SECONDS = 5e-8
_SUM_SECONDS, _TERM_SECONDS = 1e-7, 6e-9  # a binomial sum over a whole table, and each term

_TABLE_N = 200  # up to here a sum takes every r_i, and beyond it a window
_WINDOW_RS_AT_1000, _WINDOW_GROWTH = 300, 0.15  # the r_i that finding q0* takes, as a power of n
_PASS_GROWTH, _PASS_START = 1.7, 0.2  # a pass as a power of n, and its start in passes at n = 20
_PASSES_PER_SNR = 0.06  # one serves a band of SNRs
_SOLVE_SECONDS, _SOLVES_PER_OPTIMUM = 0.015, 20  # of the last crossing
_CLIFF_SECONDS = 3.5  # all the solves that windows on the cliff need, at one mu
_MOST_MU_FOR_SOLVES, _MOST_N_BY_PASSES = 0.04, 50
_SHORT_PASS_SECONDS = 3e-3  # of up to 20 packets
_HARD_SHARE = 0.45  # of the r_i below mu = 1; the others are too near 0 or 1 to cost anything
_SUMS_PER_PEAK, _STEPS_PER_ROOT = 10, 20
_SEARCHES_PER_SCAN = 20  # for the fixed points of a backoff whose chances rise
_SEARCH_SECONDS, _LARGE_SEARCH_SECONDS = 4e-3, 1e-2  # one optimum, without its r_i
_COMPILED_SEARCH_SECONDS = 3e-4
_CONSTRAINED_SECONDS = 0.03
_PASSES_PER_OPTIMUM, _TABLES_PER_OPTIMUM = 22, 5  # the second grows by one for each decade of n
_OPTIMA_PER_RHO0, _GENERAL_OPTIMA_PER_RHO0 = 10, 26
_GENERAL_R_SECONDS, _GENERAL_PEAKS = 3e-8, 450  # one r of a formula, and the mu of one optimum


def values_on(axes: Coordinates, name: str) -> FloatArray:
    return np.array(axes[name], float)


def on_whole_arrays(axes: Coordinates) -> float:
    return CALL_SECONDS + _ARRAY_CELL_SECONDS * math.prod(map(len, axes.values()))


def one_call_each(axes: Coordinates) -> float:
    return CALL_SECONDS * math.prod(map(len, axes.values()))


def _hard_thresholds(axes: Coordinates) -> int:
    """From mu = 1 up, every receiver of ours has a closed form."""
    return sum(mu < 1 for mu in axes["mu"])


def _searches(axes: Coordinates) -> float:
    """One over q0 for each n."""
    return float(np.where(values_on(axes, "n") > _TABLE_N, 4, 2).sum() * CALL_SECONDS)


def _scans(axes: Coordinates) -> int:
    rising = sum(list(q) != sorted(q, reverse=True) for q in axes["backoff"])
    return _SEARCHES_PER_SCAN * rising


@dataclass(frozen=True)
class Costs:
    """Of a plain `Receiver`. Each public method prices the receiver's method of its name."""

    seconds_per_r: float = 0  # roughly, at N = 20, beyond what a formula takes
    own_kernels: Mapping[str, float] = field(default_factory=dict)

    def kernels(self, axes: Coordinates) -> Mapping[str, float]:
        """The seconds that compiling takes, for each module of kernels that it runs."""
        return {"network.general_q0": 1.0, **self.own_kernels}

    def table(self, n: FloatArray) -> FloatArray:
        """The r_i that one optimum over q0 needs, at mu < 1."""
        in_windows = _WINDOW_RS_AT_1000 * (n / 1000) ** _WINDOW_GROWTH
        return self.seconds_per_r * np.where(n <= _TABLE_N, n, in_windows)

    def _every_r(self, n: FloatArray) -> float:
        return float(_GENERAL_R_SECONDS * n.sum())

    def _at_thresholds(self, axes: Coordinates, n: FloatArray, each: float, tables: float) -> float:
        """`each` is for every (rho, mu), and `tables` for the r_i of one rho."""
        return float(len(axes["rho_db"]) * (len(axes["mu"]) * each + tables))

    def _networks(self, axes: Coordinates, each: float, peaks: float | None) -> float:
        """Small n share one table, and a large n needs windows once it is past the cliff.

        `peaks` is their cost beside one search for q0*. Those of q0* itself (None) lie at the
        cliff, whatever n is, so all n share them.
        """
        n, mu = values_on(axes, "n"), values_on(axes, "mu")
        large, hard = n > _TABLE_N, mu[mu < 1]
        past_cliff = hard.size - np.searchsorted(hard, CLIFF_N_MU / n[large])
        windows = self.table(n[large]) * past_cliff
        tables = _HARD_SHARE * self.table(n[~large]).max(initial=0) * hard.size
        tables += windows.max(initial=0) if peaks is None else peaks * windows.sum()
        return self._at_thresholds(axes, n, each + self._every_r(n), tables)

    def success_probability(self, axes: Coordinates) -> float:
        n = values_on(axes, "i") + 1
        tables = _HARD_SHARE * self.seconds_per_r * n.size * _hard_thresholds(axes)
        return self._at_thresholds(axes, n, CALL_SECONDS + _LOOKUP_SECONDS * n.size, tables)

    def sums(self, axes: Coordinates, count: int) -> float:
        """The throughput at `count` values of q0, for each network."""
        n = values_on(axes, "n")
        one_sum = np.where(n > _TABLE_N, 2 * CALL_SECONDS, _SUM_SECONDS + _TERM_SECONDS * n)
        each = (2 * CALL_SECONDS + count * one_sum).sum()
        return self._networks(axes, each, count / _SUMS_PER_PEAK)

    def searches(self, axes: Coordinates, count: float) -> float:
        """`count` searches over q0, for each network."""
        return self._networks(axes, count * _searches(axes), 1)

    def traffic(self, axes: Coordinates) -> float:
        return self.sums(axes, len(axes["q0"]))

    def peak(self, axes: Coordinates) -> float:
        return self._networks(axes, _searches(axes), None)

    def poisson(self, axes: Coordinates) -> float:
        load = values_on(axes, "load")
        reach = load + 9 * np.sqrt(load) + 10  # the most packets that count
        windows = self.table(reach)[load > _TABLE_N / 2].sum() + self.table(reach.max())
        tables = _HARD_SHARE * _hard_thresholds(axes) * float(windows)
        return self._at_thresholds(axes, reach, CALL_SECONDS * load.size, tables)

    def fixed_points(self, axes: Coordinates) -> float:
        return self.searches(axes, len(axes["backoff"]) + _scans(axes))

    def _optima_at_one_snr(self, n: FloatArray) -> float:
        return _GENERAL_PEAKS * (CALL_SECONDS * n.size + self._every_r(n))

    def optimum(self, axes: Coordinates) -> float:
        return len(axes["rho_db"]) * self._optima_at_one_snr(values_on(axes, "n"))

    def constrained_mu(self, axes: Coordinates) -> float:
        """At one `min_success`. It may not bind, and then costs nothing."""
        return 3 * self.optimum(axes)

    def rho0(self, axes: Coordinates) -> float:
        return _GENERAL_OPTIMA_PER_RHO0 * self._optima_at_one_snr(values_on(axes, "n"))


class SmoothCosts(Costs):
    def kernels(self, axes: Coordinates) -> Mapping[str, float]:
        return {"network.binomial": 3.0, **self.own_kernels}

    def _every_r(self, n: FloatArray) -> float:
        return 0.0

    def _tables_per_optimum(self, n: FloatArray) -> FloatArray:
        return np.where(n <= _TABLE_N, _TABLES_PER_OPTIMUM + np.log10(n), 1)

    def _optima_at_one_snr(self, n: FloatArray) -> float:
        search = np.where(n <= _TABLE_N, _SEARCH_SECONDS, _LARGE_SEARCH_SECONDS)
        return float((search + self._tables_per_optimum(n) * self.table(n)).sum())

    def constrained_mu(self, axes: Coordinates) -> float:
        n = values_on(axes, "n")
        return len(axes["rho_db"]) * float((_CONSTRAINED_SECONDS + 5 * self.table(n)).sum())

    def rho0(self, axes: Coordinates) -> float:
        return _OPTIMA_PER_RHO0 * self._optima_at_one_snr(values_on(axes, "n"))


class CrossingCosts(SmoothCosts):
    """Up to 200 packets one pass serves every n and family. Beyond, each r takes a solve.

    Either serves a band of SNRs.
    """

    def table(self, n: FloatArray) -> FloatArray:
        passes = _PASS_START + (np.minimum(n, _TABLE_N) / 20) ** _PASS_GROWTH
        return self.seconds_per_r * 20 * passes

    def _at_thresholds(self, axes: Coordinates, n: FloatArray, each: float, tables: float) -> float:
        mu, large = values_on(axes, "mu"), n[n > _TABLE_N]
        tables = _HARD_SHARE * _hard_thresholds(axes) * float(self.table(n).max())
        if large.size:
            mu = mu[mu < _MOST_MU_FOR_SOLVES]
            meets_cliff = ("i" not in axes) & (mu * large.max() > CLIFF_N_MU)
            tables += _CLIFF_SECONDS * meets_cliff.sum() + _SOLVE_SECONDS * large.size * mu.size
        share = _PASSES_PER_SNR + 1 / len(axes["rho_db"])
        return super()._at_thresholds(axes, n, each, share * tables)

    def _tables_per_optimum(self, n: FloatArray) -> FloatArray:
        return np.full(n.size, _PASSES_PER_OPTIMUM)

    def optimum(self, axes: Coordinates) -> float:
        n, rho_db = values_on(axes, "n"), values_on(axes, "rho_db")
        many = np.count_nonzero(n > _MOST_N_BY_PASSES)
        # Above 0 dB the searches of all SNRs share their solves.
        searches = np.count_nonzero(rho_db < 0) + 1 + _PASSES_PER_SNR * rho_db.size
        few = rho_db.size * self._optima_at_one_snr(n[n <= _MOST_N_BY_PASSES])
        return float(few + many * searches * _SOLVES_PER_OPTIMUM * _SOLVE_SECONDS)

    def rho0(self, axes: Coordinates) -> float:
        n = values_on(axes, "n")
        many = np.count_nonzero(n > _MOST_N_BY_PASSES) * 2 * _SOLVES_PER_OPTIMUM * _SOLVE_SECONDS
        return float(many + super().rho0({"n": n[n <= _MOST_N_BY_PASSES].tolist()}))


class SeriesCosts(SmoothCosts):
    """A series gives every r_i but the first few, which take one short pass for each mu."""

    def _at_thresholds(self, axes: Coordinates, n: FloatArray, each: float, tables: float) -> float:
        # A pass serves every SNR.
        passes = _hard_thresholds(axes) * _SHORT_PASS_SECONDS / len(axes["rho_db"])
        return super()._at_thresholds(axes, n, each + 3 * CALL_SECONDS, tables + passes)

    def _optima_at_one_snr(self, n: FloatArray) -> float:
        return super()._optima_at_one_snr(n) + n.size * _PASSES_PER_OPTIMUM * _SHORT_PASS_SECONDS


class ClosedFormCosts(SmoothCosts):
    def success_probability(self, axes: Coordinates) -> float:
        return on_whole_arrays(axes)

    def peak(self, axes: Coordinates) -> float:
        n = values_on(axes, "n")
        each = np.where(n > _TABLE_N, 4 * CALL_SECONDS, _SUMS_PER_PEAK * _TERM_SECONDS * n)
        return self._networks(axes, each.sum(), None)


class CompiledSearchCosts(ClosedFormCosts):
    def _optima_at_one_snr(self, n: FloatArray) -> float:
        return _COMPILED_SEARCH_SECONDS * n.size


class GeometricCosts(ClosedFormCosts):
    def kernels(self, axes: Coordinates) -> Mapping[str, float]:
        return super().kernels(axes) if "backoff" in axes else {}

    def traffic(self, axes: Coordinates) -> float:
        return on_whole_arrays(axes)

    peak = poisson = rho0 = traffic

    def fixed_points(self, axes: Coordinates) -> float:
        return 3 * _STEPS_PER_ROOT * on_whole_arrays(axes) + self.searches(axes, _scans(axes))

    def optimum(self, axes: Coordinates) -> float:
        return _STEPS_PER_ROOT * on_whole_arrays(axes)
