"""What a simulation of queues counts, and the delay that follows.

The mean delay is the backlog summed over slots, over the packets decoded (Little's law). Each run
is cut into batches, and the variance of its totals comes from their autocovariances, by Geyer's
initial positive sequence (1992). Runs are independent, so those variances add up as counts do.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from aloha_sweep.base.arrays import BoolArray, FloatArray, IntArray
from aloha_sweep.base.units import code_rates
from aloha_sweep.simulation.counts import FEW_BATCHES, RULE_OF_THREE, Estimate, widening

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
_WARM_UP_SHARE = 8  # a run's uncounted start is this many times shorter than the rest
_MIN_RUN_SLOTS, _MAX_RUN_SLOTS, _ATTEMPTS_IN_A_RUN = 2**22, 2**40, 2**16
_WORD = 2**32
_MAX_SCATTER = 2**72  # of one run: only growing queues get there, and all runs then fit two words
_SIGNIFICANT_ERRORS = 3
_MIN_DECODED = 100
_SAMPLES_FOR_A_DEGREE_OF_FREEDOM = 4  # of the variance, which sums that many autocovariances


def queue_run_slots(q0: float) -> int:
    """Long enough for a busy node to send very many times."""
    wanted = _ATTEMPTS_IN_A_RUN / max(q0, _ATTEMPTS_IN_A_RUN / _MAX_RUN_SLOTS)
    return max(2 ** math.ceil(math.log2(wanted)), _MIN_RUN_SLOTS)


def backlog_overflows(n: int, q0: float, arrival_rate: float, slots: int) -> bool:
    return 2 * n * arrival_rate * min(queue_run_slots(q0), slots) * slots >= 2**63


def batch_ends(run: int, slots: int, run_slots: int) -> IntArray:
    """Where the warm-up and each batch end, if so many slots of this run are counted."""
    warm_up = (slots if run == 0 else run_slots) // _WARM_UP_SHARE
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
    high, low = divmod(min(delay_scatter, _MAX_SCATTER), _WORD)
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


class QueueEstimates(NamedTuple):
    estimates: dict[str, Estimate]
    is_growing: BoolArray
    is_settled: BoolArray  # only then is there a delay


def _ratio(top: FloatArray, bottom: FloatArray, scatter: FloatArray, step: FloatArray) -> Estimate:
    """With no scatter at all, the error is the effect of three events that each add `step`."""
    divisor = np.where(bottom > 0, bottom, np.nan)
    error = np.where(scatter > 0, np.sqrt(scatter), RULE_OF_THREE * step)
    return Estimate(top / divisor, error / divisor)


def _either(is_first: BoolArray, first: Estimate, second: Estimate) -> Estimate:
    return Estimate(*np.where(is_first, first, second))


def estimate_queues(
    counts: Mapping[str, IntArray], slots: int, at: Mapping[str, np.ndarray]
) -> QueueEstimates:
    """`at` has n, mu, q0 and arrival_rate, which broadcast against the counts."""
    found = {name: counts[name].astype(float) for name in QUEUE_COUNTS}
    decoded, attempts = found["decoded"], found["attempts"]
    all_slots = np.full(decoded.shape, float(slots))
    packets_in_a_slot = np.maximum(attempts / slots, 1)

    # Queues are stable only if the saturated network carries more than arrives. A large one can
    # look stable for far longer than any run, so the run itself cannot be trusted to say.
    carried = found["saturated_decoded"]
    scatter = np.maximum(found["saturated_decoded_squared"] - carried**2 / slots, 0)
    step = np.maximum(carried / slots, 1)
    spare = carried - at["n"] * at["arrival_rate"] * slots
    margin = _SIGNIFICANT_ERRORS * np.sqrt(scatter + step**2)
    is_growing = spare < -margin

    whole_runs = slots // np.vectorize(queue_run_slots, otypes=[int])(at["q0"])
    has_mixed = found["independent_samples"] >= FEW_BATCHES * np.maximum(whole_runs, 1)
    is_settled = (spare > margin) & has_mixed & (decoded >= _MIN_DECODED)

    # Growing queues end up saturated, however the run began.
    throughput = _either(
        is_growing,
        _ratio(carried, all_slots, scatter, step),
        _ratio(decoded, all_slots, found["throughput_scatter"], packets_in_a_slot),
    )
    p_success = _either(
        is_growing,
        _ratio(carried, all_slots * at["n"] * at["q0"], scatter, step),
        _ratio(decoded, attempts, found["success_scatter"], packets_in_a_slot),
    )
    delay_scatter = found["delay_scatter_high"] * _WORD + found["delay_scatter_low"]
    delay = _ratio(found["backlog"], np.where(is_settled, decoded, 0), delay_scatter, step)
    freedom = counts["independent_samples"] // _SAMPLES_FOR_A_DEGREE_OF_FREEDOM
    delay = Estimate(delay.value, delay.stderr * widening(freedom))
    rate = code_rates(at["mu"])
    estimates = {
        "p_success": p_success,
        "throughput": throughput,
        "sum_rate": Estimate(rate * throughput.value, rate * throughput.stderr),
        "mean_delay": delay,
    }
    return QueueEstimates(estimates, is_growing, is_settled)
