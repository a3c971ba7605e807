"""Sums over many interpolated stages at a cost that does not depend on their number.

Over a block of stages, the hazard -ln y_l and the running product are polynomials through 17
Chebyshev points. The Euler-Maclaurin formula turns the integral of each into its sum over integers.
"""

import math

import numpy as np
from numpy.polynomial import chebyshev

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.base.jit import kernel
from aloha_sweep.receivers.ordered.interpolant import hazard

_POINTS = 17
_NODES = -np.cos(np.linspace(0, math.pi, _POINTS))
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _POINTS - 1))
_LAST_TERMS = np.ascontiguousarray(_TO_SERIES[-2:])
# Blocks shorter than this are summed stage by stage.
_SHORTEST = 48
_TOLERANCE = 1e-13


def _euler_maclaurin_terms() -> FloatArray:
    """Matrices from values at the nodes to the terms of their running sums, at unit spacing."""
    series = [
        chebyshev.chebint(_TO_SERIES),
        _TO_SERIES / 2,
        chebyshev.chebder(_TO_SERIES, 1) / 12,
        chebyshev.chebder(_TO_SERIES, 3) / -720,
        chebyshev.chebder(_TO_SERIES, 5) / 30240,
    ]
    terms = np.array([chebyshev.chebval(_NODES, columns).T for columns in series])
    return np.ascontiguousarray(terms - terms[:, :1])


_TERMS = _euler_maclaurin_terms()


@kernel
def _running_sum(values: FloatArray, node: int, length: int) -> float:
    """The sum over the integers after the block's start, up to and including the node."""
    spacing = 2 / length
    total = 0.0
    for j in range(_POINTS):
        slopes = _TERMS[3, node, j] + spacing**2 * _TERMS[4, node, j]
        slopes = _TERMS[2, node, j] + spacing**2 * slopes
        total += values[j] * (_TERMS[0, node, j] / spacing + _TERMS[1, node, j] + spacing * slopes)
    return total


@kernel
def _unresolved(values: FloatArray) -> float:
    """The size of the last two Chebyshev coefficients."""
    odd = even = 0.0
    for j in range(_POINTS):
        odd += _LAST_TERMS[0, j] * values[j]
        even += _LAST_TERMS[1, j] * values[j]
    return abs(odd) + abs(even)


@kernel
def sum_stages(
    first: int, last: int, packets: int, form: FloatArray, terms: int
) -> tuple[float, float]:
    """(ln prod_l y_l, sum_m prod_{l <= m} y_l), both over the stages first ... last."""
    work = np.empty((2, _POINTS))
    hazards, products = work[0], work[1]
    done, length = first - 1, (last - first) // 4
    log_product = total = 0.0
    while done < last:
        length = min(length, last - done)
        # A block reads its polynomial at `done`, which must lie in the fitted range.
        if length < _SHORTEST or done < first:
            count = min(1 if length >= _SHORTEST else 2 * _SHORTEST, last - done)
            for stage in range(done + 1, done + count + 1):
                log_product -= hazard(float(stage), packets, form, terms)
                total += math.exp(log_product)
            done, length = done + count, max(length, 2 * _SHORTEST)
            continue
        for j in range(_POINTS):
            hazards[j] = hazard(done + 0.5 * length * (1 + _NODES[j]), packets, form, terms)
        alive = math.exp(log_product)
        error = length * _unresolved(hazards)
        if error * alive <= _TOLERANCE:
            for j in range(_POINTS):
                products[j] = math.exp(-_running_sum(hazards, j, length))
            error += _unresolved(products)
        if not error * alive <= _TOLERANCE:
            length //= 2
            continue
        total += alive * _running_sum(products, _POINTS - 1, length)
        log_product -= _running_sum(hazards, _POINTS - 1, length)
        done += length
        if error * alive < 1e-2 * _TOLERANCE:
            length += length // 2
    return log_product, total
