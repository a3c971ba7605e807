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
    """A receiver's own optimum, found by simulation. Where nothing is feasible, all is NaN.

    Attributes
    ----------
    sum_rate : float or numpy.ndarray
        The largest sum rate in bit/s/Hz, measured on draws that the search never saw.
    stderr : float or numpy.ndarray
        The standard error of `sum_rate`. It allows for a slightly wrong `mu` and `q0`.
    mu : float or numpy.ndarray
        The best SINR threshold, linear. A peak is flat, so it is far less certain than the rate.
    q0 : float or numpy.ndarray
        The best transmission probability.
    throughput : float or numpy.ndarray
        Packets decoded in a slot at that `mu` and `q0`.
    """

    sum_rate: Values
    stderr: Values
    mu: Values
    q0: Values
    throughput: Values


@dataclass(frozen=True)
class Simulated:
    """Estimates from a simulation, with their standard errors.

    If all slots came out alike, there is no scatter to measure, and the error is a 95% bound.

    Attributes
    ----------
    throughput, stderr : float or numpy.ndarray
        Packets decoded in a slot.
    p_success, p_success_stderr : float or numpy.ndarray
        The share of transmissions that were decoded. NaN if nothing was sent.
    sum_rate, sum_rate_stderr : float or numpy.ndarray
        The throughput times the code rate log2(1 + mu), in bit/s/Hz.
    """

    throughput: Values
    stderr: Values
    p_success: Values
    p_success_stderr: Values
    sum_rate: Values
    sum_rate_stderr: Values


@dataclass(frozen=True)
class SimulatedLoad(Simulated):
    """Estimates under Poisson load: the throughput, `p_success` and sum rate, and the loss.

    Attributes
    ----------
    loss : float or numpy.ndarray
        The share of the packets sent that were not decoded. NaN if nothing was sent.
    loss_stderr : float or numpy.ndarray
        Its standard error. Where no packet was lost, `loss` is 0 and this is the 95% upper bound
        on it: report "below `loss_stderr`".
    """

    loss: Values
    loss_stderr: Values


@dataclass(frozen=True)
class SimulatedQueues(Simulated):
    """Estimates for real queues: the throughput, `p_success` and sum rate, and the delay.

    Attributes
    ----------
    mean_delay, mean_delay_stderr : float or numpy.ndarray
        Slots from a packet's arrival to its success, 1 at least. NaN unless `is_settled`. The
        error allows for the correlation between slots.
    is_growing : bool or numpy.ndarray
        Whether more arrives than the saturated network carries, beyond doubt. The other estimates
        are then those of the saturated network, where growing queues end up.
    is_settled : bool or numpy.ndarray
        Whether the queues are stable beyond doubt, and the run was long enough to give a delay.
        If neither this nor `is_growing` holds, more slots may decide.
    """

    mean_delay: Values
    mean_delay_stderr: Values
    is_growing: Values
    is_settled: Values
