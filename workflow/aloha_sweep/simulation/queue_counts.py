"""What a simulation of queues counts.

Each run is cut into batches, and the variance of its totals comes from their autocovariances, by
Geyer's initial positive sequence (1992). Runs are independent, so those variances add up.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from aloha_sweep.base.arrays import IntArray
from aloha_sweep.simulation.counts import Counts
from aloha_sweep.simulation.nodes import Nodes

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
# Delays at which every run looks at its tail, whatever the deadlines, to see how misses cluster.
TAIL_LEVELS = np.unique(np.geomspace(1, 2**32, 65).round().astype(np.int64))
_CLUSTERS_TO_MEASURE = 30
COVARIANCE_BATCHES = 32


def queue_run_slots(q0: float) -> int:
    """Long enough for a busy node to send very many times."""
    wanted = _ATTEMPTS_IN_A_RUN / max(q0, _ATTEMPTS_IN_A_RUN / _MAX_RUN_SLOTS)
    return max(2 ** math.ceil(math.log2(wanted)), _MIN_RUN_SLOTS)


def run_slots_of(nodes: Nodes) -> int:
    return queue_run_slots(min(min(group.access.phases) for group in nodes))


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
    if top == 0 or bottom == 0:
        return 0, _BATCHES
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


def counts_of_batches(batches: Mapping[str, IntArray], is_remainder: bool) -> dict[str, Any]:
    """Of one run. A remainder after whole runs may be too short to judge, and they do that."""
    delay_scatter, samples = _scatter(batches["backlog"], batches.get("waited", batches["decoded"]))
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


def _late_cluster(missed: IntArray, departed: IntArray) -> tuple[int, int]:
    """The misses and their scatter, at the longest of the `TAIL_LEVELS` that was missed often.

    The second over the first is about how many packets are late together. A deadline that was
    seldom or never missed cannot show that itself.
    """
    totals, found = missed.sum(axis=0).tolist(), (0, 0)
    for level in np.flatnonzero(np.diff(totals, append=0))[::-1].tolist():
        if totals[level] == departed.sum():
            break
        scatter = _scatter(missed[:, level], departed)[0]
        if scatter * found[0] >= found[1] * totals[level]:  # too few clusters understate it
            found = totals[level], scatter
        if totals[level] ** 2 >= _CLUSTERS_TO_MEASURE * max(scatter, totals[level]):
            break
    return found


def _counts_of_row(
    batches: Mapping[str, IntArray],
    is_remainder: bool,
    levels: IntArray,
    deadlines: IntArray,
) -> dict[str, Any]:
    """Of one group, or of all. `missed` has a column for each of the `levels`."""
    departed, timed = batches["decoded"] + batches["dropped"], batches["waited_or_dropped"]
    counts = counts_of_batches(batches, is_remainder)
    has_drops, has_queues = batches["dropped"].any(), batches["waited"].any()
    departure_scatter, samples = counts["throughput_scatter"], _BATCHES
    if has_drops or not has_queues:
        departure_scatter, samples = _scatter(departed, batches["slots"])
    if not has_queues and not is_remainder:
        counts["independent_samples"] = samples

    missed = batches["missed"][:, np.searchsorted(levels, deadlines)]
    cluster = 0, 0
    if deadlines.size:
        cluster = _late_cluster(batches["missed"][:, np.searchsorted(levels, TAIL_LEVELS)], timed)
    # Deadlines with no delay between them have the same misses.
    _, distinct, place = np.unique(missed.sum(axis=0), return_index=True, return_inverse=True)
    scatters = np.array([_scatter(missed[:, x], timed)[0] for x in distinct.tolist()], np.int64)
    return counts | {
        **{name: batches[name].sum() for name in ("dropped", "waited", "waited_or_dropped")},
        "untimed": batches["untimed"].sum(),
        "drop_scatter": _scatter(batches["dropped"], departed)[0] if has_drops else 0,
        "departure_scatter": departure_scatter,
        "missed": missed.sum(axis=0),
        "miss_scatter": scatters[place],
        "cluster_missed": cluster[0],
        "cluster_scatter": cluster[1],
    }


def _covariance(decoded: IntArray, slots: IntArray) -> IntArray:
    """Of the groups' totals, from a few long batches, so that no combination has less than 0."""
    decoded = decoded.reshape(COVARIANCE_BATCHES, -1, decoded.shape[1]).sum(axis=1).astype(object)
    slots = slots.reshape(COVARIANCE_BATCHES, -1).sum(axis=1).astype(object)
    residuals = decoded * slots.sum() - np.outer(slots, decoded.sum(axis=0))
    divisor = slots.sum() ** 2 * (COVARIANCE_BATCHES - 1)
    return (residuals.T @ residuals * COVARIANCE_BATCHES // divisor).astype(np.int64)


def counts_of_groups(
    nodes: Nodes,
    totals: Mapping[str, IntArray],
    delivered: IntArray,
    slots: IntArray,
    is_remainder: bool,
    levels: IntArray,
    deadlines: IntArray,
) -> Counts:
    """Of one run, with a row for each group, and a last one for the whole network.

    The `totals` are by batch and group. `delivered` has a last axis for the number of `levels` that
    a packet's delay exceeded.
    """
    has_queues = np.array([not group.is_saturated for group in nodes])
    has_limit = np.array([group.access.has_limit for group in nodes])
    late = delivered[..., :0:-1].cumsum(axis=2)[..., ::-1]
    batches = {
        **{name: totals[name] for name in ("attempts", "decoded", "dropped")},
        # With no drops, Little's law gives the sum of the delays without timing any packet.
        "backlog": np.where(has_limit, totals["delay"], totals["backlog"]),
        "untimed": totals["untimed"] * (has_limit | bool(deadlines.size)),
        "waited": totals["decoded"] * has_queues,
        "waited_or_dropped": (totals["decoded"] + totals["dropped"]) * has_queues,
        "missed": late + (totals["dropped"] * has_queues)[..., None],
    }
    rows = [{name: x[:, group] for name, x in batches.items()} for group in range(len(nodes))]
    if len(nodes) > 1:
        rows.append({name: x.sum(axis=1) for name, x in batches.items()})
    found = [_counts_of_row(x | {"slots": slots}, is_remainder, levels, deadlines) for x in rows]
    found = found if len(nodes) > 1 else found * 2
    counts = {name: np.array([row[name] for row in found], np.int64) for name in found[0]}
    return counts | {"decoded_covariance": _covariance(totals["decoded"], slots)}
