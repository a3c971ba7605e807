"""Whether simulated queues have settled or are growing, and the estimates that they then give.

The mean delay is the backlog summed over slots, over the packets decoded (Little's law).
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from aloha_sweep.base.arrays import BoolArray, FloatArray, Floats, IntArray
from aloha_sweep.base.cells import Fields
from aloha_sweep.base.units import code_rates
from aloha_sweep.simulation.counts import FEW_BATCHES, RULE_OF_THREE, Estimate, widening
from aloha_sweep.simulation.estimates import (
    error_of_few_events,
    packets_in_a_rare_event,
    unseen_loss,
)
from aloha_sweep.simulation.queue_counts import QUEUE_COUNTS, WARM_UP_SHARE, WORD, queue_run_slots

SIGNIFICANT_ERRORS = 3
MIN_DECODED = 100
_SAMPLES_FOR_A_DEGREE_OF_FREEDOM = 4  # of the variance, which sums that many autocovariances
_RELAXATIONS_IN_A_WARM_UP = 4  # for one node
# A delay's scatter grows with it, so a short run that came out low has too small an error as well.
# Beyond this relative error it is widened, by as much as exact delays showed to be needed.
_SKEWED_RELATIVE_ERROR, _SKEW = 0.02, 22


class QueueEstimates(NamedTuple):
    estimates: dict[str, Estimate]  # NaN where neither verdict holds
    is_growing: BoolArray
    is_settled: BoolArray  # only then is there a delay


def ratio(top: FloatArray, bottom: FloatArray, scatter: FloatArray, jump: FloatArray) -> Estimate:
    """With no scatter at all, the error is the effect of three events that each add `jump`."""
    divisor = np.where(bottom > 0, bottom, np.nan)
    error = np.maximum(np.sqrt(scatter), error_of_few_events(scatter, jump))
    return Estimate(top / divisor, np.where(scatter > 0, error, RULE_OF_THREE * jump) / divisor)


def has_filled(
    service: FloatArray, slots: int, run_slots: IntArray | int, at: Fields, burstiness: Floats = 1.0
) -> BoolArray:
    """Whether the warm-up was long enough for the queues to forget that they began empty.

    A run cannot see this in itself: among many nodes, noise hides a slow drift. But a queue that is
    served with the chance `service` forgets at a known rate, that of the Geo/Geo/1 queue. What is
    left must be small beside the error, which falls as the root of the number of nodes and runs.
    Service times that vary more than geometric ones slow it by their `burstiness`.
    """
    arrival = at["arrival_rate"]
    forgetting = (np.sqrt(service * (1 - arrival)) - np.sqrt(arrival * (1 - service))) ** 2
    queues = at["n"] * np.maximum(slots / run_slots, 1)
    needed = _RELAXATIONS_IN_A_WARM_UP + np.log(queues) / 2
    warm_up = np.minimum(slots, run_slots) // WARM_UP_SHARE
    return (service > arrival) & (forgetting * warm_up >= needed * burstiness)


def widened_by_samples(stderr: FloatArray, independent_samples: IntArray) -> FloatArray:
    return stderr * widening(independent_samples // _SAMPLES_FOR_A_DEGREE_OF_FREEDOM)


def mean_delay(
    counts: Mapping[str, IntArray], delivered: FloatArray, rare_wait: FloatArray
) -> Estimate:
    """NaN where nothing is `delivered`. A rare failure adds `rare_wait` slots."""
    scatter = counts["delay_scatter_high"].astype(float) * WORD + counts["delay_scatter_low"]
    delay = ratio(counts["backlog"].astype(float), delivered, scatter, rare_wait)
    skewed = 1 + _SKEW * np.maximum(delay.stderr / delay.value - _SKEWED_RELATIVE_ERROR, 0)
    stderr = widened_by_samples(delay.stderr, counts["independent_samples"])
    return Estimate(delay.value, stderr * skewed)


def estimate_queues(counts: Mapping[str, IntArray], slots: int, at: Fields) -> QueueEstimates:
    """`at` has n, mu, q0 and arrival_rate, which broadcast against the counts."""
    found = {name: counts[name].astype(float) for name in QUEUE_COUNTS}
    decoded, attempts = found["decoded"], found["attempts"]
    all_slots = np.full(decoded.shape, float(slots))

    # Queues are stable only if the saturated network carries more than arrives. A large one can
    # look stable for far longer than any run, so the run itself cannot be trusted to say.
    carried, offered = found["saturated_decoded"], all_slots * at["n"] * at["q0"]
    scatter = np.maximum(found["saturated_decoded_squared"] - carried**2 / slots, 0)
    step = np.maximum(carried / slots, 1)
    spare = carried - at["n"] * at["arrival_rate"] * slots
    margin = SIGNIFICANT_ERRORS * np.sqrt(scatter + step**2)
    is_growing = spare < -margin

    run_slots = np.vectorize(queue_run_slots, otypes=[int])(at["q0"])
    has_mixed = found["independent_samples"] >= FEW_BATCHES * np.maximum(slots // run_slots, 1)
    is_filled = has_filled(at["q0"] * decoded / np.maximum(attempts, 1), slots, run_slots, at)
    is_settled = (spare > margin) & has_mixed & is_filled & (decoded >= MIN_DECODED)

    def by_verdict(if_settled: Estimate, if_growing: Estimate) -> Estimate:
        is_steady = is_settled | (at["arrival_rate"] == 0)  # empty queues have nothing to settle
        return Estimate(*np.where(is_growing, if_growing, np.where(is_steady, if_settled, np.nan)))

    lost = attempts - decoded
    jump = packets_in_a_rare_event(found["success_scatter"], decoded, lost)
    if (is_unseen := is_settled & (lost == 0)).any():
        nodes = np.broadcast_to(at["n"], decoded.shape)[is_unseen]
        # A packet that fails is sent again, at worst as often as in the saturated network.
        resends = np.maximum(offered[is_unseen] / carried[is_unseen], 1)
        bound = unseen_loss(nodes, attempts[is_unseen] / slots, slots) * resends
        jump[is_unseen] = bound * attempts[is_unseen] / RULE_OF_THREE
    p_success = ratio(decoded, attempts, found["success_scatter"], jump)

    # Growing queues end up saturated, however the run began.
    has_rare_events = (scatter > 0) & (offered > carried)
    saturated_jump = np.where(
        has_rare_events, packets_in_a_rare_event(scatter, carried, offered - carried), step
    )
    saturated_jump = np.minimum(saturated_jump, np.maximum(offered / slots, 1))
    in_a_slot = np.where(found["throughput_scatter"] > 0, 1, np.maximum(attempts / slots, 1))
    throughput = by_verdict(
        ratio(decoded, all_slots, found["throughput_scatter"], in_a_slot),
        ratio(carried, all_slots, scatter, saturated_jump),
    )
    waiting = jump / np.where(at["q0"] > 0, at["q0"], 1)  # slots that a rare failure adds
    rate = code_rates(at["mu"])
    estimates = {
        "p_success": by_verdict(p_success, ratio(carried, offered, scatter, saturated_jump)),
        "throughput": throughput,
        "sum_rate": Estimate(rate * throughput.value, rate * throughput.stderr),
        "mean_delay": mean_delay(counts, np.where(is_settled, decoded, 0), waiting),
    }
    return QueueEstimates(estimates, is_growing, is_settled)
