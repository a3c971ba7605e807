"""Closed forms on whole arrays, for a receiver with r_i = r_0 (1 - fatal)**i."""

import numpy as np

from aloha_sweep.base.arrays import FloatArray, Floats, IntArray


def traffic(
    n: IntArray, q0: FloatArray, log_r0: FloatArray, fatal: Floats, harmless: Floats
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """p_A = r_0 (1 - q0 fatal)**(n - 1), the throughput, and its slope in q0."""
    spoils, spares = q0 * fatal, (1 - q0) + q0 * harmless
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


def best_q0(n: IntArray, fatal: Floats) -> FloatArray:
    return np.minimum(1 / (n * fatal), 1.0)
