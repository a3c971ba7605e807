"""y_l, the chance that one stage succeeds, by a contour integral through its saddle.

The integrand is exp(-s t) M(s) / s, with t = mu * noise. Right of the pole at 0 the integral is
y_l, and left of it y_l - 1. Taking the side of the smaller tail keeps that tail's relative digits.
"""

import math

import numpy as np

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.base.jit import kernel
from aloha_sweep.receivers.ordered.lanes import LANES, multiply_out, turn_and_divide
from aloha_sweep.receivers.ordered.transform import (
    cumulant_slopes,
    exp,
    log_transform,
    real_log_transform,
    reciprocal,
)

# The contour is saddle + 2 width (bend (cosh u - 1) + i sinh u), with midpoint steps in u. A
# Gaussian integrand wants little bend and a skewed one more. These three keep 13 digits or more.
_STEP = 0.09
_BENDS = np.array([[0.3], [0.45], [0.58]])
_SKEW_BREAKS = (0.1, 0.9)
_U = _STEP * (np.arange(384) + 0.5)
_PATH_REAL, _PATH_IMAG = 2 * _BENDS * (np.cosh(_U) - 1), 2 * np.sinh(_U)
_WEIGHTS = 2 * (np.cosh(_U) - 1j * _BENDS * np.sinh(_U)) * _STEP / math.pi
_NEGLIGIBLE_NODE = 1e-15
# A chance of failure below exp(this) changes no digit of r, so its estimate will do.
_LOG_UNNOTICED = -70.0
# Up to this many factors, multiplying them out is faster than two complex logarithms.
_MULTIPLY_OUT = 200


def _tables() -> FloatArray:
    """By path and group of nodes."""
    shape = len(_BENDS), -1, 1, LANES
    p, weights = (_PATH_REAL + 1j * _PATH_IMAG).reshape(shape), _WEIGHTS.reshape(shape)
    powers = np.cumprod(np.repeat(p, 4, axis=2), axis=2)
    return np.concatenate([powers.real, powers.imag, weights.real, weights.imag], axis=2)


_TABLES = _tables()


@kernel
def _saddle(stage: int, packets: int, noise: float, mu: float) -> tuple[float, float]:
    """The real saddle on the side of the smaller tail, and the integrand's width there."""
    level = mu * noise
    mean, variance = cumulant_slopes(stage, packets, mu, 0.0)
    weaker = packets - stage
    if mean < level:
        side, far = 1.0, float(stage)
    else:
        side, far = -1.0, (weaker + 2) / level
        if mu * weaker > 1:
            far = min(far, packets / (mu * weaker - 1))
    # Newton's method on |s|, kept inside (near, far), from the saddle of a Gaussian.
    margin = abs(mean - level)
    size = min((margin + math.sqrt(margin**2 + 4 * variance)) / (2 * variance), 0.9 * far)
    near = 0.0
    for _ in range(200):
        first, second = cumulant_slopes(stage, packets, mu, side * size)
        slope = side * (first - level) - 1 / size
        curvature = second + 1 / size**2
        if slope * slope < 1e-3 * curvature:
            return side * size, 1 / math.sqrt(curvature)
        if slope < 0:
            near = size
        else:
            far = size
        # The slope has a pole at 0 and one near `far`; this step is exact for a pole at `far`.
        step = -slope / curvature
        if step > 0.3 * size and far > 4 * size:
            step = max(step, min(3 * step, math.sqrt(size * far) - size))
        elif step > 0:
            step /= 1 + step / (far - size)
        size += step
        if not near < size < far:
            size = 0.5 * (near + far)
    raise ArithmeticError("ordered_sic: no saddle found")


@kernel
def log_failure_bound(stage: int, packets: int, noise: float, mu: float) -> float:
    """Chernoff's upper bound on ln(1 - y_l)."""
    s, _ = _saddle(stage, packets, noise, mu)
    return 0.0 if s > 0 else real_log_transform(stage, packets, mu, s) - s * mu * noise


@kernel
def _laplace(peak: float, level: float, saddle: float, width: float) -> float:
    """The log of the smaller tail to about ten per cent, where ln M(saddle) is `peak`."""
    return peak - saddle * level + math.log(width / (abs(saddle) * math.sqrt(2 * math.pi)))


