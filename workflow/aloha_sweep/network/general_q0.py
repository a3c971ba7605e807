"""A network whose r_i may be anything: rough, rising, or zero in places. Every i is evaluated.

The throughput is a Bernstein polynomial in q0, whose coefficients are the mean numbers decoded. In
the angle asin(sqrt(q0)) every term has the same width, 1 / (2 sqrt(n)). So however rough r is, a
scan in half such widths misses no peak or trough.
"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.base.jit import kernel
from aloha_sweep.network.binomial import log_pmf
from aloha_sweep.network.success_table import SuccessTable
from aloha_sweep.network.throughput import AtQ0, Peak

_NEGLIGIBLE = 1e-18
_UNDERFLOW = 1e-300
_REACH = 12  # scan steps beyond the coefficients that could win: six widths
_FLAT = 1e-13  # a relative change over one step that may be rounding alone
_CONTENDER = 0.9  # a scan point lies within 4% of its peak


@kernel
def _sums(r: FloatArray, largest: float, q: float) -> tuple[float, float]:
    """p_A, and the throughput's slope over n. No r exceeds `largest`."""
    trials = r.size - 1
    mode = min(int(r.size * q), trials)
    top = math.exp(log_pmf(mode, trials, q)) if 0 < q < 1 else 1.0
    success = slope = 0.0
    for step in (-1, 1):
        i, weight = mode, top
        while weight > _UNDERFLOW and weight * largest * r.size > _NEGLIGIBLE * success:
            if step < 0 or i > mode:
                success += weight * r[i]
                slope += weight * (r[i] + i * (r[i] - r[max(i - 1, 0)]))
            if not 0 <= i + step <= trials:
                break
            if step < 0:
                weight *= i * (1 - q) / ((trials - i + 1) * q)
            else:
                weight *= (trials - i) * q / ((i + 1) * (1 - q))
            i += step
    return success, slope


@kernel
def _summit(r: FloatArray, low: float, high: float) -> float:
    """Where the slope turns from rising at `low` to falling at `high`, by the Illinois method."""
    rise, fall, side = _sums(r, 1.0, low)[1], _sums(r, 1.0, high)[1], 0
    q = low
    for _ in range(200):
        q = low + (high - low) * rise / (rise - fall)
        if not low < q < high:
            q = (low + high) / 2
        slope = _sums(r, 1.0, q)[1]
        if slope > 0:
            low, rise, fall, side = q, slope, fall / 2 if side > 0 else fall, 1
        else:
            high, fall, rise, side = q, slope, rise / 2 if side < 0 else rise, -1
        if slope == 0 or high - low < 1e-14 * high:
            break
    return q


@kernel
def _best_q(r: FloatArray) -> float:
    """The q0 with the largest throughput. r must be scaled so that its largest is 1."""
    n, most, load = r.size, 0.0, 1
    for i in range(n):
        if (i + 1) * r[i] >= most:
            most, load = (i + 1) * r[i], i + 1
    if load == n:  # no mean exceeds the largest coefficient
        return 1.0
    best_q = load / n
    best = load * _sums(r, 1.0, best_q)[0]
    first, last = 1, n
    while first < load and first * r[first - 1] < best:
        first += 1
    while last > load and last * r[last - 1] < best:
        last -= 1
    steps = int(2 * math.pi * math.sqrt(n)) + 8
    angle = math.pi / 2 / steps
    start = max(int(math.asin(math.sqrt(first / n)) / angle) - _REACH, 0)
    stop = min(int(math.asin(math.sqrt(last / n)) / angle) + _REACH, steps)
    best *= 1 - 1e-12  # so that the summit beside it wins a tie
    left = left_height = left_slope = 0.0
    for index in range(start, stop + 1):
        right = math.sin(index * angle) ** 2 if index < steps else 1.0
        success, slope = _sums(r, 1.0, right)
        height = n * right * success
        if left_slope > 0 >= slope and max(left_height, height) > _CONTENDER * best:
            q = _summit(r, left, right)
            summit = n * q * _sums(r, 1.0, q)[0]
            if summit > best:
                best, best_q = summit, q
        if index == steps and slope >= 0 and height >= best:
            best_q = 1.0
        left, left_height, left_slope = right, height, slope
    return best_q


class GeneralNetwork:
    def __init__(self, table: SuccessTable, n: int) -> None:
        self.table, self.n = table, n
        self._r = table.r(np.arange(n))

    @cached_property
    def _largest(self) -> float:
        return float(self._r.max())

    def evaluate(self, q: float) -> AtQ0:
        success, slope = _sums(self._r, self._largest, q)
        return AtQ0(min(success, 1.0), self.n * q * success, self.n * slope)

    def evaluate_all(self, qs: FloatArray) -> FloatArray:
        return np.array([self.evaluate(q) for q in qs.tolist()]).T

    def log_peak(self) -> Peak:
        """Where nothing is ever decoded, no q0 is best."""
        if self._largest < _UNDERFLOW:
            return Peak(-math.inf, math.nan)
        q = _best_q(self._r / self._largest)
        return Peak(math.log(self.evaluate(q).throughput), q)


def scan_points(n: int) -> list[float]:
    """From q0 = 0 to 1."""
    steps = int(2 * math.pi * math.sqrt(n)) + 8
    return (np.sin(np.linspace(0, math.pi / 2, steps + 1)) ** 2).tolist()


def turns(curve: Callable[[float], tuple[float, float]], points: list[float]) -> Iterator[float]:
    """Between these, the curve is monotonic. It gives a height and a slope."""
    for (left, (height, before)), (right, (_, after)) in pairwise((q, curve(q)) for q in points):
        if (before > 0) != (after > 0):
            if max(abs(before), abs(after)) * (right - left) <= _FLAT * height:
                yield left
            else:
                yield brentq(lambda q: curve(q)[1], left, right, xtol=1e-300, rtol=1e-13)


def turning_points(network: GeneralNetwork) -> list[float]:
    """The q0 of every peak and trough of the throughput, ascending."""
    return list(turns(lambda q: network.evaluate(q)[1:], scan_points(network.n)))
