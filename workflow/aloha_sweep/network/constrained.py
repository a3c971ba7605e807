"""The optimum of a smooth r_i, among the points where p_A is at least `min_success`.

At one threshold the best q0 is the free one, or else the largest that is feasible. Over x = ln mu,
a corner lies where q0 = 1 just meets the constraint, and nothing is feasible once r_0 does not.
"""

import math
from collections.abc import Callable
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from aloha_sweep.base.axes import MU
from aloha_sweep.base.units import code_rate
from aloha_sweep.network import search
from aloha_sweep.network.throughput import Network, Peak

INFEASIBLE = Peak(-math.inf, math.nan)

_MARGIN = 1e-11  # of ln(min_success), so that p_A meets it in whatever order it is summed
_FLOOR = -1e3  # stands in for ln 0, which the searches cannot subtract
_LEAST_Q0, _LEAST_MU = 1e-30, MU.limits[0] if MU.limits else 0.0
_FEW_PACKETS = math.log(0.02)  # under this mu a slot holds many, and the sum rate is featureless
_SOME_PACKETS = math.log(0.2)  # from this mu up, the sum rate can rise again
_SPARSE_STEP, _STEP, _LEAST_POINTS = math.log(10) / 2, 0.1, 8
_CONTENDER, _MOST_PEAKS = 0.05, 4
_PROBE, _TOLERANCE = 1e-4, 1e-8


def last_feasible(surplus: Callable[[float], float], feasible: float, beyond: float) -> float:
    """The root between these, from the side where the surplus is not negative."""
    nearest = feasible

    def watched(x: float) -> float:
        nonlocal nearest
        value = surplus(x)
        if value >= 0 and abs(x - beyond) < abs(nearest - beyond):
            nearest = x
        return value

    brentq(watched, feasible, beyond, xtol=1e-300, rtol=1e-13, maxiter=500)
    return nearest


def _log_success(network: Network, q: float) -> float:
    return max(min(network.log_success(q)[0], 0.0) + network.table.log_r0, _FLOOR)


def _surplus(network: Network, q: float, min_success: float) -> float:
    return _log_success(network, q) - math.log(min_success) * (1 - _MARGIN)


def constrained_peak(network: Network, min_success: float) -> Peak:
    if min_success == 0:
        return network.log_peak()
    surplus = cache(lambda q: _surplus(network, q, min_success))
    if surplus(0.0) < 0:
        return INFEASIBLE
    free = network.log_peak()
    if surplus(free.q0) >= 0:
        return free
    # Past q0* the throughput falls, so p_A does too. Under a cliff, the root is a few spreads down.
    low = high = free.q0
    step = 1 / math.sqrt(network.n * high + 1)
    while surplus(low) < 0:
        if low < _LEAST_Q0:
            return INFEASIBLE
        low, high, step = low * math.exp(-step), low, 2 * step
    q = last_feasible(surplus, low, high)
    return Peak(math.log(network.n * q) + _log_success(network, q), q)


def _scan(start: float, end: float) -> list[float]:
    """Both ends, and between them points that all cells share."""
    sparse = np.arange(math.floor(start / _SPARSE_STEP), _FEW_PACKETS / _SPARSE_STEP) * _SPARSE_STEP
    dense = np.arange(math.ceil(_FEW_PACKETS / _STEP), end / _STEP) * _STEP
    inner = [x for x in (*sparse.tolist(), *dense.tolist()) if start + _PROBE < x < end - _PROBE]
    if len(inner) < _LEAST_POINTS:
        return np.linspace(start, end, _LEAST_POINTS + 2).tolist()
    return [start, *inner, end]


def _start(
    network_at: Callable[[float], Network], min_success: float, mu_low: float, mu_max: float
) -> float:
    """Up to this threshold q0 = 1 is feasible and best, and the sum rate rises."""
    surplus = cache(lambda mu: _surplus(network_at(mu), 1.0, min_success))
    low = high = min(mu_low, mu_max)
    step = 1 / math.sqrt(network_at(high).n)
    while surplus(low) < 0:
        if low == _LEAST_MU:
            return low
        low, high, step = max(low * math.exp(-step), _LEAST_MU), low, 2 * step
    return low if low == high else last_feasible(surplus, low, high)


def _heights(
    height: Callable[[float], float], points: list[float], is_start_best: bool
) -> list[float]:
    """The height at each point, or `_FLOOR` where no peak near it can win."""
    heights: list[float] = []
    log_throughput = math.inf
    for x, following in pairwise([*points, points[-1]]):
        # A higher threshold decodes no more, which bounds the sum rate up to the next point.
        bound = log_throughput + _log_code_rate(following)
        is_skipped = is_start_best and points[0] < x < _SOME_PACKETS
        if is_skipped or bound < max(heights, default=_FLOOR) - _CONTENDER:
            heights.append(_FLOOR)
        else:
            heights.append(height(x))
            log_throughput = heights[-1] - _log_code_rate(x)
    return heights


def _log_code_rate(x: float) -> float:
    return math.log(code_rate(math.exp(x)))


def constrained_mu(
    network_at: Callable[[float], Network],
    noise: float,
    min_success: float,
    mu_low: float,
    only_falls_past_mu0: bool,
) -> float:
    """The best threshold, or NaN. `mu_low` is the best one at q0 = 1, without the constraint.

    With `only_falls_past_mu0`, no q0 < 1 beats q0 = 1 as long as slots hold many packets.
    """
    mu_max = -math.log(min_success) / noise
    if mu_max <= _LEAST_MU:
        return math.nan
    first = _start(network_at, min_success, mu_low, mu_max)
    start = math.log(first)

    def threshold(x: float) -> float:
        return first if x == start else math.exp(x)

    @cache
    def height(x: float) -> float:
        mu = threshold(x)
        peak = constrained_peak(network_at(mu), min_success)
        return max(peak.log_throughput + math.log(code_rate(mu)), _FLOOR)

    points = _scan(start, math.log(mu_max))
    is_start_best = only_falls_past_mu0 and _LEAST_MU < first < math.exp(_SOME_PACKETS)
    heights = _heights(height, points, is_start_best)
    peaks = [
        k
        for k, here in enumerate(heights[:-1])
        if max(heights) - _CONTENDER <= here >= max(heights[max(k - 1, 0) : k + 2])
    ]
    candidates = [start]
    for k in sorted(peaks, key=heights.__getitem__)[-_MOST_PEAKS:]:
        left, right = points[max(k - 1, 0)], points[k + 1]
        if is_start_best and left < _SOME_PACKETS:
            candidates.append(points[k])
        elif k or height(start + min(_PROBE, (right - left) / 100)) > heights[0]:
            found = search.climb(height, left, right, _TOLERANCE)
            candidates += [points[k], search.sharpen(height, found, start)]
    best = max(candidates, key=height)
    return threshold(best) if height(best) > _FLOOR else math.nan
