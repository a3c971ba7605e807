"""The collision model: a packet is decoded only when it is alone."""

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray


def log_ratio(packets: IntArray, noise: float, mu: float) -> FloatArray:
    """ln(r_i / r_0), with r_i = 0 for i > 0."""
    return np.where(packets == 1, 0.0, -np.inf)
