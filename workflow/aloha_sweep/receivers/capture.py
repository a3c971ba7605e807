"""The capture model: each packet is decoded with all the others left in as noise."""

import math

import numpy as np

from aloha_sweep.base.arrays import FloatArray, Floats, IntArray


def log_ratio(packets: IntArray, noise: Floats, mu: Floats) -> FloatArray:
    """ln(r_i / r_0), with r_i = r_0 / (1 + mu)**i."""
    # log1p keeps the digits of mu ~ 1/n at large n.
    return (1.0 - packets) * np.log1p(mu)


def fatal_and_harmless(mu: FloatArray) -> tuple[Floats, Floats]:
    """The chances that one more packet does, and does not, spoil this one."""
    return mu / (1 + mu), 1 / (1 + mu)


def log_step(packets: int, noise: float, mu: float) -> float:
    """ln(r_i / r_{i-1}), without the cancellation of subtracting two logs."""
    return -math.log1p(mu)