@kernel
def rough_log_hazard(stage: int, packets: int, noise: float, mu: float) -> float:
    """An estimate of ln(-ln y_l) that needs no integral."""
    s, width = _saddle(stage, packets, noise, mu)
    log_tail = _laplace(real_log_transform(stage, packets, mu, s), mu * noise, s, width)
    return log_tail if s < 0 else math.log(max(-log_tail, 0.5))


@kernel
def _choose_path(stage: int, packets: int, mu: float, saddle: float, width: float) -> int:
    ahead = saddle + 0.02 * width
    curvature = cumulant_slopes(stage, packets, mu, ahead)[1] + 1 / ahead**2
    skew = (curvature * width**2 - 1) / 0.02
    return (skew > _SKEW_BREAKS[0]) + (skew > _SKEW_BREAKS[1])


@kernel
def _integral_by_factors(
    stage: int, packets: int, level: float, mu: float, saddle: float, width: float
) -> float:
    """The integral over its integrand at the saddle, with M multiplied out."""
    path = _choose_path(stage, packets, mu, saddle, width)
    count = packets + 1 - stage
    tilted = np.zeros(count + 4 - count % 4)
    for k in range(count):
        tilted[k] = width * (1 - mu * k) / (stage + k - saddle * (1 - mu * k))
    tilted[count] = -width / saddle  # the factor 1/s
    # Four factors at a time become one real quartic, which is cheaper at each node.
    for k in range(0, tilted.size, 4):
        sum_a, product_a = tilted[k] + tilted[k + 1], tilted[k] * tilted[k + 1]
        sum_b, product_b = tilted[k + 2] + tilted[k + 3], tilted[k + 2] * tilted[k + 3]
        tilted[k], tilted[k + 1] = -sum_a - sum_b, product_a + sum_a * sum_b + product_b
        tilted[k + 2] = -sum_a * product_b - sum_b * product_a
        tilted[k + 3] = product_a * product_b
    total, terms = 0.0, np.empty((2, LANES))
    for group in range(_TABLES.shape[1]):
        table = _TABLES[path, group]
        multiply_out(tilted, table, terms)
        turn_and_divide(table, level * width, terms)
        for j in range(LANES):
            size = math.exp(-level * width * table[0, j])
            total += size * terms[0, j]
            if size * (abs(terms[0, j]) + abs(terms[1, j])) < _NEGLIGIBLE_NODE:
                return total * width
    return math.nan


@kernel
def _integral_by_gamma(
    stage: int, packets: int, level: float, mu: float, saddle: float, width: float, peak: float
) -> float:
    """The integral over its integrand at the saddle, where ln M is `peak`."""
    path = _choose_path(stage, packets, mu, saddle, width)
    total = 0.0
    for node in range(_U.size):
        offset = width * complex(_PATH_REAL[path, node], _PATH_IMAG[node])
        s = saddle + offset
        term = exp(log_transform(stage, packets, mu, s) - peak - level * offset)
        term *= _WEIGHTS[path, node] * saddle * reciprocal(s)
        total += term.real
        if abs(term.real) + abs(term.imag) < _NEGLIGIBLE_NODE:
            return total * width
    return math.nan


@kernel
def log_smaller_tail(stage: int, packets: int, noise: float, mu: float) -> tuple[float, bool]:
    """(ln(1 - y_l), True) for a stage that mostly succeeds, and (ln y_l, False) otherwise."""
    level = mu * noise
    if stage == packets:
        if packets * level < 1:
            return math.log(-math.expm1(-packets * level)), True
        return -packets * level, False
    saddle, width = _saddle(stage, packets, noise, mu)
    peak = real_log_transform(stage, packets, mu, saddle)
    estimate = _laplace(peak, level, saddle, width)
    if saddle < 0 and estimate < _LOG_UNNOTICED:
        return estimate, True
    if packets - stage < _MULTIPLY_OUT:
        integral = _integral_by_factors(stage, packets, level, mu, saddle, width)
    else:
        integral = _integral_by_gamma(stage, packets, level, mu, saddle, width, peak)
    log_tail = peak - saddle * level + math.log(integral / abs(saddle))
    if not abs(log_tail - estimate) < 1:
        raise ArithmeticError("ordered_sic: the contour integral did not converge")
    return log_tail, saddle < 0


@kernel
def log_success(stage: int, packets: int, noise: float, mu: float) -> float:
    """ln y_l."""
    log_tail, mostly_succeeds = log_smaller_tail(stage, packets, noise, mu)
    return math.log1p(-math.exp(log_tail)) if mostly_succeeds else log_tail
