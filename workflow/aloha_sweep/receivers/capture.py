"""The capture model: each packet is decoded with all the others left in as noise."""

import math

from aloha_sweep.base.arrays import FloatArray, IntArray


def log_ratio(packets: IntArray, noise: float, mu: float) -> FloatArray:
    """ln(r_i / r_0), with r_i = r_0 / (1 + mu)**i."""
    # log1p keeps the digits of mu ~ 1/n at large n.
    return (1.0 - packets) * math.log1p(mu)


def log_step(packets: int, noise: float, mu: float) -> float:
    """ln(r_i / r_{i-1}), without the cancellation of subtracting two logs."""
    return -math.log1p(mu)
