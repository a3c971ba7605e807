"""The panels in x on which the ordered recursion runs. They do not depend on mu."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import betainccinv

from aloha_sweep.base.arrays import ComplexArray, FloatArray, IntArray
from aloha_sweep.receivers.exact.fixed_noise import Shapes
from aloha_sweep.receivers.exact.panels import ORDER, RUNNING_INTEGRAL, Panels

_FOLDS_PER_PANEL = 7.0  # a function may change by exp(this) across a panel
_RELEVANT_FOLDS = 36.0  # exp(-a x) needs relative accuracy down to exp(-this)
_LAST_FOLDS = 66.0  # and is lost beside that, below exp(-this)
_LAST_KINK = 12  # beyond it the kinks are of too high an order to notice
_GRADING = 5.0
_NEGLIGIBLE_CHANCE = 1e-19


class Grid(NamedTuple):
    """Complex tables are kept by node, then real or imaginary part, then nu: that vectorises."""

    panels: Panels
    nodes: FloatArray
    nu: ComplexArray
    first_level: FloatArray  # exp(-nu y')
    kernel: FloatArray  # exp(-nu x) times the panel's half width
    first_panels: IntArray  # for each level k: x_k all but never lies below this panel
    # The y' of the nodes from ends[p] up to ends[p + 1] lie in panel p. Their weights integrate
    # that panel up to y', and then add what the panels before it hold.
    ends: IntArray
    weights: FloatArray
    # The y' of the other nodes, which lie past the last edge, and then that edge.
    beyond: FloatArray
    beyond_kernel: ComplexArray


def in_parts(values: ComplexArray) -> FloatArray:
    return np.stack([values.real, values.imag], axis=-2)


def _least_x(size: int, line: float, refine: float) -> FloatArray:
    """For k = 1 ... size, a value that x_k all but never falls below.

    1 / x_k is under the noise plus the k weakest gains, over the k-th weakest. The gains add a sum
    of k uniforms at most, and the noise adds `size` Gamma(line) / Gamma(k) at most.
    """
    level, chance = np.arange(1, size + 1), _NEGLIGIBLE_CHANCE**refine
    share = np.minimum(betainccinv(line, level, chance), 1 - 1e-16)
    by_noise, by_gains = size * share / (1 - share), np.sqrt(-math.log(chance) * level / 6)
    return 1 / (1 + level / 2 + np.hypot(by_noise, by_gains))


def _steepness(x: float, size: int, line: float) -> float:
    """A bound on the log-derivative of the integrands that matter at x."""
    level, x = np.arange(1, size + 1), max(x, 1e-12)
    rate = line + level
    # P_k rises no faster than x**k, nor than a few times the chance that any gain is that large.
    tilt = np.minimum(level / x, size * rate * np.exp(-rate * x) * (1 + 3 * level / rate))
    return float(tilt.max()) + min(line + size, max(_RELEVANT_FOLDS / x, line))


def _edges(size: int, line: float, refine: float) -> FloatArray:
    end = min(math.log(2), _LAST_FOLDS / line)
    fixed = {end}
    for j in range(2, _LAST_KINK + 1):
        # Left of x_j the integrand has a term (x_j - x)**(nu + j - 2): shrink panels towards it.
        kink, gap = math.log(j / (j - 1)), math.log(j * j / (j * j - 1))
        depth = int((13 + 4 * refine) / (line + j - 1) / math.log(_GRADING))
        fixed.update([kink, *(kink - gap * _GRADING**-d for d in range(1, depth + 1))])
    edges = [0.0]
    for stop in sorted(x for x in fixed if x <= end):
        while edges[-1] < stop:
            width = _FOLDS_PER_PANEL / refine / _steepness(edges[-1], size, line)
            pieces = math.ceil((stop - edges[-1]) / width)
            edges.append(stop if pieces == 1 else edges[-1] + (stop - edges[-1]) / pieces)
    return np.array(edges)


@lru_cache(maxsize=8)
def build_grid(size: int, shapes: Shapes, refine: float) -> Grid:
    """For up to `size` packets. `refine` above 1 makes it finer."""
    least_x = _least_x(size, shapes.line, refine)
    panels = Panels(_edges(size, shapes.line, refine))
    nodes, end, nu = panels.nodes, panels.edges[-1], shapes.values
    shifted = -np.log1p(-np.expm1(nodes))
    first, weights = panels.interpolation(shifted[shifted < end])
    beyond = np.append(shifted[shifted >= end], end)
    return Grid(
        panels,
        nodes,
        nu,
        first_level=in_parts(np.exp(-np.outer(shifted, nu))),
        kernel=in_parts(np.exp(-np.outer(nodes, nu)) * panels.half_widths[:, None]),
        first_panels=np.append(0, np.searchsorted(panels.edges[1:-1], least_x)),
        ends=np.searchsorted(first, np.arange(0, nodes.size + 1, ORDER)),
        weights=np.column_stack([weights @ RUNNING_INTEGRAL[:ORDER], np.ones(first.size)]),
        beyond=beyond,
        beyond_kernel=np.exp(-np.outer(beyond, nu)),
    )
