"""What a simulation of queues counts.

Each run is cut into batches, and the variance of its totals comes from their autocovariances, by
Geyer's initial positive sequence (1992). Runs are independent, so those variances add up.
"""

import math
from collections.abc import Mapping

import numpy as np

from aloha_sweep.base.arrays import IntArray

QUEUE_COUNTS = {
    "attempts": "packets sent",
    "decoded": "packets decoded",
    "backlog": "sum over slots of the packets in all queues",
    "throughput_scatter": "variance of the throughput, times the square of the slots",
    "success_scatter": "variance of the success probability, times the square of the packets sent",
    "delay_scatter_high": "variance of the delay, times the square of the packets decoded: 2**32s",
    "delay_scatter_low": "variance of the delay, times the square of the packets decoded: the rest",
    "independent_samples": "independent samples of the delay that the runs are worth",
    "saturated_decoded": "packets decoded in as many slots of the saturated network",
    "saturated_decoded_squared": "sum over those slots of the square of the packets decoded",
}
_BATCHES, _MAX_LAG = 256, 64
WARM_UP_SHARE = 8  # a run's uncounted start is this many times shorter than the rest
_MIN_RUN_SLOTS, _MAX_RUN_SLOTS, _ATTEMPTS_IN_A_RUN = 2**22, 2**40, 2**16
WORD = 2**32
_MAX_SCATTER = 2**72  # of one run: only growing queues get there, and all runs then fit two words


def queue_run_slots(q0: float) -> int:
    """Long enough for a busy node to send very many times."""
    wanted = _ATTEMPTS_IN_A_RUN / max(q0, _ATTEMPTS_IN_A_RUN / _MAX_RUN_SLOTS)
    return max(2 ** math.ceil(math.log2(wanted)), _MIN_RUN_SLOTS)


def backlog_overflows(n: int, q0: float, arrival_rate: float, slots: int) -> bool:
    return 2 * n * arrival_rate * min(queue_run_slots(q0), slots) * slots >= 2**63


def batch_ends(run: int, slots: int, run_slots: int) -> IntArray:
    """Where the warm-up and each batch end, if so many slots of this run are counted."""
    warm_up = (slots if run == 0 else run_slots) // WARM_UP_SHARE
    return warm_up + np.arange(_BATCHES + 1) * slots // _BATCHES


def _scatter(numerators: IntArray, denominators: IntArray) -> tuple[int, int]:
    """The variance of a ratio of totals times the square of the second, and its effective samples.

    Python's integers make both exact, and so the same on every machine.
    """
    top, bottom = int(numerators.sum()), int(denominators.sum())
    residuals = numerators.astype(object) * bottom - denominators.astype(object) * top
    squares = int(residuals @ residuals)
    if squares == 0:
        return 0, _BATCHES

    def autocovariance(lag: int) -> int:
        return int(residuals[lag:] @ residuals[: _BATCHES - lag])

    total, lags = squares + 2 * autocovariance(1), 1
    while lags < _MAX_LAG and (pair := autocovariance(lags + 1) + autocovariance(lags + 2)) > 0:
        total += 2 * pair
        lags += 2
    # Fitting the ratio takes about 1 / batches of the variance out of each term.
    total = max(total, squares) * _BATCHES // (_BATCHES - 2 * lags - 1)
    return -(-total // bottom**2), _BATCHES * squares // total


def counts_of_batches(batches: Mapping[str, IntArray], is_remainder: bool) -> dict[str, int]:
    """Of one run. A remainder after whole runs may be too short to judge, and they do that."""
    delay_scatter, samples = _scatter(batches["backlog"], batches["decoded"])
    high, low = divmod(min(delay_scatter, _MAX_SCATTER), WORD)
    return {
        "attempts": int(batches["attempts"].sum()),
        "decoded": int(batches["decoded"].sum()),
        "backlog": int(batches["backlog"].sum()),
        "throughput_scatter": _scatter(batches["decoded"], batches["slots"])[0],
        "success_scatter": _scatter(batches["decoded"], batches["attempts"])[0],
        "delay_scatter_high": high,
        "delay_scatter_low": low,
        "independent_samples": 0 if is_remainder or delay_scatter > _MAX_SCATTER else samples,
    }
