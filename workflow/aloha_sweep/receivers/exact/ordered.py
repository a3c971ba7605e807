"""The mean number that ordered SIC decodes, by a recursion from the weakest packet up.

Let the noise be Gamma(nu, 1), and x_k = -ln(1 - share), where `share` is the k-th weakest gain over
the noise plus the k weakest. That packet clears mu when x_k >= ln(1 + mu). With a = nu + k - 1,

    P_k(x) = k a integral from 0          to x of exp(-a y)  P_{k-1}(y')             dy
    H_k(x) = k a integral from ln(1 + mu) to x of exp(-a y) (P_{k-1} + H_{k-1})(y')  dy

where y' = -ln(2 - exp(y)), or infinity, keeps the gains sorted. P_k(x) is the chance that
x_k <= x, and H_k(infinity) the mean number decoded out of k.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import repeat, tee

import numpy as np

from aloha_sweep.base.arrays import ComplexArray, FloatArray, IntArray
from aloha_sweep.base.jit import kernel
from aloha_sweep.receivers.exact import mellin
from aloha_sweep.receivers.exact.ordered_grid import Grid, build_grid
from aloha_sweep.receivers.exact.panels import ORDER, RUNNING_INTEGRAL

Level = tuple[ComplexArray, ComplexArray]  # its values at infinity, and at each node's y'

_TOLERANCE = 1e-9
_LARGEST_KEPT = 50  # P then takes 75 MB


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
    source: ComplexArray,
    exponentials: ComplexArray,
    decay: FloatArray,
    factor: ComplexArray,
    start: int,
    integrand: ComplexArray,
) -> None:
    for node in range(start, decay.size):
        for j in range(factor.size):
            weight = exponentials[node, j] * factor[j] * decay[node]
            integrand[node, j] = (shifted[node, j] + source[node, j]) * weight


def _room(grid: Grid) -> ComplexArray:
    return np.zeros((2, *grid.kernel.shape), complex)


def _levels(
    grid: Grid, lower: float, sources: Iterable[Level], room: ComplexArray
) -> Iterator[Level]:
    """H_1, H_2, ... from the sources P_1, P_2, ... With no source and `lower` = 0, that is P.

    Each level's array is overwritten by the next. `room` is for two more, between levels.
    """
    panel, lower_limit = grid.panels.integral_to(lower)
    start, inside = panel * ORDER, grid.first.size
    whole = np.exp(-grid.nu * lower)
    shifted = whole - grid.first_level
    integrand, values = room
    yield whole, shifted
    for level, (source_whole, source) in enumerate(sources, start=2):
        factor, decay = level * (grid.nu + level - 1), np.exp((1 - level) * grid.nodes)
        _weigh(shifted, source, grid.kernel, decay, factor, start, integrand)
        total = _integrate(integrand.view(float), panel, lower_limit, values.view(float))
        _look_below(values.view(float), grid.first, grid.weights, start, shifted.view(float))
        # Past the last edge the level below is constant, and the integral has a closed form.
        tails = grid.beyond_kernel * (level * (whole + source_whole))
        tails *= np.exp((1 - level) * grid.beyond)[:, None]
        whole = total.view(complex) + tails[-1]
        np.subtract(whole, tails[:-1], out=shifted[inside:])
        yield whole, shifted


def _chances(size: int, band: int, refine: float) -> Iterator[Level]:
    """P_1 ... P_{size - 1}. They must come to one, which checks the panels."""
    grid = build_grid(size, band, refine)
    nothing = np.zeros_like(grid.nu), np.zeros_like(grid.kernel)
    for whole, shifted in _levels(grid, 0.0, repeat(nothing, size - 2), _room(grid)):
        if not abs(whole[0] - 1) < _TOLERANCE:
            raise ArithmeticError("ordered_sic_exact: the recursion lost its accuracy")
        yield whole, shifted


@lru_cache(maxsize=4)
def _kept_chances(size: int, band: int, refine: float) -> list[Level]:
    """P does not depend on mu, so keeping it halves the cost of a pass."""
    return [(whole, shifted.copy()) for whole, shifted in _chances(size, band, refine)]


def transforms_at(size: int, band: int, mus: Sequence[float], refine: float) -> ComplexArray:
    """H_k at infinity, for each mu, k = 0 ... size and each nu of the band. They share P."""
    grid = build_grid(size, band, refine)
    chances = (_kept_chances if size <= _LARGEST_KEPT else _chances)(size, band, refine)
    room = _room(grid)
    # In step with each other, since each level of P overwrites the last.
    passes = [
        _levels(grid, math.log1p(mu), copy, room)
        for mu, copy in zip(mus, tee(chances, len(mus)), strict=True)
    ]
    wholes = [[whole for whole, _ in levels] for levels in zip(*passes, strict=True)]
    return np.array([[0 * grid.nu] * len(mus), *wholes]).swapaxes(0, 1)


@lru_cache(maxsize=256)
def _transforms(size: int, band: int, mu: float, refine: float) -> ComplexArray:
    return transforms_at(size, band, [mu], refine)[0]


def mean_decoded(size: int, noise: float, mu: float, refine: float = 1.0) -> FloatArray:
    """N r for N = 0 ... size. `refine` > 1 makes every grid finer."""
    band = mellin.band_of(noise, mu)
    return mellin.invert(_transforms(size, band, mu, refine), band, refine, noise)
