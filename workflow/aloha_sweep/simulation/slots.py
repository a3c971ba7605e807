"""Independent slots, in which each of n nodes sends with the same chance q0."""

import math

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.base.jit import kernel
from aloha_sweep.base.units import noise_from_db
from aloha_sweep.simulation.decoding import RULES, decode
from aloha_sweep.simulation.random import State, cell_key, fill_exponential, start_stream, uniform


def _senders_law(n: int, q0: float) -> tuple[int, FloatArray]:
    """The fewest senders worth drawing, and the distribution function from there."""
    if q0 in (0, 1):
        return int(n * q0), np.ones(1)
    reach = 10 * math.sqrt(n * q0 * (1 - q0)) + 30
    senders = np.arange(max(int(n * q0 - reach), 0), min(int(n * q0 + reach), n))
    logs = np.append(0, np.cumsum(np.log((n - senders) / (senders + 1) / (1 - q0)) + math.log(q0)))
    law = np.cumsum(np.exp(logs - logs.max()))
    return int(senders[0]), law / law[-1]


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
        chance, state = uniform(start_stream(key, slot))
        low, high = 0, law.size - 1
        while low < high:
            middle = (low + high) // 2
            low, high = (low, middle) if chance < law[middle] else (middle + 1, high)
        senders = fewest + low
        if senders:
            fill_exponential(draws, senders, state)
            decode(rule, draws, senders, noise, mus, scratch, decoded)
            attempts += senders
            attempts_squared += senders * senders
            for index in range(mus.size):
                sums[0, index] += decoded[index]
                sums[1, index] += decoded[index] * decoded[index]
                sums[2, index] += decoded[index] * senders
    return attempts, attempts_squared, sums


def count_slots(
    rule: str, n: int, rho_db: float, mus: FloatArray, q0: float, seed: int, start: int, stop: int
) -> IntArray:
    """The counts of slots start ... stop - 1, with a row for each of the ascending `mus`."""
    # A computed q0* may differ in its last bits between machines; the draws must not.
    key = cell_key(int(seed), rule, int(n), f"{rho_db + 0.0:.12g}", f"{q0:.6g}")
    attempts, attempts_squared, (decoded, squared, cross) = _run(
        RULES.index(rule), *_senders_law(n, q0), noise_from_db(rho_db), mus, key, start, stop
    )
    columns = np.broadcast_arrays(attempts, decoded, attempts_squared, squared, cross, decoded)
    return np.stack(columns, axis=-1)
