"""From noise that is Gamma(nu, 1), at a few complex shapes nu, back to a fixed noise.

Both methods for the true ordered r find F(nu), the mean number decoded under Gamma noise. Its value
at a fixed noise is Mellin's integral along a line Re nu = c:

    f(noise) = exp(noise) / (2 pi i) * integral of Gamma(nu) noise**-nu F(nu) d nu

One line serves a band of noise levels. There are two ways to take the integral:

- The trapezoid or midpoint rule. With steps 2 pi / L it adds to g = exp(-noise) f the images
  +-exp(j c L) g(noise exp(j L)), which L must keep small.
- With many packets F is nearly a polynomial in nu. Gamma noise turns noise**j into the rising
  factorial (nu)_j, so that polynomial is inverted exactly, from a handful of values.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import loggamma

from aloha_sweep.base.arrays import ComplexArray, FloatArray

_BAND_WIDTH = 2.0  # in sqrt(noise); the edges of a band lose one digit to cancellation
_QUIET = 0.3  # a noise under which a polynomial serves
_SHAPES_BY_PASS = {100: 24, 200: 14}  # a shorter pass would lose digits by a polynomial
_QUIET_LINE, _QUIET_STEP = 0.7, 0.6  # a line further from zero loses digits at high SNR
_MOST_FOR_POLYNOMIAL = 8  # shapes of the last crossing, under a louder noise
_LOG_NEGLIGIBLE, _LOG_NEGLIGIBLE_IN_RECURSION = -26.0, -31.0
_NEAR_POLE_LINE, _NEAR_POLE_PERIOD = 0.3, 20.0
_LEAST_NOISE = 1e-6  # under it that period would be too short, and f is a straight line to 1e-12


class Shapes(NamedTuple):
    """nu = line + i (q + offset) step for q < size. Their complex conjugates are implied."""

    line: float
    step: float
    size: int
    is_polynomial: bool
    has_pole: bool = False  # whether nu = 0 follows them, which gives f at no noise
    offset: float = 0.5  # of the midpoint rule, which the crossings need; 0 is the trapezoid rule

    @property
    def values(self) -> ComplexArray:
        on_line = self.line + 1j * self.step * (np.arange(self.size, dtype=complex) + self.offset)
        return np.append(on_line, 0) if self.has_pole else on_line


def _band(noise: float, mu: float) -> int:
    """r falls as exp(-mu noise), which moves the integral's saddle to noise (1 + mu)."""
    return round(math.sqrt(noise * (1 + mu)) / _BAND_WIDTH)


def _noise_at(band: float) -> float:
    return (band * _BAND_WIDTH) ** 2


def _step(line: float, highest_noise: float, log_image: float) -> float:
    """The longest step of either rule whose first image is under exp(`log_image`)."""
    period = 0.1 / math.sqrt(line)
    while -line * period - highest_noise * math.expm1(-period) > log_image:
        period *= 1.03
    return 2 * math.pi / period


def shapes_for_recursion(size: int, noise: float, mu: float, refine: float) -> Shapes:
    """For a pass of `size`, and the N that no shorter pass gives. A finer run has no polynomial."""
    band = _band(noise, mu)
    if size in _SHAPES_BY_PASS and noise <= _QUIET and refine == 1:
        return Shapes(_QUIET_LINE, _QUIET_STEP, _SHAPES_BY_PASS[size], is_polynomial=True)
    if band == 0:
        line, step, top = _NEAR_POLE_LINE, 2 * math.pi / _NEAR_POLE_PERIOD, 19.0
    else:
        line, top = _noise_at(band), 8 * band * _BAND_WIDTH + 10
        step = _step(line, _noise_at(band + 0.5), _LOG_NEGLIGIBLE_IN_RECURSION)
    top += 1.2 * math.sqrt(size)  # more packets make f steeper, and so its transform wider
    # Both rules err by about 5e-12 in r, with opposite signs. That shows in a small loss, so this
    # keeps the rule with which users' stored values were computed.
    count = math.ceil(top * refine**2 / step)
    return Shapes(line, step / refine, count, False, has_pole=band == 0, offset=0.0)


def shapes_for_crossings(packets: int, noise: float, mu: float, refine: float) -> Shapes:
    """They are the same over a band, or nearly, so that its SNRs share a solve."""
    band = _band(noise, mu)
    line = _noise_at(band) if band else 1.0
    # The cliff is about sqrt(N) wide in the noise, so each shape gains this factor in accuracy.
    gain = math.log(packets / (12 * line))
    size = math.ceil(-_LOG_NEGLIGIBLE * refine / gain) if gain > 0 else math.inf
    if band == 0 and (size <= _MOST_FOR_POLYNOMIAL or noise <= _QUIET):
        return Shapes(_QUIET_LINE, _QUIET_STEP, int(size), is_polynomial=True)
    if size <= _MOST_FOR_POLYNOMIAL:
        return Shapes(line, 0.65 * math.sqrt(line), int(size), is_polynomial=True)
    line = max(line, 6.0) if band else 1.5  # far from the pole at zero, the steps can be longer
    step = _step(line, _noise_at(band + 0.5), _LOG_NEGLIGIBLE * refine)
    # With a few hundred packets the cliff is sharp in the noise, and its transform falls slowly.
    top = (9 * math.sqrt(line) + 38) * math.sqrt(refine)
    return Shapes(line, step, math.ceil(top / step), is_polynomial=False)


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
def _weights(shapes: Shapes, noise: float) -> ComplexArray:
    """f(noise) is the real part of the sum of these times F at the `shapes`."""
    nu = shapes.values[: shapes.size]
    if shapes.is_polynomial:
        return _polynomial_weights(nu, noise)
    if shapes.has_pole and noise < _LEAST_NOISE:
        weights = _weights(shapes, _LEAST_NOISE) * (noise / _LEAST_NOISE)
        weights[-1] += 1 - noise / _LEAST_NOISE
        return weights
    weights = np.exp(loggamma(nu) - nu * math.log(noise) + noise) * shapes.step / math.pi
    if shapes.offset == 0:
        weights[0] /= 2  # a real nu is its own conjugate
    if not shapes.has_pole:
        return weights
    # The images at lower noise all equal f(0) = F(0).
    images = -math.exp(noise) / math.expm1(2 * math.pi * shapes.line / shapes.step)
    return np.append(weights, images)


def invert(transforms: ComplexArray, shapes: Shapes, noise: float, mu: float) -> FloatArray:
    """f(noise), from F with a last axis for the `shapes`."""
    # r_0 = exp(-mu noise) appears in F as (1 + mu)**-nu, and what is left is far flatter.
    flattened = transforms * np.exp(shapes.values * math.log1p(mu) - mu * noise)
    return (flattened * _weights(shapes, noise * (1 + mu))).real.sum(axis=-1)
