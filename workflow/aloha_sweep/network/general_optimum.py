"""The optimum, mu0 and rho0 of an r_i about which nothing is known.

A scan in x = ln mu goes as far as the sum rate can matter. The gaps that could hide a better value
are halved, and the best peaks are finished by golden sections, which need no smoothness.
"""

import heapq
import math
from collections.abc import Callable
from itertools import pairwise
from typing import Protocol

import numpy as np

from aloha_sweep.base.axes import MU, RHO_DB, Limits, NumberSpec
from aloha_sweep.base.errors import InputError
from aloha_sweep.base.units import code_rate, noise_from_db
from aloha_sweep.network import search
from aloha_sweep.network.general_q0 import GeneralNetwork
from aloha_sweep.network.optimum import Optimum
from aloha_sweep.network.success_table import SuccessTable
from aloha_sweep.network.throughput import Peak

_STEP, _FAR_STEP = 0.125, 0.5
_FAR = 3.0  # e-folds under the best, where the longer steps begin
_SPENT, _SPENT_STEPS = 25.0, 14  # the scan ends after this many steps so many e-folds down
_HALVINGS, _NARROWEST = 120, 1e-4
_MOST_PEAKS, _CONTENDER = 6, 0.05
_TOLERANCE = 1e-11
_MU0_DECADES = 3  # under the scan, in which q0 = 1 may yet be best
_SNR_STEP_DB, _SNR_TOLERANCE_DB = 6.0, 1e-6
_SLIDING = 0.05
_GOLDEN = (3 - math.sqrt(5)) / 2

PeakOf = Callable[[GeneralNetwork], Peak]  # the best q0 that is allowed


class Receiver(Protocol):
    """What these searches need of a receiver."""

    @property
    def title(self) -> str: ...

    def table(self, noise: float, mu: float) -> SuccessTable: ...

    def limits_of(self, axis: NumberSpec) -> Limits: ...


class _UnboundedError(InputError):
    pass


def _last_true(holds: Callable[[float], bool], low: float, high: float, tolerance: float) -> float:
    while high - low > tolerance:
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


class _SilentError(_UnboundedError):
    """Nothing is decoded, or nothing is feasible."""


class _SumRateCurve:
    def __init__(
        self, receiver: Receiver, n: int, noise: float, peak_of: PeakOf = GeneralNetwork.log_peak
    ) -> None:
        self.receiver, self.n, self.noise, self._peak_of = receiver, n, noise, peak_of
        self.lowest, self.highest = map(math.log, receiver.limits_of(MU))
        self.known: dict[float, Peak] = {}
        self._scan()
        self.x0 = self._find_x0()

    def peak(self, x: float) -> Peak:
        if x not in self.known:
            table = self.receiver.table(self.noise, math.exp(x))
            self.known[x] = self._peak_of(GeneralNetwork(table, self.n))
        return self.known[x]

    def height(self, x: float) -> float:
        return self.peak(x).log_throughput + math.log(code_rate(math.exp(x)))

    def _scan(self) -> None:
        x, best = 0.0, self.height(0.0)
        while x > self.lowest and math.log(self.n * code_rate(math.exp(x))) > best - _FAR_STEP:
            x = max(x - (_STEP if self.height(x) > best - _FAR else _FAR_STEP), self.lowest)
            best = max(best, self.height(x))
        x, spent = 0.0, 0
        while x < self.highest and spent < _SPENT_STEPS:
            x = min(x + (_STEP if self.height(x) > best - _FAR else _FAR_STEP), self.highest)
            best = max(best, self.height(x))
            spent = spent + 1 if self.height(x) < best - _SPENT else 0
        if self.height(x) == best:
            place = f"at n = {self.n}, rho = {1 / self.noise:.12g}"
            problem = f"{self.receiver.title} has no optimum {place}"
            if best == -math.inf:
                raise _SilentError(f"{problem}: it decodes nothing at any mu")
            cause = f"its sum rate still rises at mu = {math.exp(x):g}, so r must fall with mu"
            raise _UnboundedError(f"{problem}: {cause}")

    def _find_x0(self) -> float:
        def is_saturated(x: float) -> bool:
            return self.peak(x).q0 == 1

        start = min(self.known)
        for decades in range(_MU0_DECADES + 1):
            if is_saturated(max(start - decades * math.log(10), self.lowest)):
                break
        points = [x for x in sorted(self.known) if not math.isnan(self.known[x].q0)]
        for low, high in pairwise(points) if is_saturated(points[0]) else ():
            if not is_saturated(high):
                return _last_true(is_saturated, low, high, 1e-13)
        return math.nan

    def _halve_gaps(self, points: list[float]) -> None:
        def gap(left: float, right: float) -> tuple[float, float, float]:
            most = max(self.peak(left).log_throughput, self.peak(right).log_throughput)
            return -most - math.log(code_rate(math.exp(right))), left, right

        gaps, best = sorted(gap(*pair) for pair in pairwise(points)), max(map(self.height, points))
        for _ in range(_HALVINGS):
            if not gaps or -gaps[0][0] <= best:
                return
            _, left, right = heapq.heappop(gaps)
            if right - left > _NARROWEST:
                points.append(middle := (left + right) / 2)
                best = max(best, self.height(middle))
                heapq.heappush(gaps, gap(left, middle))
                heapq.heappush(gaps, gap(middle, right))

    def _finish(self, low: float, x: float, high: float) -> float:
        while high - low > _TOLERANCE:
            far = low if x - low > high - x else high
            probe = x + _GOLDEN * (far - x)
            if self.height(probe) > self.height(x):
                (low, high), x = sorted((x, far)), probe
            else:
                low, high = (probe, high) if far == low else (low, probe)
        return x

    def best_within(self, low: float, high: float) -> float:
        # Bisection left points so close to mu0 that rounding alone would order them.
        points = [x for x in sorted(self.known) if low <= x <= high]
        points = [x for x in points if not 0 < abs(x - self.x0) < _NARROWEST]
        self._halve_gaps(points)
        points.sort()
        heights, last = [*map(self.height, points)], len(points) - 1
        level = max(heights) - _CONTENDER
        peaks = [
            k for k, h in enumerate(heights) if level <= h >= max(heights[max(k - 1, 0) : k + 2])
        ]
        finished = [
            self._finish(points[max(k - 1, 0)], points[k], points[min(k + 1, last)])
            for k in heapq.nlargest(_MOST_PEAKS, peaks, heights.__getitem__)
        ]
        return max(finished, key=self.height)


