"""p_A, the throughput n q0 p_A, its slope, and its maximum over q0.

p_A is the mean of r_i under Binomial(n - 1, q0). A small network sums every i. A large one sums a
lattice across the binomial's window, which is exact to rounding because r is smooth in i.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache, cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.network import binomial
from aloha_sweep.network.success_table import SmoothTable, SuccessTable

WHOLE_TABLE_N = 200
DEPTH = 38.0  # terms this many e-folds under the largest do not count
_LOG_UNDERFLOW = -770.0
_TERMS_AT_ONCE = 2**16


class AtQ0(NamedTuple):
    """What a network achieves at one q0."""

    p_success: float
    throughput: float
    throughput_slope: float  # in q0


class Peak(NamedTuple):
    log_throughput: float  # finite where the throughput underflows
    q0: float


@cache
def _log_choose(trials: int) -> FloatArray:
    return np.array([math.log(math.comb(trials, count)) for count in range(trials + 1)])


def first_stride(spread: float) -> int:
    return 1 << max(math.frexp(spread * 0.36)[1] - 1, 0)  # powers of two share their points


def window_terms(
    table: SuccessTable,
    lattice: Callable[..., tuple[IntArray, FloatArray]],
    spread: float,
    floor: float,
) -> tuple[IntArray, FloatArray, int]:
    """Counts on a lattice that is wide and fine enough, ln(pmf r / r_0) at each, and its stride."""
    stride, first_floor = first_stride(spread), floor
    while True:
        counts, log_terms = lattice(stride, floor, first_floor if table.is_smooth else floor)
        log_terms += table.log_r_over_r0(counts + 1)
        peak = float(log_terms.max())
        # r <= r_0, so the pmf bounds the terms left out. Past a cliff those matter most.
        needed = max(peak - DEPTH + 6, _LOG_UNDERFLOW)
        if needed < floor:
            floor = max(needed - 6, 4 * floor)
        elif stride > 1 and peak > _LOG_UNDERFLOW and not binomial.is_resolved(log_terms, peak):
            stride //= 2
        else:
            return counts, log_terms, stride


def _tables(
    log_r_over_r0: Callable[..., FloatArray], n: IntArray, noise: FloatArray, mu: FloatArray
) -> Iterator[tuple[IntArray, FloatArray, IntArray]]:
    """Points with one n, rows of ln(C(n - 1, i) r_i / r_0), and the row of each point."""
    for nodes in np.unique(n).tolist():
        members = np.flatnonzero(n == nodes)
        for part in np.array_split(members, -(-members.size * nodes // _TERMS_AT_ONCE)):
            # In a grid, neighbours differ in q alone.
            is_new = np.append(True, (np.diff(mu[part]) != 0) | (np.diff(noise[part]) != 0))
            firsts = part[is_new, None]
            tables = log_r_over_r0(np.arange(1, nodes + 1), noise[firsts], mu[firsts])
            yield part, tables + _log_choose(nodes - 1), is_new.cumsum() - 1


def small_networks(
    log_r_over_r0: Callable[..., FloatArray],
    n: IntArray,
    noise: FloatArray,
    mu: FloatArray,
    q: FloatArray,
) -> FloatArray:
    """`Network.evaluate_all` for a closed form at many points, with 0 < q < 1."""
    sums = np.empty((2, n.size))
    for part, tables, rows in _tables(log_r_over_r0, n, noise, mu):
        sums[:, part] = binomial.table_sums(tables, rows, q[part])
    return _at_q0(n, q, -mu * noise, *sums)


def small_peaks(
    log_r_over_r0: Callable[..., FloatArray], n: IntArray, noise: FloatArray, mu: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The largest throughput and its q0, for a closed form at many points."""
    found = np.empty((2, n.size))
    for part, tables, rows in _tables(log_r_over_r0, n, noise, mu):
        found[:, part] = binomial.table_peaks(tables)[:, rows]
    log_success, q = found
    return n * q * np.exp(np.minimum(log_success, 0.0) - mu * noise), q


def _at_q0(n: Any, q: FloatArray, log_r0: Any, log_ratio: Any, idle: Any) -> FloatArray:
    p_success = np.exp(np.minimum(log_ratio, 0.0) + log_r0)
    return np.array([p_success, n * q * p_success, n * p_success * (n - idle / (1 - q))])


