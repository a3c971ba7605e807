"""Compiled sums under a binomial or Poisson law, in logs. `trials` is n - 1, the other nodes."""

import math

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.base.jit import kernel

# A lattice is fine enough when its terms hold almost nothing at 3/8 of a cycle per step. The
# error is what they hold at a whole cycle, which is far less even for a faint, sharp feature.
_RIPPLE = 3e-9
_LOG_EDGE = -30.0


@kernel
def _stirling_error(k: int) -> float:
    if k < 30:
        return math.lgamma(k + 1) - (k + 0.5) * math.log(k) + k - 0.5 * math.log(2 * math.pi)
    x = 1 / k**2
    return (1 / 12 - x * (1 / 360 - x * (1 / 1260 - x / 1680))) / k


@kernel
def _deviance(count: int, mean: float) -> float:
    """count ln(count / mean) + mean - count."""
    v = (count - mean) / (count + mean)
    if abs(v) > 0.1:
        return count * (math.log(count) - math.log(mean)) + mean - count
    series = 0.0
    for power in range(17, 1, -2):
        series = (series + 1 / power) * v * v
    return v * (count - mean + 2 * count * series)


@kernel
def log_pmf(count: int, trials: int, q: float) -> float:
    """By Loader's method (2000): differences of ln Gamma would lose nine digits at large n."""
    if count == 0:
        return trials * math.log1p(-q)
    if count == trials:
        return trials * math.log(q)
    rest = trials - count
    corrections = _stirling_error(trials) - _stirling_error(count) - _stirling_error(rest)
    deviance = _deviance(count, trials * q) + _deviance(rest, trials * (1 - q))
    return corrections - deviance + 0.5 * math.log(trials / (2 * math.pi * count * rest))


@kernel
def lattice(
    trials: int, q: float, stride: int, floor_below: float, floor_above: float
) -> tuple[IntArray, FloatArray]:
    """The multiples of `stride` around the mean, out to where ln pmf is under each floor."""
    low = high = int(trials * q) // stride * stride
    while low >= stride and log_pmf(low, trials, q) > floor_below:
        low -= stride
    while high + stride <= trials and log_pmf(high, trials, q) > floor_above:
        high += stride
    counts = np.empty((high - low) // stride + 1, np.int64)
    logs = np.empty(counts.size)
    for index in range(counts.size):
        counts[index] = low + index * stride
        logs[index] = log_pmf(counts[index], trials, q)
    return counts, logs


@kernel
def _poisson_log_pmf(count: int, mean: float) -> float:
    if count == 0 or mean == 0:
        return -math.inf if count else -mean
    return -_stirling_error(count) - _deviance(count, mean) - 0.5 * math.log(2 * math.pi * count)


@kernel
def poisson_lattice(
    mean: float, most: int, stride: int, floor_below: float, floor_above: float
) -> tuple[IntArray, FloatArray]:
    """As `lattice`, with no count above `most`."""
    low = high = int(mean) // stride * stride
    while low >= stride and _poisson_log_pmf(low, mean) > floor_below:
        low -= stride
    while high + stride <= most and _poisson_log_pmf(high, mean) > floor_above:
        high += stride
    counts = np.arange(low, high + 1, stride)
    return counts, np.array([_poisson_log_pmf(k, mean) for k in range(low, high + 1, stride)])


@kernel
def is_resolved(log_terms: FloatArray, peak: float) -> bool:
    """Whether terms on a lattice are smooth and contained enough to stand for those between."""
    if max(log_terms[0], log_terms[-1]) - peak > _LOG_EDGE:
        return False
    total = real = imag = 0.0
    for index in range(log_terms.size):
        term, angle = math.exp(log_terms[index] - peak), 0.75 * math.pi * (index % 8)
        total += term
        real += term * math.cos(angle)
        imag += term * math.sin(angle)
    return math.hypot(real, imag) < _RIPPLE * total


@kernel
def tilted_sum(
    counts: IntArray, log_terms: FloatArray, trials: int, per_count: float, per_rest: float
) -> tuple[float, float]:
    """ln of the sum of the terms, and their mean of `trials - count`.

    Each term is first multiplied by exp(count per_count + (trials - count) per_rest).
    """
    peak = -math.inf
    for index in range(counts.size):
        rest = trials - counts[index]
        peak = max(peak, log_terms[index] + counts[index] * per_count + rest * per_rest)
    if peak == -math.inf:
        return peak, 0.0
    total = moment = 0.0
    for index in range(counts.size):
        rest = trials - counts[index]
        exponent = log_terms[index] + counts[index] * per_count + rest * per_rest - peak
        if exponent > -80:
            term = math.exp(exponent)
            total += term
            moment += rest * term
    return peak + math.log(total), moment / total


@kernel
def table_sums(tables: FloatArray, rows: IntArray, qs: FloatArray) -> FloatArray:
    """`tilted_sum` of whole rows of ln(C(trials, i) r_i), each at a q strictly inside (0, 1)."""
    counts, sums = np.arange(tables.shape[1]), np.empty((2, qs.size))
    for index in range(qs.size):
        log_terms = tables[rows[index]]
        tilt = math.log(qs[index]), math.log1p(-qs[index])
        sums[0, index], sums[1, index] = tilted_sum(counts, log_terms, counts.size - 1, *tilt)
    return sums


@kernel
def _best_q(counts: IntArray, log_terms: FloatArray) -> float:
    """Where the elasticity n - idle / (1 - q) falls through zero, by the Illinois method."""
    n = counts.size
    fall = max(n - math.exp(log_terms[n - 2] - log_terms[n - 1]), -n)  # its limit at q = 1
    if n == 1 or fall >= 0:
        return 1.0
    low, high, rise, q, side = 0.0, 1.0, 1.0, 1 / n, 0
    for _ in range(200):
        idle = tilted_sum(counts, log_terms, n - 1, math.log(q), math.log1p(-q))[1]
        elasticity = n - idle / (1 - q)
        if elasticity > 0:
            low, rise, fall, side = q, elasticity, fall / 2 if side > 0 else fall, 1
        else:
            high, fall, rise, side = q, elasticity, rise / 2 if side < 0 else rise, -1
        if high - low < 1e-13 * high or abs(elasticity) < 1e-15 * n:
            break
        q = low + (high - low) * rise / (rise - fall)
        if not low < q < high:
            q = (low + high) / 2
    return q


@kernel
def table_peaks(tables: FloatArray) -> FloatArray:
    """For each such row, ln(p_A / r_0) at the best q, and that q."""
    counts, found = np.arange(tables.shape[1]), np.empty((2, len(tables)))
    for row in range(len(tables)):
        q = _best_q(counts, tables[row])
        found[0, row], found[1, row] = tables[row, -1], q
        if q < 1:
            tilt = math.log(q), math.log1p(-q)
            found[0, row] = tilted_sum(counts, tables[row], counts.size - 1, *tilt)[0]
    return found
