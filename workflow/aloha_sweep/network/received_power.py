"""The law of a packet's received power X under fading and shadowing, scaled to a mean of 1.

X is the product of two factors. The wider one enters by its distribution function, and the other by
the trapezoid rule in its logarithm, which is exact to rounding for so smooth an integrand.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import gammainc, gammaincc, i0e, ndtr

from aloha_sweep.base.arrays import FloatArray

Curve = Callable[[FloatArray], FloatArray]

_LOG_NEGLIGIBLE = -34.0
_STEPS_PER_WIDTH = 4


class _Factor(NamedTuple):
    """A random factor Y with mean 1."""

    width: float  # over which the density of ln Y changes much
    reach: tuple[float, float]  # ln Y lies within this, to spare
    log_density: Curve  # of ln Y, less a constant
    chance_above: Curve  # P(Y > t)
    mean_above: Curve  # E[Y; Y > t]
    mean_below: Curve  # E[Y; Y < t]

    def nodes(self, step: float) -> tuple[FloatArray, FloatArray]:
        """The values of ln Y that count towards its law or its mean, and their chances."""
        logs = np.arange(*self.reach, step)
        log_chances = self.log_density(logs)
        log_chances -= log_chances.max()
        counts = log_chances + np.maximum(logs, 0) > _LOG_NEGLIGIBLE
        chances = np.exp(log_chances[counts])
        return logs[counts], chances / chances.sum()


def _reach_of_fading(width: float) -> tuple[float, float]:
    return -80 * width, 12 * width


def _nakagami(m: float) -> _Factor:
    width = min(1 / math.sqrt(m), 1.0)
    return _Factor(
        width,
        _reach_of_fading(width),
        log_density=lambda y: m * (y - np.expm1(y)),
        chance_above=lambda t: gammaincc(m, m * t),
        mean_above=lambda t: gammaincc(m + 1, m * t),
        mean_below=lambda t: gammainc(m + 1, m * t),
    )


def _rician(k: float) -> _Factor:
    """2 (K + 1) Y is a noncentral chi-square with two degrees of freedom."""
    from scipy.stats import ncx2

    def log_density(y: FloatArray) -> FloatArray:
        amplitude, direct = np.sqrt((k + 1) * np.exp(y)), math.sqrt(k)
        return y - (amplitude - direct) ** 2 + np.log(i0e(2 * amplitude * direct))

    def partial_mean(tail: Callable[..., FloatArray]) -> Curve:
        scale = 2 * (k + 1)
        return lambda t: (tail(scale * t, 4, 2 * k) + k * tail(scale * t, 6, 2 * k)) / (k + 1)

    def above(x: FloatArray, freedom: int, centre: float) -> FloatArray:
        # SciPy's own upper tail can overflow where it is all but 1.
        below = ncx2.cdf(np.minimum(x, centre), freedom, centre)
        return np.where(x < centre, 1 - below, ncx2.sf(np.maximum(x, centre), freedom, centre))

    width = math.sqrt(2 * k + 1) / (k + 1)
    return _Factor(
        width,
        _reach_of_fading(width),
        log_density,
        chance_above=lambda t: above(2 * (k + 1) * t, 2, 2 * k),
        mean_above=partial_mean(above),
        mean_below=partial_mean(ncx2.cdf),
    )


def _shadowing(deviation_db: float) -> _Factor:
    deviation = deviation_db * math.log(10) / 10
    shift = deviation**2 / 2  # of the median below the mean, in the log
    return _Factor(
        deviation,
        (-shift - 9 * deviation, shift + 9 * deviation),
        log_density=lambda y: -(((y + shift) / deviation) ** 2) / 2,
        chance_above=lambda t: ndtr(-(np.log(t) + shift) / deviation),
        mean_above=lambda t: ndtr((shift - np.log(t)) / deviation),
        mean_below=lambda t: ndtr((np.log(t) - shift) / deviation),
    )


class ReceivedPower:
    """Its methods take y = ln t. At least one of the factors must be random."""

    def __init__(self, nakagami_m: float, rician_k: float, shadowing_db: float) -> None:
        factors = [_shadowing(shadowing_db)] if shadowing_db else []
        if nakagami_m < math.inf:
            factors.append(_rician(rician_k) if rician_k else _nakagami(nakagami_m))
        *narrower, self._wider = sorted(factors, key=lambda factor: factor.width)
        self._logs, self._chances = np.zeros(1), np.ones(1)
        for factor in narrower:
            self._logs, self._chances = factor.nodes(factor.width / _STEPS_PER_WIDTH)
        self._means = self._chances * np.exp(self._logs)
        ends = self._wider.nodes(self._wider.width / _STEPS_PER_WIDTH)[0][[0, -1]]
        self.log_range: tuple[float, float] = tuple(ends + self._logs[[0, -1]])

    def _mixed(self, curve: Curve, y: FloatArray | float, weights: FloatArray) -> FloatArray:
        return curve(np.exp(np.subtract.outer(y, self._logs))) @ weights

    def chance_above(self, y: FloatArray | float) -> FloatArray:
        """P(X > t)."""
        return self._mixed(self._wider.chance_above, y, self._chances)

    def mean_above(self, y: FloatArray | float) -> FloatArray:
        """E[X; X > t]."""
        return self._mixed(self._wider.mean_above, y, self._means)

    def mean_below(self, y: FloatArray | float) -> FloatArray:
        """E[X; X < t]."""
        return self._mixed(self._wider.mean_below, y, self._means)
