"""The mean number that ordered SIC decodes, by a recursion from the weakest packet up.

Let the noise be Gamma(nu, 1), and x_k = -ln(1 - share), where `share` is the k-th weakest gain over
the noise plus the k weakest. That packet clears mu when x_k >= ln(1 + mu). With a = nu + k - 1,

    P_k(x) = k a integral from 0          to x of exp(-a y)  P_{k-1}(y')             dy
    H_k(x) = k a integral from ln(1 + mu) to x of exp(-a y) (P_{k-1} + H_{k-1})(y')  dy

where y' = -ln(2 - exp(y)), or infinity, keeps the gains sorted. P_k(x) is the chance that
x_k <= x, and H_k(infinity) the mean number decoded out of k.
"""

import math
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import repeat

import numpy as np

from aloha_sweep.base.arrays import ComplexArray, FloatArray, IntArray
from aloha_sweep.base.jit import inner_kernel, kernel
from aloha_sweep.receivers.exact import mellin
from aloha_sweep.receivers.exact.ordered_grid import Grid, build_grid, in_parts
from aloha_sweep.receivers.exact.panels import ORDER, RUNNING_INTEGRAL

Level = tuple[ComplexArray, FloatArray]  # its values at infinity, and at each node's y'

_WHOLE_PANEL = np.append(RUNNING_INTEGRAL[ORDER], 1.0)
_TOLERANCE = 1e-9
_LARGEST_KEPT = 50  # P then takes 75 MB


@inner_kernel
def _weigh(
    below: FloatArray, source: FloatArray, weight: FloatArray, factor: FloatArray, decay: float,
    result: FloatArray,
) -> None:  # fmt: skip
    """(below + source) weight factor decay, at one node."""
    for j in range(result.shape[1]):
        x, y = (below[0, j] + source[0, j]) * decay, (below[1, j] + source[1, j]) * decay
        u = weight[0, j] * factor[0, j] - weight[1, j] * factor[1, j]
        v = weight[0, j] * factor[1, j] + weight[1, j] * factor[0, j]
        result[0, j], result[1, j] = x * u - y * v, x * v + y * u


@kernel
def _integrate(
    shifted: FloatArray, source: FloatArray, kernel: FloatArray, factor: FloatArray,
    decay: FloatArray, ends: IntArray, weights: FloatArray, start: int, lower_limit: FloatArray,
) -> ComplexArray:  # fmt: skip
    """Turn `shifted` into the next level, from a point in the panel `start`. Returns the whole.

    y' lies above y, so a node has been read by the time that it is overwritten.
    """
    size = factor.shape[1]
    integrand = np.zeros((ORDER + 1, 2, size))  # the last row is the integral so far
    rows, results = integrand.reshape(ORDER + 1, -1), shifted.reshape(len(shifted), -1)
    total = np.empty(2 * size)
    for panel in range(start, ends.size - 1):
        for j in range(ORDER):
            node = panel * ORDER + j
            added = source[min(node, len(source) - 1)]
            _weigh(shifted[node], added, kernel[node], factor, decay[node], integrand[j])
        if panel == start:
            rows[ORDER] = -(lower_limit @ rows[:ORDER])
        first, stop = max(ends[panel], start * ORDER), ends[panel + 1]
        if first < stop:
            np.dot(weights[first:stop], rows, results[first:stop])
        np.dot(_WHOLE_PANEL, rows, total)
        for column in range(total.size):
            rows[ORDER, column] = total[column]
    return total[:size] + 1j * total[size:]


@kernel
def _continue(
    shifted: FloatArray, whole: ComplexArray, tail: ComplexArray, kernel: ComplexArray,
    decay: FloatArray,
) -> None:  # fmt: skip
    """Past the last edge the level below is constant, and the integral has a closed form."""
    whole += kernel[-1] * tail * decay[-1]
    for node in range(len(shifted)):
        for j in range(whole.size):
            value = whole[j] - kernel[node, j] * tail[j] * decay[node]
            shifted[node, 0, j], shifted[node, 1, j] = value.real, value.imag


def _levels(grid: Grid, lower: float, sources: Iterable[Level]) -> Iterator[Level]:
    """H_1, H_2, ... from the sources P_1, P_2, ... With no source and `lower` = 0, that is P.

    Each level's array is overwritten by the next.
    """
    panel, lower_limit = grid.panels.integral_to(lower)
    whole = np.exp(-grid.nu * lower)
    shifted = in_parts(whole) - grid.first_level
    yield whole, shifted
    for level, (source_whole, source) in enumerate(sources, start=2):
        factor, decay = in_parts(level * (grid.nu + level - 1)), np.exp((1 - level) * grid.nodes)
        tail, tail_decay = level * (whole + source_whole), np.exp((1 - level) * grid.beyond)
        whole = _integrate(
            shifted, source, grid.kernel, factor, decay, grid.ends, grid.weights, panel, lower_limit
        )
        _continue(shifted[grid.ends[-1] :], whole, tail, grid.beyond_kernel, tail_decay)
        yield whole, shifted


def _chances(size: int, band: int, refine: float) -> Iterator[Level]:
    """P_1 ... P_{size - 1}. They must come to one, which checks the panels."""
    grid = build_grid(size, band, refine)
    nothing = np.zeros_like(grid.nu), np.zeros_like(grid.kernel[:1])  # one row serves all
    for whole, shifted in _levels(grid, 0.0, repeat(nothing, size - 2)):
        if not abs(whole[0] - 1) < _TOLERANCE:
            raise ArithmeticError("ordered_sic_exact: the recursion lost its accuracy")
        yield whole, shifted


@lru_cache(maxsize=4)
def _kept_chances(size: int, band: int, refine: float) -> list[Level]:
    """P does not depend on mu, so keeping it halves the cost of a pass."""
    return [(whole, shifted.copy()) for whole, shifted in _chances(size, band, refine)]


@lru_cache(maxsize=256)
def _transforms(size: int, band: int, mu: float, refine: float) -> ComplexArray:
    """H_k at infinity, for k = 0 ... size and each nu of the band."""
    grid = build_grid(size, band, refine)
    chances = (_kept_chances if size <= _LARGEST_KEPT else _chances)(size, band, refine)
    return np.array([0 * grid.nu, *(whole for whole, _ in _levels(grid, math.log1p(mu), chances))])


def mean_decoded(size: int, noise: float, mu: float, refine: float = 1.0) -> FloatArray:
    """N r for N = 0 ... size. `refine` > 1 makes every grid finer."""
    band = mellin.band_of(noise, mu)
    return mellin.invert(_transforms(size, band, mu, refine), band, refine, noise)
