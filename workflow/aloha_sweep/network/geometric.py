"""Closed forms on whole arrays, for a receiver with r_i = r_0 (1 - outage)**i.

`outage` is the chance that one more packet spoils ours, and `survival` that it does not. Both are
given, since either may be too near 1 to yield the other's digits.
"""

import numpy as np

from aloha_sweep.base.arrays import FloatArray, Floats, IntArray


def traffic(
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
