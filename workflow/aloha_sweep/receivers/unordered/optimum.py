"""mu0 and the peaks on either side of it, as `network.optimum` defines them, in kernels.

Each is a root: mu0 of the gain from one more packet, and a peak of the sum rate's slope in ln mu.
"""

import math

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.base.cells import Fields
from aloha_sweep.base.jit import kernel
from aloha_sweep.base.units import code_rates
from aloha_sweep.network.capacity import lone_packet_mu
from aloha_sweep.receivers.unordered.rate import TINY, at_best_q0, saturated

_GROWTH, _SATURATED_SLOPE, _BEST_SLOPE = range(3)  # the functions whose roots are wanted
_DENSE_STEP, _SPARSE_STEP = math.log(10) / 30, math.log(10) / 4
_DENSE_WITHIN = math.log(10)  # of mu = 1, where a slot holds a few packets and peaks can lie close
_MU0_TOLERANCE, _PEAK_TOLERANCE = 1e-14, 1e-9  # in ln mu


@kernel
def _log_growth(n: int, noise: float, mu: float) -> float:
    """ln of the mean number decoded out of n packets, over that out of n - 1."""
    others = n - 1
    share = mu * math.exp(-others * math.log1p(mu) - mu * noise)
    if share < TINY:
        return math.log1p(1 / others) - math.log1p(mu)
    exponent = others * math.log1p(share * (1 + mu))
    rise = math.log1p(share) - others * math.log1p(share * mu / (1 + share))
    return math.log1p(math.expm1(rise) / -math.expm1(-exponent))


@kernel
def _best(n: int, noise: float, x: float, load: FloatArray) -> tuple[float, float, float]:
    """`load` holds the last n q0* over capture's, which changes slowly and so starts the search."""
    mu = math.exp(x)
    captures_q0 = (1 + mu) / (n * mu)
    height, slope, q0 = at_best_q0(n, noise, mu, load[0] * captures_q0)
    load[0] = q0 / captures_q0
    return height, slope, q0


@kernel
def _falling(kind: int, n: int, noise: float, x: float, load: FloatArray) -> float:
    if kind == _GROWTH:
        return _log_growth(n, noise, math.exp(x))
    if kind == _SATURATED_SLOPE:
        return saturated(n, noise, math.exp(x))[1]
    return _best(n, noise, x, load)[1]


@kernel
def _root(
    kind: int, n: int, noise: float, ends: tuple[float, float, float, float], load: FloatArray
) -> float:
    """Between two x, at which it is positive and negative. By the Illinois method."""
    low, rise, high, fall = ends
    x, side, tolerance = low, 0, _MU0_TOLERANCE if kind == _GROWTH else _PEAK_TOLERANCE
    for _ in range(200):
        x = low + (high - low) * rise / (rise - fall)
        if not low < x < high or high - low < tolerance:
            break
        value = _falling(kind, n, noise, x, load)
        if value > 0:
            low, rise, fall, side = x, value, fall / 2 if side > 0 else fall, 1
        else:
            high, fall, rise, side = x, value, rise / 2 if side < 0 else rise, -1
    return x


@kernel
def _root_near(kind: int, n: int, noise: float, x: float) -> float:
    load = np.ones(1)
    low = high = x
    rise = fall = _falling(kind, n, noise, x, load)
    while fall > 0:
        low, rise, high = high, fall, high + _SPARSE_STEP
        fall = _falling(kind, n, noise, high, load)
    while rise <= 0:
        high, fall, low = low, rise, low - _SPARSE_STEP
        rise = _falling(kind, n, noise, low, load)
    return _root(kind, n, noise, (low, rise, high, fall), load)


@kernel
def _log_mu0(n: int, noise: float) -> float:
    return _root_near(_GROWTH, n, noise, -math.log(n - 1))


@kernel
def _high_peak(n: int, noise: float, x0: float, slope: float, end: float) -> tuple[float, ...]:
    """The place, height and q0 of the highest peak strictly above mu0. Without one, no height."""
    best, x = (x0, -math.inf, 1.0), x0
    load = np.full(1, n / (1 + math.exp(-x0)))
    while x < end or slope > 0:
        is_dense = abs(x) < _DENSE_WITHIN
        right = x + (_DENSE_STEP if is_dense else _SPARSE_STEP)
        right_slope = _best(n, noise, right, load)[1]
        if slope > 0 >= right_slope:
            peak = _root(_BEST_SLOPE, n, noise, (x, slope, right, right_slope), load)
            height, _, q0 = _best(n, noise, peak, load)
            if height > best[1]:
                best = peak, height, q0
        x, slope = right, right_slope
    return best


@kernel
def _landscapes(n: IntArray, noise: FloatArray, ends: FloatArray) -> FloatArray:
    """Rows: mu0's place, height and slope; the low peak's place and height; `_high_peak`."""
    found = np.empty((8, n.size))
    for k in range(n.size):
        x0 = low = _log_mu0(n[k], noise[k])
        height, slope = saturated(n[k], noise[k], math.exp(x0))
        if slope < 0:
            low = _root_near(_SATURATED_SLOPE, n[k], noise[k], x0)
        found[0, k], found[1, k], found[2, k] = x0, height, slope
        found[3, k], found[4, k] = low, saturated(n[k], noise[k], math.exp(low))[0]
        found[5, k], found[6, k], found[7, k] = _high_peak(n[k], noise[k], x0, slope, ends[k])
    return found


@kernel
def _log_mu0s(n: IntArray, noise: FloatArray) -> FloatArray:
    return np.array([_log_mu0(n[k], noise[k]) for k in range(n.size)])


def _searched(n: IntArray, noise: FloatArray) -> FloatArray:
    # Copies, since a kernel would be compiled again for a read-only array.
    return _landscapes(n.copy(), noise.copy(), np.log(2 * lone_packet_mu(noise)))


def find_mu0(n: IntArray, noise: FloatArray) -> FloatArray:
    return np.exp(_log_mu0s(n.copy(), noise.copy()))


def find_optimum(n: IntArray, noise: FloatArray) -> Fields:
    x0, at_mu0, slope, low, low_height, high, high_height, q0 = _searched(n, noise)
    has_peak = (high_height > at_mu0) | ((slope > 0) & np.isfinite(high_height))
    high, high_height = np.where(has_peak, [high, high_height], [x0, at_mu0])
    is_high = has_peak & ((slope > 0) | (high_height > low_height))
    mu, rate = np.exp(np.where(is_high, [high, high_height], [low, low_height]))
    return {
        "max_sum_rate": rate,
        "mu_opt": mu,
        "q0_at_max": np.where(is_high, q0, 1.0),
        "throughput_at_max": rate / code_rates(mu),
        "mu0": np.exp(x0),
        "mu_low": np.exp(low),
        "mu_high": np.exp(high),
        "sum_rate_low": np.exp(low_height),
        "sum_rate_high": np.exp(high_height),
    }


def advantage_of_high(n: int, noise: float) -> float:
    """Positive when the best q0 is under 1."""
    _, _, slope, _, low_height, _, high_height, _ = _searched(np.array([n]), np.array([noise]))
    has_two_peaks = slope[0] < 0 and np.isfinite(high_height[0])
    return float((high_height - low_height if has_two_peaks else slope)[0])
