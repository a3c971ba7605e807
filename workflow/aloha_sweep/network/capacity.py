"""Two yardsticks: the sum capacity of coordinated access, and the collision model at large n."""

import math
from typing import Any

import numpy as np

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.base.units import code_rates

_STEP = 0.2  # in ln s; the trapezoid rule's error is about exp(-pi**2 / this)


def ergodic_capacity(n: int, noise: float) -> float:
    """The mean of log2(1 + sum of the n SNRs), as an integral over its Laplace variable s."""
    first = math.floor((min(math.log(noise / n), 0) - 38) / _STEP)
    s = np.exp(_STEP * np.arange(first, 4 / _STEP))
    return float(-np.expm1(-n * np.log1p(s / noise)) @ np.exp(-s)) * _STEP / math.log(2)


def lone_packet_mu(noise: Any) -> Any:
    """The threshold that maximises r_0 log2(1 + mu): exp(W(rho)) - 1."""
    from scipy.special import lambertw  # slow to import, and looking up a receiver needs no SciPy

    return np.expm1(lambertw(1 / noise).real)


def collision_limit(noise: FloatArray) -> dict[str, FloatArray]:
    """The collision model's optimum as n grows."""
    mu = lone_packet_mu(noise)
    throughput = np.exp(-1 - mu * noise)
    return {"sum_rate": throughput * code_rates(mu), "mu": mu, "throughput": throughput}
