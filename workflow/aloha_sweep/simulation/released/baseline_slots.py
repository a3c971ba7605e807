"""A fixed q0 under the paper's model. Each slot has its own stream of draws."""

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.base.jit import inner_kernel, kernel
from aloha_sweep.base.units import noise_from_db
from aloha_sweep.simulation.counts import Counts, Draws, counts_of_slots
from aloha_sweep.simulation.link import Link
from aloha_sweep.simulation.released.baseline_decoding import (
    RULES,
    decode,
    line_up,
    unordered_side_by_side,
)
from aloha_sweep.simulation.rules.compiled.counting import tally
from aloha_sweep.simulation.traffic.memoryless import FixedProbability
from aloha_sweep.simulation.traffic.senders import senders_at
from aloha_sweep.simulation.variates.streams import State, fill_exponential, start_stream, uniform

_SIDE_BY_SIDE_SLOTS = 64
_SIDE_BY_SIDE_MAX_SENDERS = 512  # beyond which the slots leave the cache


@inner_kernel
def _draw_slot(fewest: int, cdf: FloatArray, key: State, slot: int, draws: FloatArray) -> int:
    """The number of senders. Their draws are left in `draws`."""
    chance, state = uniform(start_stream(key, slot))
    senders = fewest + senders_at(cdf, chance)
    fill_exponential(draws, senders, state)
    return senders


@kernel
def _run(
    rule: int,
    fewest: int,
    cdf: FloatArray,
    noise: float,
    mus: FloatArray,
    key: State,
    start: int,
    stop: int,
) -> tuple[int, int, IntArray]:
    draws, scratch = np.empty(fewest + cdf.size), np.empty(mus.size)
    decoded, sums = np.empty(mus.size, np.int64), np.zeros((3, mus.size), np.int64)
    attempts = attempts_squared = 0
    for slot in range(start, stop):
        senders = _draw_slot(fewest, cdf, key, slot, draws)
        if senders:
            decode(rule, draws, senders, noise, mus, scratch, decoded)
            attempts += senders
            attempts_squared += senders * senders
            for index in range(mus.size):
                tally(sums, index, senders, decoded[index])
    return attempts, attempts_squared, sums


@kernel
def _run_unordered_at_one_mu(
    fewest: int, cdf: FloatArray, noise: float, mu: float, key: State, start: int, stop: int
) -> tuple[int, int, IntArray]:
    """The same counts as `_run`, which has no thresholds to vectorise over here."""
    most, width = fewest + cdf.size, _SIDE_BY_SIDE_SLOTS
    draws, scratch = np.empty(most), np.empty(width)
    gains, untried = np.zeros((most, width)), np.zeros((most, width))
    senders, decoded = np.empty(width, np.int64), np.empty(width, np.int64)
    sums = np.zeros((3, 1), np.int64)
    attempts = attempts_squared = 0
    for first in range(start, stop, width):
        used = min(width, stop - first)
        for slot in range(used):
            senders[slot] = _draw_slot(fewest, cdf, key, first + slot, draws)
            line_up(draws, senders[slot], gains, untried, slot)
        unordered_side_by_side(gains, untried, senders[:used], noise, mu, scratch, decoded)
        for slot in range(used):
            attempts += senders[slot]
            attempts_squared += senders[slot] * senders[slot]
            tally(sums, 0, senders[slot], decoded[slot])
    return attempts, attempts_squared, sums


def count(traffic: FixedProbability, link: Link, mus: FloatArray, draws: Draws) -> Counts:
    fewest, cdf = traffic.senders()
    rule, noise = link.rule.name, noise_from_db(link.rho_db)
    span = traffic.key(link, draws.seed), draws.start, draws.stop
    if rule == "unordered" and mus.size == 1 and fewest + cdf.size <= _SIDE_BY_SIDE_MAX_SENDERS:
        found = _run_unordered_at_one_mu(fewest, cdf, noise, mus[0], *span)
    else:
        found = _run(RULES.index(rule), fewest, cdf, noise, mus, *span)
    attempts, attempts_squared, sums = found
    return counts_of_slots(attempts, attempts_squared, *sums)
