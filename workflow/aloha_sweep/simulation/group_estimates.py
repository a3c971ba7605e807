"""Estimates for any nodes: each group's, the whole network's, and the fairness between them.

Counts and estimates have a row for each group, and a last one for the whole network.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from aloha_sweep.base.arrays import BoolArray, FloatArray, IntArray
from aloha_sweep.base.units import code_rates
from aloha_sweep.simulation.counts import FEW_BATCHES, RULE_OF_THREE, Estimate, ratios, widening
from aloha_sweep.simulation.estimates import (
    FEW_EVENTS,
    aftermath,
    estimate_in_batches,
    packets_in_a_rare_event,
    unseen_loss,
)
from aloha_sweep.simulation.nodes import (
    ATTEMPTS_TO_FORGET,
    AccessPolicy,
    Nodes,
    are_plain_queues,
    has_queues,
    present,
)
from aloha_sweep.simulation.queue_counts import backlog_overflows, run_slots_of
from aloha_sweep.simulation.queue_estimates import (
    MIN_DECODED,
    SIGNIFICANT_ERRORS,
    estimate_queues,
    has_filled,
    mean_delay,
    ratio,
    widened_by_samples,
)
from aloha_sweep.simulation.runs import batch_slots_of, budget_problem

Counts = Mapping[str, IntArray]
_ATTEMPTS_TO_FOLLOW = 4096  # after so many, a service time is as good as geometric
# A run that came out low has seen too little scatter as well. So many clusters are added to its
# error, which closed forms showed to be enough.
_SKEW_OF_CLUSTERS = 0.5
_MANY_RUNS = 300
_SUMS = "throughput", "sum_rate"


class GroupEstimates(NamedTuple):
    rows: dict[str, Estimate]  # `deadline_miss` has a column for each deadline
    fairness: Estimate
    is_growing: BoolArray  # by row
    is_settled: BoolArray  # by row: only then is there a delay


_NOTHING, _ABSENT = Estimate(*np.zeros((2, 1))), Estimate(*np.full((2, 1), np.nan))
_OF_NO_NODES = GroupEstimates(
    dict.fromkeys(_SUMS, _NOTHING) | dict.fromkeys(("p_success", "drop_rate"), _ABSENT),
    Estimate(np.array(np.nan), np.array(np.nan)),
    *np.zeros((2, 1), bool),
)


def _by_row(values: list[float], total: float) -> FloatArray:
    return np.array([*values, total], float)


def _sizes(nodes: Nodes) -> FloatArray:
    sizes = [float(group.n) for group in nodes]
    return _by_row(sizes, sum(sizes))


def _share(
    events: FloatArray, total: FloatArray, scatter: FloatArray, together: FloatArray
) -> Estimate:
    """The share of packets to which something happened, `together` of them at a time or more.

    Clusters vary in size, so few of them say even less than few single events do. With none, the
    error is a 95% bound.
    """
    rarer = np.minimum(events, total - events)
    seen_together = scatter / np.maximum(rarer, 1)
    jump = np.maximum(together, seen_together)
    is_few = rarer < FEW_EVENTS * jump
    scatter = np.where(is_few, rarer * jump, scatter)
    reach = np.where(is_few, RULE_OF_THREE / 2 * jump, _SKEW_OF_CLUSTERS * seen_together)
    error = np.where(rarer > 0, reach + np.sqrt(scatter + reach**2), RULE_OF_THREE * jump)
    divisor = np.where(total > 0, total, np.nan)
    return Estimate(events / divisor, error / divisor)


def _unseen_failures(nodes: Nodes, attempts: np.ndarray, slots: int, rows: BoolArray) -> FloatArray:
    """In those rows, how many packets may fail in one slot that was too rare to be seen."""
    jump, rows = np.ones(attempts.size), rows & (attempts > 0)
    if rows.any():
        loss = unseen_loss(_sizes(nodes)[rows], attempts[rows] / slots, slots)
        jump[rows] = np.maximum(loss * attempts[rows] / RULE_OF_THREE, 1)
    return jump


def _drop_rate(nodes: Nodes, counts: Counts, scatter: FloatArray, slots: int) -> Estimate:
    """With no limit it is 0, and so is its error."""
    limits = [group.access.has_limit for group in nodes]
    has_limit, dropped = np.array([*limits, any(limits)]), counts["dropped"].astype(float)
    together = _unseen_failures(nodes, counts["attempts"], slots, has_limit & (dropped == 0))
    found = _share(dropped, dropped + counts["decoded"], scatter, together)
    is_far = np.array([group.access.has_far_limit and group.is_saturated for group in nodes])
    is_unknown = is_far & (counts["decoded"] * ATTEMPTS_TO_FORGET < counts["attempts"])[:-1]
    is_known = ~np.append(is_unknown, is_unknown.any())
    return _only_where(is_known, Estimate(*np.where(has_limit, found, 0.0)))


def _fairness(sizes: FloatArray, rates: FloatArray, covariance: FloatArray) -> Estimate:
    """Jain's index of the nodes' own `rates`, which are given by group with their covariance.

    It is flat where they are equal, so the error is taken to the second order.
    """
    if not rates.max() > 0:
        return Estimate(np.array(np.nan), np.array(np.nan))
    if sizes.size == 1:
        return Estimate(np.array(1.0), np.array(0.0))
    total, squares = sizes @ rates, sizes @ rates**2
    index = total**2 / (sizes.sum() * squares)
    of_total, of_squares = sizes / total, sizes * rates / squares
    slope = 2 * (of_total - of_squares)  # of the index's logarithm
    curvature = np.outer(slope, slope) - 2 * np.outer(of_total, of_total)
    curvature += 4 * np.outer(of_squares, of_squares) - 2 * np.diag(sizes) / squares
    bend = curvature @ covariance
    variance = slope @ covariance @ slope + np.trace(bend @ bend) / 2 + np.trace(bend) ** 2 / 4
    return Estimate(np.array(min(index, 1.0)), index * np.sqrt(np.maximum(variance, 0)))


def _rates_and_fairness(
    nodes: Nodes, throughput: Estimate, covariance: FloatArray
) -> tuple[Estimate, Estimate]:
    """`covariance` is that which the groups' throughputs showed."""
    rates, sizes = code_rates(np.array([group.mu for group in nodes])), _sizes(nodes)[:-1]
    own = Estimate(rates * throughput.value[:-1], rates * throughput.stderr[:-1])
    covariance = covariance * np.outer(rates, rates)
    # What a group's error allows for unseen events may strike the groups together, or one alone.
    is_active = [group.access.chances[0] > 0 and group.arrival_rate != 0 for group in nodes]
    unseen = np.sqrt(np.maximum(own.stderr**2 - covariance.diagonal(), 0)) * is_active
    total = rates[0] * throughput.value[-1], rates[0] * throughput.stderr[-1]
    if (rates != rates[0]).any():
        total = own.value.sum(), np.sqrt(np.maximum(covariance.sum(), 0) + unseen.sum() ** 2)
    of_nodes = (covariance + np.diag(unseen**2)) / np.outer(sizes, sizes)
    sum_rate = Estimate(np.append(own.value, total[0]), np.append(own.stderr, total[1]))
    return sum_rate, _fairness(sizes, own.value / sizes, of_nodes)


