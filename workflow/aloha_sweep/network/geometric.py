"""Closed forms on arrays, for a receiver with r_i = r_0 (1 - outage)**i, such as capture.

`outage` is the chance that one more packet spoils ours, and `survival` that it does not. Both are
given, since either may be too near 1 to yield the other's digits.

With t = ln(1 + mu), capture's sum rate rises with mu where

    1/t > n - 1 + noise exp(t)           up to mu0 = 1/(n - 1), where q0 = 1
    1/t - 1/(exp(t) - 1) > noise exp(t)  above it, where q0 = (1 + mu)/(n mu)

The two agree at mu0, so there is one peak, and it slides through mu0 at rho0.
"""

import numpy as np

from aloha_sweep.base.arrays import FloatArray, Floats, IntArray
from aloha_sweep.base.cells import Fields
from aloha_sweep.base.units import code_rates
from aloha_sweep.network.capacity import lone_packet_mu

# Fixed, so that a cell's last digits do not depend on the cells beside it.
_NEWTON_STEPS, _CHORD_STEPS = 8, 20
_CHORD_SLOPE = 1.1  # the true one is from 1 to 1.2, so each step gains a digit


def at_q0(
    n: IntArray, q0: FloatArray, log_r0: FloatArray, outage: Floats, survival: Floats
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """p_A = r_0 (1 - q0 outage)**(n - 1), the throughput, and its slope in q0."""
    spoils, spares = q0 * outage, (1 - q0) + q0 * survival
    with np.errstate(divide="ignore", invalid="ignore"):
        log_spares = np.log1p(-spoils)
        near_one = np.flatnonzero(spoils > 0.9)
        log_spares[near_one] = np.log(spares[near_one])
        p_success = np.exp(log_r0 + (n - 1) * log_spares)
        slope = n * p_success * (1 - (n - 1) * spoils / spares)
    if (certain := np.flatnonzero(spares == 0)).size:  # everyone sends, and collides
        nodes, r0 = n[certain], np.exp(log_r0[certain])
        p_success[certain] = r0 * (nodes == 1)
        slope[certain] = r0 * ((nodes == 1) - 2.0 * (nodes == 2))
    return p_success, n * q0 * p_success, slope


def best_q0(n: IntArray, outage: Floats) -> FloatArray:
    return np.minimum(1 / (n * outage), 1.0)


def _gap(t: FloatArray) -> FloatArray:
    """1/t - 1/(exp(t) - 1), by its series where the two would cancel."""
    square = t * t
    series = 0.5 - t / 12 * (1 - square / 60 * (1 - square / 42 * (1 - square / 40)))
    return np.where(t < 0.1, series, 1 / t - 1 / np.expm1(t))


def _low_peak(n: IntArray, noise: FloatArray, t0: FloatArray) -> FloatArray:
    t = t0
    for _ in range(_NEWTON_STEPS):  # in ln t, where the condition is convex and almost straight
        loud = noise * np.exp(t)
        total = n - 1 + loud
        t = np.minimum(t * (t * total) ** (-1 / (1 + t * loud / total)), t0)
    return t


def _high_peak(noise: FloatArray, t0: FloatArray) -> FloatArray:
    t = t0
    for _ in range(_CHORD_STEPS):
        t = np.maximum(t + (np.log(_gap(t) / noise) - t) / _CHORD_SLOPE, t0)
    return t


def _throughput(n: IntArray, noise: FloatArray, mu: FloatArray, q0: FloatArray) -> FloatArray:
    return at_q0(n, q0, -mu * noise, mu / (1 + mu), 1 / (1 + mu))[1]


def capture_mu0(n: IntArray) -> FloatArray:
    """Here and below, n > 1."""
    return 1 / (n - 1)


def capture_rho0_db(n: IntArray) -> FloatArray:
    t0 = np.log1p(capture_mu0(n))
    return 10 * np.log10(np.exp(t0) / _gap(t0))


def capture_optimum(n: IntArray, noise: FloatArray) -> Fields:
    mu0 = capture_mu0(n)
    t0 = np.log1p(mu0)
    is_high = _gap(t0) > noise * np.exp(t0)
    low = np.where(is_high, mu0, np.minimum(np.expm1(_low_peak(n, noise, t0)), mu0))
    high = np.where(is_high, np.maximum(np.expm1(_high_peak(noise, t0)), mu0), mu0)
    q0 = np.where(is_high, best_q0(n, high / (1 + high)), 1.0)
    at_low, at_high = _throughput(n, noise, low, np.ones(n.size)), _throughput(n, noise, high, q0)
    rate_low, rate_high = at_low * code_rates(low), at_high * code_rates(high)
    return {
        "max_sum_rate": np.maximum(rate_low, rate_high),
        "mu_opt": np.where(is_high, high, low),
        "q0_at_max": q0,
        "throughput_at_max": np.where(is_high, at_high, at_low),
        "mu0": mu0,
        "mu_low": low,
        "mu_high": high,
        "sum_rate_low": rate_low,
        "sum_rate_high": rate_high,
    }


def lone_optimum(n: IntArray, noise: FloatArray) -> Fields:
    """Where only a lone packet is ever decoded, mu enters through r_0 alone."""
    mu, q0 = lone_packet_mu(noise), 1 / n
    throughput = at_q0(n, q0, -mu * noise, 1.0, 0.0)[1]
    absent = ("mu0", "mu_low", "mu_high", "sum_rate_low", "sum_rate_high")
    return {
        "max_sum_rate": throughput * code_rates(mu),
        "mu_opt": mu,
        "q0_at_max": q0,
        "throughput_at_max": throughput,
    } | {name: np.full(n.size, np.nan) for name in absent}
