"""The chances of crossings, for ordered SIC under noise that is Gamma(nu, 1).

Let S(t) be the noise plus all the gains below t, and W = 1 + 1/mu. There is a crossing at k if
S(t) = W t at some t with exactly k gains below it. With a = nu + k, m = N - k, (a)_j the rising
factorial, and V_j a sum of j uniforms, its chance is

    A_k = C(N, k) W (nu)_k (W + m)**-a E[(W - V_k)_+ ** (nu - 1)]

and, given it, the chance of another at k + j is

    u(k, j) = C(m, j) (a)_j j**j W (W + m)**a (W + m - j)**-(a + j)
              E[(W - V_j)_+ ** (a - 1) (W + j - V_j) ** -(a + j)].

They are needed at nu = line + i (q + 1/2) step, for q = 0, 1, ..., and all of those share the nodes
of each mean. The factor of the result that depends on k alone is left to `phase_factors`.
"""

import math
from typing import NamedTuple

import numpy as np

from aloha_sweep.base.arrays import ComplexArray, FloatArray
from aloha_sweep.base.jit import inner_kernel, kernel
from aloha_sweep.receivers.exact.uniform_sums import (
    MOST_BY_RULE,
    RULE_SIZES,
    UniformSums,
    log_scaled_density,
    rough_slopes,
)

_STIRLING_FROM = 14.0
_HALF_LOG_TWO_PI = 0.5 * math.log(2 * math.pi)
_NEARLY_CONSTANT = 0.15  # e-folds over one standard deviation of V_j


class Slot(NamedTuple):
    packets: float  # N
    limit: float  # W: a packet is decoded if it, the noise and the weaker ones sum to W times it
    line: float
    step: float
    refine: float  # above 1, every quadrature is finer


@inner_kernel
def _stirling_series(z: complex) -> complex:
    inverse = 1 / z
    x = inverse * inverse
    return inverse * (1 / 12 - x * (1 / 360 - x * (1 / 1260 - x * (1 / 1680 - x * (1 / 1188)))))


@inner_kernel
def _stirling_error(x: float) -> float:
    """ln Gamma(x), less Stirling's formula."""
    if x < _STIRLING_FROM:
        return math.lgamma(x) - (x - 0.5) * math.log(x) + x - _HALF_LOG_TWO_PI
    return _stirling_series(x).real


@inner_kernel
def _log_rising_over_power(a: float, j: float) -> float:
    """ln((a)_j / (a + j)**j). A difference of ln Gamma would lose nine digits at large a."""
    return (a - 0.5) * math.log1p(j / a) - j + _stirling_error(a + j) - _stirling_error(a)


@kernel
def phase_factors(slot: Slot, k: float, factors: ComplexArray) -> None:
    """Gamma(a + i y) / Gamma(a) (1 + m / W)**(-i y), at the real a, for each y = Im nu."""
    a = slot.line + k
    shifts = max(math.ceil(_STIRLING_FROM - a), 0)
    large = a + shifts
    turn = math.log(large / (1 + (slot.packets - k) / slot.limit)) - 1
    real_series = _stirling_series(large).real
    for q in range(factors.size):
        y = (q + 0.5) * slot.step
        stretch, angle = 0.5 * math.log1p((y / large) ** 2), math.atan(y / large)
        series = _stirling_series(complex(large, y))
        size = math.exp((large - 0.5) * stretch - y * angle + series.real - real_series)
        phase = (large - 0.5) * angle + y * (stretch + turn) + series.imag
        factor = complex(size * math.cos(phase), size * math.sin(phase))
        for shift in range(shifts):
            factor /= complex(1.0, y / (a + shift))
        factors[q] = factor


@inner_kernel
def log_front(slot: Slot, k: float, j: float, is_first: bool) -> float:
    """ln of what stands before the mean. Terms are grouped so that none is far larger than j."""
    a, m, limit = slot.line + k, slot.packets - k, slot.limit
    rising = _log_rising_over_power(a, j) + _log_rising_over_power(m - j + 1, j)
    factorial = j - _stirling_error(j) - _HALF_LOG_TWO_PI - 0.5 * math.log(j)
    base = (a + j) * (m + 1) / ((limit + m - j) * (j if is_first else limit + j))
    shrink = math.log1p((m - j) / limit if is_first else -j / (limit + m))
    return rising + factorial + j * math.log(base) - a * shrink + math.log(limit)


@inner_kernel
def _log_weight(
    limit: float, a: float, j: float, v: float, room: float, is_first: bool
) -> tuple[float, float]:
    """ln of `room` = W - v times what is averaged, and its derivative in a."""
    if is_first:
        phase = math.log1p(-v / limit) if v < room else math.log(room / limit)
        return a * phase, phase
    phase = -math.log1p(j / room)
    return a * phase - j * math.log1p(-v / (limit + j)), phase


