"""What the public functions return. Each field is a float, or an array in the arguments' shape."""

from dataclasses import dataclass
from typing import Any

Values = Any


@dataclass(frozen=True)
class MaxThroughput:
    throughput: Values  # packets a slot
    q0: Values


@dataclass(frozen=True)
class MaxSumRate:
    """The overall maximum, and the maxima for mu <= mu0 (low) and mu >= mu0 (high)."""

    sum_rate: Values  # bit/s/Hz
    mu: Values
    q0: Values
    throughput: Values
    mu0: Values
    mu_low: Values
    mu_high: Values
    sum_rate_low: Values
    sum_rate_high: Values


@dataclass(frozen=True)
class CollisionLimit:
    sum_rate: Values
    mu: Values
    throughput: Values


@dataclass(frozen=True)
class SteadyState:
    """The fixed point with the highest success probability, and then all of them."""

    p_success: Values
    throughput: Values
    distribution: Values  # a last axis for the states T, 0, ..., K
    root_count: Values
    p_success_roots: Values  # a last axis for the roots, padded with NaN
    throughput_roots: Values


@dataclass(frozen=True)
class SimulatedMaxSumRate:
    """The receiver's own optimum. `stderr` is that of the sum rate."""

    sum_rate: Values  # bit/s/Hz
    stderr: Values
    mu: Values
    q0: Values
    throughput: Values


@dataclass(frozen=True)
class Simulated:
    """Estimates with standard errors. If all slots came out alike, the error is a 95% bound."""

    throughput: Values
    stderr: Values
    p_success: Values  # NaN if nothing was sent
    p_success_stderr: Values
    sum_rate: Values
    sum_rate_stderr: Values
