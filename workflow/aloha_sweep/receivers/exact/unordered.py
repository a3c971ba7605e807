"""The mean number that one pass in random order decodes.

Let v be (gains not yet tried) / (noise plus failed gains), and V_k(v) the mean number still to be
decoded with k untried. V_k = 0 below mu, and V_1 = 1 above. With a = k - 1 and g = v / (1 + v),
let A and B be the means of V_{k-1} below v under the weights d(g**a) and d(v**a). Then

    V_k(v) = A(v) + p (1 + B(u) - A(u (1 + mu) / (1 + 2 mu + mu v)))

where u = (v - mu) / (1 + mu), and p = (u / v)**a is the chance that the next packet is decoded.
N r is the mean of V_N(S / noise), with S ~ Gamma(N, 1).
"""

import math
from functools import lru_cache

import numpy as np
from scipy.special import gammaln

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.base.jit import kernel
from aloha_sweep.receivers.exact.panels import ORDER, RUNNING_INTEGRAL, Panels

_FOLDS_PER_PANEL = 7.0  # a function may change by exp(this) across a panel
_TAIL_STEEPNESS = 40.0  # of ln V in ln v, near mu, as far as it matters
_KINK_GENERATIONS = 5  # the m-th generation shows in the (m - 1)-th derivative
_LEAST_NOISES = (1e-6, 1e-11)  # a grid reaches one of these: the first is a third shorter
_SHORT = 20  # packets; longer passes serve only to make and check `unordered_series`
_BY_COLUMN = np.ascontiguousarray(RUNNING_INTEGRAL.T)


def _edges(size: int, mu: float, least_noise: float, refine: float) -> FloatArray:
    """Panel edges in ln v: at the kinks, and close enough for v**size."""
    kinks, latest = {mu}, {mu}
    for _ in range(round(_KINK_GENERATIONS * refine) - 1):
        after_failure = {(v + 2 * mu * v + mu) / (1 - mu * v) for v in latest if mu * v < 1}
        latest = after_failure | {mu + (1 + mu) * v for v in latest}
        kinks |= latest
    end = (size + 10 * math.sqrt(size) + 40) / least_noise
    steep_until = mu * (2 + size)
    edges = [math.log(mu)]
    for stop in sorted(v for v in kinks | {steep_until, end} if v <= end):
        span = math.log(stop) - edges[-1]
        if span > 1e-13:
            steepness = size + (_TAIL_STEEPNESS if stop <= steep_until else 2)
            pieces = math.ceil(span * steepness * refine / _FOLDS_PER_PANEL)
            edges.extend(edges[-1] + span * np.arange(1, pieces + 1) / pieces)
    return np.array(edges)


@kernel
def _running_mean(
    values: FloatArray, scale: FloatArray, power: FloatArray, carry: FloatArray, mean: FloatArray
) -> None:
    """The mean of `values` below each node.

    The weight is `power` at a node and `carry` at a panel's left edge, both over its value at the
    panel's right edge. `scale` is the weight's log-derivative times the panel's half width.
    """
    total, sums = 0.0, np.empty(ORDER + 1)
    for panel in range(carry.size):
        first = panel * ORDER
        sums[:] = total * carry[panel]
        for j in range(ORDER):
            term = values[first + j] * scale[first + j] * power[first + j]
            for row in range(ORDER + 1):
                sums[row] += _BY_COLUMN[j, row] * term
        for j in range(ORDER):
            mean[first + j] = sums[j] / power[first + j]
        total = sums[ORDER]


@kernel
def _interpolate(values: FloatArray, first: IntArray, weights: FloatArray) -> FloatArray:
    result = np.empty(first.size)
    for node in range(first.size):
        even = odd = 0.0
        for j in range(0, ORDER, 2):
            even += weights[node, j] * values[first[node] + j]
            odd += weights[node, j + 1] * values[first[node] + j + 1]
        result[node] = even + odd
    return result


class _MeanBelow:
    """A or B: the mean below each node, under a weight that gains one factor at each level."""

    def __init__(
        self, panels: Panels, at_nodes: FloatArray, at_edges: FloatArray, slope: FloatArray | float
    ) -> None:
        self._node_factor = at_nodes / np.repeat(at_edges[1:], ORDER)
        self._edge_factor = at_edges[:-1] / at_edges[1:]
        self._scale = slope * panels.half_widths
        self._power, self._carry = np.ones(at_nodes.size), np.ones(at_edges.size - 1)

    def next_level(self, values: FloatArray, exponent: int) -> FloatArray:
        self._power *= self._node_factor
        self._carry *= self._edge_factor
        mean = np.empty(values.size)
        _running_mean(values, exponent * self._scale, self._power, self._carry, mean)
        return mean


def _lookup(panels: Panels, v: FloatArray, mu: float) -> tuple[IntArray, FloatArray]:
    first, weights = panels.interpolation(np.log(np.maximum(v, mu)))
    weights[v <= mu] = 0
    return first, weights


def _still_to_decode(
    size: int, mu: float, least_noise: float, refine: float
) -> tuple[FloatArray, FloatArray]:
    """The nodes in ln v, and V_k times their quadrature weights for k = 1 ... size."""
    panels = Panels(_edges(size, mu, least_noise, refine))
    v, edges = np.exp(panels.nodes), np.exp(panels.edges)
    in_g = _MeanBelow(panels, v / (1 + v), edges / (1 + edges), 1 / (1 + v))
    in_v = _MeanBelow(panels, v, edges, 1.0)
    after_success = _lookup(panels, (v - mu) / (1 + mu), mu)
    worst_failure = _lookup(panels, (v - mu) / (1 + 2 * mu + mu * v), mu)
    table, chance, factor = np.ones((size, v.size)), np.ones(v.size), (1 - mu / v) / (1 + mu)
    for level in range(1, size):
        failed = in_g.next_level(table[level - 1], level)
        decoded = in_v.next_level(table[level - 1], level)
        chance *= factor
        gain = 1 + _interpolate(decoded, *after_success) - _interpolate(failed, *worst_failure)
        table[level] = failed + chance * gain
    table *= panels.weights
    return panels.nodes, table


# The scans of all optima share their thresholds. A short pass keeps under 0.5 MB.
_short_pass = lru_cache(maxsize=128)(_still_to_decode)


def mean_decoded(size: int, noise: float, mu: float, refine: float = 1.0) -> FloatArray:
    """N r for N = 0 ... size. `refine` > 1 makes the grid finer."""
    least_noise = next(least for least in _LEAST_NOISES if noise >= 0.99 * least)
    make = _short_pass if size <= _SHORT else _still_to_decode
    nodes, table = make(size, mu, least_noise, refine)
    log_sum = nodes + math.log(noise)
    used = slice(*np.searchsorted(log_sum, [-37, math.log(2 * size + 150)]))
    count = np.arange(1, size + 1)[:, None]
    density = np.exp(count * log_sum[used] - np.exp(log_sum[used]) - gammaln(count))
    return np.append(0.0, (density * table[:, used]).sum(axis=1))


def mean_decoded_at_noises(
    packets: int, noises: FloatArray, mu: float, refine: float = 1.0
) -> FloatArray:
    """N r for one N, from a pass that is not kept and reaches just these noises."""
    nodes, table = _still_to_decode(packets, mu, noises.min(), refine)
    log_sum = nodes + np.log(noises)[:, None]
    return np.exp(packets * log_sum - np.exp(log_sum) - gammaln(packets)) @ table[-1]
