"""Rician fading with mean power 1. K is the line-of-sight power over the scattered power."""

import math

import numpy as np

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.simulation.channels.law import Law
from aloha_sweep.simulation.variates.source import Variates


def _powers(count: int, k: float, variates: Variates) -> FloatArray:
    in_phase = variates.normal(count)
    quadrature = variates.normal(count)
    in_phase += math.sqrt(2 * k)
    powers = np.square(in_phase, out=in_phase)
    powers += np.square(quadrature, out=quadrature)
    powers *= 0.5 / (k + 1)
    return powers


LAW = Law("rician_k", _powers, is_small_scale=True)