class Network:
    """n nodes that share one table."""

    def __init__(self, table: SmoothTable, n: int, is_light: bool = False) -> None:
        """`is_light` promises a q0* far under 1, so that the r of full slots need not be found."""
        self.table, self.n, self._is_light = table, n, is_light
        self._in_windows = is_light or n > WHOLE_TABLE_N

    @cached_property
    def _all_terms(self) -> tuple[IntArray, FloatArray]:
        counts = np.arange(self.n)
        return counts, _log_choose(self.n - 1) + self.table.log_r_over_r0(counts + 1)

    def _sum_table(self, q: float) -> tuple[float, float]:
        return binomial.tilted_sum(*self._all_terms, self.n - 1, math.log(q), math.log1p(-q))

    def _sum_window(self, q: float) -> tuple[float, float]:
        trials = self.n - 1
        spread = math.sqrt(trials * q * (1 - q))
        # Near q = 1 the slope rests on the terms that carry a factor 1 - q.
        floor = -DEPTH - math.log1p(spread) + math.log1p(-q)
        lattice = partial(binomial.lattice, trials, q)
        counts, log_terms, stride = window_terms(self.table, lattice, spread, floor)
        log_sum, idle = binomial.tilted_sum(counts, log_terms, trials, 0.0, 0.0)
        return log_sum + math.log(stride), idle

    def log_success(self, q: float) -> tuple[float, float]:
        """ln(p_A / r_0), and the elasticity d ln(throughput) / d ln(q0)."""
        n = self.n
        if q == 0 or n == 1:
            return 0.0, 1.0
        if q == 1:
            log_ratio = float(self.table.log_r_over_r0(np.array([n]))[0])
            return log_ratio, -n * math.expm1(min(-self.table.log_growth(n), 600))
        log_sum, idle = self._sum_window(q) if self._in_windows else self._sum_table(q)
        return log_sum, n - idle / (1 - q)

    def evaluate(self, q: float) -> AtQ0:
        n, table = self.n, self.table
        log_ratio, elasticity = self.log_success(q)
        p_success = math.exp(min(log_ratio, 0.0) + table.log_r0)
        slope = n * p_success * elasticity
        if q == 1 and elasticity < -n:  # r_{n-1} may be zero where r_{n-2} is not
            slope = n * (n * p_success - math.exp(table.log_decoded(n - 1) + table.log_r0))
        return AtQ0(p_success, n * q * p_success, slope)

    def evaluate_all(self, qs: FloatArray) -> FloatArray:
        """The fields of `AtQ0` as rows, with a column for each q."""
        values, n = np.empty((3, qs.size)), self.n
        at_once = (qs > 0) & (qs < 1) & (n <= WHOLE_TABLE_N)
        if at_once.any():
            q = qs[at_once]
            sums = binomial.table_sums(self._all_terms[1][None], np.zeros(q.size, np.int64), q)
            values[:, at_once] = _at_q0(n, q, self.table.log_r0, *sums)
        for index in np.flatnonzero(~at_once):
            values[:, index] = self.evaluate(float(qs[index]))
        return values

    def best_q(self) -> float:
        """q0*. The mean number decoded has one peak in the load, so the throughput has one too."""
        n = self.n
        if n == 1 or (not self._is_light and self.table.log_growth(n) >= 0):
            return 1.0

        @cache
        def elasticity(q: float) -> float:
            return max(self.log_success(q)[1], -1e3 * n)

        low, high = 0.5 / n, 1.0
        if self._in_windows:
            load = min(self.table.best_load(n), n - 1)
            low = high = load / n
            step = 0.5 * math.sqrt(load * (1 - low) + 1) / n
            while elasticity(high) > 0:
                low, high, step = high, min(high + step, 1.0), 2 * step
            while elasticity(low) <= 0:
                low, high, step = max(low - step, low / 2), low, 2 * step
        return float(brentq(elasticity, low, high, xtol=1e-300, rtol=1e-12))

    def log_peak(self) -> Peak:
        q = self.best_q()
        return Peak(math.log(self.n * q) + self.log_success(q)[0] + self.table.log_r0, q)