def find_mu0(receiver: Receiver, n: int, noise: float) -> float:
    return math.exp(_SumRateCurve(receiver, n, noise).x0)


def find_best_mu(receiver: Receiver, n: int, noise: float, peak_of: PeakOf) -> float:
    """The threshold with the largest sum rate, or NaN if no q0 is allowed at any."""
    try:
        curve = _SumRateCurve(receiver, n, noise, peak_of)
    except _SilentError:
        return math.nan
    return math.exp(curve.best_within(-math.inf, math.inf))


def find_optimum(receiver: Receiver, n: int, noise: float) -> Optimum:
    curve = _SumRateCurve(receiver, n, noise)
    if math.isnan(curve.x0):
        best, sides = curve.best_within(-math.inf, math.inf), []
    else:
        low, high = curve.best_within(-math.inf, curve.x0), curve.best_within(curve.x0, math.inf)
        best = max(low, high, key=curve.height)
        sides = [curve.x0, low, high, curve.height(low), curve.height(high)]
    log_throughput, q0 = curve.peak(best)
    rate, mu = math.exp(curve.height(best)), math.exp(best)
    return Optimum(rate, mu, q0, math.exp(log_throughput), *map(math.exp, sides))


def find_rho0_db(receiver: Receiver, n: int) -> float:
    """The SNR nearest to 0 dB below which q0 = 1 is best, and above which it is not, or NaN."""

    def is_saturated(rho_db: float) -> bool:
        noise = noise_from_db(rho_db)
        found = find_optimum(receiver, n, noise)

        def saturated(x: float) -> float:
            r = receiver.table(noise, math.exp(x)).r(np.array([n - 1]))[0]
            return float(r * n * code_rate(math.exp(x)) / found.max_sum_rate)

        # Where the optimum slides through mu0, the two maxima touch, but the slope there is clear.
        if all(
            math.isclose(mu, found.mu0, rel_tol=_SLIDING) for mu in (found.mu_low, found.mu_high)
        ):
            slope = search.slope(saturated, math.log(found.mu0))
            return slope < 0 if abs(slope) < _SLIDING else found.q0_at_max == 1
        return found.q0_at_max == 1

    (lowest, highest), here = receiver.limits_of(RHO_DB), 0.0
    try:
        step = _SNR_STEP_DB if is_saturated(here) else -_SNR_STEP_DB
        while n > 1 and (ahead := min(max(here + step, lowest), highest)) != here:
            if is_saturated(ahead) != (step > 0):
                return _last_true(
                    is_saturated, min(here, ahead), max(here, ahead), _SNR_TOLERANCE_DB
                )
            here = ahead
    except _UnboundedError:  # at an SNR that nobody asked for
        pass
    return math.nan
