"""Independent slots, in which each of n nodes sends with the same chance q0."""

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.base.jit import inner_kernel, kernel
from aloha_sweep.base.units import noise_from_db
from aloha_sweep.simulation.any_slots import run_blocks
from aloha_sweep.simulation.decoding import RULES, decode, line_up, unordered_side_by_side
from aloha_sweep.simulation.random import State, cell_key, fill_exponential, start_stream, uniform
from aloha_sweep.simulation.scenario import Scenario, departures, identity
from aloha_sweep.simulation.senders import senders_at, senders_law, tally

_SIDE_BY_SIDE_SLOTS = 64
_SIDE_BY_SIDE_MAX_SENDERS = 512  # beyond which the slots leave the cache


@inner_kernel
def _draw_slot(fewest: int, law: FloatArray, key: State, slot: int, draws: FloatArray) -> int:
    """The number of senders. Their draws are left in `draws`."""
    chance, state = uniform(start_stream(key, slot))
    senders = fewest + senders_at(law, chance)
    fill_exponential(draws, senders, state)
    return senders


@kernel
def _run(
    rule: int,
    fewest: int,
    law: FloatArray,
    noise: float,
    mus: FloatArray,
    key: State,
    start: int,
    stop: int,
) -> tuple[int, int, IntArray]:
    draws, scratch = np.empty(fewest + law.size), np.empty(mus.size)
    decoded, sums = np.empty(mus.size, np.int64), np.zeros((3, mus.size), np.int64)
    attempts = attempts_squared = 0
    for slot in range(start, stop):
        senders = _draw_slot(fewest, law, key, slot, draws)
        if senders:
            decode(rule, draws, senders, noise, mus, scratch, decoded)
            attempts += senders
            attempts_squared += senders * senders
            for index in range(mus.size):
                tally(sums, index, senders, decoded[index])
    return attempts, attempts_squared, sums


@kernel
def _run_unordered_at_one_mu(
    fewest: int, law: FloatArray, noise: float, mu: float, key: State, start: int, stop: int
) -> tuple[int, int, IntArray]:
    """The same counts as `_run`, which has no thresholds to vectorise over here."""
    most, width = fewest + law.size, _SIDE_BY_SIDE_SLOTS
    draws, scratch = np.empty(most), np.empty(width)
    gains, untried = np.zeros((most, width)), np.zeros((most, width))
    senders, decoded = np.empty(width, np.int64), np.empty(width, np.int64)
    sums, attempts, attempts_squared = np.zeros((3, 1), np.int64), 0, 0
    for first in range(start, stop, width):
        used = min(width, stop - first)
        for slot in range(used):
            senders[slot] = _draw_slot(fewest, law, key, first + slot, draws)
            line_up(draws, senders[slot], gains, untried, slot)
        unordered_side_by_side(gains, untried, senders[:used], noise, mu, scratch, decoded)
        for slot in range(used):
            attempts += senders[slot]
            attempts_squared += senders[slot] * senders[slot]
            tally(sums, 0, senders[slot], decoded[slot])
    return attempts, attempts_squared, sums


def count_slots(
    rule: str,
    n: int,
    rho_db: float,
    mus: FloatArray,
    q0: float,
    seed: int,
    start: int,
    stop: int,
    scenario: Scenario | None = None,
) -> IntArray:
    """The counts of slots start ... stop - 1, with a row for each of the ascending `mus`."""
    scenario = departures(rule, n, scenario or {})
    # A computed q0* may differ in its last bits between machines; the draws must not.
    key = cell_key(
        int(seed), rule, int(n), f"{rho_db + 0.0:.12g}", f"{q0:.6g}", *identity(scenario)
    )
    (fewest, law), noise = senders_law(n, q0), noise_from_db(rho_db)
    if scenario:
        found = run_blocks(rule, scenario, fewest, law, rho_db, mus, key, start, stop)
    elif rule == "unordered" and mus.size == 1 and fewest + law.size <= _SIDE_BY_SIDE_MAX_SENDERS:
        found = _run_unordered_at_one_mu(fewest, law, noise, mus[0], key, start, stop)
    else:
        found = _run(RULES.index(rule), fewest, law, noise, mus, key, start, stop)
    attempts, attempts_squared, (decoded, squared, cross) = found
    columns = np.broadcast_arrays(attempts, decoded, attempts_squared, squared, cross, decoded)
    return np.stack(columns, axis=-1)
