"""From a few complex shapes nu of Gamma noise back to a fixed noise, for `last_crossing`.

Gamma(nu, 1) noise turns noise**j into the rising factorial (nu)_j. With many packets the mean
number decoded is nearly a polynomial in nu, so that rule inverts it from a handful of values.
Where the noise is too large for that, the trapezoid rule does Mellin's integral, as in `mellin`.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import loggamma

from aloha_sweep.base.arrays import ComplexArray
from aloha_sweep.receivers.exact import mellin

_LOG_NEGLIGIBLE = -26.0
_MOST_FOR_POLYNOMIAL = 8  # shapes
_QUIET = 0.3  # a noise under which a polynomial serves all the same
_LOW_LINE, _LOW_STEP = 0.7, 0.6  # in band 0; a line further from zero loses digits at high SNR


class Shapes(NamedTuple):
    """nu = line + i (q + 1/2) step for q < count. Their conjugates come free."""

    line: float
    step: float
    size: int
    is_polynomial: bool

    @property
    def values(self) -> ComplexArray:
        return self.line + 1j * self.step * (np.arange(self.size, dtype=complex) + 0.5)


def _trapezoid(line: float, highest_noise: float, refine: float) -> Shapes:
    period = 0.1 / math.sqrt(line)
    while -line * period - highest_noise * math.expm1(-period) > _LOG_NEGLIGIBLE * refine:
        period *= 1.03
    # With a few hundred packets the cliff is sharp in the noise, and its transform falls slowly.
    step, top = 2 * math.pi / period, (9 * math.sqrt(line) + 38) * math.sqrt(refine)
    return Shapes(line, step, math.ceil(top / step), False)


def shapes_for(packets: int, noise: float, mu: float, refine: float) -> Shapes:
    """They are the same over each band of `mellin`, or nearly, so that its SNRs share a solve."""
    band = mellin.band_of(noise, mu)
    line = mellin.line_of(band) if band else 1.0
    # The cliff is about sqrt(N) wide in the noise, so each shape gains this factor.
    gain = math.log(packets / (12 * line))
    size = math.ceil(-_LOG_NEGLIGIBLE * refine / gain) if gain > 0 else math.inf
    if band == 0:
        if size > _MOST_FOR_POLYNOMIAL and noise > _QUIET:
            return _trapezoid(1.5, 1.0, refine)
        return Shapes(_LOW_LINE, _LOW_STEP, int(size), True)
    if size <= _MOST_FOR_POLYNOMIAL:
        return Shapes(line, 0.65 * math.sqrt(line), int(size), True)
    # Far from the pole at zero, the steps can be longer.
    return _trapezoid(max(line, 6.0), mellin.line_of(2 * band + 1) / 4, refine)


def _polynomial_weights(nu: ComplexArray, noise: float) -> ComplexArray:
    """Each Lagrange polynomial, inverted.

    They are built up as series of the Charlier polynomials with mean -`noise`, all of which but
    the constant invert to zero.
    """
    degrees = np.arange(nu.size + 1)[:, None]  # a higher one could not come back down
    series = np.zeros((degrees.size, nu.size), complex)
    series[0] = 1
    for root in np.column_stack([nu, nu.conj()]).ravel():
        product = (noise - degrees - root) * series
        product[1:] += series[:-1]
        product[:-1] -= degrees[1:] * noise * series[1:]
        np.divide(product, nu - root, out=series, where=nu != root)
    return 2 * series[0]


@lru_cache(maxsize=256)
def weights(shapes: Shapes, noise: float) -> ComplexArray:
    """The value at `noise` is the real part of the sum of these times the values at `shapes`."""
    nu = shapes.values
    if shapes.is_polynomial:
        return _polynomial_weights(nu, noise)
    return np.exp(loggamma(nu) - nu * math.log(noise) + noise) * shapes.step / math.pi
