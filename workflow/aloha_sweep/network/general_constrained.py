"""The best q0 of any r_i, among those at which p_A is at least `min_success`.

On the constraint the throughput is n q0 min_success. So the best point is the largest feasible q0,
or a feasible peak under it.
"""

import math
from bisect import bisect_left
from functools import cache

import numpy as np

from aloha_sweep.base.axes import MU
from aloha_sweep.network.constrained import INFEASIBLE, last_feasible
from aloha_sweep.network.general_q0 import GeneralNetwork, scan_points, turns
from aloha_sweep.network.success_table import SuccessTable
from aloha_sweep.network.throughput import Peak

_scan_points = cache(scan_points)
_PAST_THE_EDGE, _CLEAR_LOSS = 1.001, 1e-12  # a factor on mu, and a loss that is no rounding error


def _never_fails(table: SuccessTable, n: int) -> bool:
    """Whether r of n packets is truly 1, and not a loss under 1e-16 that was rounded away.

    The two differ at the threshold where r leaves 1. A true 1 ends there in a step or a kink. A
    rounded loss merely grows large enough to show.
    """

    def loss(mu: float) -> float:
        return float(table.at_threshold(mu).loss(np.array([n - 1]))[0])

    if loss(low := table.mu) > 0:
        return False
    high = MU.limits[1] if MU.limits else low
    while high > low * _PAST_THE_EDGE:
        middle = math.sqrt(low * high)
        low, high = (low, middle) if loss(middle) > 0 else (middle, high)
    return loss(high) == 0 or loss(high * _PAST_THE_EDGE) > _CLEAR_LOSS


def _largest_feasible(network: GeneralNetwork, min_success: float, points: list[float]) -> float:
    """The largest feasible q0 under the last of the points, which is not feasible, or else 0."""

    def surplus(q: float) -> float:
        return network.evaluate(q).p_success - min_success

    @cache
    def success(q: float) -> tuple[float, float]:
        q = max(q, 1e-6 / network.n)  # the slope is a quotient
        p, _, throughput_slope = network.evaluate(q)
        return p, (throughput_slope / network.n - p) / q

    for index in reversed(range(1, len(points))):
        left, right = points[index - 1 : index + 1]
        # If r rises, p_A may reach the constraint between two points and at neither.
        may_turn = max(success(left)[0], success(right)[0]) > min_success / 2
        for q in (*turns(success, [left, right] * may_turn), left):
            if surplus(q) >= 0:
                return last_feasible(surplus, q, right)
    return 0.0


def constrained_peak(network: GeneralNetwork, min_success: float) -> Peak:
    n = network.n
    if min_success == 1:  # if every q0 < 1 is free of loss, so is q0 = 1, which carries more
        return Peak(math.log(n), 1.0) if _never_fails(network.table, n) else INFEASIBLE
    free = network.log_peak()
    if math.isnan(free.q0) or network.evaluate(free.q0).p_success >= min_success:
        return free

    points, largest = _scan_points(n), 1.0
    if network.evaluate(largest).p_success < min_success:
        # Beyond this, a feasible point would carry more than the free peak.
        bound = math.exp(free.log_throughput) / (n * min_success)
        largest = _largest_feasible(network, min_success, points[: bisect_left(points, bound) + 2])
    if largest == 0:
        return INFEASIBLE
    # The throughput is at most n q0, so a peak under this cannot win.
    first = max(bisect_left(points, largest * min_success) - 1, 0)
    below = [*points[first : bisect_left(points, largest)], largest]
    candidates = [largest, *turns(lambda q: network.evaluate(q)[1:], below)]
    feasible = [q for q in candidates if network.evaluate(q).p_success >= min_success]
    best = max(feasible, key=lambda q: network.evaluate(q).throughput)
    throughput = network.evaluate(best).throughput
    return Peak(math.log(throughput), best) if throughput > 0 else INFEASIBLE
