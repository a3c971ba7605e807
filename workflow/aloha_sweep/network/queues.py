"""The range of q0 in which queues are stable.

Its ends are the roots of x p(x) = arrival rate, where p(x) is p_A of the saturated network at
q0 = x. Between them a node can send packets faster than it gets them.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize.elementwise import find_root

from aloha_sweep.base.arrays import FloatArray, IntArray

Success = Callable[[IntArray, FloatArray], FloatArray]  # p(x), for these cells

_TINY = 5e-324


def roots(
    success: Success, arrival_rate: FloatArray, turning_points: FloatArray
) -> tuple[FloatArray, IntArray]:
    """The two lowest roots of each cell, padded with NaN, and how many it has.

    Every arrival rate is above 0. A row of `turning_points` ascends, and may be padded with 1.
    """

    def surplus(log_x: FloatArray, cells: IntArray) -> FloatArray:
        p = success(cells, np.exp(log_x))
        return log_x + np.log(np.maximum(p, _TINY)) - np.log(arrival_rate[cells])

    # p <= 1, so no root lies under the arrival rate.
    lowest = arrival_rate[:, None]
    ends = np.log(np.hstack([lowest, np.maximum(turning_points, lowest), np.ones_like(lowest)]))
    cells, columns = np.nonzero(np.diff(ends) > 0)
    is_stable = np.zeros(ends.shape, bool)
    if cells.size:
        is_stable[cells, columns + 1] = surplus(ends[cells, columns + 1], cells) > 0
    for column in range(1, ends.shape[1]):  # a piece of no length changes nothing
        repeats = ends[:, column] == ends[:, column - 1]
        is_stable[repeats, column] = is_stable[repeats, column - 1]

    crosses = is_stable[:, 1:] != is_stable[:, :-1]
    rank = crosses.cumsum(axis=1) - 1
    cells, columns = np.nonzero(crosses & (rank < 2))
    found = np.full((arrival_rate.size, 2), np.nan)
    if cells.size:
        bracket = ends[cells, columns], ends[cells, columns + 1]
        solved = find_root(surplus, bracket, args=(cells,), tolerances={"xatol": 1e-14})
        # Rounding can put a root that is at an end of its piece just outside.
        nearer = np.where(abs(solved.f_bracket[0]) <= abs(solved.f_bracket[1]), *solved.bracket)
        found[cells, rank[cells, columns]] = np.exp(nearer)
    return found, crosses.sum(axis=1)
