"""Nakagami fading: the power is Gamma(m, 1/m)."""

import math

import numpy as np

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.simulation.channels.law import Law
from aloha_sweep.simulation.variates.source import Variates


def _powers(count: int, m: float, variates: Variates) -> FloatArray:
    if m == math.inf:
        return np.ones(count)
    return variates.gamma(count, m) * (1 / m)


LAW = Law("nakagami_m", _powers, is_small_scale=True)
