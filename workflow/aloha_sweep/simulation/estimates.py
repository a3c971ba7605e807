"""Estimates from a simulation's counts, with errors that hold for rare events too.

A run that saw few failures has also seen too little scatter, and one that saw none has seen no
scatter at all. The errors are widened for the first, and become 95% bounds for the second.
"""

import math
from collections.abc import Mapping

import numpy as np

from aloha_sweep.base.arrays import FloatArray, Floats, IntArray
from aloha_sweep.base.cells import Fields
from aloha_sweep.base.units import code_rates
from aloha_sweep.simulation.counts import RULE_OF_THREE, Estimate, ratios, widening
from aloha_sweep.simulation.runs import run_slots

FEW_EVENTS, _RARE_SHARE = 30, 0.2


def error_of_few_events(
    scatter: FloatArray, jump: FloatArray, slots: float = math.inf
) -> FloatArray:
    """The least error of a total whose variance is `scatter`, and whose events each add `jump`.

    Under 30 events it is a third of the way to the far end of Wilson's interval at three standard
    deviations. It is 0 where the scatter speaks for itself: from 30 events on, or if they
    fill a good share of the `slots`.
    """
    half = RULE_OF_THREE * jump / 2
    is_few = (scatter > 0) & (scatter < min(FEW_EVENTS, _RARE_SHARE * slots) * jump**2)
    return np.where(is_few, half + np.sqrt(scatter + half**2), 0)


def packets_in_a_rare_event(
    scatter: FloatArray, decoded: np.ndarray, lost: np.ndarray
) -> FloatArray:
    """How many fail together, or succeed together if that is the rarer outcome.

    `scatter` is the variance of the success probability, times the square of the packets sent.
    """
    return np.fmax(scatter / np.maximum(np.minimum(decoded, lost), 1), 1)


def unseen_loss(nodes: FloatArray, load: FloatArray, slots: int) -> FloatArray:
    """The 95% upper bound on a loss of which so many slots showed nothing.

    Slots with a loss have a chance under 3 / slots. At worst they are the fullest, and lose all.
    `load` is the mean number of packets in a slot, which is Poisson if the `nodes` are infinite.
    """
    from scipy import stats

    chance = min(RULE_OF_THREE / slots, 1 - 1e-9)
    # A packet shares its slot with those of the other nodes.
    law, senders, others = stats.poisson, [load], [load]
    if not np.isinf(nodes).all():
        law, senders, others = stats.binom, [nodes, load / nodes], [nodes - 1, load / nodes]
    packets = law.isf(chance, *senders)  # the fullest slots have more, or just so many
    in_fuller_slots = load * law.sf(packets - 1, *others)
    return (in_fuller_slots + packets * (chance - law.sf(packets, *senders))) / load


def aftermath(q: tuple[float, ...], batch_slots: int) -> tuple[float, float]:
    """What one failure can cost under this backoff: in further failures, and in packets unsent."""
    if len(q) == 1:
        return 1.0, 1.0
    return min(max(q) / q[0], batch_slots), min(q[0] / min(q), batch_slots)


def estimate(counts: Mapping[str, IntArray], slots: int, at: Fields) -> dict[str, Estimate]:
    """The throughput, the sum rate, p_success and the loss. The last two need a packet sent.

    `at` has mu, one of n, i and load, and any backoff. They broadcast against the counts.
    """
    if "backoff" not in at:
        return estimate_in_batches(counts, slots, at, 1, 1.0, 1.0)
    batch_slots = np.vectorize(run_slots, [int])(at["backoff"])
    costs = np.vectorize(aftermath, [float, float])(at["backoff"], batch_slots)
    return estimate_in_batches(counts, slots, at, batch_slots, *costs)


def estimate_in_batches(
    counts: Mapping[str, IntArray],
    slots: int,
    at: Fields,
    batch_slots: IntArray | int,
    failures: Floats,
    packets_unsent: Floats,
) -> dict[str, Estimate]:
    """The same, given the length of a batch and the `aftermath` of a failure."""
    throughput, p_success = ratios(counts, slots, batch_slots)
    decoded, lost = counts["decoded"], counts["attempts"] - counts["decoded"]
    sent = np.where(counts["attempts"] > 0, counts["attempts"], np.nan)

    jump = packets_in_a_rare_event(p_success.scatter, decoded, lost)
    cost = np.where(lost < FEW_EVENTS * jump, np.maximum(failures, packets_unsent), 1)
    throughput_error = np.maximum(
        throughput.stderr * np.where(throughput.scatter > 0, 1, cost),
        error_of_few_events(throughput.scatter, jump * cost, slots) / slots,
    )
    success_error = np.array(
        np.maximum(p_success.stderr, error_of_few_events(p_success.scatter, jump) / sent)
    )
    if (is_unseen := (lost == 0) & (decoded > 0)).any():
        nodes = math.inf if "load" in at else at["n"] if "n" in at else at["i"] + 1
        runs = np.asarray(slots // batch_slots)
        widened = failures * np.where(batch_slots > 1, widening(runs), 1)
        nodes, load, widened = (
            np.broadcast_to(values, sent.shape)[is_unseen]
            for values in (nodes, at.get("load", sent / slots), widened)
        )
        success_error[is_unseen] = unseen_loss(nodes, load, slots) * widened

    rate = code_rates(at["mu"])
    return {
        "p_success": Estimate(p_success.value, success_error),
        "loss": Estimate(lost / sent, success_error),
        "throughput": Estimate(throughput.value, throughput_error),
        "sum_rate": Estimate(rate * throughput.value, rate * throughput_error),
    }
