"""The collision model: a packet is decoded only when it is alone."""

import numpy as np

from aloha_sweep.base.arrays import FloatArray, Floats, IntArray


def log_ratio(packets: IntArray, noise: Floats, mu: Floats) -> FloatArray:
    """ln(r_i / r_0), with r_i = 0 for i > 0."""
    return np.where(packets == 1, 0.0, -np.inf)


def fatal_and_harmless(mu: FloatArray) -> tuple[Floats, Floats]:
    return 1.0, 0.0
