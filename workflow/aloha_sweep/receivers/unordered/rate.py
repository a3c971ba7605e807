"""The sum rate of the paper's unordered formula at one threshold, with its slope in ln mu.

Out of N packets it decodes D = expm1(N ln(1 + s)) / mu on average, where s is mu times the capture
model's r. The throughput is the mean of D under Binomial(n, q0). At the best q0 its slope in ln mu
is the one at fixed q0, so no difference quotient is needed.
"""

import math

from aloha_sweep.base.jit import inner_kernel, kernel
from aloha_sweep.network.binomial import log_pmf

TINY = 1e-200  # under this s, r is the capture model's to every digit
_NEGLIGIBLE = 1e-18  # of the binomial's largest term
_STRIDE_PER_SPREAD = 0.5  # a lattice this fine stands for every term, to 1e-14
_TOLERANCE = 1e-12


@inner_kernel
def _decoded(packets: int, noise: float, mu: float, log_gain: float) -> tuple[float, float]:
    """D / r_0, and the slope of ln D in ln mu."""
    log_capture = (1 - packets) * log_gain
    share = max(mu * math.exp(log_capture - mu * noise), TINY)
    total = math.expm1(packets * math.log1p(share))
    share_slope = 1 - mu * noise - (packets - 1) * mu / (1 + mu)
    slope = packets * share / (1 + share) * (1 + total) / total * share_slope - 1
    return math.exp(log_capture) * total / share, slope


@inner_kernel
def _as_sum_rate(decoded: float, slope: float, noise: float, mu: float) -> tuple[float, float]:
    log_gain = math.log1p(mu)
    height = math.log(decoded * log_gain / math.log(2)) - mu * noise
    return height, slope + mu / ((1 + mu) * log_gain)


@kernel
def saturated(n: int, noise: float, mu: float) -> tuple[float, float]:
    """ln of the sum rate at q0 = 1, and its slope."""
    decoded, slope = _decoded(n, noise, mu, math.log1p(mu))
    return _as_sum_rate(decoded, slope, noise, mu)


@kernel
def _at_q0(n: int, noise: float, mu: float, q0: float) -> tuple[float, float, float, float]:
    """The throughput over r_0, the slope of its log in ln mu and in ln q0, and that of the last."""
    log_gain, odds, mode = math.log1p(mu), q0 / (1 - q0), min(int((n + 1) * q0), n)
    stride = max(int(_STRIDE_PER_SPREAD * math.sqrt(n * q0 * (1 - q0))), 1)
    log_top = log_pmf(mode, n, q0) if stride > 1 else 0.0
    # Moments about the mode: of the binomial, and of the binomial times D.
    mass = mean = square = total = total_mean = total_square = total_slope = 0.0
    for step in (stride, -stride):
        packets, weight = mode, 1.0
        # Near q0 = 1 the slopes rest on the terms that carry a factor 1 - q0.
        while 0 <= packets <= n and weight > _NEGLIGIBLE * (1 - q0):
            offset = packets - mode
            if offset or step > 0:
                mass, mean = mass + weight, mean + weight * offset
                square += weight * offset * offset
                if packets:
                    decoded, slope = _decoded(packets, noise, mu, log_gain)
                    term = weight * decoded
                    total, total_mean = total + term, total_mean + term * offset
                    total_square += term * offset * offset
                    total_slope += term * slope
            if step == 1:
                weight *= odds * (n - packets) / (packets + 1)
            elif step == -1:
                weight *= packets / (odds * (n - packets + 1))
            elif 0 <= packets + step <= n:
                weight = math.exp(log_pmf(packets + step, n, q0) - log_top)
            packets += step
    mean, total_mean = mean / mass, total_mean / total
    shift = total_mean - mean
    widening = total_square / total - total_mean**2 - (square / mass - mean**2)
    change = (widening / q0 + shift) / (1 - q0) ** 2
    return total / mass, total_slope / total, shift / (1 - q0), change


@kernel
def at_best_q0(n: int, noise: float, mu: float, guess: float) -> tuple[float, float, float]:
    """ln of the sum rate, its slope, and q0, for a threshold above mu0. By Newton's method."""
    low, high, q0 = 0.0, 1.0, min(guess, 1 - 1e-3 / n)
    for _ in range(100):
        throughput, slope, elasticity, change = _at_q0(n, noise, mu, q0)
        low, high = (q0, high) if elasticity > 0 else (low, q0)
        following = q0 - elasticity / change
        if abs(following - q0) < _TOLERANCE * q0 or high - low < _TOLERANCE * high:
            break
        q0 = following if low < following < high else (low + high) / 2
    height, slope = _as_sum_rate(throughput, slope, noise, mu)
    return height, slope, q0