@inner_kernel
def _add_node(weight: float, angle: float, means: ComplexArray) -> None:
    """Add weight exp(i (q + 1/2) angle) to each of the means."""
    half_turn = complex(math.cos(angle / 2), math.sin(angle / 2))
    value, turn = weight * half_turn, half_turn * half_turn
    for q in range(means.size):
        means[q] += value
        value *= turn


@inner_kernel
def _peak(
    table: FloatArray, limit: float, a: float, j: float, is_first: bool
) -> tuple[float, float]:
    """The v at which the integrand in ln(W - v) peaks, and minus the curvature of its log."""
    power = 0.0 if is_first else a + j
    low, high = 0.0, min(j, limit)
    v, curvature = min(0.45 * j, 0.7 * limit), 1.0
    for _ in range(100):
        room = limit - v
        slope, bend = rough_slopes(table, j, v)
        pull = slope + power / (room + j)
        descent = room * pull - a  # minus the slope in ln(W - v)
        excess = room * (bend - power / (room + j) ** 2)
        curvature = max(room * (pull + excess), 0.5 * room * room * bend)
        if descent * descent < 0.02 * curvature:
            break
        low, high = (v, high) if descent > 0 else (low, v)
        v += room * descent / curvature
        if not low < v < high:
            v = (low + high) / 2
    return v, curvature


@kernel
def crossing_chance(
    slot: Slot, sums: UniformSums, k: float, j: float, is_first: bool, log_floor: float,
    means: ComplexArray,
) -> float:  # fmt: skip
    """u(k, j) or, with `is_first` and k = 0, A_j. Returns its rough log at the real nu.

    `means` gets its values less the phase factors, to within exp(`log_floor`), or else zeros.
    """
    a, limit = slot.line + k, slot.limit
    means[:] = 0
    if j < 0:
        return -math.inf
    if j == 0:
        log_chance = -a * math.log1p(slot.packets / limit)
        means[:] = math.exp(log_chance)
        return log_chance
    front, highest = log_front(slot, k, j, is_first), means.size * slot.step
    if j <= MOST_BY_RULE:
        tilt = ((a + highest) * (1 if is_first else j / limit) + j + 8) / limit
        rule = 0 if tilt * math.sqrt(j / 12) * slot.refine**4 < _NEARLY_CONSTANT else 1
        total = 0.0
        for node in range(RULE_SIZES[rule]):
            v = sums.nodes[rule, int(j), node]
            if v < limit:
                log_weight, phase = _log_weight(limit, a, j, v, limit - v, is_first)
                weight = sums.weights[rule, int(j), node] * math.exp(front + log_weight)
                _add_node(weight / (limit - v), slot.step * phase, means)
                total += weight / (limit - v)
        return math.log(total)

    front -= 0.5 * math.log(j)
    peak, curvature = _peak(sums.density, limit, a, j, is_first)
    log_top = front + log_scaled_density(sums.density, j, peak)
    log_top += _log_weight(limit, a, j, peak, limit - peak, is_first)[0]
    log_chance = log_top + _HALF_LOG_TWO_PI - 0.5 * math.log(curvature)
    depth = min(log_chance - log_floor, 28.0 * slot.refine)
    if not depth > 0:
        return log_chance
    # The trapezoid rule in ln(W - v), with its first alias where the spectrum is `depth` e-folds
    # down. The terms beside the normal law's allow for the skew at small j and at small a.
    alias = math.sqrt(2 * (depth + 2) * curvature) * (1 + 0.4 * depth / j) + 0.45 * depth
    alias += highest * (1 if is_first else j / (limit - peak + j))
    stride = 2 * math.pi / (alias * slot.refine)
    for direction in (1, -1):
        growth = math.expm1(direction * stride)
        v, room = peak, limit - peak  # both are carried, as either may be far the smaller
        if direction < 0:
            v, room = v - room * growth, room + room * growth
        while True:
            log_weight, phase = _log_weight(limit, a, j, v, room, is_first)
            log_weight += front + log_scaled_density(sums.density, j, v)
            if not log_weight > log_top - depth:
                break
            _add_node(stride * math.exp(log_weight), slot.step * phase, means)
            v, room = v - room * growth, room + room * growth
    return log_chance


@kernel
def first_chances(
    slot: Slot, sums: UniformSums, ks: FloatArray, log_floor: float, count: int
) -> tuple[ComplexArray, ComplexArray]:
    """A_k Gamma(nu) / Gamma(line) and the phase factors, with a row for each k."""
    chances = np.empty((ks.size, count), np.complex128)
    factors = np.empty((ks.size, count), np.complex128)
    for row in range(ks.size):
        crossing_chance(slot, sums, 0.0, ks[row], True, log_floor, chances[row])
        phase_factors(slot, ks[row], factors[row])
        for q in range(count):
            chances[row, q] *= factors[row, q]
    return chances, factors
