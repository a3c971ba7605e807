"""The paper's ordered r_i, by the method that suits each threshold.

For mu >= 1, y_l has a closed form. Below that the printed sum cancels catastrophically, and the
other kernels here take its place.
"""

import math

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.base.jit import kernel
from aloha_sweep.receivers.ordered.cascade import log_mean_decoded
from aloha_sweep.receivers.ordered.stage import log_success

_MOST_STAGES = 200  # to take one by one for a small loss


@kernel
def _closed_form(packets: int, noise: float, mu: float) -> float:
    """ln(r_i / r_0) from y_l = C(N, l) exp(-l mu noise) / (1 + l mu)**(N - l)."""
    log_binomial = math.log(packets)
    product = total = 1.0  # in units of y_1, which is N times the capture model's r_i
    for stage in range(2, packets + 1):
        log_binomial += math.log((packets + 1 - stage) / stage)
        log_denominator = (packets - stage) * math.log1p(stage * mu)
        product *= math.exp(log_binomial - stage * mu * noise - log_denominator)
        total += product
        if product * packets < 1e-17:
            break
    return math.log(total) - (packets - 1) * math.log1p(mu)


@kernel
def _log_r_over_r0(count: int, noise: float, mu: float) -> float:
    if mu >= 1 or count == 1:
        return _closed_form(count, noise, mu)
    return log_mean_decoded(count, noise, mu) - math.log(count) + mu * noise


@kernel
def log_r_over_r0_at_points(packets: IntArray, noise: FloatArray, mu: FloatArray) -> FloatArray:
    result = np.empty(packets.size)
    for index in range(packets.size):
        result[index] = _log_r_over_r0(packets[index], noise[index], mu[index])
    return result


@kernel
def log_r_over_r0(packets: IntArray, noise: float, mu: float) -> FloatArray:
    """ln(r_i / r_0)."""
    result = np.empty(packets.size)
    for index in range(packets.size):
        result[index] = _log_r_over_r0(packets[index], noise, mu)
    return result


@kernel
def small_loss(packets: IntArray, noise: float, mu: float) -> FloatArray:
    """1 - r_i where that is small, from each stage's chance of failure."""
    result = -np.expm1(np.minimum(log_r_over_r0(packets, noise, mu), 0.0) - mu * noise)
    for index, count in enumerate(packets):
        if mu < 1 and 1 < count <= _MOST_STAGES:
            log_product = result[index] = 0.0
            for stage in range(1, count + 1):
                log_product += log_success(stage, count, noise, mu)
                result[index] -= math.expm1(log_product) / count
    return result
