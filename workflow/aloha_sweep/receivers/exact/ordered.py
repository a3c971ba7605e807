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
from typing import NamedTuple

import numpy as np

from aloha_sweep.base.arrays import ComplexArray, FloatArray
from aloha_sweep.base.jit import inner_kernel, kernel
from aloha_sweep.receivers.exact import fixed_noise
from aloha_sweep.receivers.exact.fixed_noise import Shapes
from aloha_sweep.receivers.exact.ordered_grid import Grid, build_grid, in_parts
from aloha_sweep.receivers.exact.panels import ORDER, RUNNING_INTEGRAL

_WHOLE_PANEL = np.append(RUNNING_INTEGRAL[ORDER], 1.0)
_TOLERANCE = 1e-9
_KEPT_BYTES = 80e6  # P does not depend on mu, so it is kept if it is no larger than this


class _Level(NamedTuple):
    """P_k or H_k, for each nu."""

    at_infinity: ComplexArray
    shifted: FloatArray  # at the y' of the grid's last nodes; below those it is negligible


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
def _next_level(
    grid: Grid, level: int, current: _Level, source: _Level, start: int, lower_limit: FloatArray
) -> None:
    """Overwrite `current` with the next level, integrating from a point in the panel `start`.

    y' lies above y, so a node has been read by the time that it is overwritten.
    """
    size, whole, shifted = grid.nu.size, current.at_infinity, current.shifted
    factor, nothing, total = np.empty((2, size)), np.zeros((2, size)), np.empty(2 * size)
    for j in range(size):
        factor[0, j], factor[1, j] = level * (grid.nu[j].real + level - 1), level * grid.nu[j].imag
    integrand = np.zeros((ORDER + 1, 2, size))  # the last row is the integral so far
    rows, results = integrand.reshape(ORDER + 1, -1), shifted.reshape(len(shifted), -1)
    offset = len(shifted) - len(source.shifted)
    for panel in range(start, grid.ends.size - 1):
        for j in range(ORDER):
            node = panel * ORDER + j
            added = source.shifted[node - offset] if node >= offset else nothing
            decay = math.exp((1 - level) * grid.nodes[node])
            _weigh(shifted[node], added, grid.kernel[node], factor, decay, integrand[j])
        if panel == start:
            rows[ORDER] = -(lower_limit @ rows[:ORDER])
        first, stop = max(grid.ends[panel], start * ORDER), grid.ends[panel + 1]
        if first < stop:
            np.dot(grid.weights[first:stop], rows, results[first:stop])
        np.dot(_WHOLE_PANEL, rows, total)
        for column in range(total.size):
            rows[ORDER, column] = total[column]

    # Past the last edge the level below is constant, and the integral has a closed form.
    tail, decay = np.empty(size, np.complex128), math.exp((1 - level) * grid.beyond[-1])
    for j in range(size):
        tail[j] = level * (whole[j] + source.at_infinity[j])
        whole[j] = complex(total[j], total[size + j]) + grid.beyond_kernel[-1, j] * tail[j] * decay
    for place in range(grid.beyond.size - 1):
        node, decay = grid.ends[-1] + place, math.exp((1 - level) * grid.beyond[place])
        for j in range(size):
            value = whole[j] - grid.beyond_kernel[place, j] * tail[j] * decay
            shifted[node, 0, j], shifted[node, 1, j] = value.real, value.imag


def _levels(grid: Grid, lower: float, sources: Iterable[_Level]) -> Iterator[_Level]:
    """H_1, H_2, ... from the sources P_1, P_2, ... With no source and `lower` = 0, that is P.

    Each level's arrays are overwritten by the next.
    """
    lowest, lower_limit = grid.panels.integral_to(lower)
    at_infinity = np.exp(-grid.nu * lower)
    current = _Level(at_infinity, in_parts(at_infinity) - grid.first_level)
    yield current
    for level, source in enumerate(sources, start=2):
        start = max(lowest, grid.first_panels.item(level))
        limit = lower_limit if start == lowest else 0 * lower_limit
        _next_level(grid, level, current, source, start, limit)
        yield _Level(at_infinity, current.shifted[start * ORDER :])


def _chances(size: int, shapes: Shapes, refine: float) -> Iterator[_Level]:
    """P_1 ... P_{size - 1}. They must come to one, which checks the panels."""
    grid = build_grid(size, shapes, refine)
    nothing = _Level(np.zeros_like(grid.nu), grid.kernel[:0])
    for level in _levels(grid, 0.0, repeat(nothing, size - 2)):
        if not abs(level.at_infinity[0] - 1) < _TOLERANCE:
            raise ArithmeticError("ordered_sic_exact: the recursion lost its accuracy")
        yield level


@lru_cache(maxsize=4)
def _kept_chances(size: int, shapes: Shapes, refine: float) -> list[_Level]:
    return [_Level(x.copy(), y.copy()) for x, y in _chances(size, shapes, refine)]


@lru_cache(maxsize=256)
def _transforms(size: int, shapes: Shapes, mu: float, refine: float) -> ComplexArray:
    """H_k at infinity, for k = 0 ... size and each nu."""
    grid = build_grid(size, shapes, refine)
    nodes_in_all_levels = (grid.nodes.size - ORDER * grid.first_panels[1:]).sum()
    is_kept = nodes_in_all_levels * grid.nu.nbytes <= _KEPT_BYTES
    chances = (_kept_chances if is_kept else _chances)(size, shapes, refine)
    levels = _levels(grid, math.log1p(mu), chances)
    return np.array([0 * grid.nu, *(level.at_infinity.copy() for level in levels)])


def mean_decoded(size: int, noise: float, mu: float, refine: float = 1.0) -> FloatArray:
    """N r for N = 0 ... size, at full accuracy beyond the next shorter pass of `regimes`.

    `refine` above 1 makes every grid finer, and gives full accuracy at every N.
    """
    shapes = fixed_noise.shapes_for_recursion(size, noise, mu, refine)
    return fixed_noise.invert(_transforms(size, shapes, mu, refine), shapes, noise, mu)
