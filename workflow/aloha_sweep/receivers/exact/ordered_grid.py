"""The panels of the ordered recursion. They depend on N and the band of noise, and not on mu."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from aloha_sweep.base.arrays import ComplexArray, FloatArray, IntArray
from aloha_sweep.receivers.exact import mellin
from aloha_sweep.receivers.exact.panels import ORDER, RUNNING_INTEGRAL, Panels

_FOLDS_PER_PANEL = 7.0  # a function may change by exp(this) across a panel
_RELEVANT_FOLDS = 36.0  # exp(-a x) needs relative accuracy down to exp(-this)
_LAST_FOLDS = 66.0  # and is lost beside that, below exp(-this)
_LAST_KINK = 12  # beyond it the kinks are of too high an order to notice
_GRADING = 5.0


@dataclass(frozen=True)
class Grid:
    """Complex tables are kept by node, then real or imaginary part, then nu: that vectorises."""

    panels: Panels
    nodes: FloatArray
    nu: ComplexArray
    first_level: FloatArray  # exp(-nu y')
    kernel: FloatArray  # exp(-nu x) times the panel's half width
    # The y' of the nodes from ends[p] up to ends[p + 1] lie in panel p. Their weights integrate
    # that panel up to y', and then add what the panels before it hold.
    ends: IntArray
    weights: FloatArray
    # The y' of the other nodes, which lie past the last edge, and then that edge.
    beyond: FloatArray
    beyond_kernel: ComplexArray


def in_parts(values: ComplexArray) -> FloatArray:
    return np.stack([values.real, values.imag], axis=-2)


def _steepness(x: float, size: int, line: float) -> float:
    """A bound on the log-derivative of the integrands that matter at x."""
    level = np.arange(1, size + 1)
    rate = line + level
    x = max(x, 1e-12)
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
def build_grid(size: int, band: int, refine: float) -> Grid:
    panels = Panels(_edges(size, mellin.line_of(band), refine))
    nodes, end, nu = panels.nodes, panels.edges[-1], mellin.shapes(size, band, refine)
    shifted = -np.log1p(-np.expm1(nodes))
    first, weights = panels.interpolation(shifted[shifted < end])
    ends = np.searchsorted(first, np.arange(0, nodes.size + 1, ORDER))
    weights = np.column_stack([weights @ RUNNING_INTEGRAL[:ORDER], np.ones(first.size)])
    beyond = np.append(shifted[shifted >= end], end)
    kernel = in_parts(np.exp(-np.outer(nodes, nu)) * panels.half_widths[:, None])
    first_level, past = (np.exp(-np.outer(x, nu)) for x in (shifted, beyond))
    return Grid(panels, nodes, nu, in_parts(first_level), kernel, ends, weights, beyond, past)
