"""The laws of fading. Each draws factors on the received power, given its axis of the scenario."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.simulation.variates.source import Variates, exp_of_multiple


class Law(NamedTuple):
    axis: str  # of the scenario. The law applies where that is not at its baseline.
    # (count, the axis's value, variates) -> that many factors on the received power
    draw: Callable[[int, float, Variates], FloatArray]
    # Small-scale fading replaces Rayleigh's, at each antenna. Any other multiplies it, at all.
    is_small_scale: bool


def _nakagami(count: int, m: float, variates: Variates) -> FloatArray:
    """The power is Gamma(m, 1/m)."""
    if m == math.inf:
        return np.ones(count)
    return variates.gamma(count, m) * (1 / m)


def _rician(count: int, k: float, variates: Variates) -> FloatArray:
    """With mean power 1. K is the line-of-sight power over the scattered power."""
    in_phase = variates.normal(count)
    quadrature = variates.normal(count)
    in_phase += math.sqrt(2 * k)
    powers = np.square(in_phase, out=in_phase)
    powers += np.square(quadrature, out=quadrature)
    powers *= 0.5 / (k + 1)
    return powers


def _shadowing(count: int, deviation_db: float, variates: Variates) -> FloatArray:
    """Log-normal, with a median factor of 1."""
    return exp_of_multiple(variates.normal(count), deviation_db * math.log(10) / 10)


def _path_loss(count: int, exponent: float, variates: Variates) -> FloatArray:
    """Of nodes that are uniform in a disc, relative to its edge: U**(-exponent / 2).

    -ln U is exponential.
    """
    return exp_of_multiple(variates.exponential(count), exponent / 2)


# In the order of their draws, so a new one goes last.
LAWS = (
    Law("nakagami_m", _nakagami, is_small_scale=True),
    Law("rician_k", _rician, is_small_scale=True),
    Law("shadowing_db", _shadowing, is_small_scale=False),
    Law("path_loss_exponent", _path_loss, is_small_scale=False),
)
