"""Gauss's rule for a sum over consecutive whole numbers."""

import numpy as np
from numpy.polynomial import legendre

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.base.jit import kernel

ORDER = 16
MOST_TERM_BY_TERM = 27  # beyond, the nodes are near enough to Legendre's for Newton's method

_LEGENDRE_NODES = legendre.leggauss(ORDER)[0]


@kernel
def sum_rule(first: int, count: int) -> tuple[FloatArray, FloatArray]:
    """Nodes and weights for first ... first + count - 1, exact up to degree 2 ORDER - 1."""
    size = count if count <= MOST_TERM_BY_TERM else ORDER
    nodes, weights = np.empty(size), np.empty(size)
    if size == count:
        for index in range(size):
            nodes[index], weights[index] = first + index, 1.0
        return nodes, weights
    middle = first + (count - 1) / 2
    for index in range(ORDER // 2):
        x, weight = min(-_LEGENDRE_NODES[index] * count, count - 1.0 - 2 * index) / 2, 0.0
        for _ in range(30):
            # The monic Gram polynomials, their slopes, and their squared norms.
            below, value, below_slope, slope, norm = 1.0, x, 0.0, 1.0, float(count)
            for degree in range(1, ORDER):
                ratio = degree**2 * (count**2 - degree**2) / (16 * degree**2 - 4)
                below_slope, slope = slope, value + x * slope - ratio * below_slope
                below, value = value, x * value - ratio * below
                norm *= ratio
            weight = norm / (below * slope - value * below_slope)
            x -= value / slope
            if abs(value / slope) < 1e-15 * count:
                break
        nodes[index], nodes[ORDER - 1 - index] = middle - x, middle + x
        weights[index] = weights[ORDER - 1 - index] = weight
    return nodes, weights
