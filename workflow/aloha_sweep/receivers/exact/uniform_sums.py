"""The law of V_j, a sum of j independent uniforms on (0, 1), to about 1e-12 relative.

Up to `MOST_BY_RULE` terms a Gauss rule stands for it. Beyond, with x = v / j, its density is

    ln B_j(v) = j I(x) - ln(j) / 2 + c_0(x) + c_1(x) / j + ... + c_6(x) / j**6

where I is the exponent at the saddle point. I and the c are tabulated as piecewise polynomials.
This form also serves a j that is not whole, as Gauss rules for sums over j need.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre, polynomial
from scipy.linalg import eigh_tridiagonal

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.base.jit import inner_kernel

MOST_BY_RULE = 24
RULE_SIZES = (5, 16)  # nodes, for a nearly constant integrand and for any other

_PIECES_PER_UNIT = 1024
_FIRST_PIECE = 21  # below it no uniform comes near 1, and B_j(v) = v**(j - 1) / Gamma(j)
_LEAST_SHARE = _FIRST_PIECE / _PIECES_PER_UNIT
_LAST_PIECE = _PIECES_PER_UNIT // 2 - 1
_DEGREE = 7
_CORRECTIONS = 7


class UniformSums(NamedTuple):
    density: FloatArray  # by piece of x, power of the position in it, and I, c_0, c_1, ...
    nodes: FloatArray  # by rule, j and node
    weights: FloatArray


def _saddle(share: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The tilt that gives a uniform the mean `share` < 1/2, the exponent I, and the variance."""
    tilt = (1 - 2 * share) / (share * (1 - share))
    for _ in range(8):
        tail = 1 / np.expm1(tilt)
        variance = np.where(tilt < 1e-2, 1 / 12, 1 / tilt**2 - tail * (1 + tail))
        tilt = tilt + (1 / tilt - tail - share) / variance
    return tilt, np.log(-np.expm1(-tilt) / tilt) + tilt * share, variance


def _corrections(share: FloatArray) -> FloatArray:
    """c_0, c_1, ... at each share, from Laplace inversions at a few j."""
    inverses = (1 + chebyshev.chebpts1(_CORRECTIONS)) / 2
    terms = (MOST_BY_RULE / inverses)[:, None, None]
    tilt, exponent, variance = (values[:, None] for values in _saddle(share))
    step = 0.25 / np.sqrt(terms * variance)
    s = tilt + 1j * step * (np.arange(90) + 0.5)
    transform = np.exp(terms * (np.log(-np.expm1(-s) / s) + s * share[:, None] - exponent))
    log_rest = np.log((transform.real * step * np.sqrt(terms)).sum(axis=-1) / math.pi)
    return np.linalg.solve(polynomial.polyvander(inverses, _CORRECTIONS - 1), log_rest).T


def _density_table() -> FloatArray:
    positions = chebyshev.chebpts1(_DEGREE + 1)
    pieces = np.arange(_FIRST_PIECE, _LAST_PIECE + 1)[:, None]
    shares = (pieces + (1 + positions) / 2) / _PIECES_PER_UNIT
    # The corrections are smooth in ln x, so a hundred inversions serve all the pieces.
    middle, half = math.log(_LEAST_SHARE / 2) / 2, math.log(0.5 / _LEAST_SHARE) / 2
    points = chebyshev.chebpts1(100)
    series = chebyshev.chebfit(points, _corrections(np.exp(middle + half * points)), 99)
    corrections = chebyshev.chebvander((np.log(shares) - middle) / half, 99) @ series
    values = np.concatenate([_saddle(shares)[1][..., None], corrections], axis=-1)
    level = values[:, :1]  # taken out, so that the fit does not round it
    table = np.linalg.inv(polynomial.polyvander(positions, _DEGREE)) @ (values - level)
    table[:, :1] += level
    return table


def _gauss_rules() -> tuple[FloatArray, FloatArray]:
    """By Lanczos's process on the exact density, which is a polynomial between whole numbers."""
    most = max(RULE_SIZES)
    nodes, weights = np.zeros((2, len(RULE_SIZES), MOST_BY_RULE + 1, most))
    points, point_weights = legendre.leggauss(most + MOST_BY_RULE // 2)
    density, nothing = np.ones((1, points.size)), np.zeros(points.size)
    for terms in range(1, MOST_BY_RULE + 1):
        v = np.arange(terms)[:, None] + (1 + points) / 2
        if terms > 1:
            here, before = np.vstack([density, nothing]), np.vstack([nothing, density])
            density = (v * here + (terms - v) * before) / (terms - 1)
        centred, vector = v.ravel() - terms / 2, np.sqrt(density * point_weights / 2).ravel()
        previous, norms = 0 * vector, [0.0]
        while len(norms) < most:
            following = centred * vector - norms[-1] * previous
            norms.append(float(np.linalg.norm(following)))
            previous, vector = vector, following / norms[-1]
        for rule, size in enumerate(RULE_SIZES):
            roots, vectors = eigh_tridiagonal(np.zeros(size), np.array(norms[1:size]))
            nodes[rule, terms, :size] = roots + terms / 2
            weights[rule, terms, :size] = vectors[0] ** 2
    return nodes, weights


@cache
def uniform_sums() -> UniformSums:
    return UniformSums(_density_table(), *_gauss_rules())


@inner_kernel
def _locate(share: float) -> tuple[int, float]:
    """The row of the table, and the position from -1 to 1 in its piece."""
    piece = min(int(share * _PIECES_PER_UNIT), _LAST_PIECE)
    return piece - _FIRST_PIECE, 2 * (share * _PIECES_PER_UNIT - piece) - 1


@inner_kernel
def log_scaled_density(table: FloatArray, terms: float, v: float) -> float:
    """ln(sqrt(j) B_j(v)), for j = `terms` above `MOST_BY_RULE`."""
    nearer = min(v, terms - v)
    if nearer <= 0:
        return -math.inf
    if nearer / terms < _LEAST_SHARE:
        return (terms - 1) * math.log(nearer) - math.lgamma(terms) + 0.5 * math.log(terms)
    row, position = _locate(nearer / terms)
    inverse = MOST_BY_RULE / terms
    exponent = correction = 0.0
    for power in range(_DEGREE, -1, -1):
        coefficient = table[row, power, _CORRECTIONS]
        for column in range(_CORRECTIONS - 1, 0, -1):
            coefficient = coefficient * inverse + table[row, power, column]
        correction = correction * position + coefficient
        exponent = exponent * position + table[row, power, 0]
    return terms * exponent + correction


@inner_kernel
def rough_slopes(table: FloatArray, terms: float, v: float) -> tuple[float, float]:
    """The first derivative of ln B_j at v and minus the second, to leading order in j."""
    nearer = min(v, terms - v)
    if nearer / terms < _LEAST_SHARE:
        slope, bend = terms / nearer, terms / nearer**2
    else:
        row, position = _locate(nearer / terms)
        scale = 2.0 * _PIECES_PER_UNIT
        second = 2 * table[row, 2, 0] + 6 * position * table[row, 3, 0]
        slope = scale * (table[row, 1, 0] + position * (table[row, 2, 0] + second / 2))
        bend = -scale * scale * second / terms
    return (slope if 2 * v < terms else -slope), bend
