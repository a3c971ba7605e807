"""From noise that is Gamma(nu, 1) back to a fixed noise, by Mellin inversion.

    f(noise) = exp(noise) / (2 pi i) * integral of Gamma(nu) noise**-nu F(nu) d nu

along a line Re nu = c. One line serves a band of noise levels. With steps 2 pi / L, the trapezoid
rule adds to g = exp(-noise) f the images exp(j c L) g(noise exp(j L)), which L must keep small.
"""

import math
from functools import cache

import numpy as np
from scipy.special import loggamma

from aloha_sweep.base.arrays import ComplexArray, FloatArray

_BAND_WIDTH = 2.0  # in sqrt(noise); the edges of a band lose one digit to cancellation
_LOW_LINE, _LOW_PERIOD = 0.3, 20.0
_LEAST_NOISE = 1e-6  # under it that period would be too short, and f is a straight line to 1e-12
_LOG_NEGLIGIBLE = -31.0


def band_of(noise: float, mu: float) -> int:
    """r falls as exp(-mu noise), which moves the saddle to noise (1 + mu)."""
    return round(math.sqrt(noise * (1 + mu)) / _BAND_WIDTH)


def line_of(band: int) -> float:
    return (band * _BAND_WIDTH) ** 2 if band else _LOW_LINE


@cache
def shapes(size: int, band: int, refine: float) -> ComplexArray:
    """The values of nu on the upper half of the line. Band 0 ends with nu = 0, for its pole."""
    line = line_of(band)
    if band == 0:
        period, top = _LOW_PERIOD, 19.0
    else:
        highest, period = ((band + 0.5) * _BAND_WIDTH) ** 2, 0.1
        while -line * period - highest * math.expm1(-period) > _LOG_NEGLIGIBLE:
            period *= 1.05
        top = 8 * math.sqrt(line) + 10
    top += 1.2 * math.sqrt(size)  # more packets make f steeper, and so its transform wider
    nu = line + 1j * np.arange(0, top * refine, 2 * math.pi / (period * refine))
    return np.append(nu, [] if band else [0]).astype(complex)


def invert(values: ComplexArray, band: int, refine: float, noise: float) -> FloatArray:
    """f(noise), from F with a row for each N = 0 ... size and a column for each of `shapes`."""
    if noise < _LEAST_NOISE:
        noiseless, share = values[..., -1].real, noise / _LEAST_NOISE
        return noiseless + share * (invert(values, band, refine, _LEAST_NOISE) - noiseless)
    nu = shapes(len(values) - 1, band, refine)[: None if band else -1]
    step = nu[1].imag
    weights = np.exp(loggamma(nu) - nu * math.log(noise) + noise) * step / math.pi
    weights[0] /= 2
    result = (values[..., : nu.size] * weights).real.sum(axis=-1)
    if band == 0:  # the images at lower noise all equal f(0) = F(0)
        result -= (
            values[..., -1].real * math.exp(noise) / math.expm1(2 * math.pi * _LOW_LINE / step)
        )
    return result