def _scatter_of_drops(counts: Counts, slots: int, batch_slots: int) -> FloatArray:
    """The drops are a share of the departures, as the packets decoded are of those sent."""
    if not counts["dropped"].any():
        return np.zeros(counts["dropped"].size)
    squares = counts["dropped_squared"].astype(object)
    products = counts["dropped_decoded"] + squares
    of_drops = {
        "attempts": counts["decoded"] + counts["dropped"],
        "attempts_squared": counts["decoded_squared"] + 2 * products - squares,
        "decoded": counts["dropped"],
        "decoded_squared": squares,
        "decoded_attempts": products,
        "decoded_slots": counts["dropped"],
    }
    return np.nan_to_num(ratios(of_drops, slots, batch_slots)[1].scatter)


def _estimate_saturated(nodes: Nodes, counts: Counts, slots: int) -> GroupEstimates:
    length = batch_slots_of(nodes)
    costs = np.max([aftermath(group.access.phases, length) for group in nodes], axis=0)
    at = {"n": _sizes(nodes), "mu": np.ones(1)}
    found = estimate_in_batches(counts, slots, at, length, *costs)

    runs = np.array(slots // length)
    drops = _drop_rate(nodes, counts, _scatter_of_drops(counts, slots, length), slots)

    # Python's integers keep the covariance exact where large products nearly cancel.
    decoded, in_slots = (counts[x][:-1].astype(object) for x in ("decoded", "decoded_slots"))
    slots_squared, batches = int(runs) * length**2 + (slots % length) ** 2, -(-slots // length)
    products = counts["decoded_products"].astype(object) * slots**2
    products -= slots * (np.outer(decoded, in_slots) + np.outer(in_slots, decoded))
    products += slots_squared * np.outer(decoded, decoded)
    covariance = products.astype(float) / float(slots) ** 4 * batches / max(batches - 1, 1)
    sum_rate, fairness = _rates_and_fairness(
        nodes, found["throughput"], covariance * widening(runs) ** 2
    )
    rows = {
        "throughput": found["throughput"],
        "p_success": found["p_success"],
        "sum_rate": sum_rate,
        "drop_rate": Estimate(drops.value, drops.stderr * widening(runs)),
    }
    # Just above `FEW_BATCHES` runs, three errors cover only 99.5%. Alike nodes that drop nothing
    # keep the errors that they have always had, and all others are widened there too.
    if length > 1 and (len(nodes) > 1 or nodes[0].access.has_limit):
        more = widening(runs, _MANY_RUNS) / widening(runs)
        rows = {name: Estimate(x.value, x.stderr * more) for name, x in rows.items()}
        fairness = Estimate(fairness.value, fairness.stderr * more)
    return GroupEstimates(rows, fairness, *np.zeros((2, len(nodes) + 1), bool))


def _service(access: AccessPolicy, p_success: float) -> tuple[float, float]:
    """One over the mean time from the head of the queue to leaving it, and its burstiness.

    That is its mean square over a geometric time's. Attempts are taken to fail independently.
    """
    attempts = len(access.phases)
    if access.has_limit:
        attempts = int(min(access.max_attempts, _ATTEMPTS_TO_FOLLOW))
    chances = np.array(access.phases)[np.minimum(np.arange(attempts), len(access.phases) - 1)]
    if attempts < access.max_attempts:  # the last phase lasts until a success, or the limit
        chances[-1] *= max(p_success, 1 / (access.max_attempts - attempts + 1))
    if not chances.all():
        return 0.0, 1.0
    reached, waits = (1 - p_success) ** np.arange(attempts), 1 / chances
    mean, square = reached @ waits, 2 * reached @ (waits * waits.cumsum())
    return min(1 / mean, 1.0), max(square / (2 * mean**2), 1.0)


def _has_settled(nodes: Nodes, counts: Counts, slots: int, run_slots: int) -> bool:
    """Whether a run of these nodes, if they are stable, was long enough to forget its start."""
    if counts["untimed"].any():  # their queues held more packets than there is room to time
        return False
    sizes = _sizes(nodes)
    for row, group in enumerate(nodes):
        if group.arrival_rate == 0:
            continue
        if counts["independent_samples"][row] < FEW_BATCHES * max(slots // run_slots, 1):
            return False
        if group.arrival_rate:
            decoded, attempts = counts["decoded"][row], counts["attempts"][row]
            service, burstiness = _service(group.access, decoded / max(attempts, 1))
            at = {"n": sizes[row], "arrival_rate": np.array(group.arrival_rate)}
            if decoded + counts["dropped"][row] < MIN_DECODED:
                return False
            if not has_filled(np.array(service), slots, run_slots, at, burstiness):
                return False
    return True


def _deadline_miss(counts: Counts, together: FloatArray) -> Estimate:
    if "missed" not in counts:
        return Estimate(*np.empty((2, together.size, 0)))
    cluster = counts["cluster_scatter"] / np.maximum(counts["cluster_missed"], 1)
    missed, scatter = (counts[name].astype(float) for name in ("missed", "miss_scatter"))
    packets = counts["waited_or_dropped"].astype(float)[:, None]
    return _share(missed, packets, scatter, np.maximum(cluster, together)[:, None])


def _estimate_run(nodes: Nodes, counts: Counts, slots: int) -> tuple[dict[str, Estimate], Estimate]:
    """The rows and the fairness, of a network whose queues have settled."""
    decoded, attempts = counts["decoded"].astype(float), counts["attempts"].astype(float)
    scatters = {name: x.astype(float) for name, x in counts.items() if name.endswith("scatter")}
    costs = [aftermath(group.access.phases, slots) for group in nodes]
    further_failures, packets_unsent = np.max(costs, axis=0)
    lost = attempts - decoded
    jump = packets_in_a_rare_event(scatters["success_scatter"], decoded, lost)
    unseen = _unseen_failures(nodes, attempts, slots, lost == 0) * further_failures
    jump = np.where(lost == 0, unseen, jump)

    is_rare = (np.minimum(lost, decoded) < FEW_EVENTS * jump) & (counts["waited"] < decoded)
    in_a_slot = np.where(scatters["throughput_scatter"] > 0, 1, np.maximum(attempts / slots, 1))
    step = np.maximum(in_a_slot, np.where(is_rare, jump * packets_unsent, 1))
    all_slots = np.full(decoded.size, float(slots))
    throughput = ratio(decoded, all_slots, scatters["throughput_scatter"], step)
    covariance = counts["decoded_covariance"] / float(slots) ** 2
    sum_rate, fairness = _rates_and_fairness(nodes, throughput, covariance)

    second_chances = [group.access.phases[:2][-1] or 1.0 for group in nodes]
    rare_wait = jump / _by_row(second_chances, min(second_chances))
    miss = _deadline_miss(counts, np.where(lost == 0, unseen, 1))
    samples = counts["independent_samples"]
    return {
        "throughput": throughput,
        "p_success": ratio(decoded, attempts, scatters["success_scatter"], jump),
        "sum_rate": sum_rate,
        "drop_rate": _drop_rate(nodes, counts, scatters["drop_scatter"], slots),
        "mean_delay": mean_delay(counts, counts["waited"].astype(float), rare_wait),
        "deadline_miss": Estimate(miss.value, widened_by_samples(miss.stderr, samples[:, None])),
    }, fairness


def _only_where(is_kept: BoolArray, found: Estimate) -> Estimate:
    return Estimate(*(np.where(is_kept, values.T, np.nan).T for values in found))


def _estimate_plain_queues(nodes: Nodes, counts: Counts, slots: int) -> GroupEstimates:
    """As without deadlines, so that asking for the tail changes no other number."""
    (group,) = nodes
    given = group.n, group.mu, group.access.chances[0], group.arrival_rate
    at = dict(zip(("n", "mu", "q0", "arrival_rate"), map(np.array, given), strict=True))
    saturated = {name: np.full(2, x) for name, x in counts.items() if name.startswith("saturated")}
    found = estimate_queues({**counts, **saturated}, slots, at)
    rows, _ = _estimate_run(nodes, counts, slots)
    is_timed = found.is_settled & (counts["untimed"] == 0)
    rows |= found.estimates | {"deadline_miss": _only_where(is_timed, rows["deadline_miss"])}
    fairness = _fairness(np.ones(1), rows["sum_rate"].value[:1], np.zeros((1, 1)))
    return GroupEstimates(rows, fairness, found.is_growing, found.is_settled)


def _estimate_with_queues(nodes: Nodes, counts: Counts, slots: int) -> GroupEstimates:
    """Growing queues end up saturated, so the estimates are then those of the last stage."""
    if are_plain_queues(nodes):
        return _estimate_plain_queues(nodes, counts, slots)
    arrivals = np.array([group.n * (group.arrival_rate or 0) * slots for group in nodes])
    departures = counts["tested_departures"]
    step = np.maximum(departures / slots, 1)
    margin = SIGNIFICANT_ERRORS * np.sqrt(counts["tested_scatter"] + step**2)
    is_stable = (departures - arrivals > margin) | [not group.may_grow for group in nodes]
    # The test may have ended before any packet reached a far limit.
    late_drops = [x.n * x.least_departure_rate * slots * x.access.has_far_limit for x in nodes]
    is_growing = (departures + late_drops - arrivals < -margin) & (counts["tested_last"] > 0)
    # Those of the last stage were saturated together, which is their fate only if all of them grow.
    is_decided = is_stable.all() or np.where(counts["tested_last"], is_growing, is_stable).all()
    is_growing &= is_decided

    run_slots = run_slots_of(nodes)
    if is_growing.any():
        counts = {x: counts[f"overloaded_{x}"] for x in counts if f"overloaded_{x}" in counts}
        nodes = tuple(
            replace(group, arrival_rate=None) if grows else group
            for group, grows in zip(nodes, is_growing, strict=True)
        )
    is_steady = is_decided and _has_settled(nodes, counts, slots, run_slots)
    is_settled = np.array([is_steady and bool(group.arrival_rate) for group in nodes])
    is_settled = np.append(is_settled, is_settled.any() and not is_growing.any())

    rows, fairness = _estimate_run(nodes, counts, slots)
    for name, found in rows.items():
        needs_queues = name in ("mean_delay", "deadline_miss")
        rows[name] = _only_where(is_settled if needs_queues else np.array(is_steady), found)
    fairness = _only_where(np.array(is_steady), fairness)
    return GroupEstimates(rows, fairness, np.append(is_growing, is_growing.any()), is_settled)


def estimate_nodes(nodes: Nodes, counts: Counts, slots: int, deadlines: int) -> GroupEstimates:
    """From the counts of `count_nodes`, which had so many `deadlines`.

    A group with no nodes carries nothing, beyond doubt, and has no other estimate.
    """
    estimate = _estimate_with_queues if has_queues(present(nodes)) else _estimate_saturated
    found = estimate(present(nodes), counts, slots) if present(nodes) else _OF_NO_NODES
    is_present = np.array([*(group.n > 0 for group in nodes), True])

    def in_all_rows(values: np.ndarray, otherwise: float) -> np.ndarray:
        spread = np.full((is_present.size, *values.shape[1:]), otherwise, values.dtype)
        spread[is_present] = values
        return spread

    no_delay = np.full((2, is_present.sum(), deadlines + 1), np.nan)
    absent = {"mean_delay": no_delay[..., 0], "deadline_miss": no_delay[..., 1:]}
    rows = {name: Estimate(*pair) for name, pair in absent.items()} | found.rows
    return GroupEstimates(
        {
            name: Estimate(*(in_all_rows(x, 0 if name in _SUMS else np.nan) for x in pair))
            for name, pair in rows.items()
        },
        found.fairness,
        in_all_rows(found.is_growing, False),
        in_all_rows(found.is_settled, False),
    )


def budget_problem_of(nodes: Nodes, slots: int) -> str | None:
    """Why so many slots of these nodes cannot be simulated, if they cannot."""
    if not (nodes := present(nodes)):
        return None
    n, arrivals = sum(group.n for group in nodes), max(x.arrival_rate or 0 for x in nodes)
    if not has_queues(nodes):
        senders = sum(group.n * max(group.access.phases) for group in nodes)
        most_packets = min(n, int(senders + 10 * senders**0.5 + 30))
        return budget_problem(n, slots, batch_slots_of(nodes), most_packets)
    if backlog_overflows(n, min(min(x.access.phases) for x in nodes), arrivals, slots):
        return f"is too large to count the queues exactly at n = {n:,}"
    ever_saturated = [x for x in nodes if x.is_saturated or x.may_grow]
    with_memory = tuple(x for x in ever_saturated if not x.access.is_memoryless)
    return budget_problem(1, slots, batch_slots_of(with_memory)) or budget_problem(n, slots)
