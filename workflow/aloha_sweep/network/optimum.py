"""mu0, the largest sum rate on either side of it, and the SNR rho0 at which the better changes.

Up to mu0 the best q0 is 1, and the sum rate has one peak. Above it there may be more, so a scan
finds them. All searches run on x = ln mu and on the log of the sum rate. They need a
smooth r_i, and n > 1.
"""

import math
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Protocol

from scipy.optimize import brentq

from aloha_sweep.base.axes import RHO_DB, Limits, NumberSpec
from aloha_sweep.base.units import code_rate, noise_from_db
from aloha_sweep.network import search
from aloha_sweep.network.capacity import lone_packet_mu
from aloha_sweep.network.success_table import SmoothTable
from aloha_sweep.network.throughput import Network

_SCAN_STEP = math.log(10) / 6
_SPARSE_BELOW = -6  # under mu = 0.1 a slot holds many packets, and the sum rate is featureless
_CONTENDER = 0.05  # a peak whose scan point is this many e-folds behind cannot win
_PLATEAU = 0.02  # e-folds under the top
_FEW_PACKETS = math.log(0.02)
_TOLERANCE = 3e-7

Shared = dict[float, SmoothTable]  # by mu, at one noise: r_i does not depend on n


class Receiver(Protocol):
    """What these searches need of a receiver. `SmoothReceiver` describes each method."""

    def table(self, noise: float, mu: float) -> SmoothTable: ...

    def mu0_guess(self, n: int, noise: float) -> tuple[float, float]: ...

    def skips_full_slots(self, n: int) -> bool: ...

    def only_falls_past_mu0(self, n: int) -> bool: ...

    def limits_of(self, axis: NumberSpec) -> Limits: ...


@dataclass(frozen=True)
class Optimum:
    """The fields are named as in the cube. Where there is no mu0, the last five are NaN."""

    max_sum_rate: float
    mu_opt: float
    q0_at_max: float
    throughput_at_max: float
    mu0: float = math.nan
    mu_low: float = math.nan
    mu_high: float = math.nan
    sum_rate_low: float = math.nan
    sum_rate_high: float = math.nan


def find_mu0(receiver: Receiver, n: int, noise: float) -> float:
    """The threshold at which an n-th packet adds nothing to the mean number decoded."""

    @cache
    def growth(mu: float) -> float:
        # Past a cliff the growth is huge beside its plateau; asinh evens that out for the secants.
        return math.asinh(n * receiver.table(noise, mu).log_growth(n))

    low, step = receiver.mu0_guess(n, noise)
    high = low
    while growth(high) > 0:
        low, high = high, step * high
    while growth(low) <= 0:
        low, high = low / step, low
    return float(brentq(growth, low, high, xtol=1e-300, rtol=1e-13))


