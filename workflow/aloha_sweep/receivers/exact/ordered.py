"""The mean number that ordered SIC decodes, by a recursion from the weakest packet up.

Let the noise be Gamma(nu, 1), and x_k = -ln(1 - share), where `share` is the k-th weakest gain over
the noise plus the k weakest. That packet clears mu when x_k >= ln(1 + mu). With a = nu + k - 1,

    P_k(x) = k a integral from 0          to x of exp(-a y)  P_{k-1}(y')             dy
    H_k(x) = k a integral from ln(1 + mu) to x of exp(-a y) (P_{k-1} + H_{k-1})(y')  dy

where y' = -ln(2 - exp(y)), or infinity, keeps the gains sorted. P_k(x) is the chance that
x_k <= x, and H_k(infinity) the mean number decoded out of k.
"""

import math
from functools import lru_cache

import numpy as np

from aloha_sweep.base.arrays import ComplexArray, FloatArray, IntArray
from aloha_sweep.base.jit import kernel
from aloha_sweep.receivers.exact import mellin
from aloha_sweep.receivers.exact.ordered_grid import build_grid
from aloha_sweep.receivers.exact.panels import ORDER, RUNNING_INTEGRAL

_TOLERANCE = 1e-9


@kernel
def _add_rows(weights: FloatArray, rows: FloatArray, first: int, total: FloatArray) -> None:
    """total += weights @ rows[first : first + ORDER], four rows at a time for the vector units."""
    for j in range(0, ORDER, 4):
        a, b, c, d = weights[j], weights[j + 1], weights[j + 2], weights[j + 3]
        p, q, r, s = rows[first + j], rows[first + j + 1], rows[first + j + 2], rows[first + j + 3]
        for column in range(total.size):
            total[column] += (a * p[column] + b * q[column]) + (c * r[column] + d * s[column])


@kernel
def _look_below(
    values: FloatArray, first: IntArray, weights: FloatArray, start: int, shifted: FloatArray
) -> None:
    """Interpolate `values` at y', for the nodes from `start` on."""
    for node in range(start, first.size):
        shifted[node] = 0.0
        _add_rows(weights[node], values, first[node], shifted[node])


@kernel
def _integrate(
    integrand: FloatArray, panel: int, lower_limit: FloatArray, values: FloatArray
) -> FloatArray:
    """Fill `values` with the running integral from a point in `panel`, and return the whole."""
    total = np.zeros(integrand.shape[1])
    _add_rows(-lower_limit, integrand, panel * ORDER, total)
    for first in range(panel * ORDER, integrand.shape[0], ORDER):
        for j in range(ORDER):
            row = values[first + j]
            for column in range(total.size):
                row[column] = total[column]
            _add_rows(RUNNING_INTEGRAL[j], integrand, first, row)
        _add_rows(RUNNING_INTEGRAL[ORDER], integrand, first, total)
    return total


@kernel
def _weigh(
    shifted: ComplexArray,
    exponentials: ComplexArray,
    decay: FloatArray,
    factor: ComplexArray,
    start: int,
    integrand: ComplexArray,
) -> None:
    for node in range(start, decay.size):
        for j in range(factor.size):
            integrand[node, j] = shifted[node, j] * exponentials[node, j] * factor[j] * decay[node]


@lru_cache(maxsize=256)
def _transforms(size: int, band: int, mu: float, refine: float) -> ComplexArray:
    """P_k and H_k at infinity, for k = 0 ... size and each nu of the band."""
    grid, nu = build_grid(size, band, refine), mellin.shapes(size, band, refine)
    inside = grid.first.size
    limits = [(0, np.zeros(ORDER)), grid.panels.integral_to(math.log1p(mu))]
    whole = np.zeros((2, size + 1, nu.size), complex)
    whole[0, :2], whole[1, 1] = 1, np.exp(-nu * math.log1p(mu))
    # Row 0 is P at y', and row 1 is H.
    shifted = whole[:, 1, None] - np.exp(np.outer(np.log1p(-np.expm1(grid.nodes)), nu))
    integrand, values = np.zeros((2, *shifted.shape[1:]), complex)
    for level in range(2, size + 1):
        factor, decay = level * (nu + level - 1), np.exp((1 - level) * grid.nodes)
        tails = grid.beyond_kernel * (level * np.exp((1 - level) * grid.beyond))[:, None]
        shifted[1] += shifted[0]
        for row, (panel, lower_limit) in enumerate(limits):
            _weigh(shifted[row], grid.kernel, decay, factor, panel * ORDER, integrand)
            total = _integrate(integrand.view(float), panel, lower_limit, values.view(float))
            below = whole[: row + 1, level - 1].sum(axis=0)
            whole[row, level] = total.view(complex) + below * tails[-1]
            flat = shifted[row].view(float)
            _look_below(values.view(float), grid.first, grid.weights, panel * ORDER, flat)
            shifted[row, inside:] = whole[row, level] - below * tails[:-1]
            shifted[row, : panel * ORDER] = 0
    return whole


def mean_decoded(size: int, noise: float, mu: float, refine: float = 1.0) -> FloatArray:
    """N r for N = 0 ... size. `refine` > 1 makes every grid finer."""
    band = mellin.band_of(noise, mu)
    transforms = _transforms(size, band, mu, refine)
    # The chances must add up to one, which checks the panels.
    if not abs(transforms[0, :, 0] - 1).max() < _TOLERANCE:
        raise ArithmeticError("ordered_sic_exact: the recursion lost its accuracy")
    return mellin.invert(transforms[1], band, refine, noise)
