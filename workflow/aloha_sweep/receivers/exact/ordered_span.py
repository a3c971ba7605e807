"""The ordered recursion over a short span of mu, for a search that tries many thresholds there.

Near the cliff N r is a smooth function of ln mu, so a polynomial through Chebyshev points holds
it to the recursion's own digits. The spans are fixed. Their passes share one P, and serve every n
and a whole band of SNRs.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from aloha_sweep.base.arrays import ComplexArray, FloatArray, IntArray
from aloha_sweep.receivers.exact import mellin, ordered

_POINTS = 16
_NODES = chebyshev.chebpts1(_POINTS)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _POINTS - 1))
_HALF_WIDTH = 0.85  # in ln mu, times the square root of the size, as the cliff's width goes
_SMALLEST_SIZE, _MOST_MU = 100, 0.06  # smaller passes are cheap, and above lie the kinks at 1/j
_TOLERANCE = 1e-10  # of the last two terms; the error is far less


@lru_cache(maxsize=16)
def _transforms(size: int, band: int, centre: float, half_width: float) -> ComplexArray:
    return ordered.transforms_at(size, band, np.exp(centre + half_width * _NODES).tolist(), 1.0)


@lru_cache(maxsize=16)
def _series(size: int, noise: float, centre: float, half_width: float) -> FloatArray:
    band = mellin.band_of(noise, math.exp(centre))
    passes = _transforms(size, band, centre, half_width)
    values = np.array([mellin.invert(each, band, 1.0, noise) for each in passes])
    return (_TO_SERIES[..., None] * values).sum(axis=1)


def mean_decoded(size: int, noise: float, mu: float, wanted: IntArray) -> FloatArray:
    if size >= _SMALLEST_SIZE and mu < _MOST_MU:
        half_width = _HALF_WIDTH / math.sqrt(size)
        centre = round(math.log(mu) / half_width / 2) * 2 * half_width
        series = _series(size, noise, centre, half_width)[:, wanted]
        found: Any = chebyshev.chebval((math.log(mu) - centre) / half_width, series)
        if (abs(series[-2:]).sum(axis=0) < _TOLERANCE * found).all():
            return found
    return ordered.mean_decoded(size, noise, mu)[wanted]