class _SumRateCurve:
    """The log of the sum rate over x = ln mu, at one n and noise."""

    def __init__(self, receiver: Receiver, n: int, noise: float, shared: Shared) -> None:
        self.receiver, self.n, self.noise, self._shared = receiver, n, noise, shared
        self.mu0 = find_mu0(receiver, n, noise)
        self.x0 = math.log(self.mu0)
        self.saturated, self.peak = cache(self._saturated), cache(self._peak)
        self.slope_at_mu0 = search.slope(self.saturated, self.x0)

    def _saturated(self, x: float) -> float:
        """ln of the sum rate at q0 = 1."""
        table = self.receiver.table(self.noise, math.exp(x))
        return table.log_decoded(self.n) + table.log_r0 + math.log(code_rate(table.mu))

    def _peak(self, x: float) -> tuple[float, float]:
        """ln of the sum rate at the best q0, and that q0."""
        if x <= self.x0:
            return self.saturated(x), 1.0
        mu = math.exp(x)
        if mu not in self._shared:
            self._shared[mu] = self.receiver.table(self.noise, mu)
        is_light = x > self.x0 + 1 and self.receiver.skips_full_slots(self.n)
        log_throughput, q = Network(self._shared[mu], self.n, is_light).log_peak()
        return log_throughput + math.log(code_rate(mu)), q

    def height(self, x: float) -> float:
        return self.peak(x)[0]

    def low_peak(self) -> float:
        if self.slope_at_mu0 >= 0:
            return self.x0
        # Under a cliff the peak is about 1/n from mu0, so the steps start that small.
        step = min(0.05, 4 / self.n)
        high, middle, low = self.x0, self.x0, self.x0 - step
        while self.saturated(low) > self.saturated(middle) - 1e-9:
            step *= 2.5
            high, middle, low = middle, low, low - step
        found = search.climb(self.saturated, low, high, _TOLERANCE / math.sqrt(self.n))
        return max(found, self.x0, key=self.saturated)

    def _scan(self) -> list[float]:
        """mu0, then points that all cells share, to beyond the last peak."""
        points, end = [self.x0], math.log(2 * lone_packet_mu(self.noise))
        index = math.ceil(self.x0 / _SCAN_STEP + 0.2)
        if self.slope_at_mu0 < 0 and self.receiver.only_falls_past_mu0(self.n):
            index = max(index, _SPARSE_BELOW)
        while len(points) < 3 or points[-1] < end or self._rises(points[-2], points[-1]):
            if index >= _SPARSE_BELOW or index % 3 == 0:
                points.append(index * _SCAN_STEP)
            index += 1
        # Near the top, look closer: with few packets a plateau can carry several shallow peaks.
        level = max(map(self.height, points)) - _PLATEAU
        for left, right in list(pairwise(points)):
            if right > _FEW_PACKETS and min(self.height(left), self.height(right)) > level:
                points += [left + (right - left) * quarter / 4 for quarter in (1, 2, 3)]
        return sorted(points)

    def _rises(self, left: float, right: float) -> bool:
        return self.height(right) > self.height(left)

    def high_peak(self) -> float | None:
        """The highest peak strictly above mu0, if there is one.

        Peaks far below the best are not refined.
        """
        points = self._scan()
        best = max(self.height(x) for x in points)
        peaks = []
        for index, x in enumerate(points[:-1]):
            left, right = points[max(index - 1, 0)], points[index + 1]
            rising = self._rises(left, x) if index else self.slope_at_mu0 > 0
            if rising and not self._rises(x, right):
                if self.height(x) > best - _CONTENDER:
                    found = search.climb(self.height, left, right, _TOLERANCE)
                    x = search.sharpen(self.height, found, self.x0)
                peaks.append(x)
        return max(peaks, key=self.height, default=None)

    def advantage_of_high(self) -> float:
        """Positive when the best q0 is under 1.

        Where the optimum slides through mu0, the two maxima touch to second order. The slope there
        changes sign cleanly instead.
        """
        high = None if self.slope_at_mu0 >= 0 else self.high_peak()
        if high is None:
            return self.slope_at_mu0
        # The larger of the two passes through zero without a step, which would slow the search.
        return max(self.slope_at_mu0, self.height(high) - self.height(self.low_peak()))


def find_optimum(receiver: Receiver, n: int, noise: float, shared: Shared | None = None) -> Optimum:
    curve = _SumRateCurve(receiver, n, noise, {} if shared is None else shared)
    low, high = curve.low_peak(), curve.high_peak()
    if high is None or (curve.slope_at_mu0 < 0 and curve.height(high) < curve.height(curve.x0)):
        high = curve.x0
    best = high if curve.slope_at_mu0 >= 0 else max(low, high, key=curve.height)
    mu, mu_low, mu_high = (curve.mu0 if x == curve.x0 else math.exp(x) for x in (best, low, high))
    rate, rate_low, rate_high = (math.exp(curve.height(x)) for x in (best, low, high))
    q = curve.peak(best)[1]
    return Optimum(
        rate, mu, q, rate / code_rate(mu), curve.mu0, mu_low, mu_high, rate_low, rate_high
    )


def find_rho0_db(receiver: Receiver, n: int) -> float:
    """The SNR at which the peak above mu0 overtakes the one below it."""

    @cache
    def advantage(rho_db: float) -> float:
        return _SumRateCurve(receiver, n, noise_from_db(rho_db), {}).advantage_of_high()

    lowest, highest = receiver.limits_of(RHO_DB)
    low = high = 0.0
    while advantage(high) <= 0 and high < highest:
        low, high = high, min(high + 12, highest)
    while advantage(low) > 0 and low > lowest:
        low, high = max(low - 12, lowest), low
    if not advantage(low) <= 0 < advantage(high):
        raise ArithmeticError(f"rho0 lies outside {lowest:g} to {highest:g} dB")
    return float(brentq(advantage, low, high, xtol=1e-7))
